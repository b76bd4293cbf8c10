"""Damaged, edited, foreign and newer stores."""

import copy
import json
import shutil
import time

import numpy as np
import pytest
import zarr

import fastdirac as fd
from tests.storage.support import assert_same, unbroken

GONE = object()
VALUES = [GONE, None, True, -1, 0, 1, 3, 10**9, 10**400, 0.3, float("nan"), "", "strang", [], [2**40], {}, {"a": 1}]


def places(tree, above=()):
    """The keys that lead to each part of a JSON document. The root's summary of the others counts as one."""
    for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield (*above, key)
        if isinstance(branch, dict | list) and key != "consolidated_metadata":
            yield from places(branch, (*above, key))


def edit(file, place, value):
    branch = tree = json.loads(file.read_text())
    for key in place[:-1]:
        branch = branch[key]
    if value is GONE:
        del branch[place[-1]]
    else:
        branch[place[-1]] = copy.copy(value)
    file.write_text(json.dumps(tree))


def each_edit(store, values_for):
    """Make one edit of the metadata at a time, and yield what loads."""
    for file in sorted(store.rglob("zarr.json")):
        original = file.read_text()
        for place in places(json.loads(original)):
            for value in values_for(file, place):
                edit(file, place, value)
                start = time.process_time()
                try:
                    loaded = fd.load(store)
                except fd.StoreError:
                    loaded = None
                assert time.process_time() - start < 1, (file, place, value)
                if loaded:
                    yield loaded
                file.write_text(original)


@pytest.mark.slow
def test_after_any_single_edit_a_store_loads_whole_or_says_that_it_is_damaged(finished):
    rng, expected, loads = np.random.default_rng(0), unbroken(), 0

    def values_for(file, place):
        return VALUES if file.parent.name == "checkpoint" else [VALUES[rng.integers(len(VALUES))]]

    for loaded in each_edit(finished, values_for):
        assert_same(loaded, expected)
        assert (repr(loaded), repr(loaded.equation)) == (repr(expected), repr(expected.equation))
        assert np.array_equal(loaded.equation.potential, expected.equation.potential)
        assert np.array_equal(loaded._result.checkpoint.spectra, expected._result.checkpoint.spectra)
        loads += 1
    assert loads > 100


def test_no_edit_of_format_1_gives_a_raw_error(format1):
    """It has no checksum, so another mass is only another mass."""
    expected = fd.load(format1).phi[:]
    shown = [
        np.array_equal(loaded.phi[-1], expected[len(loaded.t) - 1]) and repr(loaded)
        for loaded in each_edit(format1, lambda _, place: VALUES if place[0] == "attributes" and place[1:] else [])
    ]
    assert len(shown) > 20
    assert all(shown)


def flip_a_byte(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


def set_in_record(store, *place, to):
    edit(store / "checkpoint/zarr.json", ("attributes", *place), to)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda store: set_in_record(store, "format_version", to=6), "newer fastdirac"),
        (lambda store: set_in_record(store, "description", "mass", to=2.0), "damaged.*record.*checksum"),
        (lambda store: edit(store / "phi/zarr.json", ("shape", 2), 32), "damaged.*array phi.*shape"),
        (lambda store: zarr.open_group(store, mode="w"), "not one of fastdirac's"),
        (lambda store: [shutil.rmtree(store), store.write_text("notes")], "not a fastdirac store"),
        (lambda store: (store / "checkpoint/zarr.json").write_text("{"), "damaged.*checkpoint/zarr.json"),
        (lambda store: (store / "checkpoint/zarr.json").write_text("[" * 10**5), "damaged.*checkpoint/zarr.json"),
        (lambda store: shutil.rmtree(store / "checkpoint"), "damaged.*checkpoint"),
        (lambda store: [flip_a_byte(file) for file in store.glob("checkpoint/spectra/c.*")], "damaged.*checkpoint"),
        (lambda store: (store / "checkpoint/save_steps/c.0").unlink(), "damaged.*list of snapshots"),
        (lambda store: (store / "checkpoint/potential/c.0").unlink(), "damaged.*potential.*missing"),
        (lambda store: (store / "phi/c.2.0.0").unlink(), "snapshot 2 is missing"),
        (lambda store: flip_a_byte(store / "phi/c.3.0.0"), "damaged.*snapshot 3"),
    ],
)
def test_the_damaged_part_is_named(finished, harm, words):
    harm(finished)
    for opening in (fd.load, fd.resume):
        with pytest.raises(fd.StoreError, match=words):
            opening(finished).phi[:]
