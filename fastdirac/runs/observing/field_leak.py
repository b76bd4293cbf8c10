"""A wave field that gets through an absorbing layer. Its energy takes the part that the charge has for the spinor."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Engine
from fastdirac.physics import waves
from fastdirac.physics.placing import near_boundary
from fastdirac.runs.observing.base import Observer, Stop
from fastdirac.runs.observing.boundary import EMPTY, Look, add_share, layer_along, leak_through, looks_after
from fastdirac.runs.records import Setup


class FieldLeakObserver(Observer):
    sees_whole_state = True

    def __init__(self, setup: Setup) -> None:
        self._model, self._schedule = setup.model, setup.schedule
        self._axes: list[int] = []
        self._looks: list[Look] = []  # to come

    def begin(self, engine: Engine, phi: Complexes) -> None:
        model, self._engine = self._model, engine
        if not model.wave_field or "absorption" not in model.present:
            return
        if not engine.steps:
            energy, _ = self._energy_and_currents(phi)
            is_empty = [
                near_boundary(model.grid, energy, axis).sum() <= EMPTY * energy.sum() for axis in self._all_axes
            ]
            engine.note(field_open_axes=sum(int(each) << axis for axis, each in enumerate(is_empty)))
        self._axes = [axis for axis in self._all_axes if int(engine.setting("field_open_axes")) >> axis & 1]
        if self._axes:
            self._looks = looks_after(engine.steps, model, self._schedule)

    @property
    def _all_axes(self) -> range:
        return range(len(self._model.grid.axes))

    @np.errstate(all="ignore")
    def _energy_and_currents(self, state: Complexes) -> tuple[Reals, list[Reals]]:
        """The density of the free energy, and its flux over c along each axis. The far field stands for the vacuum."""
        model, c = self._model, self._model.c
        (wave,) = model.state.wave(state)
        field, rate = wave.real - np.median(wave.real), wave.imag / c
        slopes = [np.gradient(field, line.dx, axis=axis) for axis, line in enumerate(model.grid.axes)]
        of_mass = waves.term_of(model).rest_frequency(c) / c * field
        energy = np.asarray(sum(np.square(part) for part in (rate, of_mass, *slopes))) / 2
        return energy, [-rate * slope for slope in slopes]

    def next_stop(self) -> Stop | None:
        return self._looks[-1].stop if self._looks else None

    @np.errstate(all="ignore")
    def at_stop(self, time: float, phi: Complexes) -> bool:
        engine, model = self._engine, self._model
        elapsed = self._looks.pop().duration
        energy, currents = self._energy_and_currents(phi)
        if engine.setting("field_energy") < energy.sum() < math.inf:
            engine.note(field_energy=energy.sum())
        for axis in self._axes:
            if (layer := layer_along(engine.field("absorption"), axis)) is not None:
                density, current = (
                    near_boundary(model.grid, each, axis) / engine.setting("field_energy")
                    for each in (energy, currents[axis])
                )
                add_share(engine, "field_leak", *leak_through(model, axis, layer, density, current, elapsed))
        return False
