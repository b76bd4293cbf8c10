"""The snapshots in a store, as an array that reads them when indexed."""

import math
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.machine import require_memory
from fastdirac.physics.state import SPINOR, Member
from fastdirac.runs.records import Stack
from fastdirac.storage import nodes
from fastdirac.storage.equation_keys import space, state_in
from fastdirac.storage.errors import StoreError, reporting_damage
from fastdirac.storage.record import Record, identity_of, snapshot_array

_IN_PLACE = ("fill", "partition", "put", "resize", "setfield", "sort")
_READ_ONLY = "the snapshots in a store are read-only; work on a copy, phi[:]"


def _is_integer(index: object) -> bool:
    return type(index) is int or isinstance(index, np.integer)


def _is_basic(index: object) -> bool:
    return _is_integer(index) or isinstance(index, slice)


def _bounding_box(key: tuple[Any, ...], shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[Any, ...]]:
    """The ascending slices that hold just the entries of an index, and the index that orders them as it would."""
    place = next((j for j, part in enumerate(key) if part is ...), len(key))
    before, after = key[:place], key[place + 1 :]
    parts = (*before, *[slice(None)] * (len(shape) - len(before) - len(after)), *after)
    box: list[slice] = []
    within: list[Any] = []
    for part, length in zip(parts, shape, strict=True):
        chosen = range(length)[part]
        if isinstance(chosen, int):
            box.append(slice(chosen, chosen + 1))
            within.append(0)
        else:
            box.append(slice(min(chosen), max(chosen) + 1, abs(chosen.step)))
            within.append(slice(None, None, 1 if chosen.step > 0 else -1))
    return tuple(box), tuple(within)


def _require_room(shape: tuple[int, ...], bytes_each: int) -> None:
    require_memory(bytes_each * math.prod(shape), f"snapshots of shape {shape}", "read a few at a time")


def _squeezed(labels: NDArray[np.intp]) -> tuple[NDArray[np.intp], list[int]]:
    """An array without the axes along which it is constant, and the numbers of the other axes."""
    varying: list[int] = []
    for axis in reversed(range(labels.ndim)):
        first = labels[(slice(None),) * axis + (slice(1),)]
        if labels.strides[axis] == 0 or (labels == first).all():
            labels = first.squeeze(axis)
        else:
            varying.insert(0, axis)
    return labels, varying


def _admit_old_zarr_objects() -> None:
    """Such a pickle goes on to build objects of Zarr 3.1, which we discard. Later Zarrs lack two of their classes."""
    for module, name in (("zarr.core.chunk_grids", "RegularChunkGrid"), ("zarr.codecs.bytes", "Endian")):
        kind = vars(checks.optional_module(module, "io")).setdefault(name, type(name, (), {}))
        if "__init__" not in vars(kind) and not issubclass(kind, Enum):
            kind.__init__ = lambda *_: None


