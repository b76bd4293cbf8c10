"""H, without the free operator T: all that a scheme knows of the equation.

    H = V − iΓ − A·α + Sβ  +  λρ ρ + λj j·α + λ g |g|^(κ−1) β

Its terms are read from `physics.terms`. For Dirac–Poisson, the self-consistent potential adds to V.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from fastdirac.fourier.passes import in_space
from fastdirac.lanes.control import either, everywhere
from fastdirac.lanes.elementary import signed_power
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.algebra import ALPHAS, BETA, ONE
from fastdirac.physics.terms import FIELDS, NONLINEARITIES, OPTIONAL
from fastdirac.schemes import poisson
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.run import Run, Samples, Waves


def given(run: Run, value_of: Callable[[Samples], Lanes], names: Container[str] = FIELDS) -> Matrix:
    """The given fields, or some of them. It is linear, so ``value_of`` may blend their samples."""
    chosen = {FIELDS[name]: samples for name, samples in run.given.items() if name in names}
    return Matrix.sum_of((field.matrix, field.factor * value_of(samples)) for field, samples in chosen.items())


def self_consistent(i: Index, run: Run) -> Matrix:
    return Matrix({ONE: run.poisson.solved[i].real} if run.form.has("poisson") else {})


def _couplings(run: Run) -> Iterator[tuple[int, Lanes, Lanes]]:
    """The matrix, the strength and the power of each nonlinear term that is present."""
    dimensions = run.form.dimensions
    for term in NONLINEARITIES:
        strength, power = getattr(run.numbers, term.strength), Lanes.of(term.power_in(run.numbers))
        if strength.is_zero:
            continue
        if term.matrices == ALPHAS and term.power == 1 and dimensions.spans_all_matrices:
            # Fierz's identity for the Pauli matrices, (j·α) Φ = (ρ − gβ) Φ, makes this term commute with the others.
            yield ONE, strength, power
            yield BETA, -strength, power
        else:
            yield from ((which, strength, power) for which in term.matrices if which in dimensions.matrices)


def nonlinear(run: Run, waves: Waves, weight: Number = 1, only: Container[int] | None = None) -> Matrix:
    """All nonlinear terms, or those of some matrices. Strengths are added and weighted outside the loop over points."""
    chosen = [coupling for coupling in _couplings(run) if only is None or coupling[0] in only]
    cubic = Matrix.sum_of((which, weight * strength) for which, strength, power in chosen if (power - 1).is_zero)
    terms = [(which, strength * run.algebra.density(which, waves)) for which, strength in cubic.coefficients.items()]
    for which, strength, power in chosen:
        if not (power - 1).is_zero:
            terms.append((which, weight * strength * signed_power(run.algebra.density(which, waves), power)))
    return Matrix.sum_of(terms)


def nonlinear_change(run: Run, waves: Waves, rates: Waves) -> Matrix:
    """H′, as the waves change at these rates; for terms whose power is 1."""
    return Matrix.sum_of(
        (which, strength * run.algebra.density_change(which, waves, rates)) for which, strength, _ in _couplings(run)
    )


def as_linear_too(run: Run) -> Iterator[tuple[bool, Run]]:
    """If λ is the only coupling, the caller's code is traced a second time without it, for a linear equation."""
    may_be_linear = not run.form.has("poisson", *OPTIONAL)
    for is_linear in either(may_be_linear and everywhere(run.numbers.coupling.compare("==", 0))):
        yield is_linear, replace(run, numbers=run.numbers._replace(coupling=ZERO)) if is_linear else run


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
    run.waves.put(i, (hamiltonian(i, run, waves) + Matrix({BETA: mass})) @ waves)
