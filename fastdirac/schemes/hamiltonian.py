"""H, without the free operator T: all that a scheme knows of the equation.

It is the sum of the run's terms. Their formulas are those of `physics.terms`, which compute with lanes here.
"""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fastdirac.fourier.passes import in_space
from fastdirac.lanes.control import either, everywhere
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.state import FIELD
from fastdirac.physics.terms.base import GivenTerm, LocalTerm
from fastdirac.physics.terms.cubic import Cubic
from fastdirac.schemes import generated, wave_field
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.responses import linked_response
from fastdirac.schemes.run import Run, Samples, Waves
from fastdirac.schemes.symbols import LANES


def given(run: Run, value_of: Callable[[Samples], Lanes], names: Container[str] | None = None) -> Matrix:
    """The given fields, or some of them. It is linear, so ``value_of`` may blend their samples."""
    terms = (term for term in run.terms if isinstance(term, GivenTerm))
    chosen = [term for term in terms if names is None or term.name in names]
    return sum((Matrix.of(term.matrix, value_of(run.given[term.name])) for term in chosen), Matrix({}))


def self_consistent(i: Index, run: Run) -> Matrix:
    """The field that the density generates."""
    return Matrix({ONE: run.generated.solved[i].real} if run.generated else {})


def local_terms(run: Run) -> list[LocalTerm]:
    simplified = (term.simplified(run.form.dimensions) for term in run.terms)
    return [term for term in simplified if isinstance(term, LocalTerm)]


def _slope(term: LocalTerm) -> Lanes:
    """Of a cubic term's response."""
    return Lanes.of(term.response(Lanes.of(1), LANES))


def _own_density(run: Run, term: LocalTerm, waves: Waves) -> Lanes:
    return sum((weight * run.algebra.density(which, waves) for which, weight in term.matrix.weights), ZERO)


def _is_simple(term: LocalTerm) -> bool:
    """Whether it is a multiple of (Φ*ΓΦ) Γ for one matrix of the basis."""
    return term.is_cubic and len(term.matrix.weights) == 1


def _slopes(terms: Sequence[LocalTerm], weight: Number = 1) -> Matrix:
    """Those multiples, for simple terms."""
    return Matrix.sum_of(
        (which, weight * _slope(term) * entry * entry) for term in terms for which, entry in term.matrix.weights
    )


def nonlinear(i: Index, run: Run, waves: Waves, weight: Number = 1, terms: Sequence[LocalTerm] | None = None) -> Matrix:
    """All local terms, or some. Simple ones are added and weighted outside the loop over points."""
    terms = local_terms(run) if terms is None else terms
    slopes = _slopes([term for term in terms if _is_simple(term)], weight).coefficients
    total = Matrix({which: slope * run.algebra.density(which, waves) for which, slope in slopes.items()})
    arithmetic = LANES._replace(linked=partial(linked_response, run, waves))
    for term in terms:
        if not _is_simple(term):
            coefficient = weight * term.response(_own_density(run, term, waves), arithmetic)
            field = 1 if term.field is None else run.given[term.name].now[i]
            total += Matrix.of(term.matrix, field * coefficient)
    return total


def nonlinear_change(run: Run, waves: Waves, rates: Waves) -> Matrix:
    """H′, as the waves change at these rates."""
    terms = local_terms(run)
    if not all(map(_is_simple, terms)):
        raise NotImplementedError("the kernels have the derivative of simple cubic terms only")
    slopes = _slopes(terms).coefficients
    return Matrix({which: slope * run.algebra.density_change(which, waves, rates) for which, slope in slopes.items()})


def is_nonlinear(run: Run) -> Any:
    """A condition. Soler's term is always compiled, so if it is the only nonlinear one, its strength decides."""
    others = [term for term in run.terms if not isinstance(term, GivenTerm)]
    if len(others) == 1 and isinstance(others[0], Cubic):
        return everywhere(_slope(others[0]).compare("!=", 0))
    return True


def as_linear_too(run: Run) -> Iterator[tuple[bool, Run]]:
    """If the equation may be linear, the caller's code is traced a second time, with the given terms alone."""
    given_terms = tuple(term for term in run.terms if isinstance(term, GivenTerm))
    for has_couplings in either(is_nonlinear(run)):
        yield not has_couplings, run if has_couplings else replace(run, terms=given_terms)


def hamiltonian(i: Index, run: Run, waves: Waves) -> Matrix:
    return given(run, lambda samples: samples.now[i]) + self_consistent(i, run) + nonlinear(i, run, waves)


def with_hamiltonian(formula: Callable[..., None], run: Run, *arguments: Any, leaving: Any = None) -> None:
    """A pass in space in which the waves arrive, and with them all that H needs. A wave field's source leaves."""
    if run.generated:
        generated.begin(run)

    def arrive(tile: Index) -> None:
        if run.generated:
            generated.arrive(run, tile)
        else:
            run.plan.to_space(tile, run.waves)
        if run.wave_tables:
            run.plan.to_space(tile, wave_field.for_the_kick(run))

    in_space(formula, run, *arguments, arriving=arrive, leaving=(leaving, run.all_waves.get(FIELD)))


def prepare_hamiltonian(run: Run) -> None:
    generated.prepare(run)
    if run.wave_tables:
        wave_field.prepare(run)


def take_force(i: Index, run: Run, mass: Lanes) -> None:
    """waves ← G = (H + mass·β) Φ."""
    waves = run.waves.at(i)
    run.waves.put(i, (hamiltonian(i, run, waves) + Matrix({BETA: mass})) @ waves)
