from functools import partial

import numba
import numpy as np
import pytest
import scipy.io

import fastdirac as fd
from fastdirac.basics import functions

GRID = fd.Grid(8, 0, 4)
STEP = [0, 0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]
MASS = functions.Label("mass", "m")

step = np.vectorize(lambda x: 0 if x < 1 else 0.5)


def with_arguments(names):
    return eval(f"lambda {names}: 0")


@pytest.mark.parametrize("wrap", [lambda f: f, np.vectorize, numba.njit, partial])
@pytest.mark.parametrize("names", ["z, t", "x, t", "X, T", "r, time", "q, t_now", "xs, s", "position, _", "xi, tau"])
def test_names_in_the_wrong_order(names, wrap):
    with pytest.raises(TypeError, match=rf"potential must take the time and then the points, V\(t, x\).*\({names}\)"):
        fd.Dirac(GRID, wrap(with_arguments(names)))


@pytest.mark.parametrize(
    "names", ["t, z", "_, x", "s, y", "a, b", "z, x", "x0, x1", "t, tau", "t, x=0", "t, x, t0=1", "*both", "t, *x"]
)
def test_names_that_show_nothing_wrong(names):
    assert not fd.Dirac(GRID, with_arguments(names)).potential_at(1).any()


@pytest.mark.parametrize(
    ("names", "cure", "wrong"),
    [
        ("t", "lambda t, x: V(t)", "grid.x"),
        ("time, omega=2", "lambda t, x: V(t)", "grid.x"),
        ("x", "V(grid.x)", "V(t)"),
        ("x, t", "in that order", "alone"),
        ("t, x, depth", "bind any others", "alone"),
    ],
)
def test_the_cure_fits_the_function(names, cure, wrong):
    with pytest.raises(TypeError) as caught:
        fd.Dirac(GRID, with_arguments(names))
    assert cure in str(caught.value)
    assert wrong not in str(caught.value)


def test_functions_of_two_coordinates():
    for names in ("t, y, x", "x, y, t", "t, x", "a, b, time"):
        with pytest.raises(TypeError, match=r"mass must take .* m\(t, x, y\)"):
            functions.check_arguments(MASS, with_arguments(names), ("x", "y"))
    functions.check_arguments(MASS, with_arguments("t, x, y"), ("x", "y"))
    x, y = np.arange(2.0)[:, None], np.arange(3.0)[None]
    assert functions.values_at(MASS, lambda t, x, y: t * x + y, 5, x, y).tolist() == [[0, 1, 2], [5, 6, 7]]
    assert functions.values_at(MASS, lambda t, x, y: x, 5, x, y).tolist() == [[0], [1]]
    with pytest.raises(ValueError, match=r"mass's value at t = 5 has shape \(3, 2\)"):
        functions.values_at(MASS, lambda t, x, y: (x + y).T, 5, x, y)


@pytest.mark.parametrize(
    "potential",
    [
        np.vectorize(lambda t, x: 0 if x < 1 else 0.5),
        np.vectorize(lambda t, x: x >= 1 and 0.5, signature="(),()->()"),
        partial(np.vectorize(lambda height, t, x: 0 if x < 1 else height), 0.5),
        np.frompyfunc(lambda t, x: 0 if x < 1 else 0.5, 2, 1),
        lambda t, x: np.cos(t) * step(x),
        (lambda inner: lambda t, x: inner(x))(step),
        (lambda pair: lambda t, x: pair(x)[1])(np.vectorize(lambda x: (1, 0.5 * (x >= 1)))),
    ],
)
def test_vectorize_keeps_the_values_that_were_written(potential):
    assert fd.Dirac(GRID, potential).potential_at(0).tolist() == STEP


@pytest.mark.parametrize("potential", [-1j * GRID.x, lambda t, x: -1j * x, np.vectorize(lambda t, x: x and -1j)])
def test_an_imaginary_part_is_absorption(potential):
    with pytest.raises(TypeError, match=r"complex.*absorption=-V\.imag"):
        fd.Dirac(GRID, potential).potential_at(0)


@pytest.mark.parametrize("oned_as", ["row", "column"])
def test_values_from_a_matlab_file(oned_as, tmp_path):
    scipy.io.savemat(tmp_path / "v.mat", {"V": STEP, "theta": 2.5, "seed": 3.0, "t": [1.0, 2.0]}, oned_as=oned_as)
    read = scipy.io.loadmat(tmp_path / "v.mat")
    driven = fd.Dirac(GRID, lambda t, x: t * read["V"])
    assert fd.Dirac(GRID, read["V"]).potential.tolist() == driven.potential_at(1).tolist() == STEP
    phi = fd.rough_data(GRID, read["theta"], read["seed"])
    assert np.array_equal(phi, fd.rough_data(GRID, 2.5, 3))
    assert np.array_equal(fd.energy(driven, [phi, phi], read["t"]), fd.energy(driven, [phi, phi], [1, 2]))
    assert fd.energy(driven, phi, read["theta"]) == fd.energy(driven, phi, 2.5)


@pytest.mark.parametrize("shape", [(2,), (2, 1, 8), (2, 4), (8, 8), (1, 9)])
def test_other_shapes_are_no_potential(shape):
    with pytest.raises(ValueError, match="potential has shape"):
        fd.Dirac(GRID, np.ones(shape))
