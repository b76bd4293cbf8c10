"""`check_grid`: the same run at half the resolution, and its difference from the full run."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.creation import transform_like
from fastdirac.physics.equations import equation_of
from fastdirac.physics.grid import AnyGrid, Grid, grid_of, size_in_words
from fastdirac.physics.observables import norm_on
from fastdirac.physics.resampling import resample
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


class _Comparer(AtSavedTimes):
    def __init__(self, fine: Result, phi: Complexes, r: float) -> None:
        super().__init__(fine.setup)
        self._fine, self._r, self._grid, self.worst = fine, r, fine.setup.equation.grid, 0.0
        self._scale = float(np.abs(phi).max()) or 1.0
        self._least = least_share(fine.setup.model, 1e-6) * norm_on(self._grid, phi / self._scale, r)

    @np.errstate(over="ignore", invalid="ignore")
    def compare(self, coarse: Complexes, fine: Complexes) -> None:
        gap, size = (
            norm_on(self._grid, each / self._scale, self._r) for each in (resample(coarse, self._grid) - fine, fine)
        )
        self.worst = max(
            self.worst, float(np.nan_to_num(gap / (max(size, self._least) or 1), nan=math.inf, posinf=math.inf))
        )

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.compare(phi, self._fine.snapshots[self.saved])
        self.saved += 1
        return time == self._fine.t_final


def with_space_error(fine: Result, phi: Complexes, r: float, threads: int) -> Result:
    """The coarse run takes the same steps, up to where the fine one ended."""
    setup, grid = fine.setup, halved(fine.setup.equation.grid)
    comparer, data = _Comparer(fine, phi, r), resample(phi, grid)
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
