"""Writing a store so that a kill at any moment leaves one that resumes.

Each file is replaced atomically. A new store is built under another name and then moved. A checkpoint
goes into the slot that is not in use, and one write of the record then commits it.
"""

from __future__ import annotations

import math
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import SigtermGuard, guarding_sigterm, heed_termination, uninterrupted
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.runs.observing.logbook import Logbook
from fastdirac.runs.observing.recorders import Recorder
from fastdirac.runs.records import Result, Setup, Stack
from fastdirac.storage import nodes, observations
from fastdirac.storage.additions import lengthen_additions
from fastdirac.storage.description import FORMAT, FORMAT_VERSION, describe, variables
from fastdirac.storage.folder import PathLike, drafted, is_unsettled, locked, require_room, resolved
from fastdirac.storage.reading import Contents
from fastdirac.storage.record import OBSERVED, OBSERVED_TIMES, SPECTRA, STATE, Record, require_store, write_record
from fastdirac.storage.snapshots import snapshots_in

CHECKPOINT_SECONDS = 60.0
_HALF_WRITTEN = f"*.{'[0-9a-f]' * 32}.partial"  # Zarr's name for a chunk on its way


class Claim(NamedTuple):
    """The right to write a store, and how often to checkpoint."""

    path: Path
    interval: float
    guard: SigtermGuard


class StoreRecorder(Recorder):
    def __init__(self, claim: Claim, setup: Setup) -> None:
        super().__init__(setup)
        observations.require_storable(setup.observing)
        self.path, self._interval, self._guard = claim
        self._record = Record(FORMAT_VERSION, secrets.randbits(52), describe(setup), {"slot": 1, **self._plan()})
        self._buffer = np.empty(self._record.arrays()[STATE].shape[1:], complex)
        self._due, self._guard.has_work = perf_counter() + self._interval, True

    def _plan(self) -> dict[str, object]:
        schedule, error = self.setup.schedule, self.setup.accuracy and self.setup.accuracy.error
        plan: dict[str, object] = {
            "planned": len(schedule.save_steps),
            "steps": schedule.steps,
            "t_end": schedule.t_end,
        }
        plan |= {"ends": list(schedule.ends), "pieces": [list(piece) for piece in schedule.pieces]}
        plan |= {"later_breaks": list(schedule.later_breaks)}
        space_error = self.setup.space_error and min(self.setup.space_error, sys.float_info.max)
        if self.setup.observing:
            plan |= {"observables": observations.columns_of(self.logbook.observed()), "observed": self.logbook.count}
            plan |= {"observed_planned": self.logbook.planned}
        return {**plan, "error": error if error != math.inf else None, "space_error": space_error}

    def begin(self, engine: Engine, phi: Complexes) -> None:
        heed_termination()  # a run that is ended before it begins costs no old store
        with self.drafting():
            self.commit(engine.checkpoint(), phi, "unfinished")

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Lay out a new store for the block to fill, and then put it in the place of any old one."""
        with drafted(self.path) as draft:
            self._lay_out(draft)
            self._show(variables(self.setup))
            yield
        self._open(self.path)

    def _lay_out(self, folder: Path) -> None:
        """Make or lengthen the arrays that the run depends on. New entries count once a commit says so."""
        arrays = self._record.arrays()
        values = {self._record.source(name): values for name, (_, values) in variables(self.setup).items()}
        values |= {OBSERVED_TIMES: self.setup.observing.times} if self.setup.observing else {}
        for name, array in arrays.items():
            array.write(folder / name, values.get(name))
        self._open(folder)

    def _show(self, listed: observations.Variables) -> None:
        """Write arrays that only xarray reads."""
        for name, (dimensions, values) in listed.items():
            nodes.Array(dimensions, values.shape, values.dtype.name).write(self._folder / name, values)

    def _write_observed(self, record: Record) -> None:
        """The rows since the last checkpoint."""
        observing, observed, done = self.setup.observing, self.logbook.observed(), self._record.progress.get("observed")
        if observing and self.logbook.count != done:
            (array := record.arrays()[OBSERVED]).write(self._folder / OBSERVED)
            rows = slice(done, self.logbook.count)
            array.open(self._folder / OBSERVED, True)[rows] = observations.table_of(observing.times, observed, rows)

    def _open(self, folder: Path) -> None:
        self._folder, arrays = folder, self._record.arrays()
        names = (*self.setup.model.state.names, STATE, SPECTRA)
        self._arrays = {name: arrays[name].open(folder / name, writable=True) for name in names}

    def _write_checkpoint(self, checkpoint: Checkpoint, state: Complexes, status: str) -> None:
        slot = 1 - self._record.progress["slot"]
        reached = {"step": checkpoint.steps, "started": checkpoint.started, "saved": self.saved, "status": status}
        seen = checkpoint.diagnostics._asdict() if checkpoint.diagnostics else {}
        frame = checkpoint.frame._asdict() if checkpoint.frame else {}
        record = self._record._replace(progress={"slot": slot, **reached, **seen, **frame, **self._plan()})
        nodes.write_row(self._arrays[STATE], slot, state)
        nodes.write_row(self._arrays[SPECTRA], slot, checkpoint.spectra)
        self._write_observed(record)
        write_record(self._folder, record)
        self._record, self._due = record, perf_counter() + self._interval

    def _consolidate(self) -> None:
        self._show(observations.shown(self.setup.observing, self.logbook.observed(), padded=True))
        nodes.consolidate(self._folder, {**FORMAT, **self._record.description})

    def commit(self, checkpoint: Checkpoint, state: Complexes, status: str) -> None:
        with uninterrupted():
            self._write_checkpoint(checkpoint, state, status)
            self._consolidate()

    def slot(self) -> Complexes:
        return self._buffer

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.append(phi)
        return False

    def append(self, snapshot: Complexes) -> None:
        """The spinor comes last, since its rows are what a reader counts."""
        with uninterrupted():
            for name, member in reversed(self.setup.model.state.split(snapshot).items()):
                nodes.write_row(self._arrays[name], self.saved, member)
            self.saved += 1

    def wants_a_pause(self) -> bool:
        return self._guard.asked or perf_counter() >= self._due

    def after_steps(self, engine: Engine, count: int) -> None:
        def save() -> None:
            if np.isfinite(state := engine.get_state()).all():
                self.commit(engine.checkpoint(), state, "unfinished")

        self._guard.heed(save)
        if perf_counter() >= self._due:
            save()

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        self.commit(checkpoint, self._buffer, status)
        self._guard.has_work = False
        self._guard.heed(lambda: None)

    def amend(self, result: Result) -> None:
        self.setup = result.setup
        self.commit(result.checkpoint, result.last, result.status)

    def snapshots(self) -> dict[str, Stack]:
        return snapshots_in(self.path, self._record, self.saved)


class ResumingRecorder(StoreRecorder):
    """It goes on from a store's checkpoint, to the end of its own schedule, in the present format."""

    def __init__(self, claim: Claim, setup: Setup, found: Contents) -> None:
        super().__init__(claim, setup)
        self.logbook = Logbook(setup.observing, found.observed)
        self.saved, progress = found.progress["saved"], {**found.progress, **self._plan()}
        described = {**self._record.description, "package_version": found.record.description["package_version"]}
        self._record = Record(FORMAT_VERSION, found.record.identity, described, progress)

    def begin(self, engine: Engine, phi: Complexes) -> None:
        for name in (*self._record.arrays(), "t", "step"):
            for leftover in (self.path / name).glob(_HALF_WRITTEN):
                leftover.unlink()
        with uninterrupted():
            self._lay_out(self.path)
            self._write_checkpoint(engine.checkpoint(), phi, "unfinished")
            times, observing = self.setup.schedule.save_times, self.setup.observing
            # Others' arrays first, while the times that are shown still tell the old length.
            lengthen_additions(self.path, "t", times, ("t", "step"))
            if observing:
                ours = observations.shown(observing, self.logbook.observed(), padded=False)
                lengthen_additions(self.path, observations.DIMENSION, observing.times, ours)
            short = [name for name in ("t", "step") if nodes.glance(self.path / name).get("shape") != [len(times)]]
            self._show({name: variables(self.setup)[name] for name in short})
            self._consolidate()


