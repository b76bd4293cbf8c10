"""A panel: a stretch of time on which a polynomial through 33 samples stands for the fields."""

import math
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fastdirac.basics.checks import Reals
from fastdirac.solving.tolerance.probe import Probe, fingerprints_of, sizes_of, sums_of

DEGREE = 32
GAP = 1 / 20  # of a panel: its points are at most so far apart
NEGLIGIBLE = 1e-3  # of the tolerance: the integral of what a polynomial may miss, over the run or in one panel
ORDERS = np.array([0, 1, 2, 4, 8, 16])  # of derivatives; the higher ones show a weak ripple on a strong field

_BLURRED = 1e-5  # the most that the rounding of times may excuse, lest it excuse a jump
_POINTS = chebyshev.chebpts2(DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, DEGREE))
_MIDDLE, _TAIL = slice(9, 17), slice(25, 33)  # bands of coefficients
_DECAYING = 0.5  # the tail over the middle band: kinks give 0.2, and noise that is not resolved gives 1

# Kinks whose slopes change by s in all, as a root sum of squares, give a panel of width w a tail of s·w/3600. Each adds
# an error of up to s·τ²/20 to a step τ, with a random sign. That is for the midpoint rule; Gauss's has a fifth of it.
_KINK_ERROR = 3600 / 20


@cache  # made on first use: at import it would take a hundredth of a second
def _to_derivatives() -> Reals:
    return np.array([chebyshev.chebval(_POINTS, chebyshev.chebder(np.eye(DEGREE + 1), k)).T for k in ORDERS])


class PanelKind(Enum):
    SMOOTH = auto()  # the polynomial resolves the fields
    SPOT = auto()  # it does not, but the panel is too short for that to matter; the run is cut after it
    ROUGH = auto()  # it holds several kinks, which short steps will cross


class Panel(NamedTuple):
    start: float
    end: float
    kind: PanelKind
    is_cut: bool  # no step may cross its start
    follows_jump: bool
    size: float  # of the fields
    peak_time: float  # at which they have it
    derivatives: Reals  # the largest size of each of `ORDERS`, by term, for a panel of width 2
    longest_step: float  # that its kinks allow
    first_time: float  # of its samples, which stay clear of a cut
    last_time: float
    fingerprints: Reals  # by sample and term
    slack: Reals  # by term: a fingerprint further from the polynomial than this contradicts it

    @property
    def width(self) -> float:
        return abs(self.end - self.start)


def predicted(fingerprints: Reals, places: Reals) -> Reals:
    """The polynomial through each row of one term's fingerprints, at that row's place between −1 and 1."""
    return np.asarray(chebyshev.chebval(places, _TO_CHEBYSHEV @ fingerprints.T, tensor=False))


class Fit:
    """The samples of a panel that is not yet accepted, and what their polynomial misses."""

    def __init__(self, probe: Probe, first_time: float, last_time: float, negligible_field: float) -> None:
        self.times: Reals = first_time + (last_time - first_time) * (1 + _POINTS) / 2
        self.width = abs(last_time - first_time)
        self.samples = probe.at(self.times)
        self._series = np.tensordot(_TO_CHEBYSHEV, sums_of(self.samples), 1)  # by degree, term and group
        self._sizes = np.abs(self._series).max(axis=2)

        blur = probe.epsilon * max(abs(first_time), abs(last_time)) / (self.width or math.inf)  # of the times
        largest = np.maximum(self._sizes.max(axis=0), probe.summands * sizes_of(self.samples).max(axis=0))
        rounding = 50 * (probe.epsilon * largest + self._sizes[1:].max(axis=0) * min(blur, _BLURRED))
        self._noise = negligible_field + rounding
        self._matters = self._sizes > self._noise
        self.unresolved = np.flatnonzero(self._matters[-4:].any(axis=0))  # terms
        self.missed = float(self._sizes[1:].max() * self.width) if self.unresolved.size else 0.0  # at most

    @property
    def worst_term(self) -> int:
        return int((self._sizes * self._matters)[-4:].max(axis=0).argmax())

    @property
    def is_easy(self) -> bool:
        """Whether twice the width would be resolved too."""
        return not self._matters[DEGREE // 2 + 2 :].any()

    def _band(self, band: slice) -> Reals:
        return np.asarray(np.sqrt(np.mean(self._sizes[band, self.unresolved] ** 2, axis=0)))

    def sees_its_kinks(self, negligible: float) -> bool:
        """Whether there are several samples between two of them, or else all that they do is negligible."""
        tail = self._band(_TAIL)
        return bool(((tail < _DECAYING * self._band(_MIDDLE)) | (DEGREE * tail * self.width < negligible)).all())

    def step_across_kinks(self, probe: Probe, error: float) -> float:
        """The step with which the kinks of this panel add up to that error."""
        one, other = self.times[DEGREE // 3], self.times[DEGREE // 2]
        exaggerations = [probe.exaggeration(term, one, other) for term in self.unresolved.tolist()]
        return math.sqrt(error * self.width / (_KINK_ERROR * (self._band(_TAIL) / exaggerations).sum()))

    def panel(self, start: float, end: float, kind: PanelKind, is_cut: bool, follows_jump: bool, step: float) -> Panel:
        is_trusted = self._matters.copy()
        is_trusted[:, self.unresolved] = False
        derivatives = np.tensordot(_to_derivatives(), self._series * is_trusted[..., None], 1)
        sizes = sizes_of(self.samples).sum(axis=1)
        slack = 100 * self._noise
        slack[self.unresolved] += 10 * np.abs(self._series[_TAIL, self.unresolved]).sum(axis=(0, 2))
        return Panel(
            start=start,
            end=end,
            kind=kind,
            is_cut=is_cut,
            follows_jump=follows_jump,
            size=float(sizes.max()),
            peak_time=float(self.times[sizes.argmax()]),
            derivatives=np.abs(derivatives).max(axis=(1, 3)),
            longest_step=step,
            first_time=float(self.times[0]),
            last_time=float(self.times[-1]),
            fingerprints=fingerprints_of(self.samples),
            slack=slack,
        )


def frequencies_of(panels: list[Panel]) -> Reals:
    """The rate at which the fields change in each. The k-th derivative of cos ωt has the size ω^k."""
    derivatives = np.array([panel.derivatives for panel in panels])
    amplitudes = derivatives[:, 0].max(axis=0)
    relative = (derivatives[:, 1:] / np.where(amplitudes, amplitudes, 1)).max(axis=2)
    return np.asarray(2 / np.array([panel.width for panel in panels]) * (relative ** (1 / ORDERS[1:])).max(axis=1))
