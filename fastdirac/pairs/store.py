"""The store of a pair creation: each round as soon as it has ended, and the result in their place when all have.

The rounds are a function of the problem alone. So the same call, given the same store, asks for the same rounds in the
same order, and reads them until it comes to one that is missing.
"""

import hashlib
import math
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.pairs.batch import Measured, Transition
from fastdirac.physics.grid import names_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms.keywords import FIELD_NAMES, label_of
from fastdirac.runs.schedule import Schedule, scattered_times
from fastdirac.storage import nodes
from fastdirac.storage.description import FORMAT
from fastdirac.storage.equation_keys import Keys, keys_of
from fastdirac.storage.errors import StoreError, reporting_damage
from fastdirac.storage.folder import PathLike, drafted, is_unsettled, is_vacant, locked, resolved
from fastdirac.storage.record import GROUP, PAIRS, unsealed, write_sealed

_ROUNDS = f"{GROUP}/rounds"
_SAMPLES = 512  # times at which a field's function is compared, beside the saved ones
_ALIKE = 1e-11  # another machine may round a formula differently
_PRIME = 1_000_003

Arrays = Mapping[str, NDArray[Any]]


def _fingerprints(rows: Iterator[NDArray[Any]], size: int) -> Reals:
    """Two weighted means of each row, and its largest size. The weights are irregular, and part of the format."""
    places = np.arange(size) % _PRIME
    weights = (np.outer([654_319, 271_829], places * places % _PRIME) + places) % _PRIME / _PRIME - [[0.5], [0]]
    return np.array([[*np.einsum("ij,j", weights, row) / size, np.abs(row).max()] for row in rows])


def _are_alike(stored: Reals, found: Reals) -> bool:
    return stored.shape == found.shape and bool(np.abs(stored - found).max() <= _ALIKE * stored[:, -1].max())


def _samples(model: Model, schedule: Schedule) -> dict[str, Reals]:
    """The fingerprints of each field."""
    times = np.concatenate(
        [[schedule.t_start], schedule.save_times, scattered_times(schedule.t_start, schedule.t_end, _SAMPLES)]
    ).tolist()

    def of_field(name: str) -> Reals:
        rows = (model.field_at(name, t).ravel() for t in (times if name in model.driven else times[:1]))
        return _fingerprints(rows, math.prod(model.grid.shape))

    return {name: of_field(name) for name in FIELD_NAMES if name in model.present}


def _array_for(name: str, shape: tuple[int, ...], dtype: str) -> nodes.Array:
    return nodes.Array(tuple(f"{name}_{axis}" for axis in range(len(shape))), tuple(shape), dtype)


def _write_arrays(group: Path, arrays: Arrays) -> Keys:
    """Return what `_read_arrays` needs."""
    for name, values in arrays.items():
        _array_for(name, values.shape, values.dtype.name).write(group / name, values)
    return {name: [list(values.shape), values.dtype.name] for name, values in arrays.items()}


def _read_arrays(group: Path, listed: Keys) -> Arrays:
    return {name: nodes.finite(_array_for(name, *kind).open(group / name)[...]) for name, kind in listed.items()}


def _key_of(transition: Transition) -> str:
    return hashlib.sha256(repr(transition).encode()).hexdigest()


def _marks_of(amplitudes: Complexes) -> Reals:
    return _fingerprints((row.view(float) for row in amplitudes), 2 * amplitudes.shape[1])


