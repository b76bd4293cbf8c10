"""The one rule for how far rounding may have moved a time."""

import sys
from typing import NamedTuple

import numpy as np

from fastdirac.basics.units import without_units

_EXACT = (float, int, type(None))
_MOST_ADDED_UP = 0.05  # in steps: a time farther off than this was meant to be
_DOUBLE = sys.float_info.epsilon


def precision(*given: object) -> float:
    """The relative rounding of the coarsest floating-point type among these numbers and arrays."""
    kinds = [np.asarray(without_units("a time", value)).dtype for value in given if type(value) not in _EXACT]
    return max([_DOUBLE, *(float(np.finfo(kind).eps) for kind in kinds if kind.kind == "f")])


class Rounding(NamedTuple):
    """The rounding of times between ``t_start`` and ``t_end``."""

    t_start: float
    t_end: float
    precision: float = _DOUBLE

    @property
    def once(self) -> float:
        """The error of a time that was typed, or computed in a few operations."""
        return 4 * self.precision * max(abs(self.t_start), abs(self.t_end))

    @property
    def inset(self) -> float:
        """How far after a break a field is sampled in the place of the break itself, so as to be beyond its jump."""
        return 2 * self.once

    def slack(self, dt: float) -> float:
        """In steps: how far a time may miss a step and still count as on it.

        A time may be a sum of steps, and a step the difference of two times. Either way, the
        rounding of one time comes in once for every step.
        """
        once, steps = self.once / abs(dt), abs((self.t_end - self.t_start) / dt)
        return min(0.25, once + 1e-13 * steps + min(_MOST_ADDED_UP, once * steps / 4))
