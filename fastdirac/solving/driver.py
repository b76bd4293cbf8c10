"""The one loop that takes a run through its schedule, and reports to its observers."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import is_from_handler, uninterrupted
from fastdirac.engine.core import Bookmark, Checkpoint, Engine
from fastdirac.engine.creation import new_engine
from fastdirac.engine.polling import Listener
from fastdirac.physics.state import SPINOR
from fastdirac.runs.observing.base import Observer, Stop
from fastdirac.runs.observing.boundary import BoundaryObserver
from fastdirac.runs.observing.branches import BranchObserver
from fastdirac.runs.observing.field_leak import FieldLeakObserver
from fastdirac.runs.observing.hooks import CancellationObserver, DiagnosticsObserver
from fastdirac.runs.observing.recorders import Recorder
from fastdirac.runs.records import Result, Setup
from fastdirac.runs.schedule import Piece, Schedule
from fastdirac.solving.cures import cure_for_long_steps
from fastdirac.solving.errors import BlowUpError, ResponseError
from fastdirac.solving.solution import Solution

_HUGE = 1e300  # a state this large cannot start a side step


def status_after(error: BaseException) -> str:
    return "interrupted" if isinstance(error, SystemExit) or is_from_handler(error) else "failed"


def attach(error: BaseException, result: Result) -> None:
    with suppress(AttributeError):  # an exception may refuse attributes
        error.solution = Solution(result)  # type: ignore[attr-defined]
        error.add_note(f"The run reached t = {result.t_final:g}; see this exception's .solution")


@contextmanager
def carrying(work: Callable[[], Result | None]) -> Iterator[None]:
    """An exception that leaves the block without a ``solution`` gets this work, if there is any."""
    try:
        yield
    except BaseException as error:
        if not hasattr(error, "solution") and (result := work()):
            attach(error, result._replace(status=status_after(error)))
        raise


def engine_for(setup: Setup, threads: int) -> Engine:
    schedule = setup.schedule
    return new_engine(setup.model, schedule.dt, setup.scheme, schedule.t_start, setup.fft, threads, setup.dealias)


def _enter(engine: Engine, schedule: Schedule, piece: Piece) -> None:
    if schedule.pieces:
        engine.restart(piece.start, piece.dt, piece.first, math.copysign(schedule.rounding.inset, piece.dt))


def restored_run(setup: Setup, checkpoint: Checkpoint, threads: int) -> Engine:
    """A state at a break still belongs to the piece before it."""
    engine = engine_for(setup, threads)
    _enter(engine, setup.schedule, setup.schedule.piece_after(max(0, checkpoint.steps - 1))[0])
    engine.restore(checkpoint)
    return engine


def begin_run(setup: Setup, phi: Complexes, threads: int) -> Engine:
    engine = engine_for(setup, threads)
    engine.set_state(phi)
    return engine


class Driver(Listener):
    """``phi`` is the run's whole present state as it was given, which a transform would round.

    Unless the run ``will_be_judged``, the observers whose findings become warnings see only its start.
    """

    def __init__(
        self,
        engine: Engine,
        phi: Complexes,
        recorder: Recorder,
        others: Sequence[Observer] = (),
        will_be_judged: bool = True,
    ) -> None:
        self.engine, self.recorder, self.schedule = engine, recorder, recorder.setup.schedule
        for_warnings = [kind(recorder.setup) for kind in (BoundaryObserver, FieldLeakObserver, BranchObserver)]
        self.observers = [DiagnosticsObserver(), *for_warnings, recorder, *others, CancellationObserver()]
        self._stopping = [each for each in self.observers if will_be_judged or each not in for_warnings]
        self.first, self.first_state = self._reached(), phi
        self.latest: tuple[Stop, Complexes] | None = None  # the state at the last stop, until the run leaves it
        self.bookmark: Bookmark | None = None  # the last state known to be finite
        self.side: Engine | None = None  # for times between steps
        self.result: Result | None = None
        self.fault = ""  # of a response, if that has ended the run

    def run(self, started: float) -> Result:
        """Whatever ends the run early, its exception gets what was computed as ``solution``."""
        with carrying(lambda: self.result):  # for a signal that was held back until the run was wound up
            begun = False
            try:
                with uninterrupted():
                    for observer in self.observers:
                        observer.begin(self.engine, self._part_for(observer, self.first_state))
                    begun = True
                status = self._loop()
                result = self._finish(status, started, None)
            except BaseException as error:
                if begun and not self.result:
                    self._finish(status_after(error), started, error)
                raise
        if status == "blew up":
            with carrying(lambda: result):  # the cure may need samples of the fields
                cure = cure_for_long_steps(result.setup, result.setup.model.state.spinor(self.first_state))
            time = self.schedule.time_of(result.steps + 1)
            if self.fault:
                cure = f"{self.fault}. Make it finite there or, if the true solution avoids that density, {cure}"
                raise ResponseError(time, Solution(result), cure)
            raise BlowUpError(time, Solution(result), cure)
        return result

    def _part_for(self, observer: Observer, state: Complexes) -> Complexes:
        return state if observer.sees_whole_state else self.recorder.setup.model.state.spinor(state)

    def _loop(self) -> str:
        self.bookmark, end = self.engine.bookmark(), Stop(self.schedule.steps, self.schedule.t_end)
        while True:
            waiting = [(stop, observer) for observer in self._stopping if (stop := observer.next_stop())]
            stop = min(
                [*(stop for stop, _ in waiting), end], key=lambda stop: (stop.step, stop.time * self.schedule.dt)
            )
            self.latest = None
            # Finite spectra can still overflow in space.
            if not (self._advance(stop.step, self.bookmark) and np.isfinite(state := self._state_at(stop)).all()):
                return self._retreat(self.bookmark)
            self.latest = stop, state
            answers = [
                each.at_stop(stop.time, self._part_for(each, state)) for wanted, each in waiting if wanted == stop
            ]
            if stop == end:
                return "finished"
            if any(answers):
                return "stopped"

    def _advance(self, goal: int, bookmark: Bookmark) -> bool:
        """Whether the state stays finite."""
        while (taken := self.engine.steps) < goal:
            piece, last = self.schedule.piece_after(taken)
            if piece.first == taken:
                _enter(self.engine, self.schedule, piece)
            bookmark.set()
            count = self.engine.advance_briefly(min(goal, last) - taken, self)
            if not self.engine.is_finite():
                return False
            for observer in self.observers:
                observer.after_steps(self.engine, count)
        return True

    def wants_a_pause(self) -> bool:
        return any(observer.wants_a_pause() for observer in self.observers)

    def within_step(self, fraction: float) -> None:
        for observer in self.observers:
            observer.within_step(fraction)

    def _reached(self) -> Stop:
        return Stop(self.engine.steps, self.schedule.reached(self.engine.steps, self.recorder.saved))

    def _state_at(self, stop: Stop) -> Complexes:
        """Put into the recorder's slot the state at this step or, by a side step, at a time soon after it."""
        slot, schedule, (step, time) = self.recorder.slot(), self.schedule, Stop(self.engine.steps, stop.time)
        if step == self.first.step and (time == self.first.time or not schedule.exact):
            slot[:] = self.first_state
            return slot
        if not schedule.exact:
            return self.engine.get_state(slot)
        if schedule.is_on(step, time):
            return self.engine.get_state(slot, time)
        piece, _ = schedule.piece_after(step)
        elapsed, inset = (step - piece.first) * piece.dt, math.copysign(schedule.rounding.inset, piece.dt)
        if not np.abs(self.engine.get_state(slot, piece.start + elapsed)).max() < _HUGE:
            return slot
        self.side = self.side or engine_for(self.recorder.setup, 1)
        self.side.set_state(slot)
        self.side.restart(piece.start + elapsed, (time - piece.start) - elapsed, 0, inset * bool(schedule.pieces))
        self.side.advance(1)
        return self.side.get_state(slot, time)

    def _retreat(self, bookmark: Bookmark) -> str:
        """Repeat the last stretch step by step, and stop at the last finite state."""
        engine, failed = self.engine, self.engine.steps
        self.fault = (self.side and self.side.take_fault()) or engine.take_fault()
        bookmark.go_back()
        while engine.steps < failed and engine.is_finite() and np.isfinite(self._state_at(self._reached())).all():
            bookmark.set()
            engine.advance(1)
        self.fault = engine.take_fault() or self.fault
        bookmark.go_back()
        return "blew up"

    def _finish(self, status: str, started: float, error: BaseException | None) -> Result:
        engine, recorder = self.engine, self.recorder
        with uninterrupted():
            if self.bookmark and not engine.is_finite():
                self.bookmark.go_back()
            self.bookmark = None  # its memory serves the checkpoint
            is_known = self.latest and (status == "finished" or self.latest[0] == self._reached())
            last = self.latest[1] if self.latest and is_known else self._state_at(self._reached())
            self.side = None
            for observer in self.observers:
                observer.end(engine)
            checkpoint = engine.checkpoint()
            try:
                recorder.finish(checkpoint, status)
            except OSError as failure:
                if error is None:
                    error = failure
                    raise
                error.add_note(f"The last checkpoint could not be written: {failure}")
            finally:
                snapshots = recorder.snapshots()
                self.result = Result(
                    setup=recorder.setup,
                    snapshots=snapshots.pop(SPINOR),
                    further=snapshots,
                    last=last,
                    steps=engine.steps,
                    checkpoint=checkpoint,
                    status=status,
                    seconds=perf_counter() - started,
                    observed=recorder.logbook.observed(),
                )
                if error is not None:
                    attach(error, self.result)
        return self.result
