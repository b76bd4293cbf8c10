"""The log of the samples that a run takes of its driven fields, which `tol` checks against its survey."""

from typing import Any

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.engine.header import header_of, real_row, shape_in
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import array_at

LOG_ROWS = 2**19  # several times the samples that fit between two returns to Python


class SampleLog:
    """The time, the channel and the fingerprint of each sample: the sum of its values times given weights."""

    def __init__(self, header: Any, weights: Reals) -> None:
        self._header, self._weights = header, weights
        self._rows = np.empty((LOG_ROWS, 3))  # pages that stay unused cost nothing
        header["log"], header["log_weights"], header["logged"] = self._rows.ctypes.data, weights.ctypes.data, 0

    def is_filling(self) -> bool:
        return bool(self._header["logged"] > LOG_ROWS // 8)

    def take(self) -> Reals:
        """The three columns since the last call."""
        columns = self._rows[: self._header["logged"]].T.copy()
        self._header["logged"] = 0
        return columns


@inline
def log_sample(memory: Window, channel: int, fingerprint: float) -> None:
    h = header_of(memory)
    if h.log and h.logged < LOG_ROWS:
        entry = array_at(h.log + 24 * h.logged, (3,))
        entry[0], entry[1], entry[2] = h.sample_time, channel, fingerprint
        h.logged += 1


@kernel
def fingerprint_of(memory: Window, slot: int) -> float:
    h, points = header_of(memory), shape_in(memory).inner.points
    a = b = c = d = 0.0  # four sums, since each addition must wait for the one before
    for row in range(shape_in(memory).rows):
        words = real_row(memory, slot, row)
        weights = array_at(h.log_weights + 8 * row * points, (points,))
        for j in range(0, points - 3, 4):
            a += words[j] * weights[j]
            b += words[j + 1] * weights[j + 1]
            c += words[j + 2] * weights[j + 2]
            d += words[j + 3] * weights[j + 3]
        for j in range(points - points % 4, points):
            a += words[j] * weights[j]
    return a + b + c + d
