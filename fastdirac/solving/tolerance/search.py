"""Trials, of whichever scheme promises to be cheapest, until one meets the tolerance (docs/tolerance.md)."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import compile_for
from fastdirac.physics.grid import k_squared
from fastdirac.runs.observing.hooks import StepCounter
from fastdirac.runs.planning import plan_run
from fastdirac.runs.records import Result, Setup
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes.base import Scheme
from fastdirac.solving.driver import Driver, begin_run, carrying
from fastdirac.solving.solution import BlowUpError, Solution, ToleranceError, result_of
from fastdirac.solving.tolerance.aliasing import aliasing_floor
from fastdirac.solving.tolerance.estimate import PROBING, SAFETY, TrialSeries
from fastdirac.solving.tolerance.obstacles import Obstacle, obstacle
from fastdirac.solving.tolerance.pieces import pieces_of
from fastdirac.solving.tolerance.scales import Scales
from fastdirac.solving.tolerance.survey import Stretch, Survey, needs_a_survey, plain_stretches
from fastdirac.solving.tolerance.trials import Mark, TrialRecorder, Witness, as_vector, distance, norm

MOST_STEPS = 10**8  # or a tenth of that if a term depends on time
_SPARE_WORK = 3e8  # points times transforms, about a second: what a lost cause may spend on a better answer
_STEP_OVERHEAD = 20_000  # in the same unit, for calling a driven term
_LONG, _PILOT = 10**5, 1 / 16  # a run that may need so many steps is first tried on this part of its length


def candidates(schemes: list[Scheme]) -> list[Scheme]:
    """The first scheme of the highest order and, of each order above one, the best for rough data of either kind.

    One kind averages along characteristics, and has an aliasing floor. The other has none.
    """
    tolerant = [scheme for scheme in schemes if scheme.derivatives < scheme.order > 1]
    best = {(each.order, each.averages): each for each in sorted(tolerant, key=lambda scheme: -scheme.derivatives)}
    return [max(schemes, key=lambda scheme: scheme.order), *best.values()]


def meet_tolerance(
    setup: Setup,
    phi: Complexes,
    schemes: list[Scheme],
    threads: int,
    with_snapshots: bool,
    count: Callable[[int], object],
) -> Result:
    """The one door to the search: the trial that meets the setup's tolerance, or `ToleranceError`."""
    search = _Search(setup, phi, schemes, threads, with_snapshots, count)
    try:
        with carrying(lambda: search.best and search.best_trial()):  # for what comes between two trials
            try:
                return search.run(max(MOST_STEPS / (10 if setup.model.driven else 1), 10 * setup.schedule.steps))
            except Obstacle as found:
                raise ToleranceError(search.tol, found.args[0], Solution(search.best_trial()), found.args[1]) from None
    except BaseException as error:
        if isinstance(carried := getattr(error, "solution", None), Solution) and not with_snapshots:
            # Saved and resumed, it would fill the snapshots that it passed with its last state.
            result = result_of(carried)
            unsaved = result.setup._replace(schedule=result.setup.schedule.unsaved())
            vars(error)["solution"] = Solution(result._replace(setup=unsaved))
        raise


def _lattice(schedule: Schedule) -> int:
    """Any multiple of this many steps lands on all saved times, if they are evenly spaced; else 1."""
    inner = np.count_nonzero((schedule.save_times != schedule.t_start) & (schedule.save_times != schedule.t_end))
    even = schedule.divided([], [int(inner) + 1])
    return even.steps if np.allclose(even.times_of(even.save_steps), even.save_times, 0, even.rounding.once) else 1


class _Trials(TrialSeries):
    """With what the search keeps of the last trial: its steps in each piece, its states, and what went wrong."""

    in_pieces: Reals
    marks: list[Mark] | None = None

    def __init__(self, scheme: Scheme, scales: Scales) -> None:
        super().__init__(scheme, scales)
        self.sensitivities, self.blow_ups = list[float](), list[tuple[int, int]]()


