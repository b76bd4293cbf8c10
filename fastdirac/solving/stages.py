"""The stages between a checked request and the verdict."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from time import perf_counter
from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.engine.core import Engine
from fastdirac.engine.creation import compile_for
from fastdirac.runs.observing.base import Observer
from fastdirac.runs.observing.hooks import CallbackObserver, MeasuringObserver, StepCounter
from fastdirac.runs.observing.recorders import MemoryRecorder, Recorder
from fastdirac.runs.records import Result, Setup
from fastdirac.solving.driver import Driver, begin_run, carrying
from fastdirac.solving.grid_check import with_space_error
from fastdirac.solving.progress import progress_bar
from fastdirac.solving.request import Options, Request
from fastdirac.solving.tolerance.exact import ExactRun
from fastdirac.solving.tolerance.meeting import meet_tolerance
from fastdirac.storage.folder import PathLike
from fastdirac.storage.observations import require_storable
from fastdirac.storage.writing import Claim, StoreRecorder, new_store


class ChosenSteps(NamedTuple):
    setup: Setup
    started: float  # when the work would have begun if nothing had had to compile
    trial: Result | None = None  # the run itself, if it was made to choose the steps
    exact: ExactRun | None = None  # if the error is known without trials


def claim_output(
    request: Request, output: PathLike | None, overwrite: bool, interval: float
) -> AbstractContextManager[Claim | None]:
    if output is None:
        return nullcontext()
    require_storable(request.setup.observing)
    model, schedule = request.setup.model, request.setup.schedule
    for name in model.driven if schedule.steps else ():  # a faulty function must not cost an old store
        model.sample(name, schedule.t_start + max(0.2, request.schemes[0].nodes[0]) * schedule.row[0].dt)
    return new_store(output, overwrite, interval)


def choose_steps(request: Request, options: Options, may_be_exact: bool = True) -> ChosenSteps:
    setup, exact = request.setup, None
    if setup.accuracy and setup.schedule.steps:
        with progress_bar(options.progress, "choosing the step", "step", None) as count:
            found = meet_tolerance(
                setup, request.phi, request.schemes, options.threads, request.in_memory, count, may_be_exact
            )
        setup = found.setup._replace(observing=setup.observing)
        if isinstance(found, Result):
            return ChosenSteps(setup, perf_counter() - found.seconds, trial=found)
        exact = found
    elif setup.accuracy:
        setup = setup._replace(accuracy=setup.accuracy._replace(error=0.0))
    compile_for(setup.model, setup.scheme, setup.fft)
    return ChosenSteps(setup, perf_counter(), exact=exact)


def run_plan(plan: ChosenSteps, request: Request, claim: Claim | None, options: Options) -> Result:
    """A store and the user's observers see one run, and no trials."""
    result, recorder, exact = plan.trial, None, plan.exact
    with carrying(lambda: None if claim and result is plan.trial else result):  # a store's trials kept no snapshots
        if result is None or claim or options.callback or options.observe:
            recorder = StoreRecorder(claim, plan.setup) if claim else MemoryRecorder(plan.setup)
            engine = begin_run(plan.setup, request.phi, options.threads)
            result = run(engine, request.phi, recorder, options, plan.started, exact.observers if exact else ())
        as_recorded = result.setup
        if exact and exact.observers:
            result = exact.with_its_error(result)
            if not exact.is_met_by(result):
                return run_plan(choose_steps(request, options, may_be_exact=False), request, claim, options)
        if request.checked_in is not None:
            result = with_space_error(result, request.phi, request.checked_in, options.threads)
        if recorder and result.setup is not as_recorded:
            recorder.amend(result)
    return result


def run(
    engine: Engine,
    phi: Complexes,
    recorder: Recorder,
    options: Options,
    started: float,
    others: Sequence[Observer] = (),
) -> Result:
    setup = recorder.setup
    with progress_bar(options.progress, setup.scheme, "step", setup.schedule.steps, engine.steps) as count:
        observers: list[Observer] = [StepCounter(count), *others]
        if options.observe:
            observers.append(MeasuringObserver(setup, recorder.logbook, options.observe))
        if options.callback:
            observers.append(CallbackObserver(setup, recorder.saved, options.callback))
        return Driver(engine, phi, recorder, observers).run(started)
