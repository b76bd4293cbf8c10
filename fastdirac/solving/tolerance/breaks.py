"""Where a field jumps or is singular in time. Trials alone would take minutes to show that they cannot pass there."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.physics.model import Model
from fastdirac.physics.terms import term_of

_OFFSET = 0.381966  # of an interval, so that no sample falls on a round time, where the pole would be
_FIRST_SAMPLES, _LATER_SAMPLES = 400, 16


class Break(NamedTuple):
    time: float
    order: float  # at which any scheme's error falls: 1 for a jump, ½ for |t|^−½, and 0 or less if V has no integral
    term: str


def find_break(model: Model, component: str, t_start: float, t_end: float) -> Break | None:
    """Zoom in on the largest change between neighbouring samples. If V is continuous, that change dwindles."""
    finest = max(1e-10 * abs(t_end - t_start), 1e5 * math.ulp(max(abs(t_start), abs(t_end))))
    begin, end, count, widths, changes = t_start, t_end, _FIRST_SAMPLES, list[float](), list[float]()
    while abs(end - begin) > finest:
        times = begin + (end - begin) * (np.arange(count) + _OFFSET) / count
        values = (np.array(model.field_at(component, float(t))) for t in times)
        gaps = [float(np.abs(after - before).max()) for before, after in pairwise(values)]
        largest = int(np.argmax(gaps))
        widths.append(abs(end - begin) / count)
        changes.append(gaps[largest])
        bounds = [begin, *times.tolist(), end]
        begin, end, count = bounds[largest], bounds[largest + 3], _LATER_SAMPLES
    if len(changes) < 4 or not changes[-1] > changes[0] / 10 > 0:
        return None
    growth = math.log(changes[-1] / changes[0]) / math.log(widths[0] / widths[-1])
    return Break((begin + end) / 2, min(1.0, 1 - growth), term_of(component).name)
