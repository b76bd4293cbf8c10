import mpmath
import numba
import numpy as np
import pytest

import fastdirac as fd
from fastdirac import blocks
from tests.reference import MINUS, PLUS, Paper
from tests.support import distance, noise


def all_blocks(phi):
    return (
        blocks.project(phi, +1),
        blocks.project(phi, sign=-1),
        blocks.nonlinearity(phi, coupling=-2),
        blocks.free_flow(phi, 0.3, length=5, mass=0.7),
        blocks.transport(phi, 0.3, 5),
        blocks.poisson_potential(phi, 5),
        blocks.charge(phi, 5),
        blocks.sobolev_norm(phi, r=1, length=5),
    )


@pytest.mark.parametrize("compute", [all_blocks, numba.njit(all_blocks)], ids=["python", "compiled"])
def test_blocks_against_the_paper(compute):
    for n in (16, 31):
        phi, paper = noise(n), Paper(n, 5, None, 0.7, -2, 0.3)
        charge, slope = (5 / n * (abs(f) ** 2).sum() for f in (phi, paper.apply(paper.dx, phi)))
        expected = [PLUS @ phi, MINUS @ phi, paper.F(phi), paper.dirac(0, phi), paper.transport(-0.3, phi)]
        for value, right in zip(compute(phi), [*expected, paper.V(phi), charge, np.sqrt(charge + slope)], strict=True):
            assert distance(value, right) < 1e-13
        assert np.array_equal(phi, noise(n))
    with pytest.raises(ValueError, match=r"shape \(2, n\)"):
        compute(noise(8).T.copy())


def test_bad_arguments():
    with pytest.raises(ValueError, match="sign"):
        blocks.project(noise(8), 0)
    with pytest.raises(ValueError, match="length"):
        blocks.charge(noise(8), 0)


@pytest.mark.parametrize("index", [1, 2])
def test_phi_functions_hold_to_rounding(index):
    sizes = [1e-300, 1e-20, 1e-8, 1e-3, 0.3, 0.999, 1.001, 3, 50, 712]
    z = np.outer(sizes, [1, -1, 1j, -1j, *np.exp(1j * np.array([0.3, 2, -2.5]))])
    z = np.append(z, [1e6j, -1e8, 1e15j, 2j * np.pi])
    with mpmath.workdps(700):
        exact = [complex((mpmath.exp(w) - 1 - (index - 1) * w) / w**index) for w in map(mpmath.mpc, z)]
    function = fd.phi1 if index == 1 else fd.phi2
    assert np.abs(function(z) / exact - 1).max() < 1e-15
    assert function(0) == 1 / index
    assert function([0.0, 1.0]).dtype == float


def test_phi_functions_in_compiled_code():
    compiled = numba.njit(lambda z: (fd.phi1(z), fd.phi2(z)))
    for z in (0, 0.5, 2j, np.linspace(-1, 1, 6).reshape(2, 3).T, 1j * np.arange(4)):
        for value, expected in zip(compiled(z), compiled.py_func(z), strict=True):
            assert np.array_equal(value, expected)
            assert np.iscomplexobj(value) == np.iscomplexobj(z)
