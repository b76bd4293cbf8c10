"""What `pair_creation` asks of a way to sum over the states of the vacuum."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.pairs.batch import Measured
from fastdirac.solving.courses import Course

LEAST_FALL = 3  # of the error from one course to the next, as evidence that they converge

Allowed = Callable[[Reals], float]  # the error that is allowed for these numbers of pairs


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


class Estimate(NamedTuple):
    totals: Totals
    errors: Reals  # of the numbers, from the sampling


class Estimator(ABC):
    """``so_far`` is the latest estimate, for a call that is interrupted."""

    step_share: float  # of the tolerance; the sampling has the rest
    so_far: Estimate | None = None

    @abstractmethod
    def probe(self, course: Course) -> Measured:
        """Run a few states, the same on every course, and set ``so_far``."""

    @abstractmethod
    def step_errors(self, coarse: Measured, fine: Measured) -> Reals:
        """Of `estimate`, from the distance between two courses, in a measure in which errors cannot cancel."""

    @abstractmethod
    def estimate(self, course: Course, probed: Measured, allowed: Allowed) -> Estimate:
        """``probed`` is what `probe` gave for this course."""
