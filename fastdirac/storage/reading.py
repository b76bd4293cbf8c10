"""Reading the run in a store."""

import math
from pathlib import Path
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.engine.core import Checkpoint
from fastdirac.engine.creation import transform_like
from fastdirac.engine.header import Diagnostics, FrameOrigin
from fastdirac.physics.state import SPINOR
from fastdirac.runs.records import Accuracy, Observed, Observing, Result, Setup
from fastdirac.runs.schedule import Piece, Schedule
from fastdirac.schemes import REGISTRY
from fastdirac.storage import nodes
from fastdirac.storage.equation_keys import (
    Keys,
    array_names,
    equation_from,
    missing_error,
    space,
    state_in,
)
from fastdirac.storage.errors import StoreError, reporting_damage
from fastdirac.storage.folder import is_unsettled
from fastdirac.storage.functions_again import keywords_with_functions, with_functions
from fastdirac.storage.observations import observed_in, width_of
from fastdirac.storage.record import OBSERVED, OBSERVED_TIMES, SPECTRA, STATE, read_record
from fastdirac.storage.snapshots import snapshots_in


class Contents:
    """A store's run, as its last checkpoint left it. ``functions`` has the terms that the user passed again."""

    def __init__(self, path: Path, functions: Keys) -> None:
        if is_unsettled(path):
            raise StoreError(f"{path} is being replaced; try again, or resume it if the new run was killed")
        self.path, self.record = path, read_record(path)
        self._arrays, self.progress = self.record.arrays(), self.record.progress
        described, slot = self.record.description, self.progress["slot"]
        self._require_room()
        arrays = {name: self._static(name) for name in array_names(described)}
        with reporting_damage(path, "its description"):
            equation = equation_from(described, arrays)
            fft = transform_like(equation.grid, described["fft"])
        equation = with_functions(equation, functions)
        self._missing = [term for term in keywords_with_functions(equation) if term not in functions]
        with reporting_damage(path, "its list of snapshots"):
            schedule = self._schedule()
        accuracy = (
            Accuracy(described["tol"], described.get("r", 0.0), self.progress.get("error"))
            if "tol" in described
            else None
        )
        observing, self.observed = self._observations()
        how = described["scheme"], fft, schedule, described["dealias"]
        self.setup = Setup(equation, *how, accuracy, self.progress.get("space_error"), observing)
        self.state = self._read(STATE, slot)
        seen = {name: self.progress[name] for name in Diagnostics._fields if name in self.progress}
        watch = (
            Diagnostics(**seen) if seen.keys() | Diagnostics._field_defaults.keys() == {*Diagnostics._fields} else None
        )
        self.checkpoint = Checkpoint(
            steps=self.progress["step"],
            started=self.progress["started"],
            spectra=self._read(SPECTRA, slot),
            diagnostics=watch,
            frame=self._frame(),
        )
        with reporting_damage(path, "its snapshots"):
            count = self._count_snapshots()
        self._snapshots = snapshots_in(path, self.record, count)

    def _frame(self) -> FrameOrigin | None:
        if not REGISTRY[self.record.description["scheme"]].has_frames:
            return None
        with reporting_damage(self.path, "its record"):
            return FrameOrigin._make(self.progress[name] for name in FrameOrigin._fields)

    def _require_room(self) -> None:
        """For the static terms, one slot of the checkpoint and the times, and for Zarr to decode them."""
        sides, planned = space(self.record.description).values(), self.progress["planned"]
        held = [array for name, array in self._arrays.items() if name not in state_in(self.record.description).names]
        try:
            require_memory(
                16 * sum(math.prod(array.shape) for array in held),
                f"the checkpoint on {' × '.join(map(str, sides))} points and the {planned} times of {self.path}",
                "open it on a larger machine or, if the run had no such size, restore it from a copy",
            )
        except MemoryError as error:
            raise StoreError(str(error)) from None

    def result(self) -> Result:
        """A killed run may have written snapshots after its last checkpoint."""
        further = dict(self._snapshots)
        result = Result(
            setup=self.setup,
            snapshots=further.pop(SPINOR),
            further=further,
            last=self.state,
            steps=self.checkpoint.steps,
            checkpoint=self.checkpoint,
            status=self.progress["status"],
            seconds=0.0,
            observed=self.observed,
        )
        count = len(result.snapshots)
        if count > self.progress["saved"] and (later := int(self.setup.schedule.save_steps[count - 1])) >= result.steps:
            return result._replace(last=result.state_at(count - 1), steps=later)
        return result

    def _read(self, name: str, key: int | EllipsisType = ...) -> NDArray[Any]:
        with reporting_damage(self.path, f"the array {name}"):
            return nodes.finite(self._arrays[name].open(self.path / name)[key])

    def _observations(self) -> tuple[Observing | None, Observed]:
        if not (columns := self.progress.get("observables")):
            return None, {}
        times, count, table = self._read(OBSERVED_TIMES), self.progress["observed"], np.empty((0, width_of(columns)))
        with reporting_damage(self.path, "its observed values"):
            if count:
                table = np.asarray(self._arrays[OBSERVED].open(self.path / OBSERVED)[:count])
            nodes.finite(table[:, 0])
        return Observing(tuple(name for name, _, _ in columns), times), observed_in(table, columns)

    def _static(self, name: str) -> float | Reals:
        """Format 1 has an array for a number too."""
        values = self._read(self.record.source(name))
        return values.flat[0] if self.record.version == 1 and not np.ptp(values) else values

    def _schedule(self) -> Schedule:
        save_steps, save_times = (self._read(self.record.source(name)) for name in ("step", "t"))
        t_start, dt = (self.record.description[name] for name in ("t_start", "dt"))
        t_end, steps = self.progress["t_end"], self.progress["steps"]
        if (np.diff(save_steps, prepend=0, append=steps) < 0).any():
            raise ValueError("it is incomplete")
        exact = "tol" in self.record.description  # a side step may end it
        pieces = tuple(Piece(start, step, int(first)) for start, step, first in self.progress.get("pieces", ()))
        ends = tuple(self.progress.get("ends", ()))
        schedule = Schedule(
            t_start=t_start,
            t_end=t_end,
            dt=dt,
            steps=steps,
            save_steps=save_steps,
            save_times=save_times,
            exact=exact,
            ends=ends,
            pieces=pieces,
            later_breaks=tuple(self.progress.get("later_breaks", ())),
        )
        miss = abs(schedule.times_of(np.array(steps)) - t_end)
        if not miss < abs(dt) * (1 if exact else 0.5) + 1e-14 * max(abs(t_start), abs(t_end)):
            raise ValueError(f"{steps} steps of {dt} do not lead from {t_start} to {t_end}")
        return schedule

    def _count_snapshots(self) -> int:
        """Those that the checkpoint vouches for must be there; a killed run may have written more."""
        phi, count, vouched = self._arrays[SPINOR], 0, self.progress["saved"]
        while count < phi.shape[0] and phi.has_chunk(self.path / SPINOR, count):
            count += 1
        if count < vouched:
            raise ValueError(f"snapshot {count} is missing")
        while count > vouched and not self._is_whole(count - 1):
            count -= 1
        return count

    def _is_whole(self, row: int) -> bool:
        """xarray may write back the NaN that it shows for a snapshot to come."""
        try:
            self._read(SPINOR, row)
        except StoreError:
            return False
        return True

    def require_resumable(self) -> None:
        if self._missing:
            raise missing_error(self._missing)
        if self._arrays[SPINOR].has_chunk(self.path / SPINOR, self.progress["planned"]):
            raise StoreError(
                f"another program has appended to the snapshots in {self.path}, and resuming would overwrite "
                "what it wrote; make a copy with load(path).save(other), and resume that"
            )
