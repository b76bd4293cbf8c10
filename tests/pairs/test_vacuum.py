"""The vacuum of the fields against dense matrices, and what the free vacuum says about its own definition."""

import warnings

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

import fastdirac as fd
from fastdirac.schemes.sign import sign_table
from tests.pairs import attack_vacuum
from tests.pairs.full_sum import FullSumInFields
from tests.support import distance, sound_runs

pytestmark = sound_runs
LINE = fd.Grid(128, -20, 20)
BUMP = np.exp(-(LINE.x**2) / 4)


def pulse(t, *points):
    return 0.1 * np.sin(t) * np.sin(np.pi * t / 10) ** 2


def shaken(potential=0, **terms):
    return fd.Dirac(LINE, potential, coupling=0, vector_potential=pulse, **terms)


def weakly_shaken_well():
    grid = fd.Grid(512, -30, 30)

    def weak(t, x):
        return 0.005 * np.sin(np.pi * t / 20) ** 2 * np.sin(1.6 * t)

    return fd.Dirac(grid, -0.8 / np.cosh(grid.x / 2) ** 2, coupling=0, vector_potential=weak), 0, 20


def pulse_that_leaves_a_pure_gauge():
    def vector_potential(t, x):
        return -1.5 * (1 + np.tanh(t / 3)) * np.exp(-x * x / 50)

    return fd.Dirac(fd.Grid(256, -40, 40), coupling=0, vector_potential=vector_potential), -18, 18


@pytest.mark.parametrize(
    ("problem", "right", "when"),
    [(weakly_shaken_well, 3.03106e-4, "start and the end"), (pulse_that_leaves_a_pure_gauge, 3.1644e-3, "end")],
)
def test_a_field_that_stays_on(problem, right, when):
    equation, start, end = problem()
    assert fd.pair_creation(equation, end, t_start=start, vacuum="fields").number[-1] == pytest.approx(right, rel=1e-3)
    with pytest.warns(fd.AccuracyWarning, match=f'a field is on at the {when}, .*vacuum="fields"'):
        fd.pair_creation(equation, end, t_start=start, tol=0.01)


@pytest.mark.parametrize("field", [BUMP / 2, lambda t, x: BUMP / 2], ids=["array", "function"])
def test_a_static_field_creates_nothing(field):
    equation = fd.Dirac(LINE, -1.2 * BUMP, coupling=0, vector_potential=field)
    assert fd.pair_creation(equation, 10, vacuum="fields").number.tolist() == [0, 0]


@pytest.mark.parametrize("antiparticles", [False, True])
@pytest.mark.parametrize(
    ("equation", "fermi_energy"),
    [
        (shaken(-1.5 * BUMP), None),  # a level below zero, which stays empty
        (shaken(-1.5 * BUMP), 0.1),  # the same, filled
        (shaken(+2.2 * BUMP), None),
        (shaken(50 - 1.5 * BUMP), None),
        (shaken(-0.6 * BUMP, scalar_potential=-0.5 * BUMP, mass=-1), None),
        (shaken(lambda t, x: -np.sin(t / 8) * BUMP, c=1.2), None),
    ],
)
@pytest.mark.slow
def test_the_full_sum(equation, fermi_energy, antiparticles):
    times = [0, 4, 10]
    exact = FullSumInFields(equation, fermi_energy)
    number, occupation, density = exact(times, 0.02, sign=+1 if antiparticles else -1)
    options = {"fermi_energy": fermi_energy, "antiparticles": antiparticles}
    pairs = fd.pair_creation(equation, 10, save_at=times, vacuum="fields", **options)
    assert abs(pairs.number - [0, *number]).max() < 1e-3 * number.max()
    assert distance(pairs.occupation[1:], occupation) < 5e-3
    assert distance(pairs.density[1:], density) < 5e-3


@pytest.mark.parametrize("sides", [(12, 10), (6, 4, 4)])
@pytest.mark.slow
def test_every_grid(sides):
    grid = (fd.Grid2D, fd.Grid3D)[len(sides) - 2](*(fd.Grid(n, -n / 3, n / 3) for n in sides))
    well = -0.9 * np.exp(-(grid.x**2 + grid.y**2))
    equation = fd.Dirac(grid, well, coupling=0, vector_potential=(pulse, *[0] * (len(sides) - 1)))
    with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning):  # about the tiny grid
        number = fd.pair_creation(equation, 3, vacuum="fields").number[-1]
    assert number == pytest.approx(FullSumInFields(equation)([0, 3], 0.02)[0][0], rel=1e-3)


@pytest.mark.parametrize(
    ("equation", "options", "words"),
    [
        (shaken(-2.8 * BUMP), {}, "ambiguous: .* dived .* give fermi_energy"),
        (shaken(1.5 * (np.tanh(LINE.x + 10) - np.tanh(LINE.x - 10))), {}, "ambiguous: .* give fermi_energy"),
        (shaken(-0.5 * BUMP, mass=0), {}, "no gap.* give fermi_energy"),
        (shaken(lambda t, x: -0.3 * t * BUMP), {}, "vacuum at t = 10 is ambiguous"),
        (shaken(), {"fermi_energy": 1}, "fermi_energy is 1, but .* no gap there"),
        (shaken(), {"fermi_energy": 0, "vacuum": "free"}, 'pass vacuum="fields" too'),
        (shaken(), {"vacuum": "field"}, "vacuum"),
    ],
)
def test_refusals(equation, options, words):
    with pytest.raises(ValueError, match=words):
        fd.pair_creation(equation, 10, **{"vacuum": "fields", **options})


def test_the_zero_modes_of_a_massless_equation_make_no_pairs():
    line = fd.Grid(32, -20, 20)
    weak = (lambda t, x, y: 0.01 * np.sin(t) * np.sin(t / 4) ** 2, 0)
    pairs = fd.pair_creation(fd.Dirac(fd.Grid2D(line, line), mass=0, coupling=0, vector_potential=weak), 4 * np.pi)
    assert pairs.number[-1] == pytest.approx(0.023545, rel=1e-3)


def test_zero_modes_that_would_matter_are_reported():
    equation = fd.Dirac(
        fd.Grid(64, -8, 8), mass=0, coupling=0, scalar_potential=lambda t, x: np.exp(-t * t - x * x / 4)
    )
    with pytest.warns(fd.AccuracyWarning, match="modes of zero energy"):
        fd.pair_creation(equation, 6, t_start=-6)


@pytest.mark.parametrize(("distance", "error"), [(0.3, 1e-4), (0.01, 1e-11)])
def test_the_polynomial_for_the_sign(distance, error):
    coefficients = sign_table(0, distance, 1, error)[2:]
    series = 2 * (-1j) ** np.arange(len(coefficients)) * coefficients
    assert abs(1j * chebval(np.linspace(distance, 1, 20001), series) - 1).max() < error
    assert len(coefficients) < 1.2 * np.log(2 / error) / distance + 4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_problems(seed):
    assert {row[1] for row in attack_vacuum.attack(seed)} - {"warned"} == {"right"}
