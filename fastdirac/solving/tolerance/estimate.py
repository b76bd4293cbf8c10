"""The error of a trial from its differences to the trials before it (docs/tolerance.md, "The error estimate").

If the error of N steps is C·N^−p, then trials of a < b < c steps lie at distances in the ratio
(a^−p − b^−p) : (b^−p − c^−p). That gives the observed order p, and Richardson's estimate of the last trial's error is
its distance from the one before, over (c/b)^p − 1.
"""

import math
from collections.abc import Sequence

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.difference import Difference
from fastdirac.solving.tolerance.scales import Scales

SAFETY = 3  # a trial is accepted if this many times its estimate meets the tolerance
PROBING = 30  # the steps that it takes to learn a scheme's order

# Orders:
SLOWEST_ORDER = 0.25  # below this, the trials do not converge
_CREDITED_ORDER = 2  # with the safety factor, this still covers a first-order error that hides behind a higher order
_ROUGH_ORDER = 1.5  # in its place on rough data, where trials share a part of their errors
_FASTEST_EXCESS = 1.5  # a fall that beats the scheme's order by more may be two errors that happen to be alike
_BELOW, _ABOVE = 0.3, 0.7  # an observed order within these of the scheme's own confirms it
_ORDERS = [j / 20 for j in range(160, 0, -1)]  # that an observed order is rounded down to

_FAR = 4  # steps so many times too long for a mode leave it unresolved, also in the next trials
_UNRELATED = 0.5  # a relative distance that says only that the coarser trial is useless


def _fall(counts: Sequence[float], order: float, are_aligned: bool = True) -> float:
    """For three trials whose errors have this order: the second distance over the first.

    Errors that are not aligned are taken to be orthogonal, as those of unresolved modes are.
    """
    a, b, c = counts
    if are_aligned:
        return float((1 - (b / c) ** order) / ((b / a) ** order - 1))
    return math.hypot(1, (b / c) ** order) / math.hypot((b / a) ** order, 1)


def _observed_order(counts: Sequence[float], distances: Sequence[float], are_aligned: bool) -> float:
    first, second = distances
    return next((order for order in _ORDERS if second <= first * _fall(counts, order, are_aligned)), 0.0)


class ErrorEstimate:
    """One scheme's trials. ``counts`` has the steps of those since the last useless one, ``distances`` their gaps."""

    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        self.scheme, self.scales = scheme, scales
        self.counts: list[float] = []
        self.distances: list[float] = []
        self._orders: list[float] = []  # of each three trials in a row
        self._difference = Difference(None, None)  # between the last two
        self.trials = 0
        self.steps = 0.0  # of the last trial
        self.order = float(scheme.order)  # as observed, but no more than this
        self.are_aligned = not self.is_rough  # the errors of the last three trials
        self.stray_share: float | None = None  # of the last difference, which does not follow the scheme's order
        self.error = math.inf  # of the last trial, as estimated
        # An error that all trials share; None until it is measured.
        self.floor = None if scheme.averages or scheme.has_frames else 0.0

    def add(self, steps: float, difference: Difference) -> None:
        """A trial that differs so from the one before: infinitely if there is none, or if either blew up."""
        earlier, self._difference = self._difference, difference
        self.steps, self.stray_share = steps, None
        self.trials += 1
        if difference.distance < _UNRELATED:
            self.counts.append(steps)
            self.distances.append(difference.distance)
        else:
            self.counts, self.distances, self._orders = [steps], [], []
        if len(self.distances) > 1:
            self.are_aligned = not self.is_rough or difference.continues(earlier)
            self._orders.append(_observed_order(self.counts[-3:], self.distances[-2:], self.are_aligned))

        needed = 3 if self._is_erratic else 2  # distances
        orders = self._orders[1 - needed :]
        self.order = min([self.scheme.order, *orders])
        if len(self.distances) < needed:
            self.error = math.inf
        else:
            self.error = self._error_from(self.counts[-needed - 1 :], self.distances[-needed:], orders, earlier)

    def _error_from(
        self, counts: list[float], distances: list[float], orders: list[float], earlier: Difference
    ) -> float:
        error, own_order = math.inf, self.scheme.order
        if self.converges:
            credible = distances[-2] * _fall(counts[-3:], own_order + _FASTEST_EXCESS)
            error = max(distances[-1], credible) / self.credit(counts[-1] / counts[-2], self.order)
        if self.has_high_order:
            error = min(error, self._error_in_two_parts(earlier))
        if self._is_erratic and not all(own_order - _BELOW < order < own_order + _ABOVE for order in orders):
            as_first_order = (gap * count / self.steps for gap, count in zip(distances, counts[1:], strict=True))
            error = max(as_first_order)
        if max(distances) <= self.noise:  # such distances show no order
            error = min(error, max(distances))
        return max(error, self.scales.rounding(self.scheme, steps=0))

    def _error_in_two_parts(self, earlier: Difference) -> float:
        """The scheme's own order is credited only to the part of the last difference that the one before predicts."""
        own_order, counts = self.scheme.order, self.counts[-3:]
        fall, ratio = _fall(counts, own_order), counts[-1] / counts[-2]
        regular = max(self.distances[-1], fall * earlier.distance)
        visible = 1 - fall / _fall(counts, 1)  # of an error of first order; the rest of it passes for regular
        stray = self._difference.beyond(earlier, fall) / visible
        self.stray_share = stray / regular if regular else None
        return float(regular / (ratio**own_order - 1) + stray / self.credit(ratio, _CREDITED_ORDER))

    def credit(self, ratio: float, order: float) -> float:
        """Richardson's divisor of a distance, on the safe side. With it, no distance above ``tol`` is accepted."""
        if self.scales.has_cut_off:
            credited = 1.0  # what a step carries past the cut-off is lost, which is an error of first order
        elif self.is_rough:
            credited = _ROUGH_ORDER
        else:
            credited = _CREDITED_ORDER
        return float(min(ratio ** min(order, credited) - 1, SAFETY))

    @property
    def has_high_order(self) -> bool:
        return self.order > _CREDITED_ORDER and not (self.is_rough or self.scales.has_cut_off)

    @property
    def _is_erratic(self) -> bool:
        """Steps too long for even the slow modes beat against them, and three trials may line up by chance."""
        return self.steps < 2 * self.scales.slow_turns / math.pi

    @property
    def is_rough(self) -> bool:
        """Whether the last trial's steps are far too long for the data's fastest modes."""
        return max(_FAR * self.steps, PROBING) < self.scales.data_turns / math.pi

    @property
    def converges(self) -> bool:
        return self.order >= SLOWEST_ORDER

    @property
    def is_resolved(self) -> bool:
        """Whether the last trial's steps resolve every frequency."""
        return self.steps > self.scales.grid_turns + self.scales.local_turns

    @property
    def noise(self) -> float:
        """A distance that may be rounding alone. In what an absorber leaves, rounding looms larger."""
        noise = 100 * self.scales.rounding(self.scheme, self.steps)
        if self.scales.least_share and self.is_resolved:
            return max(noise, min(noise / self.scales.least_share, self.scales.tol / SAFETY))
        return noise

    @property
    def accuracy(self) -> float:
        """The last trial's error as far as it is known, even if that is too little to accept it."""
        known = self.error if self.error < math.inf else max(self.distances[-2:], default=math.inf)
        return known + (self.floor or 0)

    @property
    def allowed(self) -> float:
        """The largest estimate that is accepted. The floor is measured, not extrapolated, and needs less safety."""
        return (self.scales.tol - SAFETY / 2 * (self.floor or 0)) / SAFETY
