"""Quantities with units, and axes of length one."""

import astropy.table
import astropy.units as u
import numpy as np
import pint
import pytest
import xarray

import fastdirac as fd
from tests.support import distance, small_problem

pytestmark = pytest.mark.filterwarnings("error::pint.UnitStrippedWarning")

EQUATION, PHI0 = small_problem()
GRID, V, PLANE = EQUATION.grid, EQUATION.potential, fd.Grid2D(fd.Grid(16), fd.Grid(8))
PINT = pint.UnitRegistry()


class Labelled(np.ndarray):
    pass


def labelled(value):
    array = np.array(value).view(Labelled)
    array.units = "eV"
    return array


def run(equation=EQUATION, phi0=PHI0, t_end=1, dt=0.25, **options):
    return fd.strang(equation, phi0, t_end, dt, **options).phi


def set_potential(potential):
    stepper = fd.stepper(EQUATION, PHI0, 0.1)
    stepper.set_potential(potential)
    stepper.advance()
    return stepper.get_state()


USES = {
    "potential": lambda q: run(fd.Dirac(GRID, q(V))),
    "a constant": lambda q: run(fd.Dirac(GRID, q(0.5))),
    "a function's value": lambda q: run(fd.Dirac(GRID, lambda t, x: q(t * V))),
    "its value in the survey": lambda q: run(fd.Dirac(GRID, lambda t, x: q(t * V)), tol=1e-2),
    "a pair": lambda q: fd.Dirac(PLANE, vector_potential=(q(PLANE.x), 0)).vector_potential[0],
    "mass": lambda q: run(fd.Dirac(GRID, mass=q(0.5))),
    "data": lambda q: run(phi0=q(PHI0)),
    "a list of components": lambda q: run(phi0=[q(PHI0[0]), q(PHI0[1])]),
    "t_end": lambda q: run(t_end=q(0.5)),
    "save_at": lambda q: run(save_at=q(np.array([0.25, 0.5]))),
    "a list of times": lambda q: run(save_at=[q(0.25), q(0.5)]),
    "breaks": lambda q: run(breaks=q(np.array([0.3]))),
    "a grid": lambda q: fd.Grid(8, 0, q(2.0)).x,
    "a momentum": lambda q: fd.wave_packet(fd.Dirac(PLANE), q(np.array([0.5, 0.25])), 0.3),
    "a setter": lambda q: set_potential(q(V)),
    "a block": lambda q: fd.blocks.free_flow(PHI0, q(np.array(0.5))),
    "resample": lambda q: fd.resample(q(V), 128),
    "cell_average": lambda q: fd.cell_average(GRID, lambda x: q(np.sin(x))),
    "dts": lambda q: fd.convergence(EQUATION, PHI0, 0.5, q(np.array([0.25, 0.125]))).dts,
}
every_use = pytest.mark.parametrize("use", USES)
WITH_UNITS = {
    "astropy": lambda value: value * u.eV,
    "pint": lambda value: PINT.Quantity(value, "eV"),
    "pint in xarray": lambda value: xarray.DataArray(PINT.Quantity(np.array(value), "eV")),
    "a subclass": labelled,
}
DIMENSIONLESS = {
    "astropy": lambda value: 1000 * value * u.m / u.km,
    "pint": lambda value: PINT.Quantity(1000 * value, "m/km"),
}


@every_use
@pytest.mark.parametrize("library", WITH_UNITS)
def test_a_unit_is_refused(use, library):
    with pytest.raises(TypeError, match=r"has the unit (eV|electron_volt).*divide it by"):
        USES[use](WITH_UNITS[library])


@every_use
@pytest.mark.parametrize("library", DIMENSIONLESS)
@pytest.mark.filterwarnings("ignore:the (box|grid) is too")
def test_a_dimensionless_quantity_is_converted(use, library):
    assert distance(USES[use](DIMENSIONLESS[library]), USES[use](lambda value: value)) < 1e-13


def test_columns_vectorized_functions_and_outputs():
    with pytest.raises(TypeError, match=r"potential .* has the unit eV"):
        fd.Dirac(GRID, astropy.table.Column(V, unit="eV"))
    with pytest.raises(TypeError, match="has the unit"):
        run(fd.Dirac(GRID, np.vectorize(lambda t, x: PINT.Quantity(x, "eV"))))
    with pytest.raises(TypeError, match="out has the unit"):
        fd.stepper(EQUATION, PHI0, 0.1).get_state(PHI0 * u.eV)
    for plain in (astropy.table.Column(V), xarray.DataArray(V, attrs={"units": "eV"})):
        assert np.array_equal(fd.Dirac(GRID, plain).potential, V)


@pytest.mark.parametrize(
    ("given", "meant"),
    [((16, 8, 1), (16, 8)), ((1, 16, 1, 8), (16, 8)), ((1, 16, 1), (16, 1)), ((1, 8, 1), (1, 8)), ((1, 1, 1), ())],
)
def test_axes_of_length_one_in_the_plane(given, meant):
    values = np.random.default_rng(0).random(given)
    for potential in (values, lambda t, x, y: values):
        assert np.array_equal(fd.Dirac(PLANE, potential).potential_at(0), values.reshape(meant) + np.zeros((16, 8)))


def test_axes_of_length_one_elsewhere():
    for phi0 in (PHI0[None], PHI0[:, None], PHI0[..., None]):
        found = run(fd.Dirac(GRID, V[None, :, None]), phi0, save_at=[[[0.5], [1]]])
        assert np.array_equal(found, run(save_at=[0.5, 1]))
        assert fd.charge(EQUATION, phi0) == fd.charge(EQUATION, PHI0)
        assert fd.blocks.charge(phi0) == fd.blocks.charge(PHI0)
        assert fd.make_stepper(phi0, 0.1).get_state().shape == (2, 64)
    assert fd.Dirac(GRID, [0.5]).potential == 0.5
    with pytest.raises(ValueError, match="could be x or y"):
        fd.Dirac(fd.Grid2D(GRID, GRID), V[None, :, None])
