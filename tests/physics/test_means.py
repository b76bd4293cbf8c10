import numpy as np
import pytest

import fastdirac as fd

GRID = fd.Grid(256, -32, 32)


def lump(center, momentum=0):
    offset = (GRID.x - center + 32) % 64 - 32
    return np.outer([3, 1j], np.exp(-(offset**2) / 4 + 1j * momentum * offset))


def test_the_mean_position_follows_a_packet_across_the_ends():
    centers = [0.3, -20, 27, 31.9, -31.5]
    assert fd.mean_position(GRID, [lump(center) for center in centers]) == pytest.approx(centers, abs=1e-6)
    assert fd.mean_position(GRID, lump(-22) + 2 * lump(23)) == pytest.approx((4 * 23 - 22) / 5)
    assert np.isnan(fd.mean_position(GRID, 0 * lump(0)))


def test_means_in_the_plane_are_pairs():
    plane = fd.Grid2D(GRID, GRID)
    phi = lump(5, 1.5)[:, :, None] * lump(31, -2)[0]
    assert fd.mean_position(plane, phi) == pytest.approx([5, 31])
    assert fd.mean_momentum(plane, [[phi, 1e-200 * phi]]) == pytest.approx(np.array([[[1.5, -2]] * 2]))


@pytest.mark.parametrize("mass", [0, 1, -2])
@pytest.mark.parametrize("grid", [fd.Grid(16), fd.Grid2D(fd.Grid(8), fd.Grid(6))])
def test_the_energy_parts_turn_their_phases_in_opposite_ways(grid, mass):
    equation = fd.Dirac(grid, mass=mass, coupling=0, c=1.5)
    phi = fd.rough_data(grid, 0, seed=1) + 0.3
    parts = {sign: fd.energy_part(equation, phi, sign) for sign in (1, -1)}
    assert parts[1] + parts[-1] == pytest.approx(phi)
    axes, k2 = range(1, phi.ndim), grid.k**2 if phi.ndim == 2 else grid.kx**2 + grid.ky**2
    for sign, part in parts.items():
        turned = np.fft.fftn(part, axes=axes) * np.exp(-1.5j * sign * np.sqrt(k2 + (1.5 * mass) ** 2))
        assert fd.strang(equation, part, 1, 1).final == pytest.approx(np.fft.ifftn(turned, axes=axes))
        assert fd.energy_part(equation, [part], sign)[0] == pytest.approx(part)


def test_two_waves_near_the_boundary_have_their_plain_mean():
    """In atomic units, the two signs of the energy run apart, and their tails just touch the boundary."""
    grid = fd.Grid(1024, -1, 1)
    equation, data = (
        fd.Dirac(grid, c=137.036, coupling=0),
        [np.exp(-((grid.x / 0.06) ** 2) + 100j * grid.x), 0 * grid.x],
    )
    phi = fd.strang(equation, data, 0.008666, 0.008666).final
    assert fd.mean_position(grid, phi) == pytest.approx(0.5567, abs=1e-4)


def test_a_wave_that_fills_the_box_has_its_plain_mean():
    phi = np.outer([1, 0], 1 + 0.1 * np.sin(np.pi * GRID.x / 32))
    assert fd.mean_position(GRID, phi) == pytest.approx(np.average(GRID.x, weights=fd.density(phi)))


def test_the_pairs_of_a_pulse_that_leaves_a_vector_potential_behind():
    equation = fd.Dirac(fd.Grid(16), coupling=0, vector_potential=lambda t, x: 0.75 * (1 + np.tanh(t / 1.5)))
    data = np.outer([0, 1], np.ones(16))
    run = fd.solve(equation, data, t_start=-20, t_end=20, tol=1e-9)

    def share(phi, **options):
        return fd.charge(equation, fd.energy_part(equation, phi, **options)) / fd.charge(equation, data)

    with pytest.warns(UserWarning, match="ignores the vector_potential.*local=True and the time t"):
        assert share(run.final) == pytest.approx(0.2614, abs=1e-4)
    assert share(run.final, local=False) == pytest.approx(0.2614, abs=1e-4)
    assert share(run.final, local=True, t=20) == pytest.approx(0.0020761, abs=1e-7)
    assert share(run.phi, local=True, t=run.t) == pytest.approx([0, 0.0020761], abs=1e-7)
    with pytest.raises(ValueError, match="pass t="):
        share(run.final, local=True)


def test_a_uniform_scalar_potential_is_a_mass_and_another_plays_no_part():
    phi = lump(0, 1)
    heavier = fd.energy_part(fd.Dirac(GRID, mass=3), phi)
    assert fd.energy_part(fd.Dirac(GRID, scalar_potential=2), phi, local=True) == pytest.approx(heavier)
    bump = fd.Dirac(GRID, mass=3, scalar_potential=np.exp(-(GRID.x**2)))
    assert fd.energy_part(bump, phi) == pytest.approx(heavier)
    with pytest.warns(UserWarning, match="scalar_potential, which varies in space, plays no part"):
        assert fd.energy_part(bump, phi, local=True) == pytest.approx(heavier)
