"""The way back from a `Model` to the equation that has it."""

from dataclasses import fields
from typing import Any

from fastdirac.physics import vectors
from fastdirac.physics.coupled_equations import DiracKleinGordon, MaxwellDirac
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation, own_arguments_in
from fastdirac.physics.model import Model
from fastdirac.physics.terms.further import arguments_for
from fastdirac.physics.terms.keywords import LABELS, Numbers, couplings_in, fields_of

# Each comes before those whose own terms it includes.
EQUATIONS: tuple[type[Equation], ...] = MaxwellDirac, DiracKleinGordon, DiracPoisson, Dirac


def class_of(model: Model) -> type[Equation]:
    return next(kind for kind in EQUATIONS if own_arguments_in(kind, model.terms) is not None)


def own_arguments_of(model: Model) -> dict[str, Any]:
    """Those that only its class has."""
    return own_arguments_in(class_of(model), model.terms) or {}


def numbers_of(model: Model) -> Numbers:
    return Numbers(mass=model.mass, c=model.c, **couplings_in(model.terms))


def equation_of(model: Model) -> Equation:
    """The inverse of `model_of`."""
    arguments: dict[str, Any] = {**numbers_of(model)._asdict(), "components": model.components}
    for keyword in LABELS:
        arguments[keyword] = vectors.joined([model.fields[name] for name in fields_of(keyword, model.dimensions)])
    kind = class_of(model)
    accepted = {field.name for field in fields(kind)}
    arguments = {name: value for name, value in arguments.items() if name in accepted}
    return kind(grid=model.grid, terms=arguments_for(model.terms), **arguments, **own_arguments_of(model))
