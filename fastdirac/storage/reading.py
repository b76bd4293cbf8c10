"""Opening a store, checking it, and reading it lazily."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.engine.stepper import Checkpoint, transform_for
from fastdirac.physics.equations import PotentialFunction
from fastdirac.schemes import REGISTRY
from fastdirac.solving.schedule import Schedule
from fastdirac.solving.solution import PathLike, Setup, Solution
from fastdirac.storage.description import (
    DRIVEN,
    FORMAT,
    FORMAT_VERSION,
    STATIC,
    StoreError,
    equation_from,
    missing_potential,
)


def resolved(path: PathLike) -> Path:
    try:
        return Path(path).expanduser().resolve()
    except TypeError:
        raise TypeError(f"the path of a store must be a str or a Path, not {type(path).__name__}") from None


def open_group(path: Path, mode: str) -> Any:
    zarr = checks.optional_module("zarr", "io")
    return zarr.open_group(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode, use_consolidated=False)


@contextmanager
def blaming(path: Path, part: str) -> Iterator[None]:
    """Report a failure to make sense of a part as damage."""
    try:
        yield
    except StoreError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RuntimeError, FileNotFoundError) as error:
        raise StoreError(f"{path} is damaged: cannot read {part} ({type(error).__name__}: {error})") from error


def description_of(path: Path) -> dict[str, Any]:
    """The root's attributes, if they are those of one of our stores."""
    if not path.exists():
        raise FileNotFoundError(f"there is no store at {path}")
    if not (path / "zarr.json").is_file():
        raise StoreError(f"{path} is not a fastdirac store: it is not a folder with a zarr.json")
    with blaming(path, "zarr.json"):
        described = dict(dict(json.loads((path / "zarr.json").read_bytes())).get("attributes", {}))
    if described.get("format") != FORMAT:
        raise StoreError(f"{path} is a Zarr store, but not one of fastdirac's")
    return described


def _finite(values: Any) -> Any:
    if not np.isfinite(values).all():
        raise ValueError("a chunk is missing")
    return values


class Snapshots(np.lib.mixins.NDArrayOperatorsMixin):
    """The written snapshots of a store, of shape (count, 2, n), read when indexed. Arithmetic reads them all."""

    ndim, dtype = 3, np.dtype(complex)

    def __init__(self, path: Path, array: Any, count: int) -> None:
        self._path, self._array, self.shape = path, array, (count, *array.shape[1:])
        self._birth = self._stamp()

    def _stamp(self) -> int:
        """The time of a file that is written only when a store is made."""
        return (self._path / "x" / "zarr.json").stat().st_mtime_ns

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if first is Ellipsis:
            first, rest = slice(None), [..., *rest]
        if isinstance(first, int | np.integer):
            return self._read(range(len(self))[first])[tuple(rest)]
        rows = np.arange(len(self))[first]
        out = np.empty((len(rows), *np.empty(self.shape[1:], bool)[tuple(rest)].shape), complex)
        for j, row in enumerate(rows):
            out[j] = self._read(int(row))[tuple(rest)]
        return out

    def _read(self, row: int) -> Complexes:
        with blaming(self._path, f"snapshot {row}"):
            if self._stamp() != self._birth:
                raise StoreError(f"{self._path} was replaced after this solution was opened; load it again")
            return np.asarray(_finite(self._array[row]))

    def __iter__(self) -> Iterator[Complexes]:
        return map(self._read, range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, Snapshots) for out in options.get("out", ())):
            raise TypeError("the snapshots in a store are read-only; work on a copy, phi[:]")
        return getattr(ufunc, method)(*(x[:] if isinstance(x, Snapshots) else x for x in inputs), **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self[:], name)

    def __repr__(self) -> str:
        return f"<snapshots of shape {self.shape} in {self._path}>"


class Contents:
    """A store's run, as its last checkpoint left it."""

    def __init__(self, path: Path, potential: PotentialFunction | None) -> None:
        described = description_of(path)
        with blaming(path, "its description"):
            if described["format_version"] > FORMAT_VERSION:
                raise StoreError(
                    f"{path} has format version {described['format_version']}, from a newer fastdirac, "
                    f"and this one reads up to version {FORMAT_VERSION}; upgrade fastdirac"
                )
            self.path, self.group = path, open_group(path, "r")
            self.progress = dict(self.group["checkpoint"].attrs)
            self.driven = described["potential_kind"] == DRIVEN
            static = described["potential_kind"] == STATIC
            equation = equation_from(described, self._static_potential() if static else missing_potential)
            scheme, n = checks.choice("scheme", described["scheme"], REGISTRY), equation.grid.n
            self.setup = Setup(equation, scheme, transform_for(n, described["fft"]), self._schedule(described))
        with blaming(path, "its checkpoint"):
            slot, steps = self.progress["slot"], checks.integer("step", self.progress["step"], 0)
            self.state = checks.spinor("the state", _finite(self.group["checkpoint/state"][slot]), n)
            spectra = _finite(self.group["checkpoint/spectra"][slot])
            self.checkpoint, self.status = Checkpoint(steps, self.progress["started"], spectra), self.progress["status"]
        with blaming(path, "its snapshots"):
            self.saved = self._count_snapshots()
        if potential is not None:
            if not (self.driven and callable(potential)):
                raise ValueError("potential= takes the function V(t, x) of a run that had one; otherwise leave it out")
            self.setup = self.setup._replace(equation=equation_from(described, potential))

    def _static_potential(self) -> Any:
        values = _finite(self.group["potential"][:])
        return values if np.ptp(values) else values[0]

    def _schedule(self, described: dict[str, Any]) -> Schedule:
        planned, steps = self.progress["planned"], checks.integer("steps", self.progress["steps"], 0)
        save_steps, save_times = self.group["step"][:planned], _finite(self.group["t"][:planned])
        if not len(save_steps) == len(save_times) == planned or (np.diff(save_steps, prepend=-1) <= 0).any():
            raise ValueError("the list of snapshots is incomplete")
        t_start, dt = (checks.real_number(name, described[name]) for name in ("t_start", "dt"))
        return Schedule(t_start, checks.real_number("t_end", self.progress["t_end"]), dt, steps, save_steps, save_times)

    def _count_snapshots(self) -> int:
        """Those that the checkpoint vouches for must be there; a killed run may have written more."""
        count, planned = 0, len(self.setup.schedule.save_steps)
        while count < planned and (self.path / "phi" / f"c.{count}.0.0").is_file():
            count += 1
        if count < self.progress["saved"]:
            raise ValueError(f"snapshot {count} is missing")
        if self.group["phi"].shape[1:] != self.state.shape or self.group["x"].shape != self.state.shape[1:]:
            raise ValueError("they do not fit the grid")
        return count


def load(path: PathLike, potential: PotentialFunction | None = None) -> Solution:
    """Open a store, finished or not. Snapshots are read when you index ``phi``.

    Parameters
    ----------
    path : str or Path
    potential : function V(t, x), optional
        The run's time-dependent potential. Only ``energy`` needs it.

    Raises
    ------
    StoreError
        If the store is damaged, foreign, or from a newer fastdirac.
    """
    found = Contents(resolved(path), potential)
    phi = Snapshots(found.path, found.group["phi"], found.saved)
    last, steps, save_steps = found.state, found.checkpoint.steps, found.setup.schedule.save_steps
    if found.saved and save_steps[found.saved - 1] > steps:
        last, steps = phi[-1], int(save_steps[found.saved - 1])
    return Solution(found.setup, phi, last, steps, found.checkpoint, found.status, 0.0)
