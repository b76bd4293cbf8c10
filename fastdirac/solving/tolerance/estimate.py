"""The error of a trial from its distances to the trials before it (docs/tolerance.md, "The search").

If the error of N steps is C·N^−p, then trials of a < b < c steps lie at distances in the ratio
(a^−p − b^−p) : (b^−p − c^−p). That gives the observed order p, and Richardson's estimate of the last trial's error is
its distance from the one before, over (c/b)^p − 1.
"""

import math

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.scales import Scales

SAFETY = 3  # a trial is accepted if this many times its estimate meets the tolerance
RATIO = 1.87  # of a trial's steps to those before; not whole, or the errors of resonant modes would be alike and cancel
_CREDITED_ORDER = 2  # with the safety factor, this still covers a first-order error that hides behind a higher order
_ROUGH_ORDER = 1.5  # in its place on rough data, where trials share a part of their errors
_SLOWEST_ORDER = 0.25  # below this, the trials do not converge
_UNRELATED = 0.5  # a relative distance that says only that the coarser trial is useless
LEAST_RATIO, _LEAP = 1.4, 8  # the bounds of the ratio
_GIVE = 1.12  # otherwise: errors of unresolved modes are unrelated, and then only a steady ratio shows their order
PROBING = 30  # steps: what it takes to learn a scheme's order
_FAR = 4  # steps so many times too long for a mode leave it unresolved, also in the next trials
_AIM = 0.85  # of the tolerance, so that a prediction that is a little off costs no further trial


def _fall(a: float, b: float, c: float, order: float) -> float:
    """The second distance over the first, at this order."""
    return float((1 - (b / c) ** order) / ((b / a) ** order - 1))


def _observed_order(counts: list[float], distances: list[float]) -> float:
    orders = (j / 20 for j in range(160, 0, -1))
    return next(
        (order for order in orders if distances[1] <= distances[0] * _fall(counts[0], counts[1], counts[2], order)), 0.0
    )


class TrialSeries:
    """One scheme's trials. ``counts`` has the steps of those since the last useless one, ``distances`` their gaps."""

    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        self.scheme, self.scales, self.least = scheme, scales, scales.least(scheme)
        self.counts: list[float] = []
        self.distances: list[float] = []
        self.steps, self.trials = 0.0, 0  # of the last trial, and their number
        self.order, self.error = float(scheme.order), math.inf
        self.floor = None if scheme.averages else 0.0  # an error that all trials share; None until it is measured

    def add(self, steps: float, distance: float) -> None:
        """A trial at this distance from the one before: infinite if there is none, or if either blew up."""
        self.steps, self.trials = steps, self.trials + 1
        self.counts, self.distances = (
            ([*self.counts, steps], [*self.distances, distance]) if distance < _UNRELATED else ([steps], [])
        )
        # Steps too long for even the slow modes beat against them, and three trials may line up by chance.
        needed = 3 if (is_erratic := steps < 2 * self.scales.slow_turns / math.pi) else 2
        counts, distances = self.counts[-needed - 1 :], self.distances[-needed:]
        orders = [_observed_order(counts[j : j + 3], distances[j : j + 2]) for j in range(len(distances) - 1)]
        self.order, self.error = min([self.scheme.order, *orders]), math.inf
        if len(distances) < needed:
            return
        if self.converges:
            # A fall much faster than the scheme's order may be two errors that happen to be alike.
            least = distances[-2] * _fall(counts[-3], counts[-2], counts[-1], self.scheme.order + 1.5)
            self.error = self._estimate(max(distances[-1], least), counts[-1] / counts[-2], self.order)
        if is_erratic and not self.scheme.order - 0.3 < min(orders) <= max(orders) < self.scheme.order + 0.7:
            self.error = max(gap * count / steps for gap, count in zip(distances, counts[1:], strict=True))
        if max(distances) <= max(self.scales.tol / 100, self.noise):  # too small to need an order
            self.error = min(self.error, max(distances))
        self.error = max(self.error, self.scales.rounding(self.scheme, 0))

    def _estimate(self, distance: float, ratio: float, order: float) -> float:
        """What a step carries past a cut-off is lost, which adds an error of first order to every scheme."""
        credited = 1 if self.scales.has_cut_off else _ROUGH_ORDER if self.is_rough else _CREDITED_ORDER
        return float(distance / (min(ratio, 2) ** min(order, credited) - 1))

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
        noise, share = 100 * self.scales.rounding(self.scheme, self.steps), self.scales.least_share
        return max(noise, min(noise / share, self.scales.tol / SAFETY)) if share and self.is_resolved else noise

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
        if not self.distances:
            return max(
                self.scales.guess(self.scheme), self.steps * (self.trials > 1) * self.scales.tol ** (-1 / order) / 4
            )
        error = self.distances[-1] / ((self.counts[-1] / self.counts[-2]) ** order - 1)
        estimate = self._estimate(error * (RATIO**order - 1), RATIO, order)
        return float(self.steps * (estimate / (_AIM * self.allowed)) ** (1 / order))

    def next_steps(self) -> float:
        """On the way to the trial that will be accepted. Only errors that fall as the theory says allow a leap."""
        if not self.trials:
            return max(min(self.scales.guess(self.scheme) / 5, 256), 3, self.least)
        ahead = self.predicted_steps(self.order) / self.steps if self.distances and self.converges else RATIO
        if self.is_rough or self.order < self.scheme.order - 0.5:
            ratio = min(max(ahead ** (1 / max(1, round(math.log(ahead + 1e-9, RATIO)))), RATIO / _GIVE), RATIO * _GIVE)
        else:  # a ratio below the usual makes the estimate larger
            ratio = max(LEAST_RATIO, min(ahead / RATIO, _LEAP) if ahead > RATIO else math.sqrt(ahead * RATIO))
        return max(ratio * self.steps, self.least)

    def cost(self) -> float:
        """The transforms of the trial that will be accepted. Resonances end once a step resolves every mode."""
        scales, resonates = self.scales, self.scheme.derivatives >= self.scheme.order
        steps = max(scales.guess(self.scheme), resonates * scales.data_turns / math.pi, PROBING)
        if self.distances:
            steps = self.predicted_steps(max(self.order, _SLOWEST_ORDER))
            if resonates:
                steps = min(steps, max(scales.grid_turns / math.pi, self.predicted_steps(self.scheme.order)))
        return max(steps, self.steps, 2 * self.least, 2 * self.scales.fewest) * self.scheme.transforms[0]