class PairStore:
    def __init__(self, path: Path, model: Model, schedule: Schedule, arguments: Keys) -> None:
        self._path, self._model, self._next = path, model, 0
        times = {"t_start": schedule.t_start, "t_end": schedule.t_end, "save_at": schedule.save_times.tolist()}
        breaks = [piece.start for piece in schedule.pieces]
        problem, samples = {**keys_of(model), **times, "breaks": breaks, **arguments}, _samples(model, schedule)
        if is_vacant(path):
            with drafted(path) as draft:
                write_sealed(draft / GROUP, {PAIRS: problem, "samples": _write_arrays(draft / GROUP, samples)})
                nodes.write_group(draft, FORMAT)
        with reporting_damage(path, f"its record, {GROUP}/{nodes.METADATA}"):
            self._record = unsealed(path, nodes.read_metadata(path / GROUP)["attributes"])
            stored = _read_arrays(path / GROUP, self._record["samples"])
        self._require_same(problem, samples, stored)

    def _require_same(self, problem: Keys, samples: Arrays, stored: Arrays) -> None:
        had = self._record[PAIRS]
        differing = [key for key in {**had, **problem} if had.get(key) != problem.get(key)]
        differing = differing or [label_of(name).name for name in stored if not _are_alike(stored[name], samples[name])]
        if differing:
            raise StoreError(
                f"{self._path} belongs to another problem, which differs in {', '.join(dict.fromkeys(differing))}; "
                "choose another output, or remove that store"
            )

    def next_round(self, transition: Transition, amplitudes: Complexes) -> Measured | None:
        """None if the store lacks it. Another version, or another machine's rounding, may ask for other rounds."""
        group = self._path / _ROUNDS / str(self._next)
        if not (group / nodes.METADATA).exists():
            return None
        with reporting_damage(self._path, f"its round {self._next}"):
            record = unsealed(self._path, nodes.read_metadata(group)["attributes"])
            if record["key"] != _key_of(transition) or not _are_alike(np.array(record["marks"]), _marks_of(amplitudes)):
                return None
            arrays = _read_arrays(group, record["arrays"])
        self._next += 1
        kept = {saved: arrays[f"amplitudes_{saved}"] for saved in transition.kept}
        return Measured(arrays["numbers"], arrays["occupation"], arrays["density"], kept)

    def add_round(self, transition: Transition, amplitudes: Complexes, measured: Measured) -> None:
        """It counts once its group has metadata, which are written last."""
        group = self._path / _ROUNDS / str(self._next)
        arrays = {"numbers": measured.numbers, "occupation": measured.occupation, "density": measured.density}
        kept = {f"amplitudes_{saved}": values for saved, values in measured.amplitudes.items()}
        with uninterrupted():
            (group / nodes.METADATA).unlink(missing_ok=True)
            shutil.rmtree(group, ignore_errors=True)
            nodes.write_group(group.parent, {})
            listed = _write_arrays(group, {**arrays, **kept})
            write_sealed(group, {"key": _key_of(transition), "marks": _marks_of(amplitudes).tolist(), "arrays": listed})
        self._next += 1

    def _shown(self, count: int) -> dict[str, nodes.Array]:
        """The result's arrays, at the root, where xarray finds them."""
        axes, shape = names_of(self._model.grid), self._model.grid.shape
        return {
            **{name: nodes.Array(("t",), (count,), "float64") for name in ("t", "number", "error")},
            "occupation": nodes.Array(("t", *(f"k{axis}" for axis in axes)), (count, *shape), "float64"),
            "density": nodes.Array(("t", *axes), (count, *shape), "float64"),
        }

    def result(self) -> tuple[Arrays, Keys] | None:
        """What `finish` was given, if it was called."""
        if "result" not in self._record:
            return None
        with reporting_damage(self._path, "its result"):
            shown = self._shown(len(self._record[PAIRS]["save_at"]))
            arrays = {name: nodes.finite(array.open(self._path / name)[...]) for name, array in shown.items()}
        return arrays, self._record["result"]

    def finish(self, arrays: Arrays, numbers: Keys) -> None:
        grid = self._model.grid
        with uninterrupted():
            for name, array in self._shown(len(arrays["t"])).items():
                array.write(self._path / name, arrays[name])
            for axis, line in zip(names_of(grid), grid.axes, strict=True):
                for name, values in ((axis, line.x), (f"k{axis}", line.k)):
                    nodes.Array((name,), values.shape, "float64").write(self._path / name, values)
            write_sealed(self._path / GROUP, {**self._record, "result": numbers})
            shutil.rmtree(self._path / _ROUNDS, ignore_errors=True)
            nodes.consolidate(self._path, FORMAT)


def _require_ours(path: Path) -> None:
    if not (is_vacant(path) or is_unsettled(path) or PAIRS in nodes.attributes_of(path / GROUP)):
        raise StoreError(f"{path} exists, and is not the store of a pair creation; choose another output")


@contextmanager
def pair_store(
    output: PathLike | None, model: Model, schedule: Schedule, arguments: Keys
) -> Iterator[PairStore | None]:
    """Make the store, or open it if it belongs to this problem."""
    if output is None:
        yield None
        return
    _require_ours(path := resolved(output))  # before a lock file appears at a mistyped path
    with locked(path):
        _require_ours(path)
        yield PairStore(path, model, schedule, arguments)
