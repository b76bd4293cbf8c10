"""The count of the pairs, from checked arguments: the vacuum, the steps, and the sum over the states."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.engine.creation import bytes_needed
from fastdirac.pairs import batch
from fastdirac.pairs.estimate import Estimate, Estimator
from fastdirac.pairs.fit import times_to_look_at
from fastdirac.pairs.results import Pairs
from fastdirac.pairs.rounds import LARGEST_BATCH, Rounds, workers_of
from fastdirac.pairs.sea import Side, amplitude_count, state_count
from fastdirac.pairs.steps import SCHEME, converged_steps, exact_steps
from fastdirac.pairs.store import PairStore
from fastdirac.pairs.switching import pairs_of_zero_modes
from fastdirac.pairs.trace import KEPT_BYTES, PROBES, Trace
from fastdirac.pairs.uniform import ModesAreCoupled, ModeSum, is_uniform_at
from fastdirac.pairs.vacuum import gap_at
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.grid import size_in_words, volume_of
from fastdirac.physics.model import Model
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.courses import TAPE_WORDS
from fastdirac.studies.pools import AnyExecutor

_NO_PAIRS = 1e-20  # for each state: fewer count as none, since no relative error could be met for a number that is 0
_SUMS_HELD, _STATES_HELD = 7, 7  # at most, beside those of the workers; the second is for each probe


class Question(NamedTuple):
    """The arguments that the answer depends on, beside the equation and the times."""

    tol: float
    antiparticles: bool
    seed: int
    vacuum: str
    fermi_energy: float | None


class Evidence(NamedTuple):
    """What the warnings need, beside the pairs."""

    steps: int = 0  # that resolve the fields
    of_zero_modes: float = 0.0  # the pairs that those could add


def require_room(model: Model, times: int, executor: AnyExecutor) -> None:
    """For the sums at all saved times, a round of probes and their images, and the workers' engines and tapes."""
    points, workers = math.prod(model.grid.shape), min(workers_of(executor), PROBES)
    batches = max(workers, LARGEST_BATCH if state_count(model) < 2**13 else 0)  # a full sum has more at once
    sums = (_SUMS_HELD + batches) * 16 * times * points
    states = _STATES_HELD * PROBES * 16 * model.components * points + 4 * min(KEPT_BYTES, 256 * times * points)
    tape = 8 * TAPE_WORDS if model.driven else 0
    engines = workers * (3 * bytes_needed(model, SCHEME, "auto") + tape)
    what = f"a batch of states and {times} saved times on {size_in_words(model.grid)} points"
    require_memory(sums + states + engines, what, "save fewer times, or use a coarser grid")


class Count:
    def __init__(
        self,
        equation: Equation,
        schedule: Schedule,
        question: Question,
        executor: AnyExecutor,
        store: PairStore | None,
        count: Callable[[float], object],
    ) -> None:
        self._equation, self._model, self._schedule, self._question = equation, model_of(equation), schedule, question
        self._is_later = schedule.save_times != schedule.t_start
        self._side = Side.EMPTY if question.antiparticles else Side.FILLED
        self._gaps = self._find_gaps() if question.vacuum == "fields" else {}
        self._rounds = Rounds(equation, self._gaps, executor, store, count)
        self._estimator: Estimator | None = None
        self._step_errors: Reals | float = math.inf

    def _find_gaps(self) -> batch.Gaps:
        later = self._schedule.save_times[self._is_later].tolist() if self._model.driven else []
        return {t: gap_at(self._model, t, self._question.fermi_energy) for t in (self._schedule.t_start, *later)}

    def _allowed(self, numbers: Reals) -> float:
        return max(self._question.tol * float(numbers.max()), _NO_PAIRS * state_count(self._model))

    def _pairs(self, estimate: Estimate | None) -> Pairs:
        """Without an estimate, there are none."""
        grid, t, is_later = self._model.grid, self._schedule.save_times.copy(), self._is_later
        number, error = np.zeros((2, len(t)))
        occupation, density = np.zeros((2, len(t), *grid.shape))
        if estimate:
            error[is_later] = estimate.errors + self._step_errors
            if estimate.totals.number.max() > _NO_PAIRS * state_count(self._model):
                number[is_later], occupation[is_later], density[is_later] = estimate.totals
            else:
                error[is_later] += estimate.totals.number
        density *= math.prod(grid.shape) / volume_of(grid)
        runs = self._rounds.runs
        return Pairs(self._equation, t=t, number=number, error=error, occupation=occupation, density=density, runs=runs)

    def so_far(self) -> Pairs | None:
        """Its error is infinite until the steps have converged."""
        estimate = self._estimator.so_far if self._estimator else None
        return self._pairs(estimate) if estimate else None

    def _by(self, estimator: Estimator) -> tuple[Pairs, Evidence]:
        model, schedule, share = self._model, self._schedule, estimator.step_share
        self._estimator = estimator
        if model.driven:
            settled = converged_steps(
                model, schedule, self._question.tol, estimator, lambda numbers: share * self._allowed(numbers)
            )
        else:
            settled = exact_steps(model, schedule, estimator)
        course, probed, self._step_errors, resolving_steps = settled
        estimate = estimator.estimate(course, probed, lambda numbers: (1 - share) * self._allowed(numbers))
        is_free = self._question.vacuum == "free"
        of_zero_modes = pairs_of_zero_modes(model, self._rounds, course, self._side) if is_free else 0.0
        return self._pairs(estimate), Evidence(resolving_steps, of_zero_modes)

    def run(self) -> tuple[Pairs, Evidence]:
        model, schedule = self._model, self._schedule
        is_uniform = is_uniform_at(model, times_to_look_at(model, schedule.t_start, schedule.save_times[-1]))
        stays_the_vacuum = not model.driven and (is_uniform or self._question.vacuum == "fields")
        if stays_the_vacuum or not self._is_later.any():
            return self._pairs(None), Evidence()
        size = amplitude_count(model, self._gaps.get(schedule.t_start))
        if is_uniform:
            with suppress(ModesAreCoupled):
                return self._by(ModeSum(self._rounds, self._side, size, model.grid.shape))
        return self._by(Trace(self._rounds, self._side, size, int(self._is_later.sum()), self._question.seed))
