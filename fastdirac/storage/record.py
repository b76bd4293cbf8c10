"""A store's record: all that is known of its run but the arrays, and the one check of it.

It lives in the attributes of the group ``checkpoint``, with copies of the arrays that define the run.
What stands at the root, but for phi, is only for show, since xarray rewrites it.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from fastdirac.basics import checks
from fastdirac.physics.state import Member
from fastdirac.schemes import REGISTRY
from fastdirac.storage import nodes
from fastdirac.storage.description import DESCRIPTION, FORMAT, FORMAT_VERSION, PROGRESS, dimensions_of
from fastdirac.storage.equation_keys import Check, Keys, array_names, space, state_in
from fastdirac.storage.errors import StoreError, reporting_damage
from fastdirac.storage.nodes import Array
from fastdirac.storage.observations import DIMENSION, width_of

GROUP = "checkpoint"
PAIRS = "pair_creation"  # the key that describes the problem, in the record of such a store
STATE, SPECTRA = f"{GROUP}/state", f"{GROUP}/spectra"
OBSERVED, OBSERVED_TIMES = f"{GROUP}/observed", f"{GROUP}/observed_times"
_MODES = {"x": "mode", "y": "mode_y", "z": "mode_z"}  # the dimensions of a spectrum
_COPIES = {"t": "save_times", "step": "save_steps"}


class Record(NamedTuple):
    version: int
    identity: int  # tells a store from one that took its place
    description: Keys
    progress: Keys

    def source(self, variable: str) -> str:
        """The array to trust for one of the variables that define the run."""
        return variable if self.version == 1 else f"{GROUP}/{_COPIES.get(variable, variable)}"

    def arrays(self) -> dict[str, Array]:
        """Every array that the run depends on."""
        axes, planned = space(self.description), self.progress["planned"]
        grid, state = tuple(axes.values()), state_in(self.description)
        exact = REGISTRY[self.description["scheme"]].exact_state(state)
        observed, rows = {}, self.progress.get("observed_planned", 0)
        if columns := self.progress.get("observables"):
            observed[OBSERVED_TIMES] = Array((DIMENSION,), (rows,), "float64")
            if self.progress["observed"]:  # the first values tell their shapes
                observed[OBSERVED] = Array((DIMENSION, "column"), (rows, width_of(columns)), "float64")
        return {
            **observed,
            **{member.name: snapshot_array(member, planned, axes) for member in state.members},
            STATE: Array(
                ("slot", "row" if state.further else "component", *axes), (2, state.rows, *grid), "complex128"
            ),
            SPECTRA: Array(("slot", "field", *(_MODES[axis] for axis in axes)), (2, exact.rows, *grid), "complex128"),
            self.source("t"): Array(("t",), (planned,), "float64"),
            self.source("step"): Array(("t",), (planned,), "int64"),
            **{self.source(term): Array(tuple(axes), grid, "float64") for term in array_names(self.description)},
        }


def snapshot_array(member: Member, count: int, axes: Mapping[str, int]) -> Array:
    dtype = "float64" if member.is_real else "complex128"
    return Array(dimensions_of(member, axes), (count, *member.shape, *axes.values()), dtype)


def _checksum(attributes: Keys) -> str:
    return hashlib.sha256(json.dumps(attributes, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def write_sealed(group: Path, attributes: Keys) -> None:
    """With the format and a checksum."""
    labelled = {**FORMAT, **attributes}
    nodes.write_group(group, {**labelled, "checksum": _checksum(labelled)})


def unsealed(path: Path, attributes: Keys) -> Keys:
    """The attributes that `write_sealed` wrote into the store at this path, once they are checked."""
    version = checks.integer("format_version", attributes["format_version"], 2)
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, from a newer fastdirac, "
            f"and this one reads up to version {FORMAT_VERSION}; upgrade fastdirac"
        )
    contents = {key: value for key, value in attributes.items() if key != "checksum"}
    if attributes["checksum"] != _checksum(contents):
        raise ValueError("it does not match its checksum")
    return contents


def write_record(path: Path, record: Record) -> None:
    write_sealed(
        path / GROUP, {"identity": record.identity, "description": record.description, "progress": record.progress}
    )


def is_store(path: Path) -> bool:
    """Whether we made it, even if it is damaged. A dataset from ``to_xarray`` has only the root's attributes."""
    labelled = [node for node in (path / GROUP, path) if nodes.attributes_of(node).get("format") == FORMAT["format"]]
    return bool(labelled) and (path / SPECTRA).is_dir()


def require_store(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"there is no store at {path}")
    if is_store(path):
        return
    if PAIRS in nodes.attributes_of(path / GROUP):
        raise StoreError(f"{path} holds a pair creation; to open it, repeat that call of pair_creation")
    if "slot" in nodes.attributes_of(path / GROUP):
        raise StoreError(
            f"{path} is a store of format 1 that has lost the attributes in its zarr.json, as happens when "
            "xarray appends to it; xarray still reads its snapshots"
        )
    if nodes.attributes_of(path).get("format") == FORMAT["format"]:
        raise StoreError(f"{path} is a dataset written by xarray, or a damaged store: it has no checkpoint")
    if (path / nodes.METADATA).is_file():
        raise StoreError(f"{path} is a Zarr store, but not one of fastdirac's")
    raise StoreError(f"{path} is not a fastdirac store: it is not a folder with a {nodes.METADATA}")


def _checked(values: Keys, table: Mapping[str, Check]) -> Keys:
    found = dict(values)
    return {key: value for key, check in table.items() if (value := check(key, found.get(key))) is not None}


def _found_record(path: Path) -> Record:
    """In format 1, the root holds the description, and nothing has a checksum."""
    attributes = dict(nodes.read_metadata(path / GROUP)["attributes"])
    if "slot" in attributes:
        return Record(1, (path / "x" / nodes.METADATA).stat().st_mtime_ns, nodes.attributes_of(path), attributes)
    version = unsealed(path, attributes)["format_version"]
    if unknown := sorted(attributes["description"].keys() - DESCRIPTION.keys()):  # such as a term of the equation
        raise StoreError(
            f"{path} is from a newer fastdirac: its run has {', '.join(unknown)}, "
            "which this one does not know; upgrade fastdirac"
        )
    return Record(version, attributes["identity"], attributes["description"], attributes["progress"])


def identity_of(path: Path) -> int:
    with reporting_damage(path, f"its record, {GROUP}/{nodes.METADATA}"):
        return _found_record(path).identity


def read_record(path: Path) -> Record:
    """The record, with every key checked, and checked against the arrays' metadata. It reads no array."""
    require_store(path)
    with reporting_damage(path, f"its record, {GROUP}/{nodes.METADATA}"):
        found = _found_record(path)
        progress = _checked(found.progress, PROGRESS)
        limits = {"slot": 1, "step": progress["steps"], "saved": progress["planned"]}
        limits |= {"observed": progress["observed_planned"]} if "observables" in progress else {}
        for key, most in limits.items():
            if progress[key] > most:
                raise ValueError(f"{key} is {progress[key]}, but can be {most} at most")
    with reporting_damage(path, "its description"):
        record = found._replace(description=_checked(found.description, DESCRIPTION), progress=progress)
        arrays = record.arrays()
    for name, array in arrays.items():
        with reporting_damage(path, f"the array {name}"):
            array.verify(path / name)
    return record
