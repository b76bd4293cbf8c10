"""Trials, of whichever scheme promises to be cheapest, until one meets the tolerance (docs/tolerance.md)."""

import math
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import compile_for
from fastdirac.physics.grid import k_squared
from fastdirac.physics.state_norms import norms_for
from fastdirac.runs.observing.base import Observer
from fastdirac.runs.observing.branches import misses_rest_energy
from fastdirac.runs.planning import plan_run
from fastdirac.runs.records import Result, Setup
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.rotating.frames import RESOLVED
from fastdirac.solving.errors import BlowUpError, ResponseError
from fastdirac.solving.solution import result_of
from fastdirac.solving.tolerance.aliasing import aliasing_floor
from fastdirac.solving.tolerance.choice import frames_pay, rivals_of, to_be_probed
from fastdirac.solving.tolerance.difference import Difference, Mark, distance
from fastdirac.solving.tolerance.estimate import SAFETY
from fastdirac.solving.tolerance.forecast import TrialSeries
from fastdirac.solving.tolerance.harmonics import HarmonicsObserver, nudge_of
from fastdirac.solving.tolerance.obstacles import obstacle
from fastdirac.solving.tolerance.pieces import Pieces
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.solving.tolerance.runner import Trial, TrialRunner
from fastdirac.solving.tolerance.scales import CALL_OVERHEAD, FrameScales, Scales, stop_cost
from fastdirac.solving.tolerance.survey import Stretch, Survey, needs_a_survey
from fastdirac.solving.tolerance.trials import Witness

SPARE_WORK = 3e8  # points times transforms, about a second: what a lost cause may spend on a better answer
_LONG, _PILOT = 10**5, 1 / 16  # a run that may need so many steps is first tried on this part of its length
_MOST_FAULTS = 3  # trials in which a response may fail: a coarse one can reach densities that the solution does not
_LAST_DIGIT = 2.0**-51  # a relative change of the data
_ROOM_BESIDE_FLOOR = 1 / 6  # of the allowed error: if a floor leaves less, it has to go


def _lattice(schedule: Schedule) -> int:
    """Any multiple of this many steps lands on all saved times, if they are evenly spaced; else 1."""
    inner = np.count_nonzero((schedule.save_times != schedule.t_start) & (schedule.save_times != schedule.t_end))
    even = schedule.divided([], [int(inner) + 1])
    return even.steps if np.allclose(even.times_of(even.save_steps), even.save_times, 0, even.rounding.once) else 1


class _OverBudget(Exception):
    """The trials would cost more than the exact scheme."""


class _Division(NamedTuple):
    """The steps of a trial."""

    counts: Reals  # in each piece
    steps: float  # as the estimate counts them


class _Trials(TrialSeries):
    """With what the search keeps of the last trials."""

    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        super().__init__(scheme, scales)
        self.division: _Division | None = None  # of the last one
        self.marks: list[Mark] | None = None  # of its states, unless it blew up
        self.coarser: Result | None = None  # the last one, until the aliasing floor is measured with its few steps
        self.sensitivities: list[float] = []  # to the data's last digit, as long as that spoils the tolerance
        self.blow_ups: list[tuple[int, int]] = []  # the steps taken and planned, as long as each blew up

    def start_again(self, least: float) -> None:
        """With at least so many steps, which have no floor."""
        self.floor, self.least, self.marks = 0.0, max(self.least, least), None
        self.add(self.steps, Difference(None, None))


