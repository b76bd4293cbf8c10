"""Writing a store so that a kill at any moment leaves one that resumes.

Each file is replaced atomically. A new store is built under another name and then moved. A checkpoint
goes into the slot that is not in use, and one write of the record then commits it.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import Watch, uninterrupted, watching_sigterm
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.storage import nodes
from fastdirac.storage.description import FORMAT, FORMAT_VERSION, Described, Result, describe, variables
from fastdirac.storage.equation_keys import space
from fastdirac.storage.folder import PathLike, drafted, is_unsettled, locked, require_room, resolved
from fastdirac.storage.reading import Contents
from fastdirac.storage.record import SPECTRA, STATE, Record, require_store, write_record
from fastdirac.storage.snapshots import Snapshots

Setup = TypeVar("Setup", bound=Described)

_HALF_WRITTEN = f"*.{'[0-9a-f]' * 32}.partial"  # Zarr's name for a chunk on its way


class StoreRecorder(Generic[Setup]):
    """The `Recorder` that writes to a store. Its caller holds the lock."""

    def __init__(self, path: Path, setup: Setup, interval: float, watch: Watch) -> None:
        self.path, self.setup, self.saved = path, setup, 0
        self._interval, self._watch = checks.real_number("checkpoint_every", interval), watch
        if self._interval < 0:
            raise ValueError(f"checkpoint_every is {interval}; it must be a number of seconds, at least 0")
        self._record = Record(FORMAT_VERSION, secrets.randbits(52), describe(setup), {"slot": 1, **self._plan()})
        self._buffer = np.empty(self._record.arrays()[STATE].shape[1:], complex)
        self._due = perf_counter() + self._interval

    def _plan(self) -> dict[str, Any]:
        schedule, error = self.setup.schedule, self.setup.accuracy and self.setup.accuracy.error
        plan = {"planned": len(schedule.save_steps), "steps": schedule.steps, "t_end": schedule.t_end}
        return {**plan, "ends": list(schedule.ends), "error": error if error != math.inf else None}

    def begin(self, engine: Engine, phi: Complexes) -> None:
        self._watch.heed(lambda: None)  # a run that is ended before it begins costs no old store
        self._record = self._record._replace(description=describe(self.setup))  # a tolerance settles it only now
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

    def take_over(self, found: Contents) -> None:
        """Go on from a store's checkpoint, to the end of this recorder's schedule, in the present format."""
        for name in (*self._record.arrays(), "t", "step"):
            for leftover in (self.path / name).glob(_HALF_WRITTEN):
                leftover.unlink()
        self.saved, progress = found.progress["saved"], {**found.progress, **self._plan()}
        described = {**self._record.description, "package_version": found.record.description["package_version"]}
        self._record = Record(FORMAT_VERSION, found.record.identity, described, progress)
        with uninterrupted():
            self._lay_out(self.path)
            self._write_checkpoint(found.checkpoint, found.state, "unfinished")
            self._show(name for name in ("t", "step") if self._is_outgrown(name))
            for node, metadata in nodes.members(self.path):  # xarray refuses arrays of different lengths
                nodes.lengthen(node, metadata, "t", progress["planned"])
            self._consolidate()

    def _is_outgrown(self, name: str) -> bool:
        return nodes.glance(self.path / name).get("shape") != [self._record.progress["planned"]]

    def _lay_out(self, folder: Path) -> None:
        """Make or lengthen the arrays that the run depends on. New entries count once a commit says so."""
        arrays = self._record.arrays()
        values = {self._record.source(name): values for name, (_, values) in variables(self.setup).items()}
        for name, array in arrays.items():
            array.write(folder / name, values.get(name))
        self._open(folder)

    def _show(self, names: Iterable[str]) -> None:
        """Write arrays that only xarray reads."""
        for name in names:
            dimensions, values = variables(self.setup)[name]
            nodes.Array(dimensions, values.shape, values.dtype.name).write(self._folder / name, values)

    def _open(self, folder: Path) -> None:
        self._folder, arrays = folder, self._record.arrays()
        self._arrays = {name: arrays[name].open(folder / name, writable=True) for name in ("phi", STATE, SPECTRA)}

    def _write_checkpoint(self, checkpoint: Checkpoint, state: Complexes, status: str) -> None:
        slot = 1 - self._record.progress["slot"]
        reached = {"step": checkpoint.steps, "started": checkpoint.started, "saved": self.saved, "status": status}
        seen = checkpoint.watch._asdict() if checkpoint.watch else {}
        record = self._record._replace(progress={"slot": slot, **reached, **seen, **self._plan()})
        nodes.write_row(self._arrays[STATE], slot, state)
        nodes.write_row(self._arrays[SPECTRA], slot, checkpoint.spectra)
        write_record(self._folder, record)
        self._record, self._due = record, perf_counter() + self._interval

    def _consolidate(self) -> None:
        nodes.consolidate(self._folder, {**FORMAT, **self._record.description})

    def commit(self, checkpoint: Checkpoint, state: Complexes, status: str) -> None:
        with uninterrupted():
            self._write_checkpoint(checkpoint, state, status)
            self._consolidate()

    def slot(self) -> Complexes:
        return self._buffer

    def keep(self) -> None:
        self.append(self._buffer)

    def append(self, snapshot: Complexes) -> None:
        with uninterrupted():
            nodes.write_row(self._arrays["phi"], self.saved, snapshot)
            self.saved += 1

    def tick(self, engine: Engine) -> None:
        def save() -> None:
            if np.isfinite(state := engine.get_state()).all():
                self.commit(engine.checkpoint(), state, "unfinished")

        self._watch.heed(save)
        if perf_counter() >= self._due:
            save()

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        self.commit(checkpoint, self._buffer, status)

    def snapshots(self) -> Snapshots:
        return Snapshots(self.path, self._record.identity, self.saved, space(self._record.description))


@contextmanager
def new_store(path: PathLike, setup: Setup, overwrite: bool, interval: float) -> Iterator[StoreRecorder[Setup]]:
    """Claim a path for a new store. Nothing is replaced until the recorder begins."""
    target, overwrite = resolved(path), checks.flag("overwrite", overwrite)
    with watching_sigterm() as watch:
        recorder = StoreRecorder(target, setup, interval, watch)
        require_room(target, overwrite)  # before a lock file appears at a mistyped path
        with locked(target):
            require_room(target, overwrite)
            yield recorder


@contextmanager
def existing_store(path: Path) -> Iterator[Watch]:
    """Claim a store, to go on with its run."""
    if not is_unsettled(path):
        require_store(path)  # before a lock file appears at a mistyped path
    with watching_sigterm() as watch, locked(path):
        yield watch


class Resumable(Result, Protocol):
    """What a store needs of a solution."""

    @property
    def _checkpoint(self) -> Checkpoint: ...

    @property
    def _last(self) -> Complexes: ...

    @property
    def steps(self) -> int: ...

    @property
    def status(self) -> str: ...


def save_solution(solution: Resumable, path: PathLike, overwrite: bool) -> None:
    if solution.steps != solution._checkpoint.steps:
        raise ValueError(
            "this solution is ahead of its store's checkpoint; copy the store's folder, or resume it first"
        )
    with new_store(path, solution._setup, overwrite, 0) as recorder, recorder.drafting():
        for snapshot in solution.phi:
            recorder.append(snapshot)
        recorder.commit(solution._checkpoint, solution._last, solution.status)
