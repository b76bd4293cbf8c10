"""The structure of an equation: all that a scheme's code depends on. Its numbers and fields stay data."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

from fastdirac.physics.algebra import BETA, ONE, Dimensions, Values
from fastdirac.physics.grid import GRID_NAMES
from fastdirac.physics.model import Model
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms.base import GeneratedTerm, GivenTerm, Term, state_layout
from fastdirac.physics.terms.further import further_terms
from fastdirac.physics.terms.keywords import OPTIONAL, Numbers, keyword_terms
from fastdirac.physics.terms.poisson import POISSON
from fastdirac.physics.terms.wave_field import KLEIN_GORDON, WaveField, maxwell_field, wave_field_in

_WORDS, _PARTS = "-", "+"  # the separators within a key, which becomes part of the name of a file
_FORMS: WeakKeyDictionary[Model, Form] = WeakKeyDictionary()  # each trial of `tol` asks several times


class Form(NamedTuple):
    dimensions: Dimensions
    terms: tuple[Term, ...] = ()  # the `structure` of each
    driven: frozenset[str] = frozenset()  # the fields that depend on time
    modulated: tuple[str, ...] = ()  # for each envelope, the one of them that it belongs to

    @staticmethod
    def of(model: Model) -> Form:
        if model not in _FORMS:
            _FORMS[model] = Form._read_from(model)
        return _FORMS[model]

    @staticmethod
    def _read_from(model: Model) -> Form:
        further = tuple(term.structure for term in further_terms(model.terms))
        of_keywords = model.terms[: len(model.terms) - len(further)]
        arguments = frozenset(name for term in of_keywords if not term.is_default for name in term.arguments)
        keywords = Form.of_arguments(model.dimensions, arguments)
        modulated = tuple(name for name, _ in model.modulations)
        return Form(model.dimensions, keywords.terms + further, frozenset(model.driven), modulated)

    @staticmethod
    @cache
    def of_arguments(dimensions: Dimensions, arguments: frozenset[str]) -> Form:
        """For the keywords that are given, and the names of the equation's own terms. A vector has all its directions.

        Soler's term is compiled even for λ = 0, so that a sweep may include that, unless the equation has a wave field.
        Without Poisson's term there is a V to set.
        """
        wave_fields = KLEIN_GORDON, maxwell_field(dimensions)
        if arguments.isdisjoint(term.name for term in wave_fields):
            arguments |= {"coupling"}
        if POISSON.name not in arguments or "vector_potential" in arguments:  # ULI averages A with V
            arguments |= {"potential"}
        changed = Numbers(**dict.fromkeys(arguments.intersection(OPTIONAL), 2.0))
        terms = (*keyword_terms(dimensions, changed, fields={}), POISSON, *wave_fields)
        return Form(dimensions, tuple(term.structure for term in terms if term.arguments[0] in arguments))

    def filled_with(self, numbers: Iterable[Values]) -> tuple[Term, ...]:
        """The terms, which take their numbers from these in turn."""
        waiting = iter(numbers)
        return tuple(term.with_numbers(list(islice(waiting, len(term.numbers)))) for term in self.terms)

    def numbers_in(self, model: Model) -> list[float]:
        """The inverse, for a model of this form."""
        places = {(term.name, term.matrix.support): term for term in model.terms}
        filled = (places[term.name, term.matrix.support] for term in self.terms)
        return [number for term in filled for number in term.numbers.values()]

    @property
    def arguments(self) -> frozenset[str]:
        return frozenset(name for term in self.terms for name in term.arguments)

    @property
    def state(self) -> StateLayout:
        return state_layout(self.dimensions.components, self.terms)

    @property
    def given_terms(self) -> list[GivenTerm]:
        return [term for term in self.terms if isinstance(term, GivenTerm)]

    @property
    def fields(self) -> list[str]:
        return [term.name for term in self.terms if term.field is not None]

    @property
    def has_generated_field(self) -> bool:
        return any(isinstance(term, GeneratedTerm) for term in self.terms)

    @property
    def wave_field(self) -> WaveField | None:
        return wave_field_in(self.terms)

    @property
    def is_hermitian(self) -> bool:
        return all(term.is_hermitian for term in self.terms)

    @property
    def commutes(self) -> bool:
        """Whether H is Hermitian and made of 1 and β alone, so that its flow keeps ρ and g, and hence H."""
        matrices = {which for term in self.terms for which in term.simplified(self.dimensions).matrix.support}
        return matrices <= {ONE, BETA} and self.is_hermitian

    @property
    def features(self) -> frozenset[str]:
        """The arguments, the kind of grid, and "components" if there are more than two."""
        axes, components = self.dimensions
        return self.arguments | {GRID_NAMES[axes - 1]} | ({"components"} if components > 2 else set())

    @property
    def key(self) -> str:
        """A canonical description. Two forms have the same code if they have the same key."""
        further = further_terms(self.terms)
        keywords = self.arguments - {term.name for term in further}
        parts = [
            map(str, self.dimensions),
            sorted(keywords),
            sorted(self.driven),
            [*(term.key for term in further), *self.modulated],
        ]
        return _PARTS.join(map(_WORDS.join, parts))

    @staticmethod
    def from_key(key: str) -> Form:
        """For a form that has only keywords, as in compiled `make_stepper`."""
        dimensions, keywords, driven, _ = (_words(part) for part in key.split(_PARTS))
        form = Form.of_arguments(Dimensions._make(map(int, dimensions)), frozenset(keywords))
        return form._replace(driven=frozenset(driven))


def _words(part: str) -> Iterable[str]:
    return filter(None, part.split(_WORDS))
