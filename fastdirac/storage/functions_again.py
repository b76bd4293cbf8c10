"""The functions that a user passes again, since a store cannot hold them. What it holds beside them must agree."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.physics.algebra import ALPHAS
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.from_model import equation_of
from fastdirac.physics.grid import AXIS_NAMES, names_of
from fastdirac.physics.modulated import Modulated, with_envelopes
from fastdirac.physics.terms import further
from fastdirac.physics.terms.base import FieldValue
from fastdirac.physics.terms.keywords import FIELDS, LABELS, keyword_of, label_of, place_in_words
from fastdirac.physics.terms.nonlinearity import Response
from fastdirac.storage.equation_keys import Keys

_KEYWORDS = (*LABELS, "terms")


def given_functions(functions: Keys) -> Keys:
    """The keywords that a user passed for them, without those that are None."""
    for term in functions:
        if term not in _KEYWORDS:
            raise TypeError(f"unexpected keyword argument {term!r}; the terms to pass again are {', '.join(_KEYWORDS)}")
    return {term: value for term, value in functions.items() if value is not None}


def keywords_with_functions(equation: Equation) -> list[str]:
    model = model_of(equation)
    names = [*model.driven, *(term.name for term in model.terms if isinstance(term, Response) and term.function)]
    return [keyword for keyword in _KEYWORDS if keyword in map(keyword_of, names)]


def with_functions(equation: Equation, functions: Keys) -> Equation:
    """A stored equation, completed."""
    if not functions:
        return equation
    arguments = {keyword: _whole_argument(equation, keyword, value) for keyword, value in functions.items()}
    stored, given = model_of(equation), model_of(replace(equation, **arguments))
    _require_the_same_terms(equation, list(map(further.described, further.further_terms(given.terms))))
    for name in stored.fields.keys() | given.fields.keys():
        if not (name in stored.fields and name in given.fields and _agree(stored.fields[name], given.fields[name])):
            raise _other_field(equation, name)
    return equation_of(
        given.with_fields({name: _merged(old, given.fields[name]) for name, old in stored.fields.items()})
    )


def _whole_argument(equation: Equation, keyword: str, value: Any) -> Any:
    """For a `Modulated` field, the envelope is enough."""
    stored = getattr(equation, keyword)
    if keyword == "terms":
        return value
    if keyword not in keywords_with_functions(equation) or not (callable(value) or isinstance(stored, tuple)):
        points = ", ".join(names_of(equation.grid))
        raise ValueError(
            f"{keyword}= takes the function of (t, {points}) of a run that had one; otherwise leave it out"
        )
    is_envelope = callable(value) and not isinstance(value, Modulated) and checks.takes(value, 1)
    if is_envelope and isinstance(stored, Modulated) and len(stored.parts) == 1:
        return with_envelopes(stored, [value])
    return value


def _require_the_same_terms(equation: Equation, given: list[dict[str, object]]) -> None:
    stored = further.further_terms(model_of(equation).terms)
    if len(given) != len(stored):
        raise ValueError(f"terms= has {len(given)} members, but the run had {len(stored)}; pass its whole list")
    for term, new in zip(stored, given, strict=True):
        old = further.described(term)
        if any(old.get(key) != new.get(key) for key in old.keys() - {"real", "imag"}) or not _agree(
            *map(_entries, (old, new))
        ):
            raise ValueError(
                f"{place_in_words(term.name)} differs from the run's; pass the list that the run began with"
            )


def _entries(description: Keys) -> FieldValue:
    return np.array([description.get(part, 0) for part in ("real", "imag")], float)


def _agree(stored: FieldValue, given: FieldValue) -> bool:
    """Another machine may round the formula of a fixed part differently."""
    if isinstance(stored, Modulated):
        if not (isinstance(given, Modulated) and len(given.parts) == len(stored.parts)):
            return False
        profiles = ((old.profile, new.profile) for old, new in zip(stored.parts, given.parts, strict=True))
        return all(_agree(*pair) for pair in ((stored.static, given.static), *profiles))
    if callable(stored) or callable(given):
        return callable(stored) and callable(given)
    return bool(np.abs(stored - given).max() <= 1e-12 * np.abs(stored).max())


def _merged(stored: FieldValue, given: FieldValue) -> FieldValue:
    if isinstance(stored, Modulated) and isinstance(given, Modulated):
        return with_envelopes(stored, (part.envelope for part in given.parts))
    return given if callable(stored) else stored


def _other_field(equation: Equation, name: str) -> ValueError:
    keyword = keyword_of(name)
    if keyword == "terms" or not isinstance(parts := getattr(equation, keyword), tuple):
        return ValueError(
            f"the {label_of(name).name} differs from the run's; pass it in the form that the run began with"
        )
    had = ", ".join("a function" if callable(part) else "fixed values" for part in parts)
    kind, (which,) = "pair" if len(parts) == 2 else "triple", FIELDS[name].matrix.support
    return ValueError(
        f"{keyword}= is not the run's, which was the {kind} ({had}): it differs along "
        f"{AXIS_NAMES[ALPHAS.index(which)]}; pass the {kind} that the run began with"
    )
