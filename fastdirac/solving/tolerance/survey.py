"""The fields that depend on time, looked at apart from any run (docs/tolerance.md, "The survey").

Trials that all step over a pulse agree with each other, so no comparison of runs can find it. The survey covers the run
with panels, on each of which a polynomial stands for the fields. Every later sample, its own or a trial's, is checked
against that polynomial, and a panel that one contradicts is covered again.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics.model import Model
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.tolerance.covering import Coverer
from fastdirac.solving.tolerance.features import narrowest_feature
from fastdirac.solving.tolerance.panels import GAP, Panel, PanelKind, frequencies_of, predicted
from fastdirac.solving.tolerance.probe import Probe, fingerprints_of
from fastdirac.solving.tolerance.refusal import Obstacle

_PANELS = 16  # at least; so no pulse of 1/300 of the run is missed
_OFF_ROUND = 1.0007  # a factor on widths, which keeps samples off the round times where users put their jumps
_FINEST_SCAN = 300_000  # samples over the run: a few seconds' worth
_SCAN_OF_NOTHING = 3000  # samples, for a function of t that has not changed in any of the others
_MOST_REVISIONS = 50
_PANEL_BYTES = 2000
_BATCH = 2**14  # samples that are checked at a time


class Stretch(NamedTuple):
    start: float
    end: float
    frequency: float  # at which the fields change, or turn the solution
    is_cut: bool
    longest_step: float = math.inf  # that its kinks allow


def _ends_of(schedule: Schedule) -> list[float]:
    return [piece.start for piece in schedule.row[1:]] + [schedule.t_end]


def needs_a_survey(model: Model, schedule: Schedule) -> bool:
    return bool(model.driven) and abs(schedule.t_end - schedule.t_start) >= 1000 * schedule.rounding.once


def plain_stretches(schedule: Schedule) -> list[Stretch]:
    """For fields that need no survey."""
    pieces = zip(schedule.row, _ends_of(schedule), strict=True)
    return [Stretch(piece.start, end, frequency=0.0, is_cut=bool(schedule.pieces)) for piece, end in pieces]


class Survey:
    """The schedule's pieces and steps are the user's ``breaks`` and ``dt``."""

    @np.errstate(all="ignore")
    def __init__(self, model: Model, schedule: Schedule, tol: float) -> None:
        require_memory(
            _PANEL_BYTES * len(schedule.row), f"the samples between {len(schedule.row)} breaks", "give fewer"
        )
        self.probe, self._tol = Probe(model, schedule), tol
        self._sign, self._span = math.copysign(1, schedule.dt), abs(schedule.t_end - schedule.t_start)
        self._coverer = Coverer(self.probe, tol, schedule.t_start, schedule.t_end, schedule.steps)
        self._panels: list[Panel] = []
        for piece, end in zip(schedule.row, _ends_of(schedule), strict=True):
            widest = min(self._span / _PANELS, abs(piece.dt) / GAP) * _OFF_ROUND
            self._panels += self._coverer.cover(piece.start, end, widest, is_cut=True)
        self._starts_with_cut = bool(schedule.pieces) or self.probe.jumps_at(schedule.t_start)

        self._first_gap = self._gap = GAP * max(panel.width for panel in self._panels)  # between any two samples
        self._contradictions = defaultdict[int, list[float]](list)  # their times, by the number of the panel
        self._revisions = 0
        self._tabulate()
        self.revise()

    def _tabulate(self) -> None:
        self._first_times = np.array([panel.first_time for panel in self._panels])
        self._last_times = np.array([panel.last_time for panel in self._panels])
        self._fingerprints = np.array([panel.fingerprints for panel in self._panels])
        self._slack = np.array([panel.slack for panel in self._panels])

    @np.errstate(all="ignore")
    def check(self, term: int, times: Reals, fingerprints: Reals) -> None:
        """Note the samples of a term that contradict their panels. Of neighbours that do, the worst stands for all."""
        order = np.argsort(self._sign * times)
        for batch in np.array_split(order, 1 + len(order) // _BATCH):
            t = times[batch]
            numbers = np.maximum(np.searchsorted(self._sign * self._first_times, self._sign * t, "right") - 1, 0)
            first, last = self._first_times[numbers], self._last_times[numbers]
            places = 2 * (t - first) / (last - first) - 1
            misses = np.abs(fingerprints[batch] - predicted(self._fingerprints[numbers, :, term], places))
            is_inside = np.minimum(self._sign * (t - first), self._sign * (last - t)) > 32 * abs(self.probe.grain)
            wrong = np.flatnonzero(is_inside & (misses > self._slack[numbers, term]))
            for neighbours in np.split(wrong, 1 + np.flatnonzero(np.diff(wrong) > 1)) if wrong.size else ():
                worst = neighbours[misses[neighbours].argmax()]
                self._contradictions[int(numbers[worst])].append(float(t[worst]))

    def _check_all_terms(self, times: Reals, fingerprints: Reals) -> None:
        for term, column in enumerate(fingerprints.T):
            self.check(term, times, column)

    @property
    def is_contradicted(self) -> bool:
        return bool(self._contradictions)

    @np.errstate(all="ignore")
    def revise(self) -> None:
        """Until no sample contradicts a panel, and no gap is wider than the narrowest feature."""
        while True:
            if discarded := self._coverer.discarded:
                self._check_all_terms(*map(np.concatenate, zip(*discarded, strict=True)))
                discarded.clear()
            if self._contradictions:
                self._cover_again()
            elif (gap := self._gap_needed()) < self._gap:
                self._scan(gap * 0.9 / _OFF_ROUND)  # a little finer, since the next feature may be a little narrower
            else:
                return

    def _gap_needed(self) -> float:
        if not np.ptp(self._fingerprints, axis=(0, 1)).any():  # the user would not have passed a function for that
            return self._span / _SCAN_OF_NOTHING
        return max(narrowest_feature(self._panels, self._first_gap, self._tol), self._span / _FINEST_SCAN)

    def _scan(self, gap: float) -> None:
        """Sample evenly, wherever the panels' own samples are further apart."""
        times = self._panels[0].start + self._sign * gap * (0.5 + np.arange(int(self._span / gap + 0.5)))
        numbers = np.maximum(np.searchsorted(self._sign * self._first_times, self._sign * times, "right") - 1, 0)
        times = times[GAP * np.abs(self._last_times - self._first_times)[numbers] > gap]
        for batch in np.array_split(times, 1 + len(times) // _BATCH) if times.size else ():
            self._check_all_terms(batch, fingerprints_of(self.probe.at(batch)))
        self._gap = gap

    def _cover_again(self) -> None:
        self._revisions += 1
        if self._revisions > _MOST_REVISIONS:
            time = next(iter(self._contradictions.values()))[0]
            raise Obstacle(
                f"new samples of the fields keep contradicting the earlier ones, as at t = {time:.9g}",
                "if the fields have random numbers, draw those once",
                by_dt="; otherwise give a dt that resolves them",
            )
        self._coverer.begin_pass(self._panels[0].start)
        panels: list[Panel] = []
        for number, panel in enumerate(self._panels):
            if number not in self._contradictions:
                panels.append(panel)
                continue
            landmarks = sorted(self._contradictions[number], key=lambda time: self._sign * time)
            first, *others = self._coverer.cover(panel.start, panel.end, panel.width, panel.is_cut, landmarks)
            panels += [first._replace(follows_jump=panel.follows_jump), *others]
        self._panels = panels
        self._contradictions.clear()
        self._tabulate()

    def stretches(
        self, turning: Callable[[Panel], float] = lambda panel: panel.size, is_sampled_at_ends: bool = False
    ) -> list[Stretch]:
        """``turning`` gives the frequency at which a panel's fields turn the solution.

        A run is cut just after a kink. A step that ``is_sampled_at_ends`` needs a cut just before it too.
        """

        def is_cut(panel: Panel) -> bool:
            return panel.is_cut or (is_sampled_at_ends and panel.kind is PanelKind.SPOT)

        first, *others = (
            Stretch(panel.start, panel.end, frequency + turning(panel), is_cut(panel), panel.longest_step)
            for panel, frequency in zip(self._panels, frequencies_of(self._panels).tolist(), strict=True)
        )
        return [first._replace(is_cut=self._starts_with_cut), *others]
