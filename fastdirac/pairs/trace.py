"""The number of pairs as a trace, estimated from random states with deflation.

The number is ‖M‖² = Σ ‖Mq‖², over any orthonormal basis q of one sea, where M advances a state and projects it on the
other sea. M has a low numerical rank. So a small basis of the directions that it magnifies most is summed exactly, and
random *probes* estimate the rest (Hutch++: Meyer, Musco, Musco and Woodruff, 2021).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.pairs.batch import Course, Measured
from fastdirac.pairs.rounds import Rounds

PROBES = 8  # in a round
_STANDARD_ERRORS = 4  # that make the sampling error
_FEW_STATES = 64  # for which the full sum is cheaper than the fewest rounds
_FULL_ROUND = 64  # states
_KEPT_BYTES = 2**28  # for the amplitudes of a round at all saved times; beyond that, the probes are run again
_NEW = 1e-7  # the share of a vector outside the basis below which it is rounding


class Totals(NamedTuple):
    """By saved time."""

    number: Reals
    occupation: Reals
    density: Reals

    @staticmethod
    def of(measured: Measured) -> "Totals":
        return Totals(measured.numbers.sum(axis=1), measured.occupation, measured.density)

    def plus(self, other: "Totals", weight: float = 1) -> "Totals":
        return Totals(*(mine + weight * theirs for mine, theirs in zip(self, other, strict=True)))


NOTHING = Totals(np.zeros(()), np.zeros(()), np.zeros(()))


def _without(basis: list[Complexes], vector: Complexes) -> Complexes:
    """BLAS would wake its threads, and its bits depend on their number."""
    for known in basis:
        vector = vector - np.einsum("i,i", known.conj(), vector) * known
    return vector


def _norm(vector: Complexes) -> float:
    return math.sqrt(np.einsum("i,i", vector.view(float), vector.view(float)))


class Trace:
    """``size`` is the number of states in the sea of this sign."""

    def __init__(self, rounds: Rounds, sign: int, size: int, times: int, seed: int) -> None:
        self._rounds, self._sign, self._size = rounds, sign, size
        self._random = np.random.default_rng(seed)
        self._kept = range(times) if 16 * PROBES * size * times <= _KEPT_BYTES else range(0)
        self._basis: list[Complexes] = []
        self._of_basis = NOTHING
        self._history: list[tuple[int, float]] = []  # the size of the basis, and the sampling error over the allowed
        self._probes = self._new_probes()

    def _new_probes(self) -> Complexes:
        phases = np.exp(2j * np.pi * self._random.random((PROBES, self._size)))
        return np.array([_without(self._basis, probe) for probe in phases])

    def probe(self, course: Course) -> Measured:
        """Run the present probes."""
        return self._rounds.run(course, self._sign, self._probes, self._kept)

    def _deflate(self, course: Course, probed: Measured, saved: int) -> None:
        """M*M on the probes, at one saved time, gives the directions that matter most there."""
        if saved not in probed.amplitudes:
            probed = self._rounds.run(course, self._sign, self._probes, kept=[saved])
        returned = self._rounds.run(course.back_from(saved), -self._sign, probed.amplitudes[saved], kept=[0])
        known = len(self._basis)
        for vector in returned.amplitudes[0]:
            new = _without(self._basis, _without(self._basis, vector))  # twice is enough for orthogonality
            if _norm(new) > _NEW * _norm(vector):
                self._basis.append(new / _norm(new))
        if len(self._basis) > known:
            added = self._rounds.run(course, self._sign, np.array(self._basis[known:]))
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
            total = total.plus(Totals.of(self._rounds.run(course, self._sign, states)))
        return total

    def estimate(self, course: Course, probed: Measured, allowed: Callable[[Reals], float]) -> tuple[Totals, Reals]:
        """The sums and their sampling errors. ``probed`` is what `probe` gave for this course."""
        numbers, of_probes, spent = probed.numbers, Totals.of(probed), self._rounds.runs
        while self._size > _FEW_STATES and self._rounds.runs - spent < self._size / 2:
            count = numbers.shape[1]
            sums = self._of_basis.plus(of_probes, 1 / count)
            errors = _STANDARD_ERRORS * numbers.std(axis=1, ddof=1) / math.sqrt(count)
            excess = errors.max() / allowed(sums.number)
            if excess <= 1:
                return sums, errors

            # Where the basis has little to gain, more probes are cheaper. Trying costs at most as much as is spent.
            if count * (excess**2 - 1) > max(self._rounds.runs - spent, PROBES):
                self._require_room(excess)
                self._deflate(course, probed, int(errors.argmax()))
                numbers, of_probes = numbers[:, :0], NOTHING
            self._probes = self._new_probes()
            probed = self.probe(course)
            numbers, of_probes = np.hstack([numbers, probed.numbers]), of_probes.plus(Totals.of(probed))
        return self._full_sum(course), np.zeros(len(numbers))
