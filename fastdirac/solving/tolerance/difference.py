"""The difference between two trials."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Reals
from fastdirac.physics.state_norms import norm


class Mark(NamedTuple):
    """A state, as a vector whose plain norm is its H^r norm; or a sketch of several states."""

    values: Reals
    size: float  # to which its error is relative; the least of several


class Difference:
    """Between two trials, mark by mark and relative to the state. Its direction needs only single precision."""

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, coarse: list[Mark] | None, fine: list[Mark] | None) -> None:
        self._changes: list[NDArray[np.float32]] = []
        self.distance = math.inf  # the largest at any time
        if coarse is None or fine is None:
            return
        gaps = []
        for a, b in zip(coarse, fine, strict=True):
            change = a.values - b.values
            change /= b.size or 1
            gaps.append(norm(change))
            self._changes.append(change.astype(np.float32))
        self.distance = float(np.max(gaps))

    def continues(self, earlier: Difference) -> bool:
        """Whether the two point the same way. Unrelated errors make them point against each other."""
        pairs = zip(self._changes, earlier._changes, strict=True)
        return bool(sum(np.einsum("i,i", now, before, dtype=float) for now, before in pairs) >= 0)

    def beyond(self, earlier: Difference, factor: float) -> float:
        """The distance that is left when this multiple of an earlier difference is taken away."""
        pairs = zip(self._changes, earlier._changes, strict=True)
        return max(norm(np.subtract(now, factor * before, dtype=float)) for now, before in pairs)


def distance(coarse: list[Mark] | None, fine: list[Mark] | None) -> float:
    return Difference(coarse, fine).distance
