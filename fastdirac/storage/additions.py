"""What others have added to a store. It grows with the run, and xarray must read the new entries as missing.

xarray masks the stored values that equal the attribute ``_FillValue`` or ``missing_value``, before it unpacks the
others. Zarr's own fill value is only what an unwritten chunk reads as.
"""

import math
import warnings
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.basics.warning import users_level
from fastdirac.storage import nodes
from fastdirac.storage.nodes import Chunks, Json
from fastdirac.storage.record import GROUP

_MASKS = ("_FillValue", "missing_value")
_NOT_TIMES = {"M": np.datetime64("NaT", "s"), "m": np.timedelta64("NaT", "s")}  # NumPy wants a unit, and converts it
_BLANKS = {"f": math.nan, "c": math.nan, **_NOT_TIMES, **dict.fromkeys("OSTU", "")}
_ENTRIES = 2**22  # that are read at a time


def lengthen_additions(root: Path, t: str, times: Reals, ours: Container[str]) -> None:
    """xarray refuses arrays of different lengths along a dimension t, in a group or between a group and its parent."""
    shown = nodes.glance(root / t).get("shape")
    for node, metadata in nodes.members(root):
        if metadata["node_type"] == "array" and node.name not in ours:
            _lengthen(node, metadata, t, len(times))
        elif metadata["node_type"] == "group" and node.name != GROUP and shown and shown[0] < len(times):
            _lengthen_group(node, t, shown[0], times)


def _lengthen_group(group: Path, t: str, old: int, times: Reals) -> None:
    """Unless its t is another than the run's. Its own copy of t comes last, so that a killed run can do it again."""
    own = nodes.glance(group / t)
    if own.get("node_type") == "array" and not _shows(group / t, own, times[:old]):
        return
    for node, metadata in nodes.members(group):
        if metadata["node_type"] == "group":
            _lengthen_group(node, t, old, times)
        elif node.name != t and all(metadata["shape"][axis] == old for axis in _axes_along(metadata, t)):
            _lengthen(node, metadata, t, len(times))
    if own.get("node_type") == "array":
        longer = {**own, "shape": [len(times)]}
        nodes.chunks_of(group / t, longer, writable=True)[old:] = times[old:]
        nodes.write_metadata(group / t, longer)
    if nodes.glance(group).get("consolidated_metadata"):
        nodes.consolidate(group, {})


def _shows(node: Path, metadata: Json, times: Reals) -> bool:
    is_plain = metadata["shape"] == [len(times)] and metadata["data_type"] in ("float32", "float64")
    return is_plain and np.array_equal(nodes.chunks_of(node, metadata, False)[:], times.astype(metadata["data_type"]))


def _axes_along(metadata: Json, t: str) -> list[int]:
    names = metadata.get("dimension_names") or metadata.get("attributes", {}).get("_ARRAY_DIMENSIONS") or []
    return [axis for axis, name in enumerate(names) if name == t]


def _lengthen(node: Path, metadata: Json, t: str, length: int) -> None:
    shape = metadata["shape"]
    if not (axes := [axis for axis in _axes_along(metadata, t) if shape[axis] < length]):
        return
    longer = {**metadata, "shape": [length if axis in axes else side for axis, side in enumerate(shape)]}
    try:
        old, new = (nodes.chunks_of(node, each, writable=True) for each in (metadata, longer))
        missing, attributes = _missing(old, metadata.get("attributes", {}))
    except (ValueError, TypeError, LookupError) as error:  # such as a codec that is not installed here
        missing, attributes, reason = None, {}, f"Zarr cannot read it ({error})"
    else:
        reason = "its type has no value left that xarray could read as missing"
    if missing is None:
        warnings.warn(
            f"{node} grows with the run, but {reason}; its new entries read as {metadata.get('fill_value')!r}",
            stacklevel=users_level(),
        )
    for axis in () if missing is None else axes:
        new[(slice(None),) * axis + (slice(shape[axis], None),)] = missing
    nodes.write_metadata(node, {**longer, "attributes": {**metadata.get("attributes", {}), **attributes}})


def _missing(array: Chunks, attributes: Json) -> tuple[Any, Json]:
    """The value to store for a missing entry, or None; and the attributes that it needs."""
    kind = array.dtype.kind
    if kind not in "iu" or attributes.get("dtype") == "bool":
        return _BLANKS.get(kind), {}
    if masks := [attributes[name] for name in _MASKS if attributes.get(name) is not None]:
        return np.ravel(masks[0])[:1].astype(np.int64).astype(array.dtype)[0], {}  # with _Unsigned, it may wrap
    if array.dtype == np.int64 and _is_time(attributes):
        return np.iinfo(np.int64).min, {}  # NaT
    unused = _unused(array)
    return unused, {} if unused is None else {"_FillValue": unused}


def _is_time(attributes: Json) -> bool:
    return " since " in str(attributes.get("units")) or str(attributes.get("dtype")).startswith("timedelta64")


def _unused(array: Chunks) -> int | None:
    """A whole number that the array does not hold. xarray makes doubles of a masked array, so all must fit one."""
    limits = np.iinfo(array.dtype)
    low, high = max(limits.min, -(2**53)), min(limits.max, 2**53)
    free = np.arange(low, min(high + 1, low + 2**16)) if low else np.arange(high, max(-1, high - 2**16), -1)
    rows = max(1, _ENTRIES // max(1, math.prod(array.shape[1:])))
    for start in range(0, array.shape[0], rows):
        values = np.asarray(array[start : start + rows])
        if values.size and not low <= int(values.min()) <= int(values.max()) <= high:
            return None
        free = free[~np.isin(free, values.astype(np.int64))]
    return int(free[0]) if free.size else None
