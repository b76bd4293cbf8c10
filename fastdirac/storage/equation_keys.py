"""The conversion between an equation and a store's keys."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.physics.algebra import ALPHAS, Dimensions
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation, arguments_of, class_of, model_of, numbers_of
from fastdirac.physics.grid import AXIS_NAMES, Grid, grid_of, names_of
from fastdirac.physics.model import Model
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms import further
from fastdirac.physics.terms.base import FieldValue, Term, state_layout
from fastdirac.physics.terms.keywords import FIELD_NAMES, FIELDS, LABELS, Numbers, all_fields, fields_of, label_of
from fastdirac.physics.vectors import joined

Keys = Mapping[str, Any]
Check = Callable[[str, Any], Any]

NUMBER, STATIC, DRIVEN = "number", "static", "time-dependent"
_POISSON = "self-consistent"  # format 1's word for a Dirac–Poisson system, which had no given V
_EQUATIONS: dict[str, Callable[..., Equation]] = {"Dirac": Dirac, "DiracPoisson": DiracPoisson}
_ALWAYS = ("mass", "coupling", "potential")  # every store has these; others are left out at their defaults
_LINES = {"x": ("n", "start", "stop"), "y": ("n_y", "start_y", "stop_y"), "z": ("n_z", "start_z", "stop_z")}

count: Check = partial(checks.integer, least=0)


def one_of(*options: str) -> Check:
    return partial(checks.choice, options=options)


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def list_of(check: Check) -> Check:
    return lambda name, values: [check(name, value) for value in checks.instance(name, values, list, "a list")]


def _unless_always(name: str, check: Check) -> Check:
    return check if name in _ALWAYS else optional(check)


_LINE = (count, checks.real_number, checks.real_number)
EQUATION: dict[str, Check] = {
    "equation": one_of(*_EQUATIONS),
    **{name: _unless_always(name, checks.real_number) for name in Numbers._fields},
    **{f"{name}_kind": _unless_always(name, one_of(NUMBER, STATIC, DRIVEN, _POISSON)) for name in FIELD_NAMES},
    **{f"{name}_shape": optional(list_of(count)) for name in FIELD_NAMES},
    **dict.fromkeys(FIELD_NAMES, optional(checks.real_number)),
    **dict(zip(_LINES["x"], _LINE, strict=True)),
    **{key: optional(check) for axis in "yz" for key, check in zip(_LINES[axis], _LINE, strict=True)},
    "terms": optional(partial(checks.instance, kind=str, wanted="a string")),
    "axes": optional(one_of("x", "x y", "x y z")),  # stores before format 4 lack these two
    "components": lambda name, value: 2 if value is None else count(name, value),
}


def keys_of(model: Model) -> dict[str, object]:
    """The keys of `EQUATION`."""
    keys: dict[str, object] = {"equation": class_of(model).__name__}
    keys |= {"axes": " ".join(names_of(model.grid)), "components": model.components}
    for name, number, default in zip(Numbers._fields, numbers_of(model), Numbers(), strict=True):
        if name in _ALWAYS or number != default:
            keys[name] = number
    for name, value in model.fields.items():
        if callable(value):
            keys[f"{name}_kind"] = DRIVEN
        elif isinstance(value, np.ndarray):
            keys[f"{name}_kind"] = STATIC
            if value.shape != model.grid.shape:
                keys[f"{name}_shape"] = list(value.shape)
        elif name in model.present or name in _ALWAYS:
            keys |= {f"{name}_kind": NUMBER, name: value}
    if terms := further.further_terms(model.terms):
        keys["terms"] = json.dumps(list(map(further.described, terms)))  # xarray's attributes cannot be nested
    for names, line in zip(_LINES.values(), model.grid.axes, strict=False):
        keys.update(zip(names, (line.n, line.start, line.stop), strict=True))
    return keys


def space(described: Keys) -> dict[str, int]:
    """The dimensions of the grid, with their lengths. Every shape in a store follows from these."""
    return {axis: described[n] for axis, (n, _, _) in _LINES.items() if n in described}


def terms_in(described: Keys) -> list[Term]:
    """Those that no keyword stands for."""
    return [further.term_from(each) for each in json.loads(described.get("terms", "[]"))]


def state_in(described: Keys) -> StateLayout:
    return state_layout(described["components"], terms_in(described))


def fields_of_kind(described: Keys, kind: str) -> list[str]:
    return [name for name in FIELD_NAMES if described.get(f"{name}_kind") == kind]


@dataclass(frozen=True)
class Missing:
    """Stands in for a function of a loaded run."""

    term: str

    def __call__(self, t: float, x: Reals, y: Reals | None = None, z: Reals | None = None) -> Reals:
        raise missing_error([self.term])


def missing_error(terms: list[str]) -> ValueError:
    return ValueError(
        f"this run has a time-dependent {' and '.join(terms)}, which a store cannot hold; "
        f"pass {'them' if terms[1:] else 'it'} in as {' and '.join(f'{term}=' for term in terms)}"
    )


def equation_from(described: Keys, arrays: Keys) -> Equation:
    """``arrays`` has the static fields, on the whole grid. The driven ones are `Missing`."""
    lines = [Grid(*(described[key] for key in _LINES[axis])) for axis in space(described)]
    if described["potential_kind"] == _POISSON and described["equation"] == "Dirac":
        raise ValueError(f"Dirac has no {_POISSON} potential")
    found = {name: described[name] for name in fields_of_kind(described, NUMBER)}
    found |= {name: Missing(label_of(name).name) for name in fields_of_kind(described, DRIVEN)}
    for name, values in arrays.items():
        shape = described.get(f"{name}_shape")
        found[name] = values if shape is None else values[tuple(map(slice, shape))]
    arguments = {name: described[name] for name in Numbers._fields if name in described}
    arguments["terms"] = terms_in(described)
    if described.get("axes", " ".join(space(described))).split() != list(space(described)):
        raise ValueError(f"its axes, {described['axes']}, are not those of its grid")
    dimensions = Dimensions(axes=len(lines), components=described["components"])
    if unknown := found.keys() - set(all_fields(dimensions)):
        raise ValueError(f"such an equation has no {unknown.pop()}")
    for term in {label_of(name).name for name in found}:
        arguments[term] = joined([found.get(name, 0.0) for name in fields_of(term, dimensions)])
    return _EQUATIONS[described["equation"]](grid_of(lines), components=dimensions.components, **arguments)


def given_functions(functions: Keys) -> Keys:
    """The keywords that a user passed for the driven terms, without those that are None."""
    for term in functions:
        if term not in LABELS:
            raise TypeError(f"unexpected keyword argument {term!r}; the terms to pass again are {', '.join(LABELS)}")
    return {term: value for term, value in functions.items() if value is not None}


def with_functions(equation: Equation, functions: Keys) -> Equation:
    """A stored equation with the terms that the user passed again. What the store holds of them must agree."""
    driven, points = {label_of(name).name for name in model_of(equation).driven}, ", ".join(names_of(equation.grid))
    for term, value in functions.items():
        if term not in driven or not (callable(value) or isinstance(getattr(equation, term), tuple)):
            raise ValueError(
                f"{term}= takes the function of (t, {points}) of a run that had one; otherwise leave it out"
            )
    if not functions:
        return equation
    whole = type(equation)(**{**arguments_of(equation), **functions})
    for name, stored in model_of(equation).fields.items():
        term, given = label_of(name).name, model_of(whole).fields[name]
        if term in functions and not _agree(stored, given):
            had = ", ".join("a function" if callable(part) else "fixed values" for part in getattr(equation, term))
            kind = "pair" if len(getattr(equation, term)) == 2 else "triple"
            raise ValueError(
                f"{term}= is not the run's, which was the {kind} ({had}): it differs along "
                f"{AXIS_NAMES[ALPHAS.index(FIELDS[name].matrix)]}; pass the {kind} that the run began with"
            )
    kept = {term: _with_stored_parts(getattr(equation, term), getattr(whole, term)) for term in functions}
    return type(equation)(**{**arguments_of(equation), **kept})


def _agree(stored: FieldValue, given: FieldValue) -> bool:
    """Another machine may round the formula of a fixed part differently."""
    if callable(stored) or callable(given):
        return callable(stored) and callable(given)
    return bool(np.abs(stored - given).max() <= 1e-12 * np.abs(stored).max())


def _with_stored_parts(stored: tuple[FieldValue, ...], given: Function | tuple[FieldValue, ...]) -> object:
    if callable(given):
        return given
    return tuple(new if callable(old) else old for old, new in zip(stored, given, strict=True))
