"""Four components in one to three dimensions, against an independent integrator and against exact solutions."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import fastdirac as fd
from tests.oracle import MATRICES, SIGMA, exact_states
from tests.schemes.test_terms import order_of
from tests.support import all_terms, box_of, cube, distance, smooth_spinor

ABLE = [name for name, info in fd.SCHEMES.items() if "components" not in info.refuses]
GRIDS = {1: fd.Grid(16), 2: fd.Grid2D(fd.Grid(6), fd.Grid(8)), 3: box_of(4, 6, 8)}
*ALPHA, BETA = MATRICES[4]


def random_spinor(shape, components=4):
    return np.random.default_rng(0).uniform(-0.4, 0.6, (components, *shape, 2)).view(complex)[..., 0]


@cache
def problem(kind, axes):
    equation, phi0 = all_terms(kind, GRIDS[axes], components=4), smooth_spinor(GRIDS[axes])
    return equation, phi0, exact_states(equation, phi0, [1.5], t_start=0.5)[0]


@pytest.mark.parametrize(
    ("scheme", "kind", "axes"),
    [
        *((scheme, "driven", 3) for scheme in ABLE),
        *((scheme, "poisson", 3) for scheme in ("strang", "ei2")),
        *(("split4", "given", axes) for axes in (1, 2)),
        ("strang", "poisson", 1),
    ],
)
def test_order_with_all_terms_at_once(scheme, kind, axes):
    order = order_of(scheme, *problem(kind, axes), coarsest=2**-8)
    assert order == pytest.approx(fd.SCHEMES[scheme].order, abs=0.15)


SHAPES = [
    *[(shape, "simd") for shape in [(4, 8, 16), (32, 4, 32), (8, 64, 64), (6, 10, 48), (48, 5, 96), (128, 12, 24)]],
    ((4, 4, 2048), "simd"),
    *[(shape, "rocket") for shape in [(8, 16, 32), (5, 7, 9), (7, 8, 32), (8, 7, 48), (8, 4, 70), (4, 4, 4)]],
]


@pytest.mark.parametrize(("shape", "fft"), SHAPES, ids=str)
def test_a_step_at_every_shape(shape, fft):
    """One step of lie on noise, written out with NumPy's transform."""
    box = fd.Grid3D(fd.Grid(shape[0], 0, 3), fd.Grid(shape[1], -1, 1), fd.Grid(shape[2], 1, 6))
    phi, potential, tau, axes = random_spinor(shape), random_spinor(shape)[1].imag, 1e-3, (1, 2, 3)
    modes = np.fft.fftn(np.exp(-1j * tau * potential) * phi, axes=axes)
    pairs = zip([*ALPHA, BETA], [box.kx, box.ky, box.kz, 1], strict=True)
    turned = sum(k * np.tensordot(matrix, modes, 1) for matrix, k in pairs)
    omega = np.sqrt(box.kx**2 + box.ky**2 + box.kz**2 + 1)
    expected = np.fft.ifftn(np.cos(tau * omega) * modes - 1j * np.sin(tau * omega) / omega * turned, axes=axes)
    run = fd.stepper(fd.Dirac(box, potential, coupling=0), phi, tau, "lie", fft=fft)
    assert distance(run._engine.checkpoint().spectra, np.fft.fftn(phi, axes=axes, norm="forward")) < 2e-15
    run.advance()
    assert run.fft == fft
    assert distance(run.get_state(), expected) < 2e-14


def test_the_block_that_is_the_equation_with_two_components():
    """With the current term a splitting would differ, since two components have a flow in closed form for it."""
    plane = GRIDS[2]
    two, four = (all_terms("given", plane, components=count) for count in (2, 4))
    box = fd.Grid3D(*plane.axes, fd.Grid(4))
    fields = {name: getattr(four, name)[..., None] for name in ("potential", "scalar_potential", "absorption")}
    numbers = {name: getattr(four, name) for name in ("mass", "coupling", "c", "density_coupling", "current_coupling")}
    vector = (*(part[..., None] for part in four.vector_potential[:2]), 0)
    equation = fd.Dirac(box, vector_potential=vector, power=3, **fields, **numbers)
    phi0 = np.zeros((4, *box.shape), complex)
    phi0[[0, 3]] = random_spinor(plane.shape, 2)[..., None]
    final = fd.ei2(equation, phi0, 0.2, 0.01).final
    assert distance(final[[0, 3]], fd.ei2(two, phi0[[0, 3], :, :, 0], 0.2, 0.01).final[..., None]) < 1e-14
    assert abs(final[1:3]).max() < 1e-15


