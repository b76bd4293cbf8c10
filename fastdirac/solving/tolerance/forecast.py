"""The steps of a scheme's next trial, and of the one that will be accepted (docs/tolerance.md, "The search").

Nothing here is evidence. A wrong forecast costs time, and never accuracy.
"""

import math

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.estimate import PROBING, SLOWEST_ORDER, ErrorEstimate
from fastdirac.solving.tolerance.pieces import LEAST_RATIO
from fastdirac.solving.tolerance.scales import Scales

# Shares of the tolerance at which to aim, so that a forecast that is a little off costs no further trial:
_AIM, _FAR_AIM = 0.92, 0.78  # for the next trial, and for the one after it

_FIRST_SHARE, _FIRST_LEAST, _FIRST_MOST = 1 / 10, 3, 256  # the first trial has this share of the guess, within bounds
_HOPED_ORDER = 1.85  # on rough data, until an order is observed
_ALL_OVER_LAST = 2  # the steps of all trials of a series, over those of its last
_LOYALTY = 1.15  # a forecast stands unless it is too high by this factor, since a spare core may have begun on it
_STRAY = 60  # the stray share of a difference, over the root of the distance before it: both fall as the step squared

# Ratios of a trial's steps to those of the one before. None is whole, or resonant modes would have alike errors.
RATIO = 1.87  # until the errors fall
_SECOND_RATIO = 1.57  # on smooth data, where the first trial may be almost good enough
_SECOND_ROUGH_RATIO = 2.2  # rough data have slowly falling errors
_STRIDE, _LEAP = 3.4, 8  # the largest; and that where the errors fall as the theory says
_LAST_RATIOS = [LEAST_RATIO * 1.045**j for j in range(18)]


class TrialSeries(ErrorEstimate):
    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        super().__init__(scheme, scales)
        self.least = scales.least(scheme)  # steps
        self.intended = 0.0  # the steps that were forecast for the next trial, before the last one was made
        self._plans: dict[tuple[int, float, float], tuple[float, ...]] = {}  # the search asks for each many times

    @property
    def is_regular(self) -> bool:
        """Whether the errors fall as the theory says."""
        return not self.is_rough and self.order >= self.scheme.order - 0.5

    @property
    def expected_order(self) -> float:
        """Single orders scatter unless the errors are regular. Then it is the mean over the last few trials."""
        if len(self.distances) < 2:
            return min(self.scheme.order, _HOPED_ORDER) if self.is_rough else self.scheme.order
        if self.is_regular or len(self.distances) == 2:
            return max(self.order, SLOWEST_ORDER)
        distances, counts = self.distances[-4:], self.counts[-5:-1]  # a distance belongs to the coarser trial
        order = math.log(max(distances[0], 1e-300) / max(distances[-1], 1e-300)) / math.log(counts[-1] / counts[0])
        return min(max(order, SLOWEST_ORDER), self.scheme.order)

    def _distance_over_error(self, ratio: float, order: float) -> float:
        """Between two trials, over the error of the coarser."""
        return float(1 - ratio**-order) if self.are_aligned else math.hypot(1, ratio**-order)

    def _stray_share(self, distance_before: float) -> float:
        """Of a difference that follows one of this size. It is 1 where nothing better is credited."""
        if not self.has_high_order:
            return 1.0
        if self.stray_share is None or not self.distances[-2]:
            return _STRAY * math.sqrt(distance_before)
        return self.stray_share * math.sqrt(distance_before / self.distances[-2])

    def _estimate_over_error(self, ratio: float, order: float, stray_share: float) -> float:
        """That of a trial, over the error of the trial before it."""
        cautious = self._distance_over_error(ratio, order) / self.credit(ratio, order)
        return float(min(cautious, ratio**-order + stray_share * cautious))

    def trials_ahead(self, order: float) -> tuple[float, ...]:
        """The steps of the last trial, after those of the one before it if that is yet to come.

        Of all that will be accepted if the error falls at this order, they are the fewest.
        """
        key = self.trials, order, self.allowed
        if key not in self._plans:
            self._plans[key] = self._cheapest_plan(order)
        return self._plans[key]

    def _cheapest_plan(self, order: float) -> tuple[float, ...]:
        ratio = self.counts[-1] / self.counts[-2]
        error = self.distances[-1] / self._distance_over_error(ratio, order) * ratio**-order
        excess = error / self.allowed
        stray_next, stray_later = self._stray_share(self.distances[-1]), self._stray_share(error)
        plans: list[tuple[float, ...]] = []
        for last in _LAST_RATIOS:
            if excess * self._estimate_over_error(last, order, stray_next) <= _AIM:
                return (self.steps * last,)
            growth = (excess * self._estimate_over_error(last, order, stray_later) / _FAR_AIM) ** (1 / order)
            before_last = self.steps * max(growth, LEAST_RATIO)
            plans.append((before_last, before_last * last))
        return min(plans, key=sum)

    def predicted_steps(self, order: float) -> float:
        """Those of the trial that will be accepted, if the error falls at this order."""
        return self.trials_ahead(order)[-1] if self.distances else self.scales.guess(self.scheme)

    def _next_ratio(self) -> float:
        if self.trials == 1:
            return _SECOND_ROUGH_RATIO if self.is_rough else _SECOND_RATIO
        if not (self.distances and self.converges):
            return RATIO
        ahead = self.trials_ahead(self.expected_order)[0] / self.steps
        if self.is_regular:
            return min(ahead, _LEAP)
        return float(ahead ** (1 / math.ceil(math.log(ahead, _STRIDE))))

    def next_steps(self) -> float:
        if not self.trials:
            return max(min(_FIRST_SHARE * self.scales.guess(self.scheme), _FIRST_MOST), _FIRST_LEAST, self.least)
        steps = max(self._next_ratio() * self.steps, self.least)
        return self.intended if steps <= self.intended <= _LOYALTY * steps else steps

    def last_steps_after_next(self) -> float:
        """Those of the last trial, if the next one is forecast to be the one before it. Otherwise 0."""
        if not (self.distances and self.converges):
            return 0.0
        first, *others = self.trials_ahead(self.expected_order)
        return others[0] if others and math.isclose(first, self.next_steps()) else 0.0

    def cost(self) -> float:
        """The transforms of the trial that will be accepted."""
        return self.final_steps() * self.scheme.step_cost

    def remaining_cost(self) -> float:
        """The transforms of all trials that are yet to come. A series that is near its end needs few of them."""
        if not self.distances:
            return _ALL_OVER_LAST * self.cost()
        ahead = self.trials_ahead(self.expected_order)
        return sum(ahead) / ahead[-1] * self.cost()

    def final_steps(self, is_hopeful: bool = False) -> float:
        """Resonances end once a step resolves every mode. One may hope that they are too weak to matter before."""
        scales, scheme = self.scales, self.scheme
        resonates = scheme.derivatives >= scheme.order and not is_hopeful
        if self.distances:
            steps = self.predicted_steps(self.expected_order)
            resolving = (scales.grid_turns if resonates else scales.data_turns) / math.pi  # then it has its own order
            steps = min(steps, max(resolving, self.predicted_steps(scheme.order)))
        else:
            steps = max(scales.guess(scheme), scales.data_turns / math.pi if resonates else 0, PROBING)
        return max(steps, self.steps, 2 * self.least, 2 * scales.fewest)
