"""The part of a low-regularity scheme's error that shorter steps do not show.

When a product passes the highest mode, the grid's equation turns it round, and a scheme that averages
along characteristics lets it through. Until a step resolves that mode, all its runs share this error,
so their distances say nothing of it. A run on twice the points measures how much passes.
"""

import math
from collections.abc import Callable

from fastdirac.basics.checks import Complexes
from fastdirac.physics.from_model import equation_of
from fastdirac.physics.grid import Grid
from fastdirac.physics.observables import norm_on
from fastdirac.physics.resampling import resample
from fastdirac.runs.observing.hooks import StepCounter
from fastdirac.runs.observing.recorders import MemoryRecorder
from fastdirac.runs.records import Result
from fastdirac.solving.driver import Driver, begin_run
from fastdirac.solving.errors import BlowUpError
from fastdirac.solving.solution import Solution
from fastdirac.solving.tolerance.scales import least_share


def aliasing_floor(trial: Result, phi: Complexes, threads: int, count: Callable[[float], object]) -> float:
    """The relative size of that error, from a trial that started at ``phi``."""
    setup, grid, final = trial.setup, trial.setup.equation.grid, trial.last
    assert setup.accuracy and isinstance(grid, Grid)
    finer = Grid(2 * grid.n, grid.start, grid.stop)
    schedule = setup.schedule.unsaved()
    model = setup.model.on(finer, lambda values: resample(values, finer))
    dealias = setup.dealias / 2 if setup.dealias < 1 else 1.0
    doubled = setup._replace(equation=equation_of(model), schedule=schedule, dealias=dealias)
    data = resample(phi, finer)
    try:
        other = (
            Driver(begin_run(doubled, data, threads), data, MemoryRecorder(doubled), [StepCounter(count)]).run(0).last
        )
    except BlowUpError:
        return math.inf
    except BaseException as error:
        if hasattr(error, "solution"):
            error.solution = Solution(trial)  # and not a run on a grid that the user never made
        raise
    gap, size = (norm_on(finer, field, setup.accuracy.r) for field in (other - resample(final, finer), other))
    least_size = least_share(setup.model, setup.accuracy.tol) * norm_on(grid, phi, setup.accuracy.r)
    return float(gap / max(size, least_size))
