"""What happens at the periodic boundary: a wave may meet a jump of a field there, get through an absorbing layer,
or bounce off it.

Data that reach the boundary from the start are meant for a periodic domain, and are not watched.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Engine
from fastdirac.engine.header import Diagnostics
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ALPHAS
from fastdirac.physics.model import Model
from fastdirac.physics.placing import BOUNDARY_PARTS, jumps_at_boundary, near_boundary
from fastdirac.physics.terms.keywords import FIELD_NAMES, label_of
from fastdirac.runs.observing.base import Observer, Stop
from fastdirac.runs.observing.reflection import reflection_of
from fastdirac.runs.records import Setup
from fastdirac.runs.schedule import Schedule

_MOST_LOOKS = 256  # the fastest wave does not cross the window between two looks, unless that takes more than these
EMPTY, _MET, _LEAK = 1e-4, 1e-3, 1e-2  # shares of the charge
_UNSEEN = 1e-6  # what the layers absorb, if their reflection is not worth an estimate
_STOPPED = 1e-6  # what the strength that a warning names lets through


def layer_along(absorption: Reals, axis: int) -> Reals | None:
    """Γ along an axis, if it is a layer: strongest about the ends, and absent somewhere between them."""
    if absorption.ndim <= axis or absorption.shape[axis] == 1:
        return None
    profile = np.moveaxis(absorption, axis, 0).reshape(absorption.shape[axis], -1).min(axis=1)
    return profile if profile[0] > profile.max() / 2 and abs(profile.min()) < profile[0] / 100 else None


def _strength_for(speed: float, layer: Reals, dx: float) -> float:
    """With which a layer of this shape just stops a wave."""
    return float(layer.max() * -math.log(_STOPPED) * speed / (2 * layer.sum() * dx))


def looks_needed(model: Model, schedule: Schedule) -> int:
    window = 2 * min(line.length for line in model.grid.axes) / BOUNDARY_PARTS
    distance = abs(schedule.t_end - schedule.t_start) * (model.c if model.wave_field else hamiltonian.top_speed(model))
    return max(1, math.ceil(min(distance / window, _MOST_LOOKS)))


class Look(NamedTuple):
    stop: Stop
    duration: float  # that it stands for, by the trapezoidal rule, since whole steps space the looks unevenly


def looks_after(step: int, model: Model, schedule: Schedule) -> list[Look]:
    """Last first."""
    span, count = schedule.t_end - schedule.t_start, looks_needed(model, schedule)
    steps = np.unique(schedule.step_before(schedule.t_start + span * np.linspace(0, 1, 1 + count))).tolist()
    times = [schedule.time_of(each) for each in steps]
    padded = np.pad(times, 1, mode="edge")
    durations = np.abs(padded[2:] - padded[:-2]) / 2
    looks = map(Look, map(Stop, steps, times), durations.tolist())
    return [look for look, its_step in zip(looks, steps, strict=True) if its_step > step][::-1]


def leak_through(
    model: Model, axis: int, layer: Reals, density: Reals, current: Reals, elapsed: float
) -> tuple[float, float]:
    """What flows through the window loses exp(−2∫Γ/v) in the rest of the layers, and then comes round.

    Return that share, and the strength that would have stopped it.
    """
    line, c = model.grid.axes[axis], model.c
    density, current = (np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1) for values in (density, current))
    start, half_width = int(layer.argmin()), len(density) // 2
    behind = np.roll(np.cumsum(np.roll(layer, -start)), start)[np.arange(-half_width, half_width), None] * line.dx
    total, speed = layer.sum() * line.dx, c * np.abs(current) / density
    flux = np.nan_to_num(c * np.abs(current) * np.exp(-2 * np.where(current > 0, total - behind, behind) / speed))
    if not 0 < (leak := flux.sum() * elapsed / (len(density) * line.dx)) < math.inf:
        return 0.0, 0.0
    return leak, _strength_for(np.nansum(flux * speed) / flux.sum(), layer, line.dx)


def add_share(engine: Engine, name: str, share: float, strength: float) -> None:
    """To one of the `Diagnostics`. The strength that is kept is the mean over all shares."""
    before, mean = engine.setting(name), engine.setting(f"{name}_strength")
    if share:
        engine.note(**{name: before + share, f"{name}_strength": (before * mean + share * strength) / (before + share)})


class BoundaryObserver(Observer):
    """It keeps what it sees in the run's `Diagnostics`, so that a resumed run remembers it."""

    def __init__(self, setup: Setup) -> None:
        self._model, self._schedule, self._lines = setup.model, setup.schedule, setup.model.grid.axes
        self._axes: list[int] = []
        self._looks: list[Look] = []  # to come
        self._losses: dict[int, Reals] = {}  # of the charge, at each point of an axis, that are not yet accounted for

    def begin(self, engine: Engine, phi: Complexes) -> None:
        self._engine = engine
        suspects = [axis for axis in range(len(self._lines)) if self._may_be_troubled(axis)]
        if not engine.steps and suspects:
            engine.note(open_axes=sum(1 << axis for axis in self._empty_at_boundary(phi, suspects)))
        self._axes = [axis for axis in suspects if int(engine.setting("open_axes")) >> axis & 1]
        if self._axes:
            self._looks = looks_after(engine.steps, self._model, self._schedule)

    def _may_be_troubled(self, axis: int) -> bool:
        model = self._model
        has_jump = any(jumps_at_boundary(values, axis) for values in model.static.values())
        return bool(model.driven) or has_jump or layer_along(model.static_loss_rates.least, axis) is not None

    def _empty_at_boundary(self, phi: Complexes, axes: list[int]) -> list[int]:
        with np.errstate(all="ignore"):
            density = hamiltonian.density(self._model.grid, phi)
        if not 1e-200 < density.max() < 1e200:
            return []
        return [axis for axis in axes if near_boundary(self._model.grid, density, axis).sum() < EMPTY * density.sum()]

    def next_stop(self) -> Stop | None:
        return self._looks[-1].stop if self._looks else None

    @np.errstate(all="ignore")
    def at_stop(self, time: float, phi: Complexes) -> bool:
        engine, model = self._engine, self._model
        elapsed = self._looks.pop().duration
        fields = {**model.static, **{name: engine.field(name) for name in model.driven}}
        charge = engine.first_density_sum()
        for axis in self._axes:
            near = near_boundary(model.grid, phi, axis)
            density = hamiltonian.density(model.grid, near) / charge
            jumping = [
                name
                for name, values in fields.items()
                if name not in model.lossy_terms and jumps_at_boundary(values, axis)
            ]
            if (layer := layer_along(model.loss_rates(fields.__getitem__).least, axis)) is not None:
                current = hamiltonian.density(model.grid, near, ALPHAS[axis]) / charge
                add_share(engine, "leak", *leak_through(model, axis, layer, density, current, elapsed))
                self._note_reflection(axis, layer, phi, elapsed)
            elif jumping and engine.setting("met") < density.sum() < math.inf:
                engine.note(met=density.sum(), met_field=FIELD_NAMES.index(jumping[0]))
        return False

    def _note_reflection(self, axis: int, layer: Reals, phi: Complexes, elapsed: float) -> None:
        model, dx = self._model, self._lines[axis].dx
        if not model.rest_energy or model.has_driven_losses:  # without mass, a layer has nothing to reflect
            return
        parts = np.moveaxis(phi.view(float).reshape(*phi.shape, 2), axis + 1, 0)
        axes = list(range(parts.ndim))
        shares = np.einsum(parts, axes, parts, axes, [0]) / self._engine.first_density_sum()
        self._losses[axis] = losses = self._losses.get(axis, 0) + 2 * elapsed * layer * shares
        # The front of any wave is absorbed at a small depth, so the losses add up until they outweigh what is left.
        if max(_UNSEEN, shares[layer > 0].sum()) < (absorbed := losses.sum()) < math.inf:
            table = reflection_of(layer, dx, model.rest_energy, model.c)
            returned, speed = table.at(depth=(losses * layer).sum() / absorbed)
            add_share(self._engine, "reflected", absorbed * returned, _strength_for(speed, layer, dx))
            del self._losses[axis]


def complaints_of_boundary(seen: Diagnostics) -> list[str]:
    found, term = [], label_of(FIELD_NAMES[int(seen.met_field)])
    if seen.met > _MET:
        found.append(
            f"the wave reached the periodic boundary, where the {term.name} "
            f"jumps: {100 * seen.met:.2g} % of the charge was there at one time. Add absorbing boundaries with "
            "absorption=absorbing_layer(grid, width), or use a longer box"
        )
    leaks = ("charge", seen.leak, seen.leak_strength), ("field's energy", seen.field_leak, seen.field_leak_strength)
    for what, leak, strength in leaks:
        if leak > _LEAK:
            found.append(
                f"about {min(100 * leak, 100):.0f} % of the {what} passes through the absorbing layer and wraps "
                "around the periodic domain. For a wave this fast, give absorbing_layer a strength of "
                f"{float(f'{strength:.2g}'):g} or more, or widen it"
            )
    if seen.reflected > _LEAK:
        found.append(
            f"the absorbing layer reflects about {min(100 * seen.reflected, 100):.0f} % of the charge. For a wave this "
            f"slow, give absorbing_layer a strength of about {float(f'{seen.reflected_strength:.2g}'):g}, and a width "
            "of at least two wavelengths"
        )
    return found
