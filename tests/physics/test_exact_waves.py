"""`soliton` against the equation itself, and `solve` against `soliton`."""

import numpy as np
import pytest

import fastdirac as fd
from tests.support import distance, sound_runs

pytestmark = sound_runs

BOX = fd.Grid(4096, -60, 60)
UNITS = {"mass": 0.7, "c": 1.6}
CONSTANTS = {"potential": 0.3, "scalar_potential": -0.4, "vector_potential": np.full(BOX.n, 0.37)}


def gap(density, current):
    return {"coupling": 0, "density_coupling": density, "current_coupling": current}


def right_side(e, phi):
    rho, g, j = (abs(phi) ** 2).sum(0), abs(phi[0]) ** 2 - abs(phi[1]) ** 2, 2 * (phi[0].conj() * phi[1]).real
    mass = e.mass * e.c**2 + e.scalar_potential + e.coupling * np.sign(g) * abs(g) ** e.power
    along_alpha = e.c * np.fft.ifft(e.grid.k * np.fft.fft(phi)) + (e.current_coupling * j - e.vector_potential) * phi
    return along_alpha[::-1] + mass * phi * [[1], [-1]] + (e.potential + e.density_coupling * rho) * phi


@pytest.mark.parametrize("velocity", [0, -0.9])
@pytest.mark.parametrize("setting", [{}, CONSTANTS, {"mass": -0.7}], ids=["plain", "constants", "negative mass"])
@pytest.mark.parametrize(
    ("terms", "omega"),
    [
        ({"coupling": -1.3, "power": 0.5}, 0.9),
        ({"coupling": 0.8, "power": 2.5}, -0.9),
        (gap(-1, 1), 0.6),  # Thirring
        (gap(-1.5, 0.5), -0.6),  # Bragg
        (gap(1.5, -0.5), 0),
        (gap(0.2, -1), 0.8),  # repulsive at rest, and attractive at this speed
    ],
)
def test_the_wave_solves_the_equation(terms, omega, setting, velocity):
    equation, h = fd.Dirac(BOX, **UNITS | terms | setting), 1e-5
    before, phi, after = (fd.soliton(equation, omega, velocity, center=59, t=2 + d) for d in (-h, 0, h))
    assert abs(1j * (after - before) / (2 * h) - right_side(equation, phi)).max() < 1e-8 * abs(phi).max()
    assert BOX.x[fd.density(phi).argmax()] == pytest.approx(59 + 2 * velocity, abs=1.5)


@pytest.mark.parametrize("units", [{}, UNITS], ids=["m = c = 1", "other units"])
@pytest.mark.parametrize("terms", [{"coupling": -1, "power": 1.5}, gap(-1.5, 0.5)], ids=["Soler", "Bragg"])
def test_the_wave_travels(terms, units):
    equation = fd.Dirac(fd.Grid(1024, -40, 40), **terms, **units)
    omega, velocity = 0.7 * equation.mass * equation.c**2, 0.5 * equation.c
    solution = fd.solve(equation, fd.soliton(equation, omega, velocity), t_end=5)
    assert distance(solution.final, fd.soliton(equation, omega, velocity, t=5)) < 1e-6


def test_a_gap_soliton_in_a_long_box_is_finite():
    equation = fd.Dirac(fd.Grid(2**15, -2000, 2000), **gap(-1, 1))
    assert fd.charge(equation, fd.soliton(equation, np.cos(1.2))) == pytest.approx(2 * 1.2)  # Thirring's 2δ/|b|


@pytest.mark.parametrize(
    ("equation", "omega", "velocity", "words"),
    [
        (fd.Dirac(fd.Grid2D(fd.Grid(8), fd.Grid(8))), -0.5, 0, "in two dimensions"),
        (fd.DiracPoisson(BOX), -0.5, 0, "DiracPoisson"),
        (fd.Dirac(BOX, absorption=0.1), -0.5, 0, "no absorption"),
        (fd.Dirac(BOX, scalar_potential=BOX.x), -0.5, 0, "constant scalar_potential"),
        (fd.Dirac(BOX, vector_potential=lambda t, x: t), -0.5, 0, "constant vector_potential"),
        (fd.Dirac(BOX, density_coupling=-1), -0.5, 0, "coupling=0"),
        (fd.Dirac(BOX, scalar_potential=-1), -0.5, 0, "mass"),
        (fd.Dirac(BOX, c=2), 0, 0, "-4 < omega < 0"),
        (fd.Dirac(BOX, c=2, **gap(-1, 1)), 4, 0, "-4 < omega < 4"),
        (fd.Dirac(BOX, c=0.5), -0.1, 0.5, "velocity is 0.5"),
        (fd.Dirac(BOX, **gap(0, 1)), 0.5, 0, "another velocity"),
    ],
)
def test_where_there_is_no_wave(equation, omega, velocity, words):
    with pytest.raises(ValueError, match=words):
        fd.soliton(equation, omega, velocity)
