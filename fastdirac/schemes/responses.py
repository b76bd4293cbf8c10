"""Calling the response that a user has written, for a block of densities."""

import math

from fastdirac.lanes.control import choose, everywhere, when, where
from fastdirac.lanes.elementary import absolute, single_lanes
from fastdirac.lanes.linked import call_linked
from fastdirac.lanes.values import Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.physics.terms.base import Term
from fastdirac.schemes.run import Run, Waves

_BLOWN_UP = 1e100  # a density beyond this is the fault of the steps


def linked_response(run: Run, waves: Waves, term: Term, density: Lanes) -> Lanes:
    """Where the spinor is 0, as in the lanes that pad a row, the response need not exist."""
    link = run.links[term.name]
    values = call_linked(link.address, density)

    def examined() -> Lanes:
        needed = where(run.algebra.density(ONE, waves).compare("==", 0), 0, values)
        for argument, value in zip(single_lanes(density), single_lanes(needed), strict=True):
            has_failed = where(absolute(value).compare("<", math.inf), 0, 1)
            is_to_blame = where(absolute(argument).compare("<", _BLOWN_UP), has_failed, 0)
            with when(everywhere(is_to_blame.compare("==", 1))):
                link.blame(argument, value)
        return needed

    return choose(everywhere(absolute(values).compare("<", math.inf)), lambda: values, examined)