def free_spinor(momentum, chi):
    energy = np.sqrt(1 + np.dot(momentum, momentum))
    return np.concatenate([chi, np.tensordot(momentum, SIGMA, 1) @ chi / (energy + 1)]), energy


@pytest.mark.parametrize(("momentum", "a", "wavenumber"), [((1, -0.5, 0.3), 0.7, 1.0), ((0, 0.5, -1.2), 1.3, 2.0)])
def test_volkovs_solution(momentum, a, wavenumber):
    """In a circularly polarised wave. The box along z is chosen to hold both the wave and the dressed momentum."""
    px, py, pz = momentum
    u, energy = free_spinor(np.array(momentum), np.array([0.6, 0.8j]))
    d = energy - pz
    length = 2 * np.pi / abs(pz + a * a / (2 * d))
    k = 2 * np.pi / length * max(1, round(wavenumber * length / (2 * np.pi)))
    box = fd.Grid3D(fd.Grid(4), fd.Grid(4, 0, 4 * np.pi), fd.Grid(192, 0, length))

    def laser(t, x, y, z):
        return a * np.cos(k * (t - z)), a * np.sin(k * (t - z)), 0

    def volkov(t):
        (ax, ay, _), s = laser(t, 0, 0, box.z), t - box.z
        dressed = sum(np.multiply.outer((np.eye(4) + ALPHA[2]) @ ALPHA[j] @ u, part) for j, part in enumerate((ax, ay)))
        phase = px * box.x + py * box.y + pz * box.z - energy * t - (a * a * s / 2 - (px * ay - py * ax) / k) / d
        return (u[:, None, None, None] - dressed / (2 * d)) * np.exp(1j * phase)

    solution = fd.solve(fd.Dirac(box, coupling=0, vector_potential=laser), volkov(0), 3, tol=1e-8)
    assert distance(solution.final, volkov(3)) < 1e-7


def test_a_quarter_turn_of_the_whole_problem():
    """About z, so that (x, y) goes to (−y, x). The sides are odd, since a Nyquist mode has no mirror image."""
    box, turned_box = box_of(5, 7, 6), box_of(7, 5, 6)
    spin = expm(-0.25j * np.pi * np.kron(np.eye(2), SIGMA[2]))

    def turn(values):
        return np.roll(np.flip(np.swapaxes(values, -3, -2), -3), 1, -3)

    equation, phi0 = all_terms("given", box), random_spinor(box.shape)
    ax, ay, az = map(turn, equation.vector_potential)
    fields = {name: turn(getattr(equation, name)) for name in ("potential", "scalar_potential", "absorption")}
    numbers = {name: getattr(equation, name) for name in ("mass", "coupling", "c", "density_coupling", "power")}
    other = fd.Dirac(turned_box, vector_potential=(-ay, ax, az), current_coupling=-0.9, **fields, **numbers)
    expected = np.tensordot(spin, turn(fd.ei2(equation, phi0, 0.2, 0.01).final), 1)
    assert distance(fd.ei2(other, np.tensordot(spin, turn(phi0), 1), 0.2, 0.01).final, expected) < 1e-14


@pytest.mark.parametrize("field", [0.5, -0.8])
def test_the_spin_precesses_at_the_cyclotron_frequency(field):
    """For c = 30 the motion is nonrelativistic. With A = (0, cBx, 0), H contains −BΣz/2."""
    line, c = fd.Grid(128, -12, 12), 30
    equation = fd.Dirac(line, coupling=0, c=c, components=4, vector_potential=(0, c * field * line.x, 0))
    packet = fd.wave_packet(equation, width=0.9, spin=(1, 0, 1))
    solution = fd.split4(equation, packet, t_end=4, dt=2e-4, save_at=4)
    angles, tilt = field * solution.t, np.sqrt(0.5) / 2
    expected = tilt * np.transpose([np.cos(angles), -np.sin(angles), 1 + 0 * angles])
    assert fd.mean_spin(line, solution.phi) == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("scheme", sorted(set(fd.SCHEMES) - set(ABLE)))
@pytest.mark.parametrize(("grid", "reason"), [(cube(4, 1), "three dimensions"), (fd.Grid(8), "two components")])
def test_the_low_regularity_schemes_say_why_not(scheme, grid, reason):
    equation = fd.Dirac(grid, components=4)
    assert not fd.SCHEMES[scheme].serves(equation)
    with pytest.raises(ValueError, match=rf"{reason}.*can are lie, strang"):
        fd.solve(equation, random_spinor(grid.shape), 1, 0.1, scheme)
