"""`coulomb`, against the exact levels."""

import numpy as np
import pytest

import fastdirac as fd
from tests.atoms import C, square
from tests.support import cube, distance


def binding_error(grid, strength, c, exact, center=0, count=2):
    equation = fd.Dirac(grid, fd.coulomb(grid, strength, center), coupling=0, c=c)
    return (c * c - fd.levels(equation, near=exact, count=count).energies[0]) / (c * c - exact) - 1


@pytest.mark.parametrize(("center", "most"), [(0, 0.006), ((0.25, 0.25, 0.25), 0.015)])
@pytest.mark.slow
def test_hydrogen(center, most):
    assert abs(binding_error(cube(32, 8), 1, C, C * np.sqrt(C * C - 1), center)) < most


def test_an_impurity_in_the_plane_converges():
    errors = [abs(binding_error(square(n, 16), 0.3, 1, np.sqrt(1 - 0.6**2), count=1)) for n in (64, 128)]
    assert errors == pytest.approx([0.066, 0.037], abs=0.002)


@pytest.mark.parametrize(
    ("grid", "center"),
    [
        (cube(24, 6), (0.13, -1.2, 0.5)),
        (fd.Grid3D(fd.Grid(25, -6, 6), fd.Grid(32, -5, 7), fd.Grid(48, 2, 14)), (0, 1.1, 8.01)),
        (fd.Grid2D(fd.Grid(33, -6, 6), fd.Grid(64, -6, 6)), (0.3, -0.21)),
    ],
)
def test_the_energy_of_a_gaussian_cloud_is_exact_wherever_the_nucleus_lies(grid, center):
    squares = sum((getattr(grid, name) - middle) ** 2 for name, middle in zip("xyz", center, strict=False))
    mean = np.average(fd.coulomb(grid, 2, center), weights=np.exp(-squares))
    assert mean == pytest.approx(-2 * (2 / np.sqrt(np.pi) if len(center) == 3 else np.sqrt(np.pi)), rel=2e-5)


def test_a_nucleus_near_the_boundary_sees_the_periodic_box():
    box = cube(16, 4)
    assert distance(fd.coulomb(box, 1, (3.5, 0, -8)), np.roll(fd.coulomb(box, 1), 7, axis=0)) < 1e-13


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ((fd.Grid(8), 1), ValueError, "soft core"),
        ((cube(8, 4), 1j), TypeError, "strength"),
        ((cube(8, 4), 1, (0, 0)), ValueError, "center"),
        (("box", 1), TypeError, "grid"),
    ],
)
def test_bad_input(arguments, kind, words):
    with pytest.raises(kind, match=words):
        fd.coulomb(*arguments)


@np.errstate(divide="ignore")
def test_a_field_that_is_singular_names_the_point_and_coulomb():
    box = cube(8, 4)

    def potential(x, y, z):
        return -1 / np.sqrt((x - 1) ** 2 + y**2 + z**2)

    for attempt in (lambda: fd.cell_average(box, potential), lambda: fd.Dirac(box, potential(box.x, box.y, box.z))):
        with pytest.raises(ValueError, match=r"point \(1, 0, 0\).*coulomb\(grid"):
            attempt()
    with pytest.raises(ValueError, match=r"x = 0;.*soft core"):
        fd.Dirac(box.along_x, -1 / abs(box.along_x.x))


def print_table():
    """That of the manual."""
    cases = {
        "hydrogen in ±8, the nucleus on a point": (cube, 8, 1, C, 0),
        "the same, midway between points": (cube, 8, 1, C, 0.5),
        "Z = 50, in ±0.16": (cube, 0.16, 50, C, 0),
        "−0.3/r in the plane with m = c = 1, in ±16": (square, 16, 0.3, 1, 0),
    }
    for name, (make, half, strength, c, shift) in cases.items():
        exact = c * np.sqrt(c * c - (strength if make is cube else 2 * strength) ** 2)
        for n in (24, 32, 48) if make is cube else (64, 128, 256):
            grid = make(n, half)
            center = [shift * 2 * half / n] * len(grid.axes)
            print(name, n, f"{100 * binding_error(grid, strength, c, exact, center, count=1):.2g} %", flush=True)


if __name__ == "__main__":
    print_table()
