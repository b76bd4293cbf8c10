"""The error of a trial from its distances to the trials before it (docs/tolerance.md, "The search").

If the error of N steps is C·N^−p, then trials of a < b < c steps lie at distances in the ratio
(a^−p − b^−p) : (b^−p − c^−p). That gives the observed order p, and Richardson's estimate of the last trial's error is
its distance from the one before, over (c/b)^p − 1.
"""

import math
from collections.abc import Sequence

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.pieces import LEAST_RATIO
from fastdirac.solving.tolerance.scales import Scales

SAFETY = 3  # a trial is accepted if this many times its estimate meets the tolerance
_AIM = 0.85  # of the tolerance, so that a prediction that is a little off costs no further trial

# Orders:
_CREDITED_ORDER = 2  # with the safety factor, this still covers a first-order error that hides behind a higher order
_ROUGH_ORDER = 1.5  # in its place on rough data, where trials share a part of their errors
_SLOWEST_ORDER = 0.25  # below this, the trials do not converge
_FASTEST_EXCESS = 1.5  # a fall that beats the scheme's order by more may be two errors that happen to be alike
_BELOW, _ABOVE = 0.3, 0.7  # an observed order within these of the scheme's own confirms it
_ORDERS = [j / 20 for j in range(160, 0, -1)]  # that an observed order is rounded down to

# Ratios of a trial's steps to those of the one before:
RATIO = 1.87  # the usual one; not whole, or the errors of resonant modes would be alike and cancel
_LEAP = 8  # the largest, as `LEAST_RATIO` is the smallest, where the errors fall as the theory says
_GIVE = 1.12  # otherwise: errors of unresolved modes are unrelated, and then only a steady ratio shows their order

# Steps:
_MARGIN = 1.05  # on a prediction from orders that scatter
PROBING = 30  # what it takes to learn a scheme's order
_FIRST_SHARE, _FIRST_LEAST, _FIRST_MOST = 1 / 5, 3, 256  # the first trial has this share of the guess, within bounds
_FAR = 4  # steps so many times too long for a mode leave it unresolved, also in the next trials

_UNRELATED = 0.5  # a relative distance that says only that the coarser trial is useless


def _fall(counts: Sequence[float], order: float) -> float:
    """For three trials whose errors have this order: the second distance over the first."""
    a, b, c = counts
    return float((1 - (b / c) ** order) / ((b / a) ** order - 1))


def _observed_order(counts: Sequence[float], distances: Sequence[float]) -> float:
    first, second = distances
    return next((order for order in _ORDERS if second <= first * _fall(counts, order)), 0.0)


