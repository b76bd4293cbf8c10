"""The metadata of a store: each key with its check, and the conversion between a run and the keys."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.engine.creation import TRANSFORMS
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.engine.header import Diagnostics, FrameOrigin
from fastdirac.physics.state import Member
from fastdirac.runs.records import Result, Setup
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form
from fastdirac.storage import observations
from fastdirac.storage.equation_keys import (
    EQUATION,
    Check,
    arrays_of,
    count,
    keys_of,
    list_of,
    one_of,
    optional,
    space,
)

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 5
FORMAT = {"format": "fastdirac", "format_version": FORMAT_VERSION}
STATUSES = ("finished", "stopped", "interrupted", "blew up", "failed", "unfinished")

# A key that a store lacks reaches its check as None, so the check of a newer key supplies its default.
SETTINGS: dict[str, Check] = {
    "scheme": one_of(*REGISTRY),
    "fft": one_of(*TRANSFORMS),
    "dealias": lambda _, value: kept_fraction(value),
}  # of the setup
DESCRIPTION: dict[str, Check] = {
    "package_version": partial(checks.instance, kind=str, wanted="a string"),
    **EQUATION,
    **SETTINGS,
    "dt": checks.real_number,
    "t_start": checks.real_number,
    "tol": optional(checks.positive_number),
    "r": optional(checks.real_number),
}
PROGRESS: dict[str, Check] = {  # renewed at each checkpoint
    "slot": count,
    "step": count,
    "started": partial(checks.instance, kind=bool, wanted="true or false"),
    "saved": count,
    "status": one_of(*STATUSES),
    "planned": count,
    "steps": count,
    "t_end": checks.real_number,
    "ends": optional(list_of(checks.real_number)),
    "pieces": optional(list_of(list_of(checks.real_number))),
    "later_breaks": optional(list_of(checks.real_number)),
    "error": optional(checks.real_number),
    "space_error": optional(checks.real_number),
    "observables": optional(list_of(observations.checked_column)),
    "observed": optional(count),
    "observed_planned": optional(count),
    **dict.fromkeys(Diagnostics._fields + FrameOrigin._fields, optional(checks.real_number)),
}


def _inner_dimension(member: Member) -> str:
    return "direction" if member.is_real else "component"


def dimensions_of(member: Member, axes: Iterable[str]) -> tuple[str, ...]:
    """Those of its snapshots."""
    return "t", *[_inner_dimension(member)] * len(member.shape), *axes


def describe(setup: Setup) -> dict[str, object]:
    """The keys of `DESCRIPTION`."""
    return {
        "package_version": version("fastdirac"),
        **keys_of(setup.model),
        **{name: getattr(setup, name) for name in SETTINGS},
        "dt": setup.schedule.dt,
        "t_start": setup.schedule.t_start,
        **({"tol": setup.accuracy.tol, "r": setup.accuracy.r} if setup.accuracy else {}),
    }


def variables(setup: Setup) -> observations.Variables:
    """What xarray shows beside phi and the observed values."""
    model, described = setup.model, describe(setup)
    axes = space(described)
    inner = {_inner_dimension(member): member.rows for member in model.state.members if member.shape}
    hidden = model.fields.keys() - Form.of(model).fields
    return {
        "t": (("t",), setup.schedule.save_times),
        "step": (("t",), setup.schedule.save_steps),
        **{name: ((name,), np.arange(1, 1 + rows, dtype=np.int64)) for name, rows in inner.items()},
        **{axis: ((axis,), getattr(model.grid, axis).ravel()) for axis in axes},
        **{
            name: (tuple(axes), np.broadcast_to(values, model.grid.shape))
            for name, values in arrays_of(model).items()
            if name not in hidden
        },
    }


def to_dataset(result: Result) -> xarray.Dataset:
    """A dataset that shares no memory with the result."""
    module, described = checks.optional_module("xarray", "io"), describe(result.setup)
    count = len(result.snapshots)
    require_memory(count * result.last.nbytes, f"copies of {count} snapshots", "use xarray.open_zarr on a store")
    listed = {
        member.name: (dimensions_of(member, space(described)), np.array(result.members[member.name]))
        for member in result.setup.model.state.members
    }
    for name, (dimensions, values) in variables(result.setup).items():
        listed[name] = dimensions, np.array(values[: len(result.snapshots)] if "t" in dimensions else values)
    for name, (dimensions, values) in observations.shown(result.setup.observing, result.observed, False).items():
        listed[name] = dimensions, values.copy()
    dataset: xarray.Dataset = module.Dataset(listed, attrs={**FORMAT, **described})
    return dataset
