"""Fields that depend on time, in compiled code. Only runs that have one compile any of this.

A *caller* is a kernel that calls one kind of function by its address, and installs its value.
"""

import math
import sys
from functools import cache
from typing import Any

import numpy as np
from numba import types

from fastdirac.basics.checks import Reals
from fastdirac.engine.given_fields import broadcasts, install, note_losses
from fastdirac.engine.header import field_in, header_of, real_row, shape_in, sides_in
from fastdirac.engine.padding import padded_field
from fastdirac.lanes.addresses import call_by_address, try_by_address, try_in_python
from fastdirac.lanes.extremes import max_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Kernel, Memory, inline, kernel
from fastdirac.lanes.memory import array_at, as_reals, whole
from fastdirac.physics.terms.keywords import FIELD_NAMES

_FIELD_COUNT = len(FIELD_NAMES)
_INSET = 8 * sys.float_info.epsilon  # of a time: more than its rounding error


# At the header's ``points`` stand, one after the other: the points of the three padded axes; copies of them, which a
# function may change; the three sides of a Python function's value; and that value.


@inline
def _scratch(memory: Window, start: int, shape: Any) -> Any:
    return array_at(header_of(memory).points + 8 * start, shape)


@kernel
def call_python(memory: Window, function: int, t: float, slot: int) -> bool:
    """The function changes the sides if its value is shorter than the grid along some axis."""
    outer, middle, inner = sides_in(memory)
    sides_at = 2 * (outer + middle + inner)
    sides = _scratch(memory, sides_at, (3,))
    sides[0], sides[1], sides[2] = outer, middle, inner
    if not try_in_python(function, t):
        return False
    return bool(install(memory, _scratch(memory, sides_at + 3, (int(sides[0]), int(sides[1]), int(sides[2]))), slot))


@inline
def _fresh_points(memory: Window) -> tuple[int, int, int]:
    """Make the copies, and return where those of each axis begin."""
    outer, middle, inner = sides_in(memory)
    count = outer + middle + inner
    points, copies = _scratch(memory, 0, (count,)), _scratch(memory, count, (count,))
    for j in range(count):
        copies[j] = points[j]
    return count, count + outer, count + outer + middle


@inline
def _points_of_line(memory: Window) -> tuple[Any, ...]:
    return (_scratch(memory, _fresh_points(memory)[2], sides_in(memory)[2:]),)


@inline
def _points_of_plane(memory: Window) -> tuple[Any, ...]:
    (x_at, _, y_at), (nx, _, ny) = _fresh_points(memory), sides_in(memory)
    return _scratch(memory, x_at, (nx, 1)), _scratch(memory, y_at, (1, ny))


@inline
def _points_of_box(memory: Window) -> tuple[Any, ...]:
    (x_at, y_at, z_at), (nx, ny, nz) = _fresh_points(memory), sides_in(memory)
    return _scratch(memory, x_at, (nx, 1, 1)), _scratch(memory, y_at, (1, ny, 1)), _scratch(memory, z_at, (1, 1, nz))


@cache
def call_compiled(kind: str) -> Kernel:
    """For ``@njit`` functions. ``kind`` has two digits: the grid's axes, and the value's, which are as many or 0."""
    axes, value_axes = map(int, kind)
    points = (_points_of_line, _points_of_plane, _points_of_box)[axes - 1]
    attempt = try_by_address(types.Array(types.float64, axes, "A", readonly=True) if value_axes else types.float64)

    def run(memory: Window, function: int, t: float, slot: int) -> bool:
        returned, value = attempt(function, t, *points(memory))
        if not returned:
            return False
        values = padded_field(value)
        return bool(broadcasts(memory, values) and install(memory, values, slot))

    return Kernel(run, f"call_compiled.{kind}")


_call_caller = call_by_address(call_python)


LOG_ROWS = 2**19  # several times the samples that fit between two returns to Python