def _checked_interval(interval: float) -> float:
    if (seconds := checks.real_number("checkpoint_every", interval)) < 0:
        raise ValueError(f"checkpoint_every is {interval}; it must be a number of seconds, at least 0")
    return seconds


@contextmanager
def new_store(path: PathLike, overwrite: bool, interval: float) -> Iterator[Claim]:
    """Claim a path for a new store. Nothing is replaced until a recorder begins."""
    target, overwrite, interval = resolved(path), checks.flag("overwrite", overwrite), _checked_interval(interval)
    require_room(target, overwrite)  # before a lock file appears at a mistyped path
    with guarding_sigterm() as guard, locked(target):
        require_room(target, overwrite)
        yield Claim(target, interval, guard)


@contextmanager
def existing_store(path: Path, interval: float) -> Iterator[Claim]:
    """Claim a store, to go on with its run."""
    if not is_unsettled(path):
        require_store(path)  # before a lock file appears at a mistyped path
    with guarding_sigterm() as guard, locked(path):
        yield Claim(path, _checked_interval(interval), guard)


def save_result(result: Result, path: PathLike, overwrite: bool) -> None:
    if result.steps != result.checkpoint.steps:
        raise ValueError(
            "this solution is ahead of its store's checkpoint; copy the store's folder, or resume it first"
        )
    with new_store(path, overwrite, 0) as claim, (recorder := StoreRecorder(claim, result.setup)).drafting():
        recorder.logbook = Logbook(result.setup.observing, result.observed)
        for row in range(len(result.snapshots)):
            recorder.append(result.state_at(row))
        recorder.commit(result.checkpoint, result.last, result.status)
