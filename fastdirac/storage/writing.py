"""Writing a store so that a kill at any moment leaves one that resumes.

Zarr replaces each file atomically. A new store is built under another name and then renamed. A
checkpoint goes into the slot that is not in use, and one write of its attributes then commits it.
"""

from __future__ import annotations

import math
import shutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine.stepper import Checkpoint, Stepper
from fastdirac.solving.schedule import Schedule
from fastdirac.solving.solution import PathLike, Setup, Solution
from fastdirac.storage.description import DIMENSIONS, StoreError, attributes, variables
from fastdirac.storage.reading import Contents, Snapshots, description_of, open_group, resolved

_FILTERS = threading.Lock()  # warning filters belong to the whole process
_CHUNK = 2**16  # entries of a one-dimensional array
_UNWRITTEN = {"f": math.nan, "c": complex(math.nan, math.nan), "i": -1}


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system lifts this lock when its process ends, however that happens."""
    checks.optional_module("zarr", "io")
    filelock = checks.optional_module("filelock", "io")
    lock = filelock.FileLock(_beside(path, "lock"), blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise StoreError(f"another run is writing {path}; wait for it, or choose another path") from None
    try:
        yield
    finally:
        lock.release()


def _add_array(group: Any, name: str, dimensions: tuple[str, ...], shape: tuple[int, ...], dtype: Any) -> Any:
    return group.create_array(
        name,
        shape=shape,
        chunks=(1, *shape[1:]) if len(shape) > 1 else (_CHUNK,),
        dtype=dtype,
        dimension_names=dimensions,
        fill_value=_UNWRITTEN[np.dtype(dtype).kind],
        compressors=[{"name": "crc32c"}]
        if len(shape) > 1
        else [{"name": "zstd", "configuration": {"level": 1, "checksum": True}}],
        chunk_key_encoding={"name": "default", "separator": "."},
    )


class StoreRecorder:
    """The `Recorder` that writes to a store. Its caller holds the lock."""

    def __init__(self, path: Path, setup: Setup, interval: float) -> None:
        if checks.real_number("checkpoint_every", interval) < 0:
            raise ValueError(f"checkpoint_every is {interval}; it must be a number of seconds, at least 0")
        self.path, self.setup, self.saved = path, setup, 0
        self._interval, self._slot_in_use = interval, 1
        self._buffer = np.empty((2, setup.equation.grid.n), complex)
        self._due = perf_counter() + interval

    def begin(self, stepper: Stepper, phi: Complexes) -> None:
        with self.drafting(first := stepper._checkpoint()):
            self.commit(first, phi, "unfinished")

    @contextmanager
    def drafting(self, checkpoint: Checkpoint) -> Iterator[None]:
        """Lay out a new store for the block to fill, and then put it in the place of any old one."""
        draft, old = _beside(self.path, "draft"), _beside(self.path, "old")
        try:
            shutil.rmtree(draft, ignore_errors=True)
            self._lay_out(draft, len(checkpoint.spectra))
            yield
            with uninterrupted():
                shutil.rmtree(old, ignore_errors=True)
                if self.path.exists():
                    self.path.rename(old)
                draft.rename(self.path)
                shutil.rmtree(old, ignore_errors=True)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        self._open(self.path)

    def _lay_out(self, folder: Path, fields: int) -> None:
        group, n = open_group(folder, "w"), self.setup.equation.grid.n
        group.update_attributes(attributes(self.setup))
        for name, (dimension, values) in variables(self.setup).items():
            _add_array(group, name, (dimension,), values.shape, values.dtype)[:] = values
        _add_array(group, "phi", DIMENSIONS, (len(self.setup.schedule.save_steps), 2, n), complex)
        checkpoint = group.create_group("checkpoint")
        _add_array(checkpoint, "state", ("slot", "component", "x"), (2, 2, n), complex)
        _add_array(checkpoint, "spectra", ("slot", "field", "mode"), (2, fields, n), complex)
        self._open(folder)

    def _open(self, folder: Path) -> None:
        self._group = open_group(folder, "r+")
        self._phi, self._checkpoint = self._group["phi"], self._group["checkpoint"]

    def take_over(self, found: Contents) -> None:
        """Go on from a store's checkpoint, to the end of this recorder's schedule."""
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink()
        self._open(self.path)
        self._slot_in_use, self.saved = found.progress["slot"], found.progress["saved"]
        with uninterrupted():
            self._plan(self.setup.schedule, len(found.setup.schedule.save_steps))
            self.commit(found.checkpoint, found.state, "unfinished")

    def _plan(self, schedule: Schedule, listed: int) -> None:
        """Entries after the ``listed`` ones count only once a commit says so."""
        self._phi.resize((len(schedule.save_steps), *self._phi.shape[1:]))
        for name, values in (("t", schedule.save_times), ("step", schedule.save_steps)):
            array = self._group[name]
            array.resize(values.shape)
            array[listed:] = values[listed:]

    def commit(self, checkpoint: Checkpoint, state: Complexes, status: str) -> None:
        slot, schedule = 1 - self._slot_in_use, self.setup.schedule
        with uninterrupted():
            self._checkpoint["state"][slot] = state
            self._checkpoint["spectra"][slot] = checkpoint.spectra
            self._checkpoint.update_attributes(
                {
                    "slot": slot,
                    "step": checkpoint.steps,
                    "started": checkpoint.started,
                    "saved": self.saved,
                    "status": status,
                    "planned": len(schedule.save_steps),
                    "steps": schedule.steps,
                    "t_end": schedule.t_end,
                }
            )
            self._slot_in_use = slot
            with _FILTERS, warnings.catch_warnings():  # xarray wants this summary; Zarr warns of it
                warnings.filterwarnings("ignore", "Consolidated metadata")
                checks.optional_module("zarr", "io").consolidate_metadata(self._group.store)
        self._due = perf_counter() + self._interval

    def slot(self) -> Complexes:
        return self._buffer

    def keep(self) -> None:
        with uninterrupted():
            self._phi[self.saved] = self._buffer
            self.saved += 1

    def tick(self, stepper: Stepper) -> None:
        if perf_counter() >= self._due and np.isfinite(state := stepper.get_state()).all():
            self.commit(stepper._checkpoint(), state, "unfinished")

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        self.commit(checkpoint, self._buffer, status)

    def snapshots(self) -> Snapshots:
        return Snapshots(self.path, self._phi, self.saved)


@contextmanager
def new_store(path: PathLike, setup: Setup, overwrite: bool, interval: float) -> Iterator[StoreRecorder]:
    """Claim a path for a new store. Nothing is replaced until the recorder begins."""
    target = resolved(path)
    recorder = StoreRecorder(target, setup, interval)
    checks.instance("overwrite", overwrite, bool, "True or False")
    with locked(target):
        if target.exists() and not (target.is_dir() and not any(target.iterdir())):
            if not overwrite:
                raise FileExistsError(f"{target} exists; pass overwrite=True to replace it, or go on with resume")
            try:
                description_of(target)
            except StoreError as error:
                raise StoreError(
                    f"{error}, so it is not overwritten; remove it yourself, or choose another path"
                ) from None
        yield recorder


def save_solution(solution: Solution, path: PathLike, overwrite: bool) -> None:
    if solution.steps != solution._checkpoint.steps:
        raise ValueError(
            "this solution is ahead of its store's checkpoint; copy the store's folder, or resume it first"
        )
    with new_store(path, solution._setup, overwrite, 0) as recorder, recorder.drafting(solution._checkpoint):
        for snapshot in solution.phi:
            recorder.slot()[:] = snapshot
            recorder.keep()
        recorder.commit(solution._checkpoint, solution._last, solution.status)
