"""`check_grid`: the same run at half the resolution, and its difference from the full run."""

import math

from fastdirac.basics.checks import Complexes
from fastdirac.engine.creation import transform_like
from fastdirac.physics.from_model import equation_of
from fastdirac.physics.grid import AnyGrid, Grid, grid_of, size_in_words
from fastdirac.physics.model import Model
from fastdirac.physics.resampling import resample
from fastdirac.physics.state_norms import norms_for, relative_error
from fastdirac.runs.observing.base import AtSavedTimes
from fastdirac.runs.observing.recorders import MemoryRecorder
from fastdirac.runs.records import Result
from fastdirac.solving.driver import Driver, attach, begin_run, status_after
from fastdirac.solving.errors import BlowUpError
from fastdirac.solving.tolerance.scales import least_share


def halved(grid: AnyGrid) -> AnyGrid:
    if any(n % 2 or n < 8 for n in grid.shape):
        raise ValueError(
            f"check_grid takes every second point, so it needs an even number of at least 8 along each axis, "
            f"not {size_in_words(grid)}"
        )
    return grid_of([Grid(line.n // 2, line.start, line.stop) for line in grid.axes])


def _moved(model: Model, state: Complexes, grid: AnyGrid) -> Complexes:
    """Member by member, since a field and its rate may differ in size by any factor."""
    return model.state.joined({name: resample(member, grid) for name, member in model.state.split(state).items()})


class _Comparer(AtSavedTimes):
    sees_whole_state = True

    def __init__(self, fine: Result, first: Complexes, r: float) -> None:
        super().__init__(fine.setup)
        self._fine, self._model, self.worst = fine, fine.setup.model, 0.0
        span = abs(fine.setup.schedule.t_end - fine.setup.schedule.t_start)
        self._norms = norms_for(self._model, first, r, span, least_share(self._model, 1e-6))

    def compare(self, coarse: Complexes, fine: Complexes) -> None:
        self.worst = max(self.worst, relative_error(self._norms, _moved(self._model, coarse, self._model.grid), fine))

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.compare(phi, self._fine.state_at(self.saved))
        self.saved += 1
        return time == self._fine.t_final


def with_space_error(fine: Result, phi: Complexes, r: float, threads: int) -> Result:
    """The coarse run takes the same steps, up to where the fine one ended."""
    setup, grid = fine.setup, halved(fine.setup.equation.grid)
    comparer, data = _Comparer(fine, phi, r), _moved(setup.model, phi, grid)
    try:
        every_second = (slice(None, None, 2),) * len(grid.shape)
        model = setup.model.on(grid, lambda values: values[every_second])
        fft = transform_like(grid, setup.fft)
        coarse = setup._replace(equation=equation_of(model), fft=fft, observing=None)
        recorder = MemoryRecorder(coarse, with_snapshots=False)
        comparer.compare(Driver(begin_run(coarse, data, threads), data, recorder, [comparer]).run(0).last, fine.last)
    except BlowUpError:
        comparer.worst = math.inf
    except BaseException as error:
        attach(error, fine._replace(status=status_after(error)))  # and not a run on a grid that the user never made
        raise
    return fine._replace(setup=setup._replace(space_error=comparer.worst))
