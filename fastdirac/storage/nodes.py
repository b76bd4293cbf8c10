"""The arrays and groups of a Zarr store.

Zarr reads and writes the chunks, and the metadata are handled here. Zarr would take a damaged shape
at its word, needs hard links to make an array, and warns of every file that it does not know.
"""

import json
import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks
from fastdirac.basics.interrupts import suppress_unless_signal

if TYPE_CHECKING:
    import zarr

Json: TypeAlias = dict[str, Any]
Chunks: TypeAlias = "zarr.Array[Any]"

METADATA = "zarr.json"
_CHUNK = 2**16  # entries of a one-dimensional array
_CUBE = 32  # the longest side of a chunk in three dimensions, where a slice should not cost the whole state
_IS_WINDOWS = os.name == "nt"
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # seconds between attempts to move a file
_UNWRITTEN = {"float64": "NaN", "complex128": ["NaN", "NaN"], "int64": -1}
_RAW = {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKED = {"name": "crc32c"}
_PACKED = {"name": "zstd", "configuration": {"level": 1, "checksum": True}}


def read_metadata(node: Path) -> Json:
    return checks.instance(METADATA, json.loads((node / METADATA).read_bytes()), dict, "a JSON object")


def glance(node: Path) -> Json:
    """A node's metadata; none if it has none that make sense."""
    with suppress_unless_signal(
        ValueError, TypeError, RecursionError, FileNotFoundError, NotADirectoryError, IsADirectoryError
    ):
        return read_metadata(node)
    return {}


def attributes_of(node: Path) -> Json:
    attributes = glance(node).get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def move(source: Path, target: Path) -> None:
    """In one atomic step. Windows refuses that for a moment while a reader or a virus scanner has either open."""
    for pause in _PAUSES if _IS_WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def write_metadata(node: Path, metadata: Mapping[str, object]) -> None:
    """Replace the file in one atomic step."""
    node.mkdir(parents=True, exist_ok=True)
    partial = node / f"{METADATA}.partial"
    try:
        partial.write_bytes(json.dumps(metadata, indent=2).encode())
        move(partial, node / METADATA)
    finally:
        partial.unlink(missing_ok=True)


def write_group(node: Path, attributes: Mapping[str, object], **more: object) -> None:
    write_metadata(node, {"attributes": attributes, "zarr_format": 3, "node_type": "group", **more})


def members(group: Path) -> Iterator[tuple[Path, Json]]:
    """The arrays and groups directly in a group, with their metadata."""
    for node in sorted(group.iterdir()):
        with suppress(PermissionError):  # lost+found
            if not node.name.startswith(".") and (metadata := glance(node)).get("node_type") in ("array", "group"):
                yield node, metadata


def _summary(listed: Mapping[str, object]) -> Json:
    return {"consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": listed}}


def _descendants(group: Path, root: Path) -> Iterator[tuple[str, Json]]:
    for node, metadata in members(group):
        is_group = metadata["node_type"] == "group"
        yield node.relative_to(root).as_posix(), {**metadata, **_summary({})} if is_group else metadata
        if is_group:
            yield from _descendants(node, root)


def consolidate(root: Path, attributes: Mapping[str, object]) -> None:
    """Write what xarray reads first: these attributes, beside the user's, and the metadata of every node."""
    write_group(root, {**attributes_of(root), **attributes}, **_summary(dict(_descendants(root, root))))


def chunks_of(node: Path, metadata: Mapping[str, object], writable: bool) -> Chunks:
    module = checks.optional_module("zarr", "io")
    place = module.storage.StorePath(module.storage.LocalStore(node, read_only=not writable))
    chunks: Chunks = module.Array.from_dict(place, dict(metadata))
    return chunks


def write_row(array: Chunks, row: int, values: NDArray[Any]) -> None:
    """Given in the shape of its chunk, it costs Zarr one copy less."""
    array[row : row + 1] = values[None]


def finite(read: object) -> NDArray[Any]:
    if not np.isfinite(values := np.asarray(read)).all():
        raise ValueError("a chunk is missing")
    return values


class Array(NamedTuple):
    """An array as it must be. A complex one is a stack of states, unless it holds observed values."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str

    @property
    def _is_observed(self) -> bool:
        return self.dimensions[0] == "observed_t"

    @property
    def _is_stack(self) -> bool:
        is_wave_field = self.dimensions[0] == "t" and len(self.dimensions) > 1
        return is_wave_field or (self.dtype == "complex128" and not self._is_observed)

    @property
    def is_in_cubes(self) -> bool:
        """Otherwise a state, or a field, is one chunk."""
        return self.dimensions[-1] in ("z", "mode_z")

    def _chunk_shape(self) -> tuple[int, ...]:
        if self._is_observed:
            return max(1, _CHUNK // 8 // max(1, math.prod(self.shape[1:]))), *(max(1, n) for n in self.shape[1:])
        if len(self.shape) == 1:
            return (_CHUNK,)
        chunk = (1, *self.shape[1:]) if self._is_stack else self.shape
        if self.is_in_cubes:  # of equal sizes, since a chunk at the edge is stored whole
            return *chunk[:-3], *(math.ceil(n / math.ceil(n / _CUBE)) for n in chunk[-3:])
        return chunk

    def metadata(self) -> Json:
        return {
            "zarr_format": 3,
            "node_type": "array",
            "data_type": self.dtype,
            "dimension_names": list(self.dimensions),
            "shape": list(self.shape),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self._chunk_shape())}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": _UNWRITTEN[self.dtype],
            "codecs": [_RAW, _CHECKED if self._is_stack else _PACKED],
        }

    def verify(self, node: Path) -> None:
        """A dimension of times may be longer: it grows before a checkpoint says so."""
        found = read_metadata(node)
        if self.dimensions[0] in ("t", "observed_t"):
            found["shape"][0] = min(found["shape"][0], self.shape[0])
        for key, wanted in self.metadata().items():
            if found[key] != wanted:
                raise ValueError(f"its {key} is {found[key]!r:.200}, but the run needs {wanted}")

    def open(self, node: Path, writable: bool = False) -> Chunks:
        """The Zarr array."""
        return chunks_of(node, self.metadata(), writable)

    def write(self, node: Path, values: NDArray[np.generic] | None = None) -> None:
        """Make the array, or lengthen it. The attributes that a user gave it stay."""
        if values is not None:
            self.open(node, writable=True)[...] = values
        write_metadata(node, {**self.metadata(), "attributes": attributes_of(node)})

    def has_chunk(self, node: Path, row: int) -> bool:
        """The first of a row, if it has several."""
        return (node / f"c.{row}{'.0' * (len(self.shape) - 1)}").is_file()
