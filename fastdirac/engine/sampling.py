"""Fields that depend on time, in compiled code. Only runs that have one compile any of this.

A *caller* is a kernel that calls one kind of function by its address, and installs its value.
"""

from functools import cache
from typing import Any

from numba import types

from fastdirac.engine.envelopes import move_envelopes_up, remember_envelopes, sample_envelopes
from fastdirac.engine.given_fields import broadcasts, install
from fastdirac.engine.header import AHEAD, NOW, START, field_in, header_of, shape_in, sides_in
from fastdirac.engine.losses import call_update_losses
from fastdirac.engine.padding import padded_field
from fastdirac.engine.sample_log import fingerprint_of, log_sample
from fastdirac.engine.sample_times import time_of_node
from fastdirac.lanes.addresses import call_by_address, try_by_address, try_in_python
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Kernel, Memory, inline, kernel
from fastdirac.lanes.memory import array_at, as_reals, whole
from fastdirac.physics.terms.keywords import FIELD_NAMES

_FIELD_COUNT = len(FIELD_NAMES)
BEFORE, BEFORE_ANOTHER, AFTER = range(3)  # where `around_step` is called; the second is for a step that is not the last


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
    if h.log:
        log_sample(memory, field, fingerprint_of(memory, slot))
    return True


@kernel
def _sample_fields(memory: Window, step: int, is_ahead: bool) -> int:
    """Return 1 + the field that has failed, or 0."""
    h = header_of(memory)
    for node in range(-1 if h.has_frames and not h.started else 0, h.nodes):
        h.sample_time = time_of_node(memory, step, node)
        for field in range(_FIELD_COUNT):
            slot = h.ahead_at[field] if is_ahead else h.given_at[field]
            if h.callers[field] and not _take_sample(memory, field, slot + node):
                return 1 + field
    return 0


@inline
def _sample_present(memory: Window, step: int) -> int:
    """What has been sampled ahead is only moved into place. Return 1 + the channel that has failed, or 0."""
    h = header_of(memory)
    if h.is_ahead and h.has_room_ahead:
        for field in range(_FIELD_COUNT):
            if h.ahead_at[field] >= 0:
                h.given_at[field], h.ahead_at[field] = h.ahead_at[field], h.given_at[field]
    elif h.sampled:
        failed: int = _sample_fields(memory, step, False)
        if failed:
            return failed
    if h.is_ahead:
        move_envelopes_up(memory)
        return 0
    first_node = START - NOW if h.has_frames and not h.started else 0
    return sample_envelopes(memory, step, first_node, NOW)


@inline
def _sample_ahead(memory: Window, step: int) -> int:
    h = header_of(memory)
    failed: int = _sample_fields(memory, step, True) if h.has_room_ahead else 0
    return failed or sample_envelopes(memory, step, 0, AHEAD)


@inline
def _sample(memory: Window, step: int, has_next: bool) -> None:
    """Samples are taken one step ahead. So a step knows whether it is the last, and has to write its spectra."""
    h = header_of(memory)
    h.failed = _sample_present(memory, step)
    h.is_ahead = has_next and not h.failed
    h.fails_next = _sample_ahead(memory, step + 1) if h.is_ahead else 0
    if h.losses and not h.failed:
        call_update_losses(h.losses, memory, h.sampled, h.nodes)


@inline
def _remember(memory: Window) -> None:
    """Keep the fields of the step's end, for the pending kick."""
    h, places = header_of(memory), shape_in(memory).places
    blend = (1 - h.first_node) / (h.last_node - h.first_node) if h.nodes > 1 else 0.0
    remember_envelopes(memory, blend)
    for j in range(_FIELD_COUNT):
        if h.pending_at[j] >= 0:
            pending, now = as_reals(field_in(memory, h.pending_at[j])), as_reals(field_in(memory, h.given_at[j]))
            if h.nodes == 1:
                for place in range(places):
                    pending[place] = now[place]
            else:
                later = now[places:]
                for place in range(places):
                    pending[place] = now[place] + blend * (later[place] - now[place])


@kernel
def around_step(memory: Window, step: int, moment: int) -> None:
    """Sample before a step, and remember after it. The header says if a function failed."""
    if moment == AFTER:
        _remember(memory)
    else:
        _sample(memory, step, moment == BEFORE_ANOTHER)


call_around_step = call_by_address(around_step)


@kernel
def recall(array: Memory) -> None:
    """After a restore from a store: the samples for the pending kick."""
    memory = whole(array)
    header_of(memory).is_ahead = 0
    around_step(memory, header_of(memory).steps - 1, BEFORE)
    if not header_of(memory).failed:
        around_step(memory, 0, AFTER)