class Search:
    def __init__(
        self,
        setup: Setup,
        phi: Complexes,
        schemes: list[Scheme],
        threads: int,
        with_snapshots: bool,
        count: Callable[[float], object],
    ) -> None:
        assert setup.accuracy
        self.started = perf_counter()  # it moves on by the time that compiling takes
        self.setup, self.phi, self.schemes = setup, phi, schemes
        self.accuracy, self.tol = setup.accuracy, setup.accuracy.tol
        self.threads, self.with_snapshots, self.count = threads, with_snapshots, count
        weights = (1 + k_squared(setup.model.grid)) ** (self.accuracy.r / 2)
        kinds = {scheme.name: FrameScales if scheme.has_frames else Scales for scheme in schemes}
        by_kind = {kind: kind(setup, phi, self.tol, weights) for kind in dict.fromkeys(kinds.values())}
        self._scales = {name: by_kind[kind] for name, kind in kinds.items()}
        self.scales = self._scales[schemes[0].name]
        self._weights = weights if self.accuracy.r else 1.0
        self._norms = norms_for(setup.model, phi, self.accuracy.r, self.scales.span, self.scales.least_share)
        self._runner = TrialRunner(phi, self._norms, threads=threads, with_snapshots=with_snapshots, count=count)
        self._unit = _lattice(setup.schedule)
        self.best: Result | None = None
        self._survey: Survey | None = None
        self.best_error = math.inf
        self._work = 0.0
        self._faults = 0
        self._budget = math.inf  # transforms

    def run(self, most: float, part: float = 1) -> Result:
        """``most`` steps are allowed to the user's run, of which this is a ``part``."""
        model, schedule = self.setup.model, self.setup.schedule
        self._survey = Survey(model, schedule, self.tol) if needs_a_survey(model, schedule) else None
        try:
            while True:
                for scales in set(self._scales.values()):
                    scales.cut(self._survey)
                if result := self._trials(most, part):
                    return result._replace(seconds=perf_counter() - self.started)
        finally:
            self._runner.close()

    def least_cost(self) -> float:
        """Of the one trial that will be accepted, as far as can be told before any, in transforms."""
        return min(trials.cost() + self._cost_of_stops(trials.scheme) for trials in self._new_trials())

    def run_within(self, most: float, budget: float) -> Result | None:
        """None if the trials meet an obstacle, or would take more than so many transforms."""
        self._budget = budget
        with suppress(_OverBudget, Obstacle):
            return self.run(most)
        self._budget = math.inf
        return None

    def _cost_of_stops(self, scheme: Scheme) -> float:
        """Each saved time may need a side step, and is compared with another trial."""
        return len(self.setup.schedule.save_times) * (scheme.step_cost + 2 * stop_cost(self.phi.size))

    def _new_trials(self) -> list[_Trials]:
        return [_Trials(scheme, self._scales[scheme.name]) for scheme in self.schemes]

    def _trials(self, most: float, part: float) -> Result | None:
        """None if a trial has sampled something that the survey missed, which makes all trials so far useless."""
        first, *later = self._new_trials()
        frames = next((each for each in later if each.scheme.has_frames), None)
        others = [each for each in later if each is not frames]
        found: Obstacle | None = None
        may_pilot = not self.scales.least_share  # an absorber may take early errors away

        def obstacle_to(trials: _Trials) -> Obstacle | None:
            return obstacle(trials, most * part, trials.sensitivities, trials.blow_ups)

        while True:
            found = found or obstacle_to(first)  # then no other scheme without frames can meet the tolerance
            rivals = [] if found else [each for each in rivals_of(first, others) if not obstacle_to(each)]
            trials = min([first, *rivals], key=TrialSeries.remaining_cost)
            if trials is first and not found:
                trials = to_be_probed(first, others) or first
            if frames and not obstacle_to(frames) and frames_pay(frames, instead=None if found else trials):
                trials = frames
            if may_pilot and self._budget == math.inf and not found and self._may_be_long(trials):
                found, may_pilot = self._pilot(most, part), False
                frames = None if found else frames  # the pilot had them too
            if found and trials is not frames and not self._can_spare(trials):
                raise Obstacle(found.cause.replace("{most}", f"{most:.0e}"), found.cure)
            result = self._try(trials)
            if self._survey and self._survey.is_contradicted:
                self.best = None
                self._survey.revise()
                return None
            if trials.error <= trials.allowed:
                return result

    def _may_be_long(self, trials: _Trials) -> bool:
        are_unrelated = trials.trials > 1 and not trials.distances
        return are_unrelated and trials.scales.guess(trials.scheme) > _LONG

    def _pilot(self, most: float, part: float) -> Obstacle | None:
        """What stops the first part of a run stops all of it, and shows far sooner."""
        whole = self.setup.schedule
        end = whole.t_start + _PILOT * (whole.t_end - whole.t_start)
        breaks = [piece.start for piece in whole.pieces]
        start = plan_run(whole.t_start, end, abs(whole.dt), save_at=[], exact=True, breaks=breaks)
        setup = self.setup._replace(schedule=start)
        pilot = Search(setup, self.phi, self.schemes, threads=self.threads, with_snapshots=True, count=self.count)
        try:
            pilot.run(most, part * _PILOT)
        except Obstacle as found:
            return found
        return None

    def _work_of(self, trials: _Trials) -> float:
        """Of the next trial. A scheme declares its transforms for two components."""
        points = self.phi.size / 2 + CALL_OVERHEAD
        return max(trials.next_steps(), trials.scales.fewest) * trials.scheme.transforms[0] * points

    def _can_spare(self, trials: _Trials) -> bool:
        is_stuck = len(trials.sensitivities) > 1
        return not is_stuck and self._work + self._work_of(trials) < SPARE_WORK

    def best_trial(self) -> Result:
        """If the survey refused, that is one trial with the first scheme."""
        if self.best is None:
            self._survey = None
            schedule = self.setup.schedule
            self.scales.divide([Stretch(schedule.t_start, schedule.t_end, frequency=0.0, is_cut=False)])
            self._try(_Trials(self.schemes[0], self.scales))
        assert self.best
        return self.best._replace(seconds=perf_counter() - self.started)

    def _divided(self, wanted: float, pieces: Pieces, before: _Division | None) -> _Division:
        """Every piece grows by at least the ratio of the steps."""
        # Landing on the saved times may cost a quarter more.
        unit = self._unit if wanted > 4 * self._unit and not pieces.breaks else 1

        def in_whole_units(counts: Reals) -> Reals:
            return unit * np.ceil(np.minimum(counts, 1e12) / unit)

        if before is None:
            counts = in_whole_units(np.maximum(pieces.least, pieces.shares * wanted))
            return _Division(counts, steps=float(counts.sum()))
        counts = in_whole_units(before.counts * (wanted / before.steps))
        is_multiple = (counts % before.counts == 0) & (before.counts > 1)  # resonant modes would repeat their errors
        counts[is_multiple] += unit
        return _Division(counts, steps=float(before.steps * (counts / before.counts).min()))

    def _setup_for(self, trials: _Trials, division: _Division) -> Setup:
        schedule = self.setup.schedule.divided(trials.scales.pieces.breaks, division.counts.astype(int).tolist())
        return self.setup._replace(scheme=trials.scheme.name, schedule=schedule)

    def _run(self, setup: Setup, phi: Complexes, *others: Observer, may_be_last: bool = False) -> Trial:
        scheme = REGISTRY[setup.scheme]
        self._budget -= setup.schedule.steps * scheme.step_cost + self._cost_of_stops(scheme)
        if self._budget < 0:
            raise _OverBudget
        observers = [*others, Witness(self._survey)] if self._survey else others
        try:
            return self._runner.run(setup, phi, observers, may_be_last, self.started)
        except BlowUpError as error:
            self._faults += isinstance(error, ResponseError)
            if self._faults > _MOST_FAULTS:
                raise
            return Trial(result_of(error.solution), marks=None)

    def _look_ahead(self, trials: _Trials, setup: Setup) -> None:
        """``setup`` is that of the trial which is about to be made."""
        self._runner.cancel(unless_for=setup)
        if trials.intended and self._runner.has_a_spare_core_for(setup):
            after_it = self._divided(trials.intended, trials.scales.pieces, trials.division)
            self._runner.begin_in_advance(self._setup_for(trials, after_it), self.started)

    def _try(self, trials: _Trials) -> Result:
        if not trials.trials:
            paused = perf_counter()
            compile_for(self.setup.model, trials.scheme.name, self.setup.fft)
            self.started += perf_counter() - paused
        self._work += self._work_of(trials)

        trials.division = self._divided(trials.next_steps(), trials.scales.pieces, trials.division)
        trials.intended = trials.last_steps_after_next()
        setup = self._setup_for(trials, trials.division)
        self._look_ahead(trials, setup)
        marks_before = trials.marks
        result, trials.marks = self._run(setup, self.phi, may_be_last=bool(trials.distances))
        trials.add(trials.division.steps, Difference(marks_before, trials.marks))
        trials.blow_ups = [] if trials.marks else [*trials.blow_ups, (result.steps, setup.schedule.steps)]

        is_stuck = trials.is_resolved and not (trials.distances and trials.converges) and trials.error > trials.allowed
        if is_stuck and trials.marks and marks_before:
            self._measure_sensitivity(trials, setup)
        if is_measured := trials.floor is None and bool(trials.distances):
            trials.floor = self._floor(trials, result)
        trials.coarser = result if trials.floor is None and trials.scheme.averages else None

        result = result._replace(setup=result.setup._replace(accuracy=self.accuracy._replace(error=trials.accuracy)))
        if self.best is None or trials.accuracy <= self.best_error:
            self.best, self.best_error = result, trials.accuracy
        if is_measured and trials.allowed < _ROOM_BESIDE_FLOOR * self.tol / SAFETY:
            trials.start_again(least=self._steps_without_floor(trials, setup))
        return result

    def _measure_sensitivity(self, trials: _Trials, setup: Setup) -> None:
        """Repeat the last trial with data that differ in their last digit."""
        _, nudged = self._run(setup, self.phi * (1 + _LAST_DIGIT))
        sensitivity = distance(trials.marks, nudged) if nudged else 0
        trials.sensitivities = [*trials.sensitivities, sensitivity] if SAFETY * sensitivity > self.tol else []

    def _floor_of_frames(self, trials: _Trials, setup: Setup) -> float:
        model = setup.model
        if model.is_linear or not (misses_rest_energy(setup) and self.phi.any()):
            return 0.0
        observer = HarmonicsObserver(setup, self._weights)
        nudge = nudge_of(model, self.phi)
        _, nudged = self._run(setup, self.phi + nudge, observer)
        if nudged is None:
            return math.inf
        at_first = self._norms[0].of(nudge) / self._norms[0].of(self.phi)
        return observer.floor(amplification=distance(trials.marks, nudged) / at_first)

    def _floor(self, trials: _Trials, last: Result) -> float:
        if trials.scheme.has_frames:
            return self._floor_of_frames(trials, last.setup)
        return aliasing_floor(trials.coarser or last, self.phi, self.threads, self.count)

    def _steps_without_floor(self, trials: _Trials, setup: Setup) -> float:
        """They resolve the rest energy, or every mode."""
        if trials.scheme.has_frames:
            return 1.01 * trials.steps * abs(setup.schedule.dt) * setup.model.rest_energy / RESOLVED
        return self.scales.grid_turns
