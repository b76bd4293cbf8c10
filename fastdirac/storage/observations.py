"""Observed values in a store: one real table that the run trusts, and an array a name for xarray to show.

A row of the table is the time, and then the real and the imaginary part of every entry. So a value that turns complex
changes no array's type, and a missing chunk shows in the times even where NaN was observed.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.runs.records import Observed, Observing
from fastdirac.storage.equation_keys import count, list_of

DIMENSION = "observed_t"

Variables = dict[str, tuple[tuple[str, ...], NDArray[Any]]]  # name → (dimensions, values)
Column = tuple[str, list[int], bool]  # its name, its shape, and whether it is complex


def checked_column(key: str, column: Any) -> Column:
    name, shape, is_complex = column
    return checks.instance(key, name, str, "a name"), list_of(count)(key, shape), checks.flag(key, is_complex)


def columns_of(observed: Observed) -> list[Column]:
    return [(name, list(values.shape[1:]), values.dtype.kind == "c") for name, values in observed.items()]


def width_of(columns: Sequence[Column]) -> int:
    return 1 + 2 * sum(math.prod(shape) for _, shape, _ in columns)


def table_of(times: Reals, observed: Observed, rows: slice) -> Reals:
    parts = [np.array(values[rows], complex).reshape(len(times[rows]), -1).view(float) for values in observed.values()]
    return np.hstack([times[rows, None], *parts])


def observed_in(table: Reals, columns: Sequence[Column]) -> Observed:
    entries, found = table[:, 1:].copy().view(complex), {}
    for name, shape, is_complex in columns:
        values, entries = np.hsplit(entries, [math.prod(shape)])
        found[name] = (values if is_complex else values.real).reshape(len(table), *shape).copy()
    return found


def shown(observing: Observing | None, observed: Observed | None, padded: bool) -> Variables:
    """Each is "observed_" and its name, made fit for a file, and unique. Values to come are NaN, if ``padded``."""
    if not observing or not observed:
        return {}
    done = max(map(len, observed.values()))
    variables: Variables = {DIMENSION: ((DIMENSION,), observing.times if padded else observing.times[:done])}
    for name, values in observed.items() if done else ():
        label = "observed_" + re.sub(r'[\x00-\x1f/\\:*?"<>|]|[. ]$', "_", name[:50])
        while label.casefold() in map(str.casefold, variables):
            label += "_"
        padding = [(0, padded * (len(observing.times) - done))] + [(0, 0)] * (values.ndim - 1)
        axes = (f"{label}_axis{j}" for j in range(values.ndim - 1))
        variables[label] = (DIMENSION, *axes), np.pad(values, padding, constant_values=np.nan)
    return variables


def require_storable(observing: Observing | None) -> None:
    for name in observing.names if observing else ():
        if any("\ud800" <= character <= "\udfff" for character in name):
            raise ValueError(f"the key {name!r} of observe is not valid Unicode, so no store can hold it; rename it")
