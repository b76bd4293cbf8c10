"""The envelopes of `Modulated` fields, in compiled code. Each sample is one number in the header."""

import math

from numba import types

from fastdirac.engine.header import AHEAD, FIRST_ENVELOPE, LATER, NOW, PENDING, header_of
from fastdirac.engine.sample_log import log_sample
from fastdirac.engine.sample_times import time_of_node
from fastdirac.lanes.addresses import call_by_address, try_by_address, try_in_python
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import array_at

_try_compiled = try_by_address(types.float64)


@kernel
def envelope_in_python(memory: Window, function: int, t: float, slot: int) -> bool:
    """The function itself puts its value in place."""
    return bool(try_in_python(function, t))


@kernel
def compiled_envelope(memory: Window, function: int, t: float, slot: int) -> bool:
    returned, value = _try_compiled(function, t)
    array_at(header_of(memory).envelope_at, (1,))[0] = value
    return bool(returned and abs(value) < math.inf)


_call_caller = call_by_address(envelope_in_python)


@inline
def sample_envelopes(memory: Window, step: int, first_node: int, column: int) -> int:
    """Node 0 goes into that column. Return 1 + the channel that has failed, or 0."""
    h = header_of(memory)
    for node in range(first_node, h.nodes):
        h.sample_time = time_of_node(memory, step, node)
        for number in range(h.envelope_count):
            channel = FIRST_ENVELOPE + number
            if not _call_caller(h.callers[channel], memory, h.functions[channel], h.sample_time, 0):
                return 1 + channel
            h.envelopes[number, column + node] = value = array_at(h.envelope_at, (1,))[0]
            log_sample(memory, channel, value)
    return 0


@inline
def move_envelopes_up(memory: Window) -> None:
    """The step for which they were sampled ahead has come."""
    h = header_of(memory)
    for number in range(h.envelope_count):
        h.envelopes[number, NOW] = h.envelopes[number, AHEAD]
        h.envelopes[number, LATER] = h.envelopes[number, AHEAD + 1]


@inline
def remember_envelopes(memory: Window, blend: float) -> None:
    """For the pending kick. The step ends where ``blend`` says, on the line through the two samples."""
    h = header_of(memory)
    for number in range(h.envelope_count):
        now, later = h.envelopes[number, NOW], h.envelopes[number, LATER]
        h.envelopes[number, PENDING] = now + blend * (later - now)
