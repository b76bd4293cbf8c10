"""Whether the grid, the box and its boundary suit the pairs. The tolerance covers none of them."""

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Reals
from fastdirac.pairs.drive import of_the_drive
from fastdirac.pairs.results import Pairs
from fastdirac.physics.grid import names_of, outer_modes
from fastdirac.physics.model import Model
from fastdirac.physics.placing import jumps_at_boundary
from fastdirac.physics.terms.keywords import label_of
from fastdirac.runs.schedule import Schedule, scattered_times

_TOO_MANY = 0.01  # of the pairs, in the outer modes
_WEAK = 0.1  # of the largest force. The number of pairs goes with its square, or falls faster.
_LOCALISED = 0.25  # of the box is free of forces; otherwise the fields are taken to be periodic by design
_SWITCHED_ON = 0.01  # of a field's largest range: until then, only the far tail of a pulse may be in the box
_LOOKS = 101  # times at which fields that depend on time are examined


def _of_the_grid(model: Model, pairs: Pairs) -> str:
    outer = pairs.occupation[:, outer_modes(model.grid, on_both_sides=True)].sum(axis=1).max()
    if outer <= _TOO_MANY * pairs.number.max():
        return ""
    return (
        f"the grid is too coarse for the pairs: {100 * outer / pairs.number.max():.2g} % of them are in the highest "
        "tenth of its Fourier modes; use more points"
    )


def _of_the_boundary(model: Model, times: Reals) -> str:
    """The vacuum fills the box, so a jump at the boundary always acts on it, as a sharp step."""
    axes = names_of(model.grid)
    for name in sorted(model.present):
        ranges, jumps = [], []
        for t in times:
            values = model.sample(name, t)
            ranges.append(np.ptp(values))
            jumps.append([jumps_at_boundary(values, axis) for axis in range(len(axes))])
        is_on = np.array(ranges) >= _SWITCHED_ON * max(ranges)
        for axis in np.flatnonzero(np.array(jumps)[is_on].any(axis=0)):
            return (
                f"the {label_of(name).name} jumps at the periodic boundary along {axes[axis]}, and the number includes "
                "the pairs that this jump creates. Make the fields periodic: give a uniform electric field as a vector "
                "potential that depends on time, and follow a step with a second one that leads back"
            )
    return ""


def _forces(model: Model, t: float) -> list[Reals]:
    """For each axis, the steepest slope of any field in each layer of points across that axis."""
    lines = model.grid.axes
    slopes = np.zeros(model.grid.shape)
    for name in model.present:
        values = model.sample(name, t)
        for axis in range(values.ndim):
            slopes = np.maximum(slopes, np.abs(np.roll(values, 1, axis) - values) / lines[axis].dx)
    return [np.moveaxis(slopes, axis, 0).reshape(line.n, -1).max(axis=1) for axis, line in enumerate(lines)]


def _longest_gap(is_strong: NDArray[np.bool_]) -> int:
    """The most points from one strong layer to the next, around the periodic box."""
    places = np.flatnonzero(is_strong)
    return int(np.diff(places, append=places[0] + len(is_strong)).max())


def _of_the_box(model: Model, times: Reals) -> str:
    """Pairs that leave a localised field can cross the rest of the box at the speed of light, and enter it again."""
    by_axis = zip(*(_forces(model, t) for t in times), strict=True)
    for name, line, forces in zip(names_of(model.grid), model.grid.axes, map(np.array, by_axis), strict=True):
        is_strong = forces > _WEAK * forces.max()  # by time and by layer
        if not is_strong.any():
            return ""
        gap = _longest_gap(is_strong.any(axis=0)) * line.dx
        travelled = model.c * np.ptp(times[is_strong.any(axis=1)])
        if _LOCALISED * line.length < gap < travelled:
            return (
                f"the box is too short for the pairs along {name}: while the field is on, they can travel "
                f"{travelled:.3g}, and meet it again after {gap:.3g}; lengthen the box, or end the run earlier"
            )
    return ""


def times_to_look_at(model: Model, t_start: float, t_end: float) -> Reals:
    return scattered_times(t_start, t_end, _LOOKS) if model.driven else np.array([t_start, t_end])


def complaints_of_fit(model: Model, pairs: Pairs, schedule: Schedule, steps: int) -> list[str]:
    """So many ``steps`` resolve the fields. Some of the complaints may be empty."""
    if not pairs.number.any():
        return [of_the_drive(model, schedule, steps)]
    times = times_to_look_at(model, schedule.t_start, pairs.t[-1])
    if jump := _of_the_boundary(model, times):
        return [jump]  # it comes alone, since a jump makes any grid seem too coarse
    return [_of_the_grid(model, pairs) or of_the_drive(model, schedule, steps), _of_the_box(model, times)]
