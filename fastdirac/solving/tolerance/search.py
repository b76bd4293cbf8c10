"""Trial runs, of whichever scheme promises to be cheapest, until one meets the tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import compile_for
from fastdirac.physics.grid import k_squared
from fastdirac.runs.records import Accuracy, Result, Setup
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes.base import Scheme
from fastdirac.solving.driver import Driver, attach, begin_run, status_after
from fastdirac.solving.onlookers import Counter
from fastdirac.solving.solution import BlowUpError, Solution, ToleranceError, result_of
from fastdirac.solving.tolerance.aliasing import aliasing_floor
from fastdirac.solving.tolerance.ladder import Ladder
from fastdirac.solving.tolerance.obstacles import is_stuck, obstacle
from fastdirac.solving.tolerance.outlook import Outlook
from fastdirac.solving.tolerance.trials import TrialRecorder, as_vector, distance, norm

_SPARE_WORK = 3e8  # points times transforms, about a second: what a lost cause may spend on a better answer
_STEP_OVERHEAD = 20_000  # in the same unit, for calling a driven term
_START = 1 / 16  # of a very long run: the part that is tried first


def candidates(schemes: list[Scheme]) -> list[Scheme]:
    """The first scheme of the highest order and, of each order above one, the best for rough data of either kind.

    One kind averages along characteristics, and has an aliasing floor. The other has none.
    """
    tolerant = [scheme for scheme in schemes if scheme.derivatives < scheme.order > 1]
    best = {(each.order, each.averages): each for each in sorted(tolerant, key=lambda scheme: -scheme.derivatives)}
    return [max(schemes, key=lambda scheme: scheme.order), *best.values()]


def _lattice(schedule: Schedule) -> int:
    """Any multiple of this many steps lands on all saved times, if they are evenly spaced; else 1."""
    inner = np.count_nonzero((schedule.save_times != schedule.t_start) & (schedule.save_times != schedule.t_end))
    even = schedule.divided(int(inner) + 1)
    return even.steps if all(map(even.is_on, even.save_steps, even.save_times)) else 1


def meet_tolerance(
    setup: Setup,
    phi: Complexes,
    schemes: list[Scheme],
    threads: int,
    with_snapshots: bool,
    count: Callable[[int], object],
) -> Result:
    """The one door to the search: the trial that meets the setup's tolerance, or `ToleranceError`."""
    assert setup.accuracy
    return Search(setup, setup.accuracy, phi, threads, with_snapshots).run(schemes, count)


