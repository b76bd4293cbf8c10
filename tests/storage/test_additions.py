"""What others add to a store stays right when the run is extended."""

import json

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.storage.record import _checksum

pytestmark = [
    pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part"),
    pytest.mark.filterwarnings("ignore:saving variable"),
]

VALUES = np.array([2.0, 2.5, 1.0, 3.0, 0.0])
PACKED = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 2}
VARIABLES = {
    "packed": (VALUES, PACKED),
    "packed_and_masked": (VALUES, {**PACKED, "_FillValue": -99}),
    "missing_value": (VALUES, {**PACKED, "missing_value": -7}),
    "unsigned": (VALUES, {"dtype": "int8", "scale_factor": 0.5, "_Unsigned": "true", "_FillValue": -1}),
    "single": (VALUES, {"dtype": "float32", "_FillValue": -1.0}),
    "count": (np.arange(5), {}),
    "extremes": (np.array([0, 255, 254, 1, 2], np.uint8), {}),
    "date": (np.datetime64("2020-01-01", "ns") + np.arange(5).astype("m8[D]"), {}),
    "duration": (np.arange(5).astype("m8[s]").astype("m8[ns]"), {}),
}


@pytest.mark.parametrize("group", [None, "analysis", "analysis/deeper"])
def test_new_entries_read_as_missing(finished, group):
    mine = xr.Dataset({name: ("t", values) for name, (values, _) in VARIABLES.items()})
    mine = mine.assign_coords(t=np.arange(5) / 4) if group == "analysis" else mine
    mine.to_zarr(finished, group=group, mode="a", encoding={name: how for name, (_, how) in VARIABLES.items()})
    for end in (2, 3):
        fd.resume(finished, t_end=end, save_at=4)
        found = xr.open_datatree(finished, engine="zarr", decode_timedelta=True)[group or "/"]
        assert found.t.values.tolist() == (np.arange(4 * end + 1) / 4).tolist()
        for name, (values, _) in VARIABLES.items():
            assert (found[name].values[:5] == values).all(), name
            assert found[name][5:].isnull().all(), name


def test_a_subgroup_with_its_own_times_is_left_alone(finished):
    for group, t in (("other", np.arange(5) + 0.1), ("shorter", np.arange(3) / 4)):
        xr.Dataset({"a": ("t", t)}, {"t": t}).to_zarr(finished, group=group, mode="a")
    fd.resume(finished, t_end=2, save_at=4)
    assert [xr.open_zarr(finished, group=group).a.size for group in ("other", "shorter")] == [5, 3]


@pytest.mark.parametrize("values", [VALUES > 1, np.arange(5) + 2**60])
def test_a_type_with_no_missing_value_gets_a_warning(finished, values):
    xr.Dataset({"mine": ("t", values)}).to_zarr(finished, mode="a")
    with pytest.warns(UserWarning, match="mine grows with the run.*read as"):
        fd.resume(finished, t_end=2, save_at=4)
    assert xr.open_zarr(finished).mine.values[:5].tolist() == values.tolist()


def test_a_store_that_claims_a_huge_grid_is_refused_before_it_is_read(finished):
    for file in finished.rglob("zarr.json"):
        metadata = json.loads(file.read_text())
        if "x" in metadata.get("dimension_names", []) or "mode" in metadata.get("dimension_names", []):
            metadata["shape"][-1] = 2**40
            if len(metadata["shape"]) > 1:
                metadata["chunk_grid"]["configuration"]["chunk_shape"][-1] = 2**40
        elif (record := metadata.get("attributes", {})).pop("checksum", None):
            record["description"]["n"] = 2**40
            record["checksum"] = _checksum(record)
        file.write_text(json.dumps(metadata))
    for call in (fd.load, fd.resume):
        with pytest.raises(fd.StoreError, match=r"1099511627776 points .* GiB of memory but there are"):
            call(finished)