class SampleLog:
    """The time, the field and the fingerprint of each sample: the sum of its values times given weights."""

    def __init__(self, header: Any, weights: Reals) -> None:
        self._header, self._weights = header, weights
        self._rows = np.empty((LOG_ROWS, 3))  # pages that stay unused cost nothing
        header["log"], header["log_weights"], header["logged"] = self._rows.ctypes.data, weights.ctypes.data, 0

    def is_filling(self) -> bool:
        return bool(self._header["logged"] > LOG_ROWS // 8)

    def take(self) -> Reals:
        """The three columns since the last call."""
        columns = self._rows[: self._header["logged"]].T.copy()
        self._header["logged"] = 0
        return columns


@kernel
def _log_sample(memory: Window, field: int, slot: int) -> None:
    h, points = header_of(memory), shape_in(memory).inner.points
    a = b = c = d = 0.0  # four sums, since each addition must wait for the one before
    for row in range(shape_in(memory).rows):
        words = real_row(memory, slot, row)
        weights = array_at(h.log_weights + 8 * row * points, (points,))
        for j in range(0, points - 3, 4):
            a += words[j] * weights[j]
            b += words[j + 1] * weights[j + 1]
            c += words[j + 2] * weights[j + 2]
            d += words[j + 3] * weights[j + 3]
        for j in range(points - points % 4, points):
            a += words[j] * weights[j]
    entry = array_at(h.log + 24 * h.logged, (3,))
    entry[0], entry[1], entry[2] = h.sample_time, field, a + b + c + d
    h.logged += 1


@inline
def _copy_words(source: Any, target: Any, count: int) -> None:
    for word in range(count):
        target[word] = source[word]


@inline
def _take_sample(memory: Window, field: int, slot: int) -> bool:
    """From the function or from the tape. Return whether it succeeded."""
    h, places = header_of(memory), shape_in(memory).places
    values, on_tape = as_reals(field_in(memory, slot)), array_at(h.tape, (places,))
    if h.tape and h.is_replaying:
        _copy_words(on_tape, values, places)
    elif not _call_caller(h.callers[field], memory, h.functions[field], h.sample_time, slot):
        return False
    elif h.tape:
        _copy_words(values, on_tape, places)
    if h.tape:
        h.tape += 8 * places
    if h.log and h.logged < LOG_ROWS:
        _log_sample(memory, field, slot)
    return True


@inline
def _time_of_sample(memory: Window, step: int, fraction: float) -> float:
    """A field may jump at the start of a piece or at the end of a step, so samples there keep a little inside."""
    h = header_of(memory)
    elapsed = step - h.origin + fraction
    time: float = h.t_start + (elapsed * h.dt if elapsed else h.inset)
    if fraction == 1:
        time -= math.copysign(max_of(abs(h.inset), _INSET * (abs(h.t_start) + abs(time))), h.dt)
    return time


@inline
def _sample(memory: Window, step: int) -> None:
    h = header_of(memory)
    for node in range(-1 if h.has_frames and not h.started else 0, h.nodes):
        h.sample_time = _time_of_sample(memory, step, 0.0 if node < 0 else h.last_node if node else h.first_node)
        for field in range(_FIELD_COUNT):
            if h.callers[field] and not _take_sample(memory, field, h.given_at[field] + node):
                h.failed = 1 + field
                return
    h.failed = 0
    if h.loss_field >= 0 and h.callers[h.loss_field]:
        note_losses(memory, h.nodes)


@inline
def _remember(memory: Window) -> None:
    """Keep the fields of the step's end, for the pending kick."""
    h, places = header_of(memory), shape_in(memory).places
    for j in range(_FIELD_COUNT):
        if h.pending_at[j] >= 0:
            pending, now = as_reals(field_in(memory, h.pending_at[j])), as_reals(field_in(memory, h.given_at[j]))
            if h.nodes == 1:
                for place in range(places):
                    pending[place] = now[place]
            else:
                later, blend = now[places:], (1 - h.first_node) / (h.last_node - h.first_node)
                for place in range(places):
                    pending[place] = now[place] + blend * (later[place] - now[place])


@kernel
def around_step(memory: Window, step: int, before: bool) -> None:
    """Sample before a step, and remember after it. The header says if a function failed."""
    if before:
        _sample(memory, step)
    else:
        _remember(memory)


call_around_step = call_by_address(around_step)


@kernel
def recall(array: Memory) -> None:
    """After a restore from a store: the samples for the pending kick."""
    memory = whole(array)
    around_step(memory, header_of(memory).steps - 1, True)
    if not header_of(memory).failed:
        around_step(memory, 0, False)
