"""Whether the field of a state is transverse, for compiled code. Python asks `physics.transverse`."""

import math

from fastdirac.engine.diagnostics import totals
from fastdirac.engine.header import header_of, shape_in
from fastdirac.engine.programs import TALLY_FIELD, TALLY_RATE, call_program
from fastdirac.engine.transfer import FieldsIn, put_in_space
from fastdirac.lanes.extremes import max_of
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import whole
from fastdirac.physics.transverse import is_transverse
from fastdirac.schemes.formulas import density

inline(is_transverse)


@kernel
def may_take(array: Memory, state: FieldsIn) -> bool:
    """It leaves the run's state as it is, and any other fault to `set_state`."""
    memory = whole(array)
    h = header_of(memory)
    if not h.is_transverse:
        return True
    longitudinal = size = 0.0
    for action in (TALLY_FIELD, TALLY_RATE):
        if put_in_space(memory, state):
            return True
        call_program(h.program, memory, action, 0, 0, 1)
        squares = totals(memory)
        longitudinal, size = longitudinal + squares[0], size + squares[1]

    charge = 0.0
    for value in state[: h.components].flat:
        charge += density(value)
    axes, longest = shape_in(memory).axis_count, h.length_x
    longest = max_of(longest, h.length_y) if axes > 1 else longest
    longest = max_of(longest, h.length_z) if axes > 2 else longest
    driven = h.field_drive * charge / state[0].size * longest / (2 * math.pi * h.c)
    return bool(is_transverse(math.sqrt(longitudinal), math.sqrt(size), driven))
