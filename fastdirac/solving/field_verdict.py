"""What the first and the last state of a run say about its wave field.

What passes into the highest modes of such a field stays there as free waves, so the last state still shows it.
"""

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import names_of, outer_modes
from fastdirac.physics.model import Model
from fastdirac.physics.state_norms import FieldNorm
from fastdirac.runs.records import Setup

_ABSORBED = 1e-2  # of the first field: what an absorber leaves below this need not be resolved
_NEIGHBOURS, _JUMP, _VISIBLE = 4, 10, 1e-2  # steps on either side; a jump over those; and over the field's range


def field_edge(setup: Setup, first: Complexes, state: Complexes) -> float:
    """The share of the field's norm in the highest tenth of the modes in use, for a run from the state ``first``."""
    model, schedule = setup.model, setup.schedule
    measure = FieldNorm(model, first, r=0, least_share=_ABSORBED, span=abs(schedule.t_end - schedule.t_start))
    return measure.share_in(outer_modes(model.grid, setup.dealias), state)


def _jumps(field: Reals, axis: int) -> bool:
    """A rough field has large steps everywhere, so the one between the ends must stand out among several."""
    near_the_ends = field.take(np.arange(-_NEIGHBOURS - 1, _NEIGHBOURS + 1), axis, mode="wrap")
    steps = np.moveaxis(np.diff(near_the_ends, axis=axis), axis, 0).reshape(2 * _NEIGHBOURS + 1, -1)
    squares = np.square(steps).mean(axis=1)
    stands_out = squares[_NEIGHBOURS] > _JUMP**2 * np.delete(squares, _NEIGHBOURS).mean()
    return bool(stands_out and np.abs(steps[_NEIGHBOURS]).max() > _VISIBLE * np.ptp(field))


def complaint_of_jump(model: Model, state: Complexes) -> str:
    for axis, name in enumerate(names_of(model.grid)):
        if any(_jumps(field, axis) for field in model.state.wave(state).real):
            return (
                f"the initial field jumps where the ends of the periodic box join along {name}, and that jump will "
                "radiate. Use a longer box or, for a kink, add an antikink far from it"
            )
    return ""
