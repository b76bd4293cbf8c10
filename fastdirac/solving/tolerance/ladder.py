"""The error of a run from the distances between runs of one scheme, and the steps to try next.

If the error of N steps is C·N^−p, then runs of a < b < c steps lie at distances in the ratio
(a^−p − b^−p) : (b^−p − c^−p). That gives p, and the last run's error is its distance from the one
before over (c/b)^p − 1. No count is a multiple of the one before, since the errors of resonant
modes would then be the same in both runs, and cancel.
"""

import math

from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.outlook import Outlook

MARGIN = 3  # a run is accepted if this many times its estimate meets the tolerance
MOST_STEPS = 10**8

_CREDITED_ORDER = 2  # with the margin, this still covers a first-order error that hides behind a higher order
_SLOWEST_FALL = 0.25  # an order below this is no convergence
_UNRELATED = 0.5  # a relative distance that says only that the coarser run is useless
_FLOOR_MARGIN = 1.5  # the floor is measured and not extrapolated, so it needs less
_HIGHEST_FLOOR = 0.55  # of the tolerance
_AIM = 0.85  # of the tolerance, so that a prediction that is a little off costs no further run
_VERY_LONG = 10**5  # steps

# A trial's steps over those of the one before.
_USUAL_RATIO = 1.87
_BOLD_RATIO = 2.7  # after a useless trial
_LAST_RATIOS = [1.35 + 0.05 * j for j in range(26)]  # for a trial that is expected to succeed
_HOPEFUL_RATIO = 1.5  # the least for any other: enough that it may succeed after all
_LEAP = 8  # the most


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