class Search:
    """``started`` is the time at which the search would have begun if nothing had had to compile."""

    def __init__(self, setup: Setup, accuracy: Accuracy, phi: Complexes, threads: int, with_snapshots: bool) -> None:
        self.started = perf_counter()
        self.setup, self.accuracy, self.phi = setup, accuracy, phi
        self.threads, self.with_snapshots = threads, with_snapshots
        weights = (1 + k_squared(setup.equation.grid)) ** (accuracy.r / 2)
        self.outlook = Outlook(setup, phi, accuracy.tol, weights)
        self._weights = weights if accuracy.r else None
        self._scale = 1 / max(float(np.abs(phi).max()), 1e-300)
        share = self.outlook.least_share
        self._least_norm = share and share * norm(as_vector(setup.equation.grid, phi, self._weights, self._scale))
        self._marks: dict[str, list[Reals]] = {}  # of each scheme's last trial, if it ended
        self._best: Result | BlowUpError | None = None
        self._work = 0.0

    def run(self, schemes: list[Scheme], count: Callable[[int], object]) -> Result:
        """The trial that meets the tolerance."""
        try:
            if isinstance(outcome := self._climb(schemes, count), str):
                raise ToleranceError(self.accuracy.tol, outcome, Solution(self._best_trial()))
            return outcome
        except BaseException as error:
            if self._best is not None and not hasattr(error, "solution"):  # it came between two trials
                attach(error, self._best_trial()._replace(status=status_after(error)))
            carried = getattr(error, "solution", None)
            if isinstance(carried, Solution) and not self.with_snapshots:
                # Saved and resumed, it would fill the snapshots that it passed with its last state.
                result = result_of(carried)
                unsaved = result.setup._replace(schedule=result.setup.schedule.unsaved())
                vars(error)["solution"] = Solution(result._replace(setup=unsaved))
            raise

    def _climb(self, schemes: list[Scheme], count: Callable[[int], object]) -> Result | str:
        """The trial that meets the tolerance, or the obstacle. If the first scheme cannot meet it, none can."""
        first, *others = (Ladder(scheme, self.outlook, _lattice(self.setup.schedule)) for scheme in schemes)
        at_the_start: str | None = None
        while True:
            if max(first.highest, first.least) > self.outlook.grid_turns / math.pi:
                others = []  # at steps that resolve every mode, no data are rough
            ladder, reason = first, obstacle(first)
            if not reason:
                ladder = min([first, *(each for each in others if not obstacle(each))], key=Ladder.cost)
                if at_the_start is None and ladder.is_far_off:
                    at_the_start = self._obstacle_at_the_start(schemes, count)
            if (reason := at_the_start or reason) and not self._can_spare_a_trial(ladder):
                return reason
            solution = self._try(ladder, count)
            if solution is not None and ladder.succeeded:
                return solution

    def _can_spare_a_trial(self, ladder: Ladder) -> bool:
        return self._work + self._work_of(ladder, ladder.next_steps()) < _SPARE_WORK and not is_stuck(ladder)

    def _obstacle_at_the_start(self, schemes: list[Scheme], count: Callable[[int], object]) -> str:
        """What stops the first part of a run stops all of it, unless an absorber takes the errors away again."""
        if self.outlook.least_share:
            return ""
        whole = self.setup.schedule
        end, steps = whole.t_start + _START * (whole.t_end - whole.t_start), math.ceil(_START * whole.steps)
        setup = self.setup._replace(schedule=replace(whole.unsaved(), t_end=end).divided(steps))
        start = Search(setup, self.accuracy, self.phi, self.threads, with_snapshots=True)
        start.outlook.part = _START * self.outlook.part
        outcome = start._climb(schemes, count)
        return outcome if isinstance(outcome, str) else ""

    def _best_trial(self) -> Result:
        assert self._best is not None
        best = result_of(self._best.solution) if isinstance(self._best, BlowUpError) else self._best
        return best._replace(seconds=perf_counter() - self.started)

    def _work_of(self, ladder: Ladder, steps: int) -> float:
        return steps * (ladder.scheme.transforms[0] * (self.phi.size / 2 + 64) + self.outlook.driven * _STEP_OVERHEAD)

    def _sensitivity(self, setup: Setup, marks: list[Reals], count: Callable[[int], object]) -> float:
        """How far a trial moves if its data change in the last digit."""
        nudged = self.phi * (1 + 2**-51)
        recorder = TrialRecorder(setup, self._weights, self._scale, self.with_snapshots)
        try:
            Driver(begin_run(setup, nudged, self.threads), nudged, recorder, [Counter(count)]).run(self.started)
        except BlowUpError:
            return 0.0  # the step is still too long to tell
        return distance(marks, recorder.marks, self._least_norm)

    def _try(self, ladder: Ladder, count: Callable[[int], object]) -> Result | None:
        name, steps, paused = ladder.scheme.name, ladder.next_steps(), perf_counter()
        compile_for(self.setup.model, name, self.setup.fft)
        self.started += perf_counter() - paused
        self._work += self._work_of(ladder, steps)
        setup = self.setup._replace(scheme=name, schedule=self.setup.schedule.divided(steps), accuracy=self.accuracy)
        recorder = TrialRecorder(setup, self._weights, self._scale, self.with_snapshots)
        before = self._marks.pop(name, None)
        try:
            solution = Driver(begin_run(setup, self.phi, self.threads), self.phi, recorder, [Counter(count)]).run(
                self.started
            )
        except BlowUpError as error:
            ladder.blew_up(steps, error.solution.steps)
            if not (isinstance(self._best, Result) and (Solution(self._best).error or 0) < math.inf):
                self._best = error.with_traceback(None)
            return None
        self._marks[name] = recorder.marks
        ladder.add(steps, None if before is None else distance(before, recorder.marks, self._least_norm))
        if ladder.may_be_chaotic:
            ladder.sensitivity = self._sensitivity(setup, recorder.marks, count)
        if ladder.floor is None and ladder.distances:
            ladder.rest_on(aliasing_floor(solution, self.phi, self.threads, count))
        solution = solution._replace(setup=setup._replace(accuracy=self.accuracy._replace(error=ladder.accuracy)))
        if not (isinstance(self._best, Result) and (Solution(self._best).error or 0) < ladder.accuracy):
            self._best = solution
        return solution
