"""A trial run, and the distance between two of them."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Checkpoint
from fastdirac.physics.grid import AnyGrid, spectrum_of
from fastdirac.runs.observers import MemoryRecorder
from fastdirac.runs.records import Setup

_SKETCH = 2048  # numbers: distances between sketches are right to about 2 %
_WHOLE_BYTES = 2**22  # states that take no more than this together are compared whole


@lru_cache(1)
def _shuffle(size: int) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    random = np.random.default_rng(0)
    return random.integers(0, _SKETCH, size, np.int32), 2 * random.integers(0, 2, size, np.int8) - 1


def sketch(values: Reals) -> Reals:
    """Add the values up in random groups, with random signs. That keeps distances (a count sketch)."""
    groups, signs = _shuffle(values.size)
    return np.asarray(np.bincount(groups, values * signs, _SKETCH), float)


@np.errstate(over="ignore", invalid="ignore")
def as_vector(grid: AnyGrid, phi: Complexes, weights: Reals | None, scale: float) -> Reals:
    scaled = phi * scale
    if weights is not None:
        scaled = spectrum_of(grid, scaled, "ortho")
        scaled *= weights
    return np.asarray(scaled.ravel().view(float))


class TrialRecorder(MemoryRecorder):
    """Keeps ``marks``: the saved states and the last one, as vectors whose plain norm is the H^r norm.

    ``weights=None`` is r = 0. Many or large states are sketched, so that a run to a store stays small.
    """

    def __init__(self, setup: Setup, weights: Reals | None, scale: float, with_snapshots: bool) -> None:
        super().__init__(setup, with_snapshots)
        self.marks: list[Reals] = []
        self._weights, self._scale, count = weights, scale, len(setup.schedule.save_steps)
        self._sketched = count > 2 and self.slot().nbytes > max(_WHOLE_BYTES / count, 8 * _SKETCH)

    def at_stop(self, time: float, phi: Complexes) -> bool:
        if time != self.setup.schedule.t_start:
            self._mark(phi)
        return super().at_stop(time, phi)

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        schedule = self.setup.schedule
        if status == "finished" and schedule.t_end not in schedule.save_times[-1:]:
            self._mark(self.slot())
        super().finish(checkpoint, status)

    def _mark(self, phi: Complexes) -> None:
        values = as_vector(self.setup.equation.grid, phi, self._weights, self._scale)
        self.marks.append(sketch(values) if self._sketched else values)


def norm(values: Reals) -> float:
    return float(np.sqrt(np.einsum("i,i", values, values)))  # BLAS would wake its threads


@np.errstate(over="ignore", invalid="ignore")
def distance(coarse: list[Reals] | None, fine: list[Reals] | None, least_norm: float = 0) -> float:
    """The largest relative distance at any time; infinite without both."""
    if coarse is None or fine is None:
        return math.inf
    gaps = [norm(a - b) / (max(norm(b), least_norm) or 1) for a, b in zip(coarse, fine, strict=True)]
    return float(np.max(gaps))
