"""The fields of a model as the engine holds them: by channel, each with an array, a function, or both."""

from typing import NamedTuple

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function, Label
from fastdirac.engine.header import FIRST_ENVELOPE
from fastdirac.physics.grid import points_of
from fastdirac.physics.model import Model
from fastdirac.physics.modulated import envelope_label
from fastdirac.physics.terms.keywords import FIELD_NAMES, label_of


class Channel(NamedTuple):
    label: Label
    array: Reals | None  # a static field, the static part of a `Modulated` one, or a profile
    function: Function | None  # of the time and the ``points``
    points: tuple[Reals, ...]  # those of the grid, or none for an envelope
    size: float  # of the term, where the function's value is 1
    loss_rates: tuple[float, float]  # of its matrix

    def values_at(self, t: float) -> Reals:
        assert self.function
        return functions.values_at(self.label, self.function, t, *self.points)


def channels_of(model: Model) -> dict[int, Channel]:
    """By their numbers."""
    matrices, found = {term.name: term.matrix for term in model.terms}, {}
    for name in model.present:
        is_modulated = name in model.modulated
        found[FIELD_NAMES.index(name)] = Channel(
            label=label_of(name),
            array=model.modulated[name].static if is_modulated else model.static.get(name),
            function=None if is_modulated else model.driven.get(name),
            points=tuple(points_of(model.grid)),
            size=matrices[name].norm,
            loss_rates=matrices[name].loss_rates,
        )
    for number, (name, (profile, envelope)) in enumerate(model.modulations, FIRST_ENVELOPE):
        found[number] = Channel(
            label=envelope_label(label_of(name)),
            array=profile,
            function=envelope,
            points=(),
            size=matrices[name].norm * float(np.abs(profile).max()),
            loss_rates=matrices[name].loss_rates,
        )
    return found


def driven_channels(model: Model) -> dict[int, Channel]:
    return {number: channel for number, channel in channels_of(model).items() if channel.function is not None}
