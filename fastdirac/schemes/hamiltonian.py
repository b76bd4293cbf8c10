"""H, without the free operator T: all that a scheme knows of the equation.

    H = V − iΓ − Aα + Sβ  +  λρ ρ + λj j α + λ g |g|^(κ−1) β

For Dirac–Poisson, the self-consistent potential adds to V.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastdirac.fourier.passes import in_space
from fastdirac.lanes.elementary import signed_power
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.terms import ALONG_Y
from fastdirac.schemes import poisson
from fastdirac.schemes.formulas import dot
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.run import Run, Samples, Waves


def given(run: Run, value_of: Callable[[Samples], Lanes]) -> Matrix:
    """The given fields. It is linear, so ``value_of`` may blend their samples."""

    def term(name: str) -> Lanes:
        return value_of(run.given[name]) if name in run.given else ZERO

    return Matrix(
        scalar=term("potential") - 1j * term("absorption"),
        alpha=-term("vector_potential"),
        beta=term("scalar_potential") - 1j * term(ALONG_Y),
    )


def self_consistent(i: Index, run: Run) -> Matrix:
    return Matrix(run.poisson.solved[i].real if run.form.has("poisson") else ZERO)


def _coupled(run: Run, weight: Number, uu: Lanes, vv: Lanes, g: Lanes) -> Matrix:
    """Given |u|², |v|² and g. The weight joins the couplings, outside the loop."""
    numbers, twice_rho, twice_j = run.numbers, uu + vv, uu - vv
    of_rho, of_j = weight * numbers.density_coupling, weight * numbers.current_coupling
    soler = weight * numbers.coupling * (signed_power(g, numbers.power) if run.form.has("power") else g)
    if run.form.has("plane"):  # there, (jx σ1 + jy σ2) Φ = (ρ − gβ) Φ
        return Matrix((of_rho + of_j) / 2 * twice_rho, beta=soler - of_j * g)
    return Matrix(of_rho / 2 * twice_rho, of_j / 2 * twice_j, soler)


def nonlinear(run: Run, waves: Waves, weight: Number = 1) -> Matrix:
    u, v = waves
    return _coupled(run, weight, dot(u, u), dot(v, v), dot(u, v))


def nonlinear_change(run: Run, waves: Waves, rates: Waves) -> Matrix:
    """H′, as the waves change at these rates; for κ = 1."""
    (u, v), (du, dv) = waves, rates
    return _coupled(run, 1, 2 * dot(u, du), 2 * dot(v, dv), dot(u, dv) + dot(du, v))


def hamiltonian(i: Index, run: Run, waves: Waves) -> Matrix:
    return given(run, lambda samples: samples.now[i]) + self_consistent(i, run) + nonlinear(run, waves)


def with_hamiltonian(formula: Callable[..., None], run: Run, *arguments: Any, leaving: Any = None) -> None:
    """A pass in space in which the waves arrive, and with them all that H needs."""
    arriving: Any = run.waves
    if run.form.has("poisson"):
        poisson.begin(run)
        arriving = partial(poisson.arrive, run)
    in_space(formula, run, *arguments, arriving=arriving, leaving=leaving)


prepare_hamiltonian = poisson.prepare


def take_force(i: Index, run: Run, mass: Lanes) -> None:
    """waves ← G = (H + mass·β) Φ."""
    waves = run.waves.at(i)
    run.waves.put(i, (hamiltonian(i, run, waves) + Matrix(beta=mass)) @ waves)
