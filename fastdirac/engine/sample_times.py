"""The times at which a step samples the fields."""

import math
import sys

from fastdirac.engine.header import header_of
from fastdirac.lanes.extremes import max_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline

_INSET = 8 * sys.float_info.epsilon  # of a time: more than its rounding error


@inline
def time_of_node(memory: Window, step: int, node: int) -> float:
    """A field may jump at the start of a piece or at the end of a step, so samples there keep a little inside."""
    h = header_of(memory)
    fraction = 0.0 if node < 0 else h.last_node if node else h.first_node  # node −1 is the start
    elapsed = step - h.origin + fraction
    time: float = h.t_start + (elapsed * h.dt if elapsed else h.inset)
    if fraction == 1:
        time -= math.copysign(max_of(abs(h.inset), _INSET * (abs(h.t_start) + abs(time))), h.dt)
    return time
