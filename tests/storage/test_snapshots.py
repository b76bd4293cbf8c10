"""A stored phi against NumPy."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import fastdirac as fd
from fastdirac.storage.snapshots import Snapshots
from tests.memory import memory_usage
from tests.storage.support import unbroken


class Numbered(Snapshots):
    """Snapshots of any shape, whose entries all differ, and which note what is read."""

    def __init__(self, count, *grid):
        super().__init__(None, 0, count, dict(zip("xy", grid, strict=False)))
        self.reads = []

    def _read(self, row):
        self.reads.append(row)
        return row + 1j * np.arange(np.prod(self.shape[1:])).reshape(self.shape[1:])


SHAPES = arrays.array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=3)
NUMBERS = st.integers(-3, 3)
ENTRIES = st.one_of(
    NUMBERS,
    st.slices(4),
    st.sampled_from([None, Ellipsis, True, False, np.int8(1), 0.5]),
    st.lists(NUMBERS, max_size=3),
    arrays.arrays(np.int64, SHAPES, elements=st.integers(-2, 1)),
    arrays.arrays(bool, st.sampled_from([(4,), (2,), (3,), (4, 2), (2, 3), (3, 3), (4, 2, 3)])),
)


@pytest.mark.parametrize("grid", [(3,), (3, 3)])
@settings(max_examples=400)
@given(key=ENTRIES | st.lists(ENTRIES, max_size=4).map(tuple))
@example(key=([0, 1], [0, 1]))
@example(key=(1, slice(None), [0, 2]))
@example(key=([[3], [0]], slice(None), [0, 2, 1]))
@example(key=(None, ..., [2, 0]))
@example(key=(0, 1, 2, ...))
@example(key=4)
def test_any_index_means_what_it_means_in_numpy(grid, key):
    whole, lazy = np.array(list(Numbered(4, *grid))), Numbered(4, *grid)
    try:
        expected = whole[key]
    except IndexError:
        with pytest.raises(IndexError):
            lazy[key]
        return
    found = lazy[key]
    assert (type(found), found.dtype) == (type(expected), expected.dtype)
    assert np.array_equal(found, expected)
    assert sorted(lazy.reads) == np.unique(expected.real).tolist()


@pytest.mark.parametrize("key", [np.s_[:, 0, 5], np.s_[np.arange(200), 1, np.arange(200)], np.s_[..., [7, 9]]])
def test_a_thin_index_needs_little_memory(key):
    lazy = Numbered(200, 4096)
    lazy[key]
    assert len(lazy.reads) == 200
    assert memory_usage(lambda: lazy[key]).peak < lazy.nbytes / 20


def test_a_stored_phi_acts_as_an_array(finished):
    lazy, whole = fd.load(finished).phi, unbroken().phi
    for key in (-1, np.s_[[0, 1], [0, 1]], np.s_[::-2], np.s_[:, 1, 3:9], np.s_[2:2], abs(whole) > 0.5):
        assert np.array_equal(lazy[key], whole[key])
    assert np.array_equal(abs(2 * lazy - lazy.real), abs(2 * whole - whole.real))
    assert (lazy.ndim, lazy.size, lazy.nbytes) == (whole.ndim, whole.size, whole.nbytes)
    assert whole[3, 1, 5] in lazy
    assert b"zarr.core" not in pickle.dumps(lazy)


@pytest.mark.parametrize(
    "change",
    [
        lambda phi: phi.__iadd__(1),
        lambda phi: phi.__setitem__(0, 1),
        lambda phi: phi.fill(0),
        lambda phi: np.add.at(phi, 0, 1),
    ],
)
def test_a_change_in_place_is_refused(change):
    with pytest.raises((TypeError, AttributeError), match="read-only"):
        change(Numbered(2, 4))
