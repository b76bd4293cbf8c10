"""Covering a stretch of time with panels, as an adaptive quadrature does."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.solving.tolerance.panels import NEGLIGIBLE, Fit, Panel, PanelKind
from fastdirac.solving.tolerance.probe import Probe, change_between, fingerprints_of, sizes_of
from fastdirac.solving.tolerance.refusal import Obstacle

MOST_SAMPLES = 10**7  # in a run, and ten for each step of the user's dt: some minutes' worth
_REVIEW = 100_000  # samples, after which the pace shows whether those will do
_SPOTS = 10  # so many kinks in a row show their spacing, and what it costs to find them one by one
_KINKS_A_PANEL = 6  # that leaves five samples between two of them
_SAMPLES_A_STEP = 4  # a step across kinks is taken in several trials, and costs about so many samples
_KINKS_SHARE = 0.1  # of the tolerance, for the errors of all kinks together


class Coverer:
    """``discarded`` gathers the times and fingerprints of the fits that were not accepted: they are evidence too."""

    def __init__(self, probe: Probe, tol: float, t_start: float, t_end: float, steps: int) -> None:
        self._probe, self._tol = probe, tol
        self._t_end, self._span = t_end, abs(t_end - t_start)
        self._margin = 3 * probe.grain  # by which samples stay clear of a cut
        self._most_samples = MOST_SAMPLES + 10 * steps
        self._spots = deque[tuple[float, int]](maxlen=_SPOTS)  # the time of each, and the samples until then
        self.discarded: list[tuple[Reals, Reals]] = []
        self.begin_pass(t_start)

    def begin_pass(self, t_start: float) -> None:
        """Each pass through the run has its own pace, about which earlier samples say nothing."""
        self._reviews = [(self._probe.count, t_start)]  # the samples and the time at each

    def cover(
        self, start: float, end: float, widest: float, is_cut: bool, landmarks: Sequence[float] = ()
    ) -> Iterator[Panel]:
        """The width halves until a panel is accepted, and doubles after an easy one. Each landmark gets a sample."""
        sign, margin = math.copysign(1, end - start), abs(self._margin)
        cuts, marks = [end], list(landmarks)[::-1]  # those ahead, with the next one last
        width, follows_jump = widest, False
        while cuts:
            while marks and sign * (marks[-1] - start) <= 8 * margin:
                marks.pop()
            stop = marks[-1] if marks and sign * (cuts[-1] - marks[-1]) > 8 * margin else cuts[-1]
            last = stop if abs(stop - start) <= width + 8 * margin else start + sign * width
            fit = Fit(
                self._probe,
                first_time=start + self._margin if is_cut else start,
                last_time=last - self._margin if last == cuts[-1] else last,
                negligible_field=NEGLIGIBLE * self._tol / self._span,
            )
            self._review(fit, start)

            kind, step = PanelKind.SMOOTH, math.inf
            if fit.missed:
                self._require_a_function(fit)
                is_finest = abs(last - start) < 64 * margin
                jump = None if is_finest else self._probe.jump_among(fit.times, fit.samples)
                if jump is not None and min(abs(jump - start), abs(cuts[-1] - jump)) > 4 * margin:
                    self._discard(fit)
                    cuts.append(jump)
                    continue
                step = self._step_across_kinks(fit)
                kind = PanelKind.ROUGH if step < math.inf else PanelKind.SPOT
                if kind is PanelKind.SPOT and fit.missed > NEGLIGIBLE * self._tol:
                    if not is_finest:
                        self._discard(fit)
                        width = abs(last - start) / 2
                        continue
                    self._require_no_pole(fit, start, last)

            yield fit.panel(start, last, kind, is_cut, follows_jump, step)
            width = min(self._next_width(fit, kind, width), widest)
            if kind is PanelKind.SPOT:
                self._spots.append((last, self._probe.count))
            start, is_cut = last, last == cuts[-1] or kind is PanelKind.SPOT
            follows_jump = last == cuts[-1]
            if last == cuts[-1]:
                cuts.pop()

    def _discard(self, fit: Fit) -> None:
        self.discarded.append((fit.times, fingerprints_of(fit.samples)))

    def _spacing_of_kinks(self) -> float:
        return abs(self._spots[-1][0] - self._spots[0][0]) / (_SPOTS - 1)

    def _next_width(self, fit: Fit, kind: PanelKind, width: float) -> float:
        if kind is PanelKind.ROUGH:
            return min(2 * width, _KINKS_A_PANEL * self._spacing_of_kinks())
        return 2 * width if fit.is_easy or kind is PanelKind.SPOT else width

    def _step_across_kinks(self, fit: Fit) -> float:
        """For measured data, whose many kinks cost less to step across than to find. Infinite for any other fit."""
        if len(self._spots) < _SPOTS or fit.width > 1.001 * _KINKS_A_PANEL * self._spacing_of_kinks():
            return math.inf
        if not fit.sees_its_kinks(NEGLIGIBLE * self._tol):
            return math.inf
        error = _KINKS_SHARE * self._tol * math.sqrt(fit.width / self._span)  # errors with random signs add so
        step = fit.step_across_kinks(self._probe, error)
        samples_a_kink = (self._spots[-1][1] - self._spots[0][1]) / (_SPOTS - 1)
        return step if _SAMPLES_A_STEP * self._spacing_of_kinks() / step < samples_a_kink else math.inf

    def _name(self, fit: Fit) -> str:
        return self._probe.channels[fit.worst_term].label.name

    def _require_a_function(self, fit: Fit) -> None:
        if change_between(fit.samples[1], self._probe(fit.times[1])) > 1e-9 * np.abs(fit.samples).max():
            raise Obstacle(
                f"the {self._name(fit)} returns different values when it is evaluated again at t = {fit.times[1]:.9g}, "
                "so it is not a function of t",
                "draw its random numbers once, outside the function",
            )

    def _require_no_pole(self, fit: Fit, start: float, end: float) -> None:
        """At a pole, the fields are far larger in the finest panel than a little way off."""
        with suppress_unless_signal(ArithmeticError, ValueError):
            if sizes_of(fit.samples).max() <= 10 * sizes_of(self._probe(start - 1000 * (end - start))).max():
                return
        raise Obstacle(f"the {self._name(fit)} is singular at t = {(start + end) / 2:.9g}", "end the run before that")

    def _review(self, fit: Fit, reached: float) -> None:
        """Give up if, at the present pace, the samples will not reach the end."""
        count, (last_count, last_time) = self._probe.count, self._reviews[-1]
        if count < min(last_count + _REVIEW, self._most_samples):
            return
        self._reviews.append((count, reached))
        pace = abs(reached - last_time) / (count - last_count)
        if abs(self._t_end - reached) <= pace * (self._most_samples - count):
            return
        first_count, first_time = self._reviews[0]
        mean_pace = abs(reached - first_time) / (count - first_count)
        is_steady = pace > mean_pace / 2  # and the field does not speed up without end
        raise Obstacle(
            f"the {self._name(fit)} changes so fast that {count} samples resolve it only up to t = {reached:.9g}",
            "end the run before that",
            by_dt=f", or give dt={pace:.1g} to allow for the work" if is_steady else "",
        )
