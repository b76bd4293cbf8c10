"""Refusing an equation that a task cannot take. ``task`` names it in the error."""

from fastdirac.physics.from_model import class_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms.keywords import TERM_NAMES, place_in_words


def _removal_of(name: str) -> str:
    return f"no {place_in_words(name)}" if name in TERM_NAMES else f"{name}=0"


def require_linear(model: Model, task: str) -> None:
    if not model.is_local:
        kind = class_of(model).__name__
        raise ValueError(f"{task} needs a linear equation, but {kind}'s potential depends on the state")
    if not model.is_linear:
        cure = ", ".join(dict.fromkeys(_removal_of(term.name) for term in model.nonlinear_terms))
        raise ValueError(f"{task} needs a linear equation, in which the states do not interact; give it {cure}")


def require_hermitian(model: Model, task: str) -> None:
    for name in model.lossy_terms:
        if name in TERM_NAMES:
            raise ValueError(f"{task} needs a Hermitian equation, but the matrix of {place_in_words(name)} is not")
        raise ValueError(f"{task} needs an equation without {name}; use dataclasses.replace(…, {name}=0)")