class _Search:
    def __init__(
        self,
        setup: Setup,
        phi: Complexes,
        schemes: list[Scheme],
        threads: int,
        with_snapshots: bool,
        count: Callable[[int], object],
    ) -> None:
        assert setup.accuracy
        self.started = perf_counter()  # it moves on by the time that compiling takes
        self.setup, self.phi, self.schemes = setup, phi, schemes
        self.accuracy, self.tol = setup.accuracy, setup.accuracy.tol
        self.threads, self.with_snapshots, self.count = threads, with_snapshots, count
        weights = (1 + k_squared(setup.model.grid)) ** (self.accuracy.r / 2)
        self.scales, self._weights = Scales(setup, phi, self.tol, weights), weights if self.accuracy.r else None
        self._scale, share = 1 / max(float(np.abs(phi).max()), 1e-300), self.scales.least_share
        self._least_norm = share and share * norm(as_vector(setup.model.grid, phi, self._weights, self._scale))
        self.best: Result | None = None
        self._survey: Survey | None = None
        self._work = 0.0

    def run(self, most: float, part: float = 1) -> Result:
        """``most`` steps are allowed to the user's run, of which this is a ``part``."""
        model, schedule = self.setup.model, self.setup.schedule
        self._survey = Survey(model, schedule, self.tol) if needs_a_survey(model, schedule) else None
        while True:
            self._cut(self._survey.stretches() if self._survey else plain_stretches(schedule))
            if result := self._trials(most, part):
                return result

    def _trials(self, most: float, part: float) -> Result | None:
        """None if a trial has sampled something that the survey missed, which makes all trials so far useless."""
        first, *others = (_Trials(scheme, self.scales) for scheme in self.schemes)
        found, is_piloted = None, bool(self.scales.least_share)  # an absorber may take early errors away

        def obstacle_to(trials: _Trials) -> Obstacle | None:
            return obstacle(trials, most * part, trials.sensitivities, trials.blow_ups)

        while True:
            found = found or obstacle_to(first)  # if the first scheme cannot meet the tolerance, none can
            rivals = [each for each in self._rivals(first, others) if not (found or obstacle_to(each))]
            trials = min([first, *rivals], key=TrialSeries.cost)
            is_long = trials.trials > 1 and not trials.distances and self.scales.guess(trials.scheme) > _LONG
            if is_long and not (found or is_piloted):
                found, is_piloted = self._pilot(most, part), True
            if found and not self._can_spare(trials):
                raise Obstacle(found.args[0].replace("{most}", f"{most:.0e}"), found.args[1])
            result = self._try(trials)
            if self._survey and self._survey.is_contradicted:
                self.best = None
                self._survey.revise()
                return None
            if trials.error <= trials.allowed:
                return result

    def _cut(self, stretches: list[Stretch]) -> None:
        self.pieces = pieces_of(stretches, self.setup.schedule, self.scales.background)
        self.scales.fewest = self.pieces.least.sum()
        self._unit = 1 if self.pieces.breaks else _lattice(self.setup.schedule)
        driven_turns = sum(abs(each.end - each.start) * each.frequency for each in stretches)
        self.scales.local_turns = self.scales.static_turns + driven_turns

    def _rivals(self, first: _Trials, others: list[_Trials]) -> list[_Trials]:
        """The schemes for rough data, while the first one's steps are too long for the data, or miss its order."""
        if self.scales.is_packet or max(first.steps, self.scales.fewest) > self.scales.grid_turns / math.pi:
            return []
        misses_order = first.order < first.scheme.order / 2 and first.steps > PROBING
        is_rough = first.is_rough and self.scales.data_turns / math.pi > self.scales.guess(first.scheme)
        return [each for each in others if misses_order or is_rough or each.trials]

    def _pilot(self, most: float, part: float) -> Obstacle | None:
        """What stops the first part of a run stops all of it, and shows far sooner."""
        whole = self.setup.schedule
        end = whole.t_start + _PILOT * (whole.t_end - whole.t_start)
        start = plan_run(whole.t_start, end, abs(whole.dt), [], True, [piece.start for piece in whole.pieces])
        pilot = _Search(self.setup._replace(schedule=start), self.phi, self.schemes, self.threads, True, self.count)
        try:
            pilot.run(most, part * _PILOT)
        except Obstacle as found:
            return found
        return None

    def _work_of(self, trials: _Trials) -> float:
        step = trials.scheme.transforms[0] * (self.phi.size / 2 + 64) + bool(self.setup.model.driven) * _STEP_OVERHEAD
        return trials.next_steps() * step

    def _can_spare(self, trials: _Trials) -> bool:
        is_stuck = len(trials.sensitivities) > 1 or len(trials.blow_ups) > 7
        return not is_stuck and self._work + self._work_of(trials) < _SPARE_WORK

    def best_trial(self) -> Result:
        """If the survey refused, that is one trial with the first scheme."""
        if self.best is None:
            self._survey = None
            self._cut([Stretch(self.setup.schedule.t_start, self.setup.schedule.t_end, 0.0, False)])
            self._try(_Trials(self.schemes[0], self.scales))
        assert self.best
        return self.best._replace(seconds=perf_counter() - self.started)

    def _next_schedule(self, trials: _Trials) -> tuple[Schedule, float]:
        """And its steps as the estimate counts them: every piece grows by at least their ratio."""
        wanted, unit = trials.next_steps(), self._unit if trials.next_steps() > 4 * self._unit else 1
        counts = (
            trials.in_pieces * (wanted / trials.steps)
            if trials.trials
            else np.maximum(self.pieces.least, self.pieces.shares * wanted)
        )
        counts = unit * np.ceil(np.minimum(counts, 1e12) / unit)
        if trials.trials:
            counts += unit * (counts % trials.in_pieces == 0) * (trials.in_pieces > 1)
        steps = trials.steps * (counts / trials.in_pieces).min() if trials.trials else counts.sum()
        trials.in_pieces = counts
        return self.setup.schedule.divided(self.pieces.breaks, counts.astype(int).tolist()), float(steps)

    def _run(self, setup: Setup, phi: Complexes) -> tuple[Result, list[Mark] | None]:
        recorder = TrialRecorder(setup, self._weights, self._scale, self.with_snapshots)
        observers = [StepCounter(self.count), *([Witness(self._survey)] if self._survey else [])]
        driver = Driver(begin_run(setup, phi, self.threads), phi, recorder, observers)
        try:
            return driver.run(self.started), recorder.marks
        except BlowUpError as error:
            return result_of(error.solution), None

    def _try(self, trials: _Trials) -> Result:
        paused = perf_counter()
        compile_for(self.setup.model, trials.scheme.name, self.setup.fft)
        self.started, self._work = self.started + perf_counter() - paused, self._work + self._work_of(trials)
        schedule, steps = self._next_schedule(trials)
        setup = self.setup._replace(scheme=trials.scheme.name, schedule=schedule)
        before, (result, trials.marks) = trials.marks, self._run(setup, self.phi)
        trials.add(steps, distance(before, trials.marks, self._least_norm))
        trials.blow_ups = [] if trials.marks else [*trials.blow_ups, (result.steps, schedule.steps)]
        is_stuck = trials.is_resolved and not (trials.distances and trials.converges) and trials.error > trials.allowed
        if is_stuck and trials.marks and before:
            nudged = self._run(setup, self.phi * (1 + 2**-51))[1]  # the data change in their last digit
            trials.sensitivities.append(distance(trials.marks, nudged, self._least_norm) if nudged else 0)
            trials.sensitivities = [
                each for each in trials.sensitivities if SAFETY * trials.sensitivities[-1] > self.tol
            ]
        if trials.floor is None and trials.distances:
            trials.floor = aliasing_floor(result, self.phi, self.threads, self.count)
            if trials.allowed < self.tol / SAFETY / 6:  # it leaves too little, so the steps must resolve every mode
                trials.floor, trials.least, trials.marks = 0.0, max(trials.least, self.scales.grid_turns), None
                trials.add(steps, math.inf)
        result = result._replace(setup=result.setup._replace(accuracy=self.accuracy._replace(error=trials.accuracy)))
        if not (self.best and self.best.setup.accuracy and (self.best.setup.accuracy.error or 0) < trials.accuracy):
            self.best = result
        return result
