"""The conversion between an equation and a store's keys."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import AbsentFunction
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.equations import Equation
from fastdirac.physics.from_model import EQUATIONS, class_of, numbers_of, own_arguments_of
from fastdirac.physics.grid import Grid, grid_of, names_of
from fastdirac.physics.model import Model
from fastdirac.physics.modulated import Modulated, modulated
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms import further
from fastdirac.physics.terms.base import Term, state_layout
from fastdirac.physics.terms.keywords import FIELD_NAMES, TERM_NAMES, Numbers, all_fields, fields_of, keyword_of
from fastdirac.physics.terms.wave_field import KLEIN_GORDON, maxwell_field
from fastdirac.physics.vectors import joined

Keys = Mapping[str, Any]
Check = Callable[[str, Any], Any]

NUMBER, STATIC, DRIVEN, MODULATED = "number", "static", "time-dependent", "modulated"
_POISSON = "self-consistent"  # format 1's word for a Dirac–Poisson system, which had no given V
_EQUATIONS: dict[str, Callable[..., Equation]] = {kind.__name__: kind for kind in EQUATIONS}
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
_OWN: dict[str, Check] = {  # the arguments that only one class of equations has
    **dict.fromkeys(("strength", "yukawa", "field_mass", "charge_squared"), optional(checks.real_number)),
    "self_interaction": optional(list_of(checks.real_number)),
}
EQUATION: dict[str, Check] = {
    "equation": one_of(*_EQUATIONS),
    **_OWN,
    **{name: _unless_always(name, checks.real_number) for name in Numbers._fields},
    **{
        f"{name}_kind": _unless_always(name, one_of(NUMBER, STATIC, DRIVEN, MODULATED, _POISSON))
        for name in FIELD_NAMES
    },
    **{f"{name}_shape": optional(list_of(count)) for name in FIELD_NAMES},
    **{f"{name}_profiles": optional(count) for name in FIELD_NAMES},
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
    keys |= {name: list(each) if isinstance(each, tuple) else each for name, each in own_arguments_of(model).items()}
    for name, value in model.fields.items():
        if isinstance(value, Modulated):
            keys |= {f"{name}_kind": MODULATED, f"{name}_profiles": len(value.parts)}
        elif callable(value):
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


def _terms_in(described: Keys, fields: Keys) -> list[further.Argument]:
    """Those that no keyword stands for."""
    pairs = zip(json.loads(described.get("terms", "[]")), TERM_NAMES, strict=False)
    return [further.argument_from(each, fields.get(name), Missing("terms")) for each, name in pairs]


def state_in(described: Keys) -> StateLayout:
    dimensions = Dimensions(axes=len(space(described)), components=described["components"])
    wave_fields: dict[str, list[Term]] = {
        "DiracKleinGordon": [KLEIN_GORDON],
        "MaxwellDirac": [maxwell_field(dimensions)],
    }
    return state_layout(dimensions.components, wave_fields.get(described["equation"], ()))


def _profile_names(name: str, count: int) -> list[str]:
    return [f"{name}_profile_{number}" for number in range(count)]


def arrays_of(model: Model) -> dict[str, Reals]:
    """The static fields, and the static parts and the profiles of the `Modulated` ones."""
    arrays = dict(model.static)
    for name, field in model.driven.items():
        if isinstance(field, Modulated):
            arrays[name] = field.static
            arrays.update(
                zip(_profile_names(name, len(field.parts)), (part.profile for part in field.parts), strict=True)
            )
    return arrays


def array_names(described: Keys) -> list[str]:
    """Those on which the run depends."""
    names = fields_of_kind(described, STATIC)
    for name in fields_of_kind(described, MODULATED):
        names += [name, *_profile_names(name, described[f"{name}_profiles"])]
    return names


def fields_of_kind(described: Keys, kind: str) -> list[str]:
    return [name for name in FIELD_NAMES if described.get(f"{name}_kind") == kind]


@dataclass(frozen=True)
class Missing(AbsentFunction):
    """Stands in for a function of a loaded run."""

    term: str

    def error(self) -> ValueError:
        return missing_error([self.term])


def missing_error(terms: list[str]) -> ValueError:
    fields = [term for term in terms if term != "terms"]
    parts = [f"a time-dependent {' and '.join(fields)}"] * bool(fields) + ["terms with functions"] * ("terms" in terms)
    return ValueError(
        f"this run has {' and '.join(parts)}, which a store cannot hold; "
        f"pass {'it' if terms == fields[:1] else 'them'} in as {' and '.join(f'{term}=' for term in terms)} "
        "when you call load or resume"
    )


def equation_from(described: Keys, arrays: Keys) -> Equation:
    """``arrays`` has the static fields, on the whole grid. The driven ones are `Missing`."""
    lines = [Grid(*(described[key] for key in _LINES[axis])) for axis in space(described)]
    if described["potential_kind"] == _POISSON and described["equation"] == "Dirac":
        raise ValueError(f"Dirac has no {_POISSON} potential")
    found = {name: described[name] for name in fields_of_kind(described, NUMBER)}
    found |= {name: Missing(keyword_of(name)) for name in fields_of_kind(described, DRIVEN)}
    for name in fields_of_kind(described, STATIC):
        shape = described.get(f"{name}_shape")
        found[name] = arrays[name] if shape is None else arrays[name][tuple(map(slice, shape))]
    for name in fields_of_kind(described, MODULATED):
        profiles = _profile_names(name, described[f"{name}_profiles"])
        found[name] = modulated(arrays[name], [(arrays[each], Missing(keyword_of(name))) for each in profiles])
    arguments = {name: described[name] for name in (*Numbers._fields, *_OWN) if name in described}
    arguments["terms"] = _terms_in(described, found)
    if described.get("axes", " ".join(space(described))).split() != list(space(described)):
        raise ValueError(f"its axes, {described['axes']}, are not those of its grid")
    dimensions = Dimensions(axes=len(lines), components=described["components"])
    if unknown := found.keys() - {*all_fields(dimensions), *TERM_NAMES[: len(arguments["terms"])]}:
        raise ValueError(f"such an equation has no {unknown.pop()}")
    for term in {keyword_of(name) for name in found} - {"terms"}:
        arguments[term] = joined([found.get(name, 0.0) for name in fields_of(term, dimensions)])
    return _EQUATIONS[described["equation"]](grid_of(lines), components=dimensions.components, **arguments)
