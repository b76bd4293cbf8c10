"""Finding a scheme's program in compiled code, where its name, ``poisson`` and the numbers may be variables."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fastdirac.engine import allocation
from fastdirac.engine.errors import RefusalError
from fastdirac.engine.layout import recipe_of
from fastdirac.engine.programs import program_for, transforms_for
from fastdirac.lanes.addresses import compiled_addresses
from fastdirac.lanes.kernel import inline
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.terms.keywords import OPTIONAL, Numbers, keywords_of_numbers
from fastdirac.physics.terms.poisson import POISSON
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.form import Form

_DEFAULTS = tuple(Numbers())


@cache
def _index_among(names: tuple[str, ...]) -> Callable[[str], int]:
    """A compiled ``names.index``, which is negative for a name that is not there."""
    if not names:
        return inline(lambda name: -1)
    last, number, before = names[-1], len(names) - 1, _index_among(names[:-1])
    return inline(lambda name: number if name == last else before(name))


def _form_for(scheme: Scheme, dimensions: Dimensions, keywords: frozenset[str], poisson: bool) -> Form:
    """Without the optional numbers that the scheme refuses: it still supports them at their defaults."""
    kept = keywords - {name for name in scheme.supports.refused_keywords if name in OPTIONAL}
    return Form.of_arguments(dimensions, kept | {POISSON.name} if poisson else kept)


def _places_of_numbers(form: Form) -> list[int]:
    """Among the `Numbers` and the 1 that follows them, for each number of its terms, padded to a fixed length."""
    places = [Numbers._fields.index(keyword) for term in form.terms for keyword in keywords_of_numbers(term)]
    return places + [len(_DEFAULTS)] * (len(_DEFAULTS) + 1 - len(places))  # Poisson's strength comes last


@cache
def finder(
    names: tuple[str, ...], kinds: tuple[bool, ...], dimensions: Dimensions, keywords: frozenset[str], unknown: str
) -> Callable[..., Any]:
    """A compiled ``find(name, poisson, numbers)``: the recipe, the programs, the two nodes, and the terms' numbers.

    It links a program for each of ``names`` and each of ``kinds``, the values that ``poisson`` can have.
    ``unknown`` is the message for any other name.
    """
    schemes = [REGISTRY[name] for name in names]
    rows = [(scheme, _form_for(scheme, dimensions, keywords, poisson)) for scheme in schemes for poisson in kinds]
    numbers = np.array([list(REGISTRY).index(scheme.name) for scheme, _ in rows])
    nodes = np.array([(scheme.nodes[0], scheme.nodes[-1]) for scheme, _ in rows])
    is_compiled = np.array(
        [[name not in OPTIONAL or name in form.arguments for name in Numbers._fields] for _, form in rows]
    )
    places = np.array([_places_of_numbers(form) for _, form in rows])
    recipes = np.array([allocation.flat(recipe_of(scheme, form)) for scheme, form in rows])
    programs = compiled_addresses(
        [None if scheme.refusal(form) else program_for(scheme, form) for scheme, form in rows]
    )
    transforms = compiled_addresses([transforms_for(Form(dimensions))])
    count, index_of = len(kinds), _index_among(names)
    key = Form.of_arguments(dimensions, keywords).key

    def find(name: Any, poisson: Any, values: Any) -> Any:
        row = index_of(name) * count + (poisson if count == 2 else 0)
        if row < 0:
            raise ValueError(unknown)
        serves = programs()[row] != 0
        for j in range(len(_DEFAULTS)):
            serves &= is_compiled[row, j] or values[j] == _DEFAULTS[j]
        if not serves:
            raise RefusalError(numbers[row], key)
        of_terms = np.empty(len(_DEFAULTS) + 1)
        for j in range(len(of_terms)):
            of_terms[j] = values[places[row, j]] if places[row, j] < len(_DEFAULTS) else 1.0
        return recipes[row], (programs()[row], transforms()[0]), (nodes[row, 0], nodes[row, 1]), of_terms

    return inline(find)
