"""The error of a run from the distances between runs of one scheme, and the steps to try next.

If the error of N steps is C·N^−p, then runs of a < b < c steps lie at distances in the ratio
(a^−p − b^−p) : (b^−p − c^−p). That gives p, and the last run's error is its distance from the one
before over (c/b)^p − 1. No count is a multiple of the one before, since the errors of resonant
modes would then be the same in both runs, and cancel.
"""

import math
from itertools import pairwise

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.outlook import Outlook

MARGIN = 3  # a run is accepted if this many times its estimate meets the tolerance
MOST_STEPS = 10**8

_CREDITED_ORDER = 2  # with the margin, this still covers a first-order error that hides behind a higher order
_SLOWEST_FALL = 0.25  # an order below this is no convergence
_UNRELATED = 0.5  # a relative distance that says only that the coarser run is useless
_LEAST_RATIO, _USUAL_RATIO, _BOLD_RATIO, _LEAP = 1.35, 1.87, 2.7, 8
_LAST_RATIOS = [_LEAST_RATIO + 0.05 * j for j in range(26)]
_AIM = 0.85  # of the tolerance, so that a prediction that is a little off costs no further run


def _fall(a: int, b: int, c: int, order: float) -> float:
    """The second distance over the first, at this order."""
    return float((1 - (b / c) ** order) / ((b / a) ** order - 1))


def observed_order(a: int, b: int, c: int, first: float, second: float) -> float:
    """By bisection, between 0 and 8."""
    low, high = 0.0, 8.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if second < first * _fall(a, b, c, middle) else (low, middle)
    return low


def _estimate(distance: float, ratio: float, order: float) -> float:
    return float(distance / (min(ratio, 2) ** min(order, _CREDITED_ORDER) - 1))