class Ladder:
    """One scheme's trials. ``counts`` has those since the last useless one, and ``distances`` their gaps."""

    def __init__(self, scheme: Scheme, outlook: Outlook, lattice: int) -> None:
        self.scheme, self.outlook, self.lattice = scheme, outlook, lattice
        self.counts: list[int] = []
        self.distances: list[float] = []
        self.highest = 0  # the steps of the last trial
        self.order = float(scheme.order)
        self.error = math.inf  # of the last trial, without the floor
        self.least = outlook.least(scheme)
        self.floor = None if scheme.averages else 0.0  # an error that all trials share; None until it is measured
        self.sensitivity: float | None = None  # to rounding in the data; None until it is measured
        self.useless = False  # was the trial before these?
        self.stalls = 0  # trials in a row that had ample steps, and yet came no closer
        self.blow_ups: list[tuple[int, int]] = []  # steps taken, of how many

    def blew_up(self, steps: int, taken: int) -> None:
        self.blow_ups.append((taken, steps))
        self._start_over(steps, [])

    def add(self, steps: int, distance: float | None) -> None:
        """A trial ended, at this distance from the one before, if that ended too."""
        self.blow_ups.clear()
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
        """The floor takes its share of the tolerance. If it leaves too little, the steps must resolve every mode."""
        if floor <= _HIGHEST_FLOOR * self.outlook.tol:
            self.floor = floor
            return
        self.floor, self.least = 0.0, max(self.least, self.outlook.grid_turns)
        if self.counts[0] < self.least:
            self.counts, self.distances, self.error, self.order = [], [], math.inf, self.scheme.order
            self.useless = False

    def _start_over(self, steps: int, counts: list[int]) -> None:
        self.counts, self.distances, self.highest, self.error, self.useless = counts, [], steps, math.inf, True
        self.order = self.scheme.order
        self.stalls += steps > self.outlook.ample(self.scheme)

    @property
    def _erratic(self) -> bool:
        """Whether the error may not fall smoothly: a term may jump in time, or the steps beat against the mass gap."""
        return self.outlook.driven or self.counts[-1] < self.outlook.gap_turns / math.pi

    def _judge(self) -> None:
        needed = 3 if self._erratic else 2  # three runs may line up by chance
        distances, counts = self.distances[-needed:], self.counts[-needed - 1 :]
        orders = [observed_order(*counts[j : j + 3], *distances[j : j + 2]) for j in range(len(distances) - 1)]
        self.order = min([self.scheme.order, *orders])
        self.error = self._error_from(counts, distances, orders) if len(distances) == needed else math.inf
        self.stalls = 0 if self.falls else self.stalls + (self.highest > self.outlook.ample(self.scheme))

    def _error_from(self, counts: list[int], distances: list[float], orders: list[float]) -> float:
        nominal, error = self.scheme.order, math.inf
        if self.falls:
            # A fall much faster than the scheme's order may be two errors that happen to be alike.
            least = distances[-2] * _fall(counts[-3], counts[-2], counts[-1], nominal + 1.5)
            error = self._estimate(max(distances[-1], least), counts[-1] / counts[-2], self.order)
        if self._erratic and not nominal - 0.3 < min(orders) <= max(orders) < nominal + 0.7:
            # It may be a jump or a beat, so no distance is trusted to fall faster than at first order.
            error = max(error, *(gap * steps / counts[-1] / 2 for gap, steps in zip(distances, counts, strict=False)))
        if max(distances) <= self._negligible(counts[-1]):
            error = min(error, max(distances))
        return max(error, self.outlook.least_error)

    def _negligible(self, steps: int) -> float:
        """A distance too small to need an order.

        In what an absorber leaves, rounding errors loom larger. They remain once the steps resolve every mode.
        """
        outlook, noise = self.outlook, self.noise(steps)
        if outlook.least_share and steps > outlook.grid_turns + outlook.local_turns:
            noise = max(noise, min(noise / outlook.least_share, outlook.tol / MARGIN))
        return max(outlook.tol / 100, noise)

    def _estimate(self, distance: float, ratio: float, order: float) -> float:
        """What a step carries past a cut-off is lost, which adds an error of first order to every scheme."""
        credited = min(order, 1 if self.outlook.cut_off else _CREDITED_ORDER)
        return float(distance / (min(ratio, 2) ** credited - 1))

    @property
    def falls(self) -> bool:
        return self.order >= _SLOWEST_FALL

    @property
    def may_be_chaotic(self) -> bool:
        """Whether steps that resolve every frequency gave unrelated runs, and the cause is yet to be looked for."""
        outlook = self.outlook
        resolving = max(2 * (outlook.grid_turns + outlook.local_turns), outlook.ample(self.scheme) / 10)
        return self.sensitivity is None and self.useless and not self.distances and self.highest > resolving

    @property
    def is_far_off(self) -> bool:
        """Whether the trials are still unrelated, and will have to be very long."""
        return self.useless and not self.distances and self.outlook.guess(self.scheme) > _VERY_LONG

    @property
    def accuracy(self) -> float:
        """The last trial's error as far as it is known, even if that is too little to accept it."""
        in_time = self.error if self.error < math.inf or not self.distances else max(self.distances[-2:])
        return in_time + (self.floor or 0)

    @property
    def _allowed(self) -> float:
        """The largest estimate that is accepted."""
        return (self.outlook.tol - _FLOOR_MARGIN * (self.floor or 0)) / MARGIN

    @property
    def succeeded(self) -> bool:
        return self.error <= self._allowed

    def noise(self, steps: float) -> float:
        """A generous bound on what rounding adds up to."""
        return self.outlook.rounding * (100 + steps * self.scheme.transforms[0])

    def likely_error(self, order: float) -> float:
        return float(self.distances[-1] / ((self.counts[-1] / self.counts[-2]) ** order - 1))

    def _shortfall(self, ratio: float, order: float) -> float:
        """The estimate that a next trial with ``ratio`` times the steps would get, over the one we aim at."""
        distance = self.likely_error(order) * (1 - ratio**-order)
        return self._estimate(distance, ratio, order) / (_AIM * self._allowed)

    def _second_last(self, order: float) -> float:
        """The steps of the trial before the one that succeeds."""
        return float(self.highest * self._shortfall(_USUAL_RATIO, order) ** (1 / order))

    def _wanted(self) -> float:
        if not self.highest:
            return max(min(self.outlook.guess(self.scheme) / 5, 256), 2)
        if not self.distances:
            return self.highest * (_BOLD_RATIO if self.useless else _USUAL_RATIO)
        if not self.falls:
            return self.highest * _USUAL_RATIO
        for ratio in _LAST_RATIOS:
            if self._shortfall(ratio, self.order) <= 1:
                return self.highest * ratio
        wanted = min(self._second_last(self.order), 1e3 * MOST_STEPS)
        if self.order < 0.75 * self.scheme.order:  # the error may drop at any moment
            wanted = min(wanted, self.highest * _USUAL_RATIO)
        while wanted > _LEAP * self.highest:
            wanted /= 5
        return max(wanted, self.highest * _HOPEFUL_RATIO)

    def next_steps(self) -> int:
        wanted = max(self._wanted(), self.least)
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