class Snapshots(np.lib.mixins.NDArrayOperatorsMixin):
    """A store's snapshots, of one member of the state, read when indexed. Arithmetic reads them all."""

    def __new__(cls, *arguments: object) -> Self:
        if not arguments:  # a pickle of the first release
            _admit_old_zarr_objects()
        return super().__new__(cls)

    def __init__(
        self, path: Path, identity: int, count: int, axes: Mapping[str, int], components: int = 2, name: str = SPINOR
    ) -> None:
        self._path, self._identity, self._axes, self._member = path, identity, dict(axes), Member(name, components)
        self.shape = (count, *self._member.shape, *axes.values())
        self.dtype = np.dtype(float if self._member.is_real else complex)

    @property
    def _layout(self) -> nodes.Array:
        return snapshot_array(self._member, len(self), self._axes)

    @cached_property
    def _array(self) -> nodes.Chunks:
        return self._layout.open(self._path / self._member.name)

    def __reduce__(self) -> tuple[object, ...]:
        """Without Zarr's objects, which another release of it may not understand."""
        return Snapshots, (self._path, self._identity, len(self), self._axes, self._member.rows, self._member.name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From a pickle of the first release."""
        Snapshots.__init__(self, state["_path"], state["_birth"], state["shape"][0], {"x": state["shape"][2]})

    def first(self, count: int) -> "Snapshots":
        return Snapshots(self._path, self._identity, count, self._axes, self._member.rows, self._member.name)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if type(key) is tuple and key else (key,)
        if all(_is_basic(part) or part is ... for part in rest):
            if _is_integer(first) and -len(self) <= first < len(self):
                return self._part(int(first) % len(self), tuple(rest))
            if isinstance(first, slice):
                _require_room(shape := np.broadcast_to(0, self.shape)[key].shape, 16)
                out = np.empty(shape, self.dtype)
                for j, row in enumerate(range(len(self))[first] if out.size else ()):
                    out[j] = self._part(row, tuple(rest))
                return out
        if first is ... and 0 < len(rest) < self.ndim and all(map(_is_basic, rest)):
            return self[(slice(None),) * (self.ndim - len(rest)) + tuple(rest)]
        return self._gathered(key)

    def _part(self, row: int, key: tuple[Any, ...]) -> Any:
        """Of one snapshot, for integers, slices and an ellipsis. Only the chunks concerned are read."""
        if not key:
            return self._read(row)
        if not (np.broadcast_to(0, self.shape[1:])[key].size and self._layout.is_in_cubes):  # NumPy checks the key
            return self._read(row)[key].copy()  # a view would hold on to the whole snapshot
        box, within = _bounding_box(key, self.shape[1:])
        return self._read(row, box)[within].copy()

    def _gathered(self, key: Any) -> Any:
        """NumPy applies the index to the entries' addresses; each snapshot among them is then read once."""
        every_row = np.arange(len(self)).reshape(-1, *[1] * (self.ndim - 1))
        every_place = np.arange(math.prod(self.shape[1:])).reshape(self.shape[1:])
        _require_room(np.broadcast_to(np.empty((), []), self.shape)[key].shape, 40)  # entries of no size
        rows, places = (np.broadcast_to(part, self.shape)[key] for part in (every_row, every_place))
        out = np.empty(rows.shape, self.dtype)
        if out.size:
            labels, axes = _squeezed(np.asarray(rows))
            target, source = (np.moveaxis(np.asarray(array), axes, range(len(axes))) for array in (out, places))
            for row in np.unique(labels):
                wanted = labels == row
                target[wanted] = self._read(int(row)).ravel()[source[wanted]]
        return out if isinstance(rows, np.ndarray) else out[()]

    def _read(self, row: int, box: tuple[Any, ...] = ()) -> Complexes:
        try:
            with reporting_damage(self._path, f"snapshot {row}"):
                return nodes.finite(self._array[cast(Any, (row, *box))])
        finally:  # afterwards, since the store may be replaced during the reading
            if identity_of(self._path) != self._identity:
                raise StoreError(f"{self._path} was replaced after this solution was opened; load it again")

    def __iter__(self) -> Iterator[Complexes]:
        return map(self._read, range(len(self)))

    def __contains__(self, value: object) -> bool:
        return value in self[:]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[np.generic]:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, Snapshots) for out in (inputs[:1] if method == "at" else options.get("out", ()))):
            raise TypeError(_READ_ONLY)
        return getattr(ufunc, method)(*(x[:] if isinstance(x, Snapshots) else x for x in inputs), **options)

    def __setitem__(self, key: object, value: object) -> None:
        raise TypeError(_READ_ONLY)

    def __getattr__(self, name: str) -> Any:
        if name in _IN_PLACE:
            raise AttributeError(f"{name} works in place, but {_READ_ONLY}")
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self[:], name)

    def __repr__(self) -> str:
        return f"<snapshots of shape {self.shape} in {self._path}>"


def snapshots_in(path: Path, record: Record, count: int) -> dict[str, Stack]:
    """The first so many, for each member of the state."""
    axes, members = space(record.description), state_in(record.description).members
    return {name: Snapshots(path, record.identity, count, axes, rows, name) for name, rows in members}
