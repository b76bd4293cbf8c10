"""H, without the free operator T: all that a scheme knows of the equation.

It is the sum of the run's terms. Their formulas are those of `physics.terms`, which compute with lanes here.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from fastdirac.fourier.passes import in_space
from fastdirac.lanes.control import either, everywhere
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.terms.base import GivenTerm, LocalTerm
from fastdirac.physics.terms.cubic import Cubic
from fastdirac.schemes import generated
from fastdirac.schemes.matrices import Matrix
from fastdirac.schemes.run import Run, Samples, Waves
from fastdirac.schemes.symbols import LANES


def given(run: Run, value_of: Callable[[Samples], Lanes], names: Container[str] | None = None) -> Matrix:
    """The given fields, or some of them. It is linear, so ``value_of`` may blend their samples."""
    chosen = [term for term in run.form.given_terms if names is None or term.name in names]
    return Matrix.sum_of((term.matrix, term.factor * value_of(run.given[term.name])) for term in chosen)


def self_consistent(i: Index, run: Run) -> Matrix:
    """The field that the density generates."""
    return Matrix({ONE: run.generated.solved[i].real} if run.generated else {})


def _local_terms(run: Run) -> list[LocalTerm]:
    simplified = (term.simplified(run.form.dimensions) for term in run.terms)
    return [term for term in simplified if isinstance(term, LocalTerm)]


def _slope(term: LocalTerm) -> Lanes:
    """Of a cubic term's response."""
    return Lanes.of(term.response(Lanes.of(1), LANES))


def nonlinear(run: Run, waves: Waves, weight: Number = 1, only: Container[int] | None = None) -> Matrix:
    """All local terms, or those of some matrices. Cubic ones are added and weighted outside the loop over points."""
    chosen = [term for term in _local_terms(run) if only is None or term.matrix in only]
    slopes = Matrix.sum_of((term.matrix, weight * _slope(term)) for term in chosen if term.is_cubic)
    parts = [(which, slope * run.algebra.density(which, waves)) for which, slope in slopes.coefficients.items()]
    for term in chosen:
        if not term.is_cubic:
            parts.append((term.matrix, weight * term.response(run.algebra.density(term.matrix, waves), LANES)))
    return Matrix.sum_of(parts)


def nonlinear_change(run: Run, waves: Waves, rates: Waves) -> Matrix:
    """H′, as the waves change at these rates."""
    terms = _local_terms(run)
    if not all(term.is_cubic for term in terms):
        raise NotImplementedError("the kernels have the derivative of cubic terms only")
    return Matrix.sum_of(
        (term.matrix, _slope(term) * run.algebra.density_change(term.matrix, waves, rates)) for term in terms
    )


def is_nonlinear(run: Run) -> Any:
    """A condition. Soler's term is always compiled, so if it is the only nonlinear one, its strength decides."""
    others = [term for term in run.terms if not isinstance(term, GivenTerm)]
    if len(others) == 1 and isinstance(others[0], Cubic):
        return everywhere(_slope(others[0]).compare("!=", 0))
    return True


def as_linear_too(run: Run) -> Iterator[tuple[bool, Run]]:
    """If the equation may be linear, the caller's code is traced a second time, with the given terms alone."""
    for has_couplings in either(is_nonlinear(run)):
        yield not has_couplings, run if has_couplings else replace(run, terms=tuple(run.form.given_terms))


def hamiltonian(i: Index, run: Run, waves: Waves) -> Matrix:
    return given(run, lambda samples: samples.now[i]) + self_consistent(i, run) + nonlinear(run, waves)


def with_hamiltonian(formula: Callable[..., None], run: Run, *arguments: Any, leaving: Any = None) -> None:
    """A pass in space in which the waves arrive, and with them all that H needs."""
    arriving: Any = run.waves
    if run.generated:
        generated.begin(run)
        arriving = partial(generated.arrive, run)
    in_space(formula, run, *arguments, arriving=arriving, leaving=leaving)


prepare_hamiltonian = generated.prepare


def take_force(i: Index, run: Run, mass: Lanes) -> None:
    """waves ← G = (H + mass·β) Φ."""
    waves = run.waves.at(i)
    run.waves.put(i, (hamiltonian(i, run, waves) + Matrix({BETA: mass})) @ waves)
