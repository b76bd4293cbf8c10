"""What a user's own terms cost, beside the plain step and beside the same step in SciPy and in JAX."""

from functools import partial

import numpy as np
import pytest

import fastdirac as fd
from bench.term_peers import PEERS
from bench.test_terms import DT, job

GRIDS = {"line": (2**15,), "plane": (256, 256), "box": (64, 64, 64), "small": (64,)}


def saturable(d):
    return d / (1 + abs(d))


def problem(case, shape):
    """The plain equation has V and Soler's term, and as many components."""
    lines = [fd.Grid(n) for n in shape]
    grid = lines[0] if len(lines) == 1 else (fd.Grid2D, fd.Grid3D)[len(lines) - 2](*lines)
    components = 4 if case == "matrices" or len(lines) == 3 else 2
    alpha, beta = fd.dirac_matrices(components)
    x = sum(np.ix_(*(line.x for line in lines)))
    plain = fd.Dirac(grid, 2 * np.sin(x), components=components)
    if case == "modulated":
        return plain, fd.Dirac(grid, fd.Modulated(np.cos(x), np.cos, static=plain.potential))
    if case == "matrices":
        spin_x, spin_z = -1j * alpha[1] @ alpha[2], -1j * alpha[0] @ alpha[1]
        matrices = beta, spin_z, alpha[0], beta @ spin_x
        terms = [fd.MatrixPotential(matrix, np.cos(x + j)) for j, matrix in enumerate(matrices)]
        return plain, fd.Dirac(grid, coupling=0, components=4, terms=terms)
    term = fd.Nonlinearity(beta, saturable if case == "saturable" else None)
    return plain, fd.Dirac(grid, plain.potential, coupling=0, terms=[term])


@pytest.mark.cases("grid", ["line", "plane", "box"], ["small"])
@pytest.mark.parametrize("case", ["soler", "saturable", "matrices", "modulated"])
def test_own_terms(race, case, grid):
    plain, equation = problem(case, GRIDS[grid])
    phi0, steps = fd.rough_data(plain.grid, 2.4, 0, components=plain.components), 12 if grid == "box" else 48
    rivals = {"plain": job(plain, phi0, "strang", steps)}
    ours = fd.strang(equation, phi0, 4 * DT, DT).final
    for name, make in PEERS.items():
        peer = make(equation, phi0, DT)
        assert abs(fd.density(peer(4)) - fd.density(ours)).max() < 1e-11  # the last half kick keeps the density
        rivals[name] = partial(peer, steps), steps
    race("own terms", job(equation, phi0, "strang", steps), rivals, seconds=2, least=5)
