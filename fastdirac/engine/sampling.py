"""Fields that depend on time, in compiled code. Only runs that have one compile any of this.

A *caller* is a kernel that calls one kind of function by its address, and installs its value.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from fastdirac.basics.checks import Reals
from fastdirac.engine.given_fields import ABSORPTION, broadcasts, install, note_absorption
from fastdirac.engine.header import field_in, header_of, shape_in
from fastdirac.engine.transfer import row_in, sides_in
from fastdirac.lanes.addresses import call_by_address, try_by_address, try_in_python
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Kernel, Memory, inline, kernel
from fastdirac.lanes.memory import as_reals, matrix_at, rest, whole
from fastdirac.physics.terms import COMPONENTS

_COMPONENTS = len(COMPONENTS)


@inline
def _scratch(memory: Window, start: int, rows: int, columns: int) -> Any:
    """At the header's ``points`` stand x and y, then their copies, and then the value of a Python function."""
    return matrix_at(header_of(memory).points + 8 * start, rows, columns)


@kernel
def call_python(memory: Window, function: int, t: float, slot: int) -> bool:
    nx, ny = sides_in(memory)
    return bool(try_in_python(function, t) and install(memory, _scratch(memory, 2 * (nx + ny), nx, ny), slot))


@inline
def _fresh_points(memory: Window) -> tuple[Any, Any]:
    """Copies, since a function may change its arguments."""
    nx, ny = sides_in(memory)
    points, copies = _scratch(memory, 0, 1, nx + ny), _scratch(memory, nx + ny, 1, nx + ny)
    for j in range(nx + ny):
        copies[0, j] = points[0, j]
    return _scratch(memory, nx + ny, nx, 1), _scratch(memory, 2 * nx + ny, 1, ny)


@cache
def call_compiled(kind: str) -> Kernel:
    """For ``@njit`` functions. ``kind`` is the grid's dimension and then the value's: 10, 11, 20 or 22."""
    plane, dimensions = kind[0] == "2", int(kind[1])
    attempt = try_by_address(
        types.Array(types.float64, dimensions, "A", readonly=True) if dimensions else types.float64
    )
    call: Any = inline(
        (lambda at, t, x, y: attempt(at, t, x, y)) if plane else lambda at, t, x, y: attempt(at, t, y[0])
    )
    as_plane: Any = inline(
        [lambda value: np.full((1, 1), value), lambda value: value[np.newaxis, :], lambda value: value][dimensions]
    )

    def run(memory: Window, function: int, t: float, slot: int) -> bool:
        x, y = _fresh_points(memory)
        returned, value = call(function, t, x, y)
        if not returned:
            return False
        values = as_plane(value)
        return bool(broadcasts(memory, values) and install(memory, values, slot))

    return Kernel(run, f"call_compiled.{kind}")


_call_caller = call_by_address(call_python)


LOG_ROWS = 2**19  # several times the samples that fit between two returns to Python


class SampleLog:
    """The time, the component and the fingerprint of each sample: the sum of its values times given weights."""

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
def _log_sample(memory: Window, component: int, slot: int) -> None:
    h, points = header_of(memory), shape_in(memory).row_points
    a = b = c = d = 0.0  # four sums, since each addition must wait for the one before
    for row in range(shape_in(memory).rows):
        words = as_reals(rest(field_in(memory, slot), row_in(memory, row)[0]))
        weights = matrix_at(h.log_weights + 8 * row * points, 1, points)
        for j in range(0, points - 3, 4):
            a += words[j] * weights[0, j]
            b += words[j + 1] * weights[0, j + 1]
            c += words[j + 2] * weights[0, j + 2]
            d += words[j + 3] * weights[0, j + 3]
        for j in range(points - points % 4, points):
            a += words[j] * weights[0, j]
    entry = matrix_at(h.log + 24 * h.logged, 1, 3)
    entry[0, 0], entry[0, 1], entry[0, 2] = h.sample_time, component, a + b + c + d
    h.logged += 1


@inline
def _sample(memory: Window, step: int) -> None:
    h = header_of(memory)
    for node in range(h.nodes):
        elapsed = step - h.origin + (h.last_node if node else h.first_node)
        h.sample_time = h.t_start + (elapsed * h.dt if elapsed else h.inset)
        for j in range(_COMPONENTS):
            if h.callers[j] and not _call_caller(
                h.callers[j], memory, h.functions[j], h.sample_time, h.given_at[j] + node
            ):
                h.failed = 1 + j
                return
            if h.callers[j] and h.log and h.logged < LOG_ROWS:
                _log_sample(memory, j, h.given_at[j] + node)
    h.failed = 0
    if h.callers[ABSORPTION]:
        note_absorption(memory, h.nodes)


@inline
def _remember(memory: Window) -> None:
    """Keep the fields of the step's end, for the pending kick."""
    h, places = header_of(memory), shape_in(memory).places
    for j in range(_COMPONENTS):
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
