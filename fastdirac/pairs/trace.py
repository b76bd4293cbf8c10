"""The number of pairs as a trace, estimated from random states with deflation.

The number is ‖M‖² = Σ ‖Mq‖², over any orthonormal basis q of one sea, where M advances a state and projects it on the
other sea. M has a low numerical rank. So a small basis of the directions that it magnifies most is summed exactly, and
random *probes* estimate the rest (Hutch++: Meyer, Musco, Musco and Woodruff, 2021).
"""

import math

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.pairs.batch import Measured, Transition
from fastdirac.pairs.estimate import NOTHING, Allowed, Estimate, Estimator, Totals
from fastdirac.pairs.rounds import Rounds
from fastdirac.pairs.sea import Side
from fastdirac.solving.courses import Course

PROBES = 8  # in a round
KEPT_BYTES = 2**25  # for the amplitudes of a round at all saved times; beyond that, only those of the last are kept
_STANDARD_ERRORS = 4  # that make the sampling error
_SAFETY = 1.5  # a course's error over its distance from the next, which has a third of that error or less
_FEW_STATES = 64  # for which the full sum is cheaper than the fewest rounds
_FULL_ROUND = 64  # states
_NEW = 1e-7  # the share of a vector outside the basis below which it is rounding


def _without(basis: list[Complexes], vector: Complexes) -> Complexes:
    """BLAS would wake its threads, and its bits depend on their number."""
    for known in basis:
        vector = vector - np.einsum("i,i", known.conj(), vector) * known
    return vector


def norm_of(vector: Complexes) -> float:
    return math.sqrt(np.einsum("i,i", vector.view(float), vector.view(float)))


class Trace(Estimator):
    """``size`` is the number of amplitudes of a state on this side."""

    step_share = 0.35

    def __init__(self, rounds: Rounds, side: Side, size: int, times: int, seed: int) -> None:
        self._rounds, self._side, self._size = rounds, side, size
        self._random = np.random.default_rng(seed)
        self._kept = tuple(range(times)) if 16 * PROBES * size * times <= KEPT_BYTES else (times - 1,)
        self._basis: list[Complexes] = []
        self._of_basis = NOTHING
        self._history: list[tuple[int, float]] = []  # the size of the basis, and the sampling error over the allowed
        self._probes = self._new_probes()

    def _new_probes(self) -> Complexes:
        phases = np.exp(2j * np.pi * self._random.random((PROBES, self._size)))
        return np.array([_without(self._basis, probe) for probe in phases])

    def _forwards(self, course: Course, kept: tuple[int, ...] = (), is_projected: bool = False) -> Transition:
        return Transition(course, self._side, self._side.other, kept, is_projected)

    def _estimate_from(self, numbers: Reals, of_probes: Totals) -> Estimate:
        count = numbers.shape[1]
        errors = _STANDARD_ERRORS * numbers.std(axis=1, ddof=1) / math.sqrt(count)
        return Estimate(self._of_basis.plus(of_probes, 1 / count), errors)

    def probe(self, course: Course) -> Measured:
        probed = self._rounds.run(self._forwards(course, self._kept), self._probes)
        self.so_far = self._estimate_from(probed.numbers, Totals.of(probed))
        return probed

    def step_errors(self, coarse: Measured, fine: Measured) -> Reals:
        """The mean of the probes' numbers estimates that of the pairs; the root mean square stands for its error."""
        return np.asarray(_SAFETY * np.sqrt(((coarse.numbers - fine.numbers) ** 2).mean(axis=1)))

    def _deflate(self, course: Course, probed: Measured, saved: int) -> None:
        """M*M on the probes, at one saved time, gives the directions that matter most there."""
        if saved not in probed.amplitudes:
            probed = self._rounds.run(self._forwards(course, kept=(saved,)), self._probes)
        backwards = Transition(course.back_from(saved), self._side.other, self._side, kept=(0,), is_projected=True)
        known = len(self._basis)
        for vector in self._rounds.run(backwards, probed.amplitudes[saved]).amplitudes[0]:
            new = _without(self._basis, _without(self._basis, vector))  # twice is enough for orthogonality
            if norm_of(new) > _NEW * norm_of(vector):
                self._basis.append(new / norm_of(new))
        if len(self._basis) > known:
            added = self._rounds.run(self._forwards(course), np.array(self._basis[known:]))
            self._of_basis = self._of_basis.plus(Totals.of(added))

    def _require_room(self, excess: float) -> None:
        """For the basis that the last rounds predict. They get less effective, so the prediction is low."""
        self._history.append((len(self._basis), excess))
        before, earlier_excess = self._history[len(self._history) // 2]
        needed = len(self._basis) + PROBES
        if len(self._basis) >= before + 2 * PROBES:
            fall = max(math.log(earlier_excess / excess), 1e-9) / (len(self._basis) - before)
            needed = max(needed, min(len(self._basis) + math.ceil(math.log(excess) / fall), self._size // 6))
        more = 16 * self._size * (needed - len(self._basis))
        require_memory(more, f"the {needed} states that this tolerance requires", "ask for a larger tol")

    def _full_sum(self, course: Course) -> Totals:
        total = NOTHING
        self._basis.clear()
        for first in range(0, self._size, _FULL_ROUND):
            states = np.eye(min(_FULL_ROUND, self._size - first), self._size, first, dtype=complex)
            total = total.plus(Totals.of(self._rounds.run(self._forwards(course), states)))
        return total

    def estimate(self, course: Course, probed: Measured, allowed: Allowed) -> Estimate:
        numbers, of_probes, spent = probed.numbers, Totals.of(probed), self._rounds.runs
        while self._size > _FEW_STATES and self._rounds.runs - spent < self._size / 2:
            self.so_far = self._estimate_from(numbers, of_probes)
            excess = self.so_far.errors.max() / allowed(self.so_far.totals.number)
            if excess <= 1:
                return self.so_far

            # Where the basis has little to gain, more probes are cheaper. Trying costs at most as much as is spent.
            if numbers.shape[1] * (excess**2 - 1) > max(self._rounds.runs - spent, PROBES):
                self._require_room(excess)
                self._deflate(course, probed, int(self.so_far.errors.argmax()))
                numbers, of_probes = numbers[:, :0], NOTHING
            self._probes = self._new_probes()
            probed = self._rounds.run(self._forwards(course, self._kept), self._probes)
            numbers, of_probes = np.hstack([numbers, probed.numbers]), of_probes.plus(Totals.of(probed))
        return Estimate(self._full_sum(course), errors=np.zeros(len(numbers)))