class TrialSeries:
    """One scheme's trials. ``counts`` has the steps of those since the last useless one, ``distances`` their gaps."""

    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        self.scheme, self.scales = scheme, scales
        self.least = scales.least(scheme)  # steps
        self.counts: list[float] = []
        self.distances: list[float] = []
        self.trials = 0
        self.steps = 0.0  # of the last trial
        self.order = float(scheme.order)  # as observed, but no more than this
        self.error = math.inf  # of the last trial, as estimated
        # An error that all trials share; None until it is measured.
        self.floor = None if scheme.averages or scheme.has_frames else 0.0

    def add(self, steps: float, distance: float) -> None:
        """A trial at this distance from the one before: infinite if there is none, or if either blew up."""
        self.steps = steps
        self.trials += 1
        if distance < _UNRELATED:
            self.counts.append(steps)
            self.distances.append(distance)
        else:
            self.counts, self.distances = [steps], []

        needed = 3 if self._is_erratic else 2  # distances
        counts, distances = self.counts[-needed - 1 :], self.distances[-needed:]
        orders = [_observed_order(counts[j : j + 3], distances[j : j + 2]) for j in range(len(distances) - 1)]
        self.order = min([self.scheme.order, *orders])
        self.error = self._error_from(counts, distances, orders) if len(distances) == needed else math.inf

    def _error_from(self, counts: list[float], distances: list[float], orders: list[float]) -> float:
        error, own_order = math.inf, self.scheme.order
        if self.converges:
            credible = distances[-2] * _fall(counts[-3:], own_order + _FASTEST_EXCESS)
            error = self._richardson(max(distances[-1], credible), counts[-1] / counts[-2], self.order)
        if self._is_erratic and not all(own_order - _BELOW < order < own_order + _ABOVE for order in orders):
            as_first_order = (gap * count / self.steps for gap, count in zip(distances, counts[1:], strict=True))
            error = max(as_first_order)
        if max(distances) <= self.noise:  # such distances show no order
            error = min(error, max(distances))
        return max(error, self.scales.rounding(self.scheme, steps=0))

    def _richardson(self, distance: float, ratio: float, order: float) -> float:
        if self.scales.has_cut_off:
            credited = 1.0  # what a step carries past the cut-off is lost, which is an error of first order
        elif self.is_rough:
            credited = _ROUGH_ORDER
        else:
            credited = _CREDITED_ORDER
        return float(distance / (min(ratio, 2) ** min(order, credited) - 1))

    @property
    def _mean_order(self) -> float:
        """From the fall of the last few distances, each of which belongs to the coarser of its two trials."""
        distances, counts = self.distances[-4:], self.counts[-5:-1]
        order = math.log(max(distances[0], 1e-300) / max(distances[-1], 1e-300)) / math.log(counts[-1] / counts[0])
        return min(max(order, _SLOWEST_ORDER), self.scheme.order)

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
        return self.order >= _SLOWEST_ORDER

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

    def predicted_steps(self, order: float) -> float:
        """Those of the trial that will be accepted, if the error falls at this order."""
        if self.distances:
            error = self.distances[-1] / ((self.counts[-1] / self.counts[-2]) ** order - 1)
            estimate = self._richardson(error * (RATIO**order - 1), RATIO, order)
            return float(self.steps * (estimate / (_AIM * self.allowed)) ** (1 / order))
        return self.scales.guess(self.scheme)

    def _next_ratio(self) -> float:
        """On the way to the trial that will be accepted. Only errors that fall as the theory says allow a leap."""
        ahead = RATIO
        if self.distances and self.converges:
            ahead = self.predicted_steps(self.order) / self.steps
        if self.is_rough or self.order < self.scheme.order - 0.5:
            if len(self.distances) > 2 and self.converges:  # single orders scatter, and a near miss costs a whole trial
                ahead = _MARGIN * self.predicted_steps(self._mean_order) / self.steps
            trials_ahead = max(1, math.ceil(math.log(ahead + 1e-9, RATIO * _GIVE)))
            return float(min(max(ahead ** (1 / trials_ahead), RATIO / _GIVE), RATIO * _GIVE))
        if ahead > RATIO:  # leap to the trial before the last
            return max(LEAST_RATIO, min(ahead / RATIO, _LEAP))
        return max(LEAST_RATIO, math.sqrt(ahead * RATIO))  # a ratio below the usual makes the estimate larger

    def next_steps(self) -> float:
        if self.trials:
            return max(self._next_ratio() * self.steps, self.least)
        return max(min(_FIRST_SHARE * self.scales.guess(self.scheme), _FIRST_MOST), _FIRST_LEAST, self.least)

    def cost(self) -> float:
        """The transforms of the trial that will be accepted."""
        return self.final_steps() * self.scheme.step_cost

    def final_steps(self, is_hopeful: bool = False) -> float:
        """Resonances end once a step resolves every mode. One may hope that they are too weak to matter before."""
        scales, scheme = self.scales, self.scheme
        resonates = scheme.derivatives >= scheme.order and not is_hopeful
        if self.distances:
            steps = self.predicted_steps(max(self.order, _SLOWEST_ORDER))
            if resonates:
                steps = min(steps, max(scales.grid_turns / math.pi, self.predicted_steps(scheme.order)))
        else:
            steps = max(scales.guess(scheme), scales.data_turns / math.pi if resonates else 0, PROBING)
        return max(steps, self.steps, 2 * self.least, 2 * scales.fewest)