class Ladder:
    """One scheme's trials. ``counts`` has those since the last useless one, and ``distances`` their gaps."""

    def __init__(self, scheme: Scheme, outlook: Outlook, lattice: int) -> None:
        self.scheme, self.outlook, self.lattice = scheme, outlook, lattice
        self.counts: list[int] = []
        self.distances: list[float] = []
        self.highest = 0  # the steps of the last trial
        self.order = float(scheme.order)
        self.error = math.inf  # of the last trial
        self.least = outlook.least(scheme)
        self.floor = None if scheme.averages else 0.0  # an error that all trials share; None until it is measured
        self._useless = False  # was the trial before these?
        self._stalls = 0
        self._blow_ups: list[tuple[int, int]] = []  # steps taken, of how many

    def blew_up(self, steps: int, taken: int) -> None:
        self._blow_ups.append((taken, steps))
        self._start_over(steps, [])

    def add(self, steps: int, distance: float | None) -> None:
        """A trial ended, at this distance from the one before, if that ended too."""
        self._blow_ups.clear()
        if distance is None or not self.counts:
            self.counts, self.highest = [steps], steps
        elif not distance < _UNRELATED:
            self._start_over(steps, [steps])
        else:
            self.counts.append(steps)
            self.distances.append(distance)
            self.highest = steps
            self._judge()

    def rest_on(self, floor: float) -> None:
        """If the floor is too high, only steps that resolve every mode will do."""
        self.floor = floor
        if MARGIN * floor > self.outlook.tol / 2:
            self.floor, self.least = 0.0, max(self.least, self.outlook.grid_turns)
            if self.counts[0] < self.least:
                self.counts, self.distances, self.error = [], [], math.inf

    def _start_over(self, steps: int, counts: list[int]) -> None:
        self.counts, self.distances, self.highest, self.error, self._useless = counts, [], steps, math.inf, True
        self.order = self.scheme.order
        self._stalls += steps > self.outlook.ample(self.scheme)

    def _judge(self) -> None:
        # The error from a jump in time is erratic, and three runs may line up by chance.
        needed = 3 if self.outlook.driven else 2
        distances, counts = self.distances[-needed:], self.counts[-needed - 1 :]
        orders = [observed_order(*counts[j : j + 3], *distances[j : j + 2]) for j in range(len(distances) - 1)]
        self.order = min([self.scheme.order, *orders])
        self.error, falls = math.inf, self.order >= _SLOWEST_FALL
        if len(distances) == needed:
            if falls:
                # A fall much faster than the scheme's order may be two errors that happen to be alike.
                least = distances[-2] * _fall(*counts[-3:], self.scheme.order + 1.5)  # type: ignore[call-arg]
                self.error = _estimate(max(distances[-1], least), counts[-1] / counts[-2], self.order)
            if (
                self.outlook.driven
                and not self.scheme.order - 0.3 < min(orders) <= max(orders) < self.scheme.order + 0.7
            ):
                pairs = zip(distances, pairwise(counts), strict=True)
                self.error = max(self.error, *(gap * coarse / counts[-1] / 2 for gap, (coarse, _) in pairs))
            if max(distances) <= max(self.outlook.tol / 100, self._noise(counts[-1])):
                self.error = min(self.error, max(distances))
            self.error = max(self.error, self.outlook.rounding * (1 + self.outlook.data_turns / 4))
            self.error = math.hypot(self.error, self.floor or 0)
        self._stalls = 0 if falls else self._stalls + (self.highest > self.outlook.ample(self.scheme))

    @property
    def accuracy(self) -> float:
        """The last trial's error as far as it is known, even if that is too little to accept it."""
        return self.error if self.error < math.inf or not self.distances else max(self.distances[-2:])

    @property
    def succeeded(self) -> bool:
        return MARGIN * self.error <= self.outlook.tol

    def _noise(self, steps: float) -> float:
        """A generous bound on what rounding adds up to."""
        return self.outlook.rounding * (100 + steps * self.scheme.transforms[0])

    def _likely_error(self, order: float) -> float:
        return float(self.distances[-1] / ((self.counts[-1] / self.counts[-2]) ** order - 1))

    def _shortfall(self, ratio: float, order: float) -> float:
        """The estimate that a next trial with ``ratio`` times the steps would get, over the one we aim at."""
        distance = self._likely_error(order) * (1 - ratio**-order)
        return MARGIN * _estimate(distance, ratio, order) / (_AIM * self.outlook.tol)

    def _second_last(self, order: float) -> float:
        """The steps of the trial before the one that succeeds."""
        return float(self.highest * self._shortfall(_USUAL_RATIO, order) ** (1 / order))

    def next_steps(self) -> int:
        if not self.highest:
            wanted = max(min(self.outlook.guess(self.scheme) / 5, 256), 2)
        elif not self.distances:
            wanted = self.highest * (_BOLD_RATIO if self._useless else _USUAL_RATIO)
        elif self.order < _SLOWEST_FALL:
            wanted = self.highest * _USUAL_RATIO
        elif ratio := next((ratio for ratio in _LAST_RATIOS if self._shortfall(ratio, self.order) <= 1), None):
            wanted = self.highest * ratio
        else:
            wanted = self._second_last(self.order)
            if self.order < 0.75 * self.scheme.order:  # the error may drop at any moment
                wanted = min(wanted, self.highest * _USUAL_RATIO)
            wanted = min(wanted, 1e3 * MOST_STEPS)
            while wanted > _LEAP * self.highest:
                wanted /= 5
            wanted = max(wanted, self.highest * _LEAST_RATIO)
        wanted = max(wanted, self.least)
        unit = self.lattice if wanted > 4 * self.lattice else 1  # saved times then need no side steps
        steps = unit * math.ceil(wanted / unit)
        return steps + unit if self.highest and steps % self.highest == 0 else steps

    def cost(self) -> float:
        """The transforms of the trial that will succeed, as far as can be told."""
        steps = self.outlook.guess(self.scheme)
        if self.distances:
            steps = self._second_last(max(self.order, _SLOWEST_FALL))
            if self.outlook.resonates(self.scheme):
                steps = min(steps, max(self._second_last(self.scheme.order), self.outlook.grid_turns / math.pi))
        return max(steps, self.highest, 2 * self.least) * self.scheme.transforms[0]

    def obstacle(self) -> str:
        """Why no number of steps will do; empty while there is hope."""
        outlook, scheme = self.outlook, self.scheme
        if len(self._blow_ups) >= 3:
            (early, of_few), _, (late, of_many) = self._blow_ups[-3:]
            if early > 1000 and late / of_many < 1.02 * early / of_few:
                return "the solution blows up at the same time, however short the steps"
        if self._stalls >= 4:
            return "shorter steps do not bring the runs together, so the solution may be singular or chaotic"
        if self.distances:
            hope = 50 if outlook.resonates(scheme) and self.highest < outlook.grid_turns else 1
            order: float = scheme.order
            if self.highest > outlook.ample(scheme) and len(self.distances) > 5 and min(self.distances) > 0:
                fall = max(self.distances[-6:-3]) / max(self.distances[-3:])  # by now it would show its order
                order = min(order, max(1, 0.3 + math.log(fall) / math.log(self.counts[-1] / self.counts[-4])))
            fewest = self.highest * (self._likely_error(order) / hope / outlook.tol) ** (1 / order)
        else:
            fewest = self.highest * outlook.tol ** (-1 / scheme.order) / 4
            fewest = max(fewest, outlook.guess(scheme) / 100 if self._useless else 0)
        at_rounding = self.order < _SLOWEST_FALL and self.distances[-1] < self._noise(self.highest) / 10
        least_error = max(self._noise(fewest) / 200, MARGIN * outlook.rounding * (1 + outlook.data_turns / 4))
        most = max(MOST_STEPS / (10 if outlook.driven else 1), 10 * outlook.steps_asked)
        if self.highest and max(fewest, self.next_steps()) > most:
            return (
                f"it would take more than {most:.0e} steps"
                + " (if a term jumps in time, stop and restart there)" * outlook.driven
            )
        if (at_rounding and self.distances[-1] > outlook.tol / MARGIN) or (self.highest and least_error > outlook.tol):
            return "rounding errors are larger than that"
        return ""

    def is_stuck(self) -> bool:
        """Whether further trials would not even improve on the last."""
        at_rounding = self.order < _SLOWEST_FALL and self.distances[-1] < self._noise(self.highest)
        return at_rounding or self._stalls >= 4 or len(self._blow_ups) >= 8
