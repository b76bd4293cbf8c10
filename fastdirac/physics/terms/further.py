"""The terms that no keyword stands for: checking them, and describing them in plain data."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from fastdirac.basics import checks
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.terms.base import LocalTerm, Term

MOST_TERMS = 12
_PREFIX = "terms_"


def checked_terms(given: object, dimensions: Dimensions) -> tuple[Term, ...]:
    """Each is named after its place in the list."""
    if not isinstance(given, list | tuple):
        raise TypeError(f"terms must be a list of terms, not {type(given).__name__}")
    if len(given) > MOST_TERMS:
        raise ValueError(f"terms has {len(given)} members, but an equation can have at most {MOST_TERMS}")
    return tuple(_checked_term(place, term, dimensions) for place, term in enumerate(given))


def _checked_term(place: int, term: object, dimensions: Dimensions) -> Term:
    if not isinstance(term, LocalTerm):
        raise TypeError(f"terms[{place}] must be a local term, not {type(term).__name__}")
    if term.matrix not in dimensions.matrices:
        raise ValueError(f"terms[{place}] has a matrix that this equation lacks")
    numbers = [checks.real_number(f"terms[{place}].{name}", number) for name, number in term.numbers.items()]
    return replace(term.with_numbers(numbers), name=f"{_PREFIX}{place}")


def further_terms(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(term for term in terms if term.name.startswith(_PREFIX))


def _kinds(base: Any = LocalTerm) -> Iterator[Any]:
    for kind in base.__subclasses__():
        yield kind
        yield from _kinds(kind)


def described(term: Term) -> dict[str, Any]:
    return {"kind": type(term).__name__, **asdict(term)}


def term_from(description: Mapping[str, Any]) -> Term:
    """It imports nothing, so a store cannot bring code."""
    members = dict(description)
    kinds = {kind.__name__: kind for kind in _kinds()}
    term: Term = kinds[checks.choice("the kind of a term", members.pop("kind"), kinds)](**members)
    return term
