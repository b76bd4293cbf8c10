"""The argument ``terms`` of an equation: checking it, making `Term`s of it, and describing those in plain data."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.functions import Function
from fastdirac.physics.algebra import ALGEBRAS
from fastdirac.physics.constant_matrix import ConstantMatrix
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import FieldValue, LocalTerm, Term
from fastdirac.physics.terms.keywords import MOST_TERMS, TERM_NAMES, place_in_words
from fastdirac.physics.terms.matrix_potential import MatrixPotential
from fastdirac.physics.terms.nonlinearity import Nonlinearity, Response
from fastdirac.physics.terms.users import UsersArgument, UsersTerm, checked_argument, term_of

Argument: TypeAlias = UsersArgument | LocalTerm  # the second is for a new kind of term that has no public class


def checked_terms(given: object, grid: AnyGrid, components: int) -> tuple[Argument, ...]:
    """Each is named after its place in the list."""
    if not isinstance(given, list | tuple):
        raise TypeError(f"terms must be a list of terms, not {type(given).__name__}; write terms=[term]")
    if len(given) > MOST_TERMS:
        raise ValueError(
            f"terms has {len(given)} members, but an equation can have at most {MOST_TERMS}; "
            "add up the matrices that share a field, or the fields that share a matrix"
        )
    return tuple(_checked(name, term, grid, components) for name, term in zip(TERM_NAMES, given, strict=False))


def _checked(name: str, term: object, grid: AnyGrid, components: int) -> Argument:
    if isinstance(term, UsersArgument):
        return checked_argument(term, name, grid, components)
    place = place_in_words(name)
    if not isinstance(term, LocalTerm):
        raise TypeError(f"{place} must be a MatrixPotential or a Nonlinearity, not {type(term).__name__}")
    if max(term.matrix.support) >= len(ALGEBRAS[components].basis):
        raise ValueError(f"{place} has a matrix that this equation lacks")
    numbers = [checks.real_number(f"{place}.{member}", number) for member, number in term.numbers.items()]
    return replace(term.with_numbers(numbers), name=name)


def terms_of(arguments: Sequence[Argument]) -> list[Term]:
    pairs = zip(arguments, TERM_NAMES, strict=False)
    return [term_of(each, name) if isinstance(each, UsersArgument) else each for each, name in pairs]


def further_terms(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(term for term in terms if term.name in TERM_NAMES)


def arguments_for(terms: Iterable[Term]) -> list[Any]:
    """The inverse of `terms_of`."""
    return [term.as_argument() if isinstance(term, UsersTerm) else term for term in further_terms(terms)]


def _kinds(base: Any = LocalTerm) -> Iterator[Any]:
    for kind in base.__subclasses__():
        yield kind
        yield from _kinds(kind)


def described(term: Term) -> dict[str, Any]:
    """Without its field."""
    if not isinstance(term, UsersTerm):
        return {"kind": type(term).__name__, "weights": term.matrix.weights, "numbers": term.numbers}
    matrix = np.asarray(term.as_argument().matrix)
    found = {"kind": type(term.argument).__name__, "real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    if isinstance(term, Response):
        return {**found, "strength": term.strength, "has_response": term.function is not None}
    return found


def argument_from(description: Mapping[str, Any], field: FieldValue | None, absent: Function) -> Argument:
    """``absent`` stands for a response. It imports nothing, so a store cannot bring code."""
    if "weights" in description:
        kinds = {kind.__name__: kind for kind in _kinds()}
        kind = kinds[checks.choice("the kind of a term", description["kind"], kinds)]
        term: LocalTerm = kind("", ConstantMatrix(tuple(map(tuple, description["weights"]))), **description["numbers"])
        return term
    matrix = np.array(description["real"], float) + 1j * np.array(description["imag"], float)
    if checks.choice("the kind of a term", description["kind"], ("MatrixPotential", "Nonlinearity")) == "Nonlinearity":
        strength = description["strength"] if field is None else field
        return Nonlinearity(matrix, absent if description["has_response"] else None, strength)  # type: ignore[arg-type]
    return MatrixPotential(matrix, field)  # type: ignore[arg-type]
