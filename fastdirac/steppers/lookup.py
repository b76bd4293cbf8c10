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
from fastdirac.physics.terms import OPTIONAL, Numbers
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


def _form_for(scheme: Scheme, form: Form, poisson: bool) -> Form:
    """Without the optional numbers that the scheme refuses: it still supports them at their defaults."""
    kept = frozenset(term for term in form.terms if not (term in OPTIONAL and term in scheme.refuses))
    return Form.having(form.dimensions, kept | {"poisson"} if poisson else kept)


@cache
def finder(names: tuple[str, ...], kinds: tuple[bool, ...], given: Form, unknown: str) -> Callable[..., Any]:
    """A compiled ``find(name, poisson, numbers)`` that gives the recipe, the programs and the two nodes.

    It links a program for each of ``names`` and each of ``kinds``, the values that ``poisson`` can have.
    ``unknown`` is the message for any other name.
    """
    rows = [(REGISTRY[name], _form_for(REGISTRY[name], given, poisson)) for name in names for poisson in kinds]
    numbers = np.array([list(REGISTRY).index(scheme.name) for scheme, _ in rows])
    nodes = np.array([(scheme.nodes[0], scheme.nodes[-1]) for scheme, _ in rows])
    is_compiled = np.array([[name not in OPTIONAL or form.has(name) for name in Numbers._fields] for _, form in rows])
    recipes = np.array([allocation.flat(recipe_of(scheme, form)) for scheme, form in rows])
    programs = compiled_addresses(
        [None if scheme.refusal(form) else program_for(scheme, form) for scheme, form in rows]
    )
    transforms = compiled_addresses([transforms_for(given.dimensions)])
    count, index_of, bits = len(kinds), _index_among(names), given.bits

    def find(name: Any, poisson: Any, values: Any) -> Any:
        row = index_of(name) * count + (poisson if count == 2 else 0)
        if row < 0:
            raise ValueError(unknown)
        serves = programs()[row] != 0
        for j in range(len(_DEFAULTS)):
            serves &= is_compiled[row, j] or values[j] == _DEFAULTS[j]
        if not serves:
            raise RefusalError(numbers[row], bits)
        return recipes[row], (programs()[row], transforms()[0]), (nodes[row, 0], nodes[row, 1])

    return inline(find)
