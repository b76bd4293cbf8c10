"""The memory layout of a field and of its FFT tables.

Every field has three axes here. The points of the *inner* axis fill the lanes of consecutive blocks, which make up a
*row*. The *middle* and the *outer* axis lead from row to row::

                     outer     middle    inner
    three axes       x         y         z
    two axes         x         1 point   y
    one axis         folds     1 point   the points of one fold

A long line is *folded* into rows, so that its transform is blocked for the cache like any other. Its inner axis then
continues the outer one: point j of row r is the point r · (points of a row) + j of the 1D grid.

A *plan* is a window that holds a `Shape`, the addresses of its `Kernels`, and then the tables.
"""

from typing import Any, NamedTuple

import numpy as np

from fastdirac.lanes.fields import Table, Window
from fastdirac.lanes.kernel import inline
from fastdirac.lanes.memory import record_view, rest, whole_lines
from fastdirac.lanes.processor import WIDTH

OUTER, MIDDLE, INNER = range(3)
ROCKET, BINARY, MIXED = range(3)  # who transforms an axis: rocket.py, simd.py or mixed.py

LEAF = WIDTH * WIDTH  # the points that the SIMD transform finishes in registers
UNUSED = 0.5  # the mode number of a place that holds none
IRREGULAR = 32  # see `Tables.opposites_at`


class Axis(NamedTuple):
    points: int
    stride: int  # blocks from one point to the next; 0 for the inner axis
    kind: int  # ROCKET, BINARY or MIXED
    radices: int  # MIXED: those of its passes as hexadecimal digits, with the first pass in the lowest
    modes_at: int  # the table of its mode numbers, in the order in which the transform leaves them
    roots_at: int  # MIXED: the table of its twiddles


class Tiling(NamedTuple):
    """The sizes of a field, and of the tiles in which a pass visits it."""

    axis_count: int  # of the grid
    folded: int  # 1 if the inner axis continues the outer one
    rows: int
    columns: int  # blocks in a row
    places: int  # words from one real field to the next
    tile_columns: int  # in a tile of space, which has the whole outer axis; the last of a row may have fewer
    tiles_in_row: int
    space_tiles: int
    tile_rows: int  # in a tile of modes; the last of a slab may have fewer
    tiles_in_slab: int  # a slab is what a thread takes at a time: one x in three dimensions, and else one tile
    slabs: int
    nyquist: int  # on the line: the place of mode −n/2, or −1 for odd n
    modes_stride: int  # blocks from one row's inner mode numbers to those of the next; 0 if all rows share them


class Tables(NamedTuple):
    """The first word of each table that does not belong to a single axis."""

    # On the line, for each block, the block that holds its modes −k in reverse. Near mode 0 that block has only the
    # opposite of lane 0. Then 1 + the block with the others stands above the entry's IRREGULAR lowest bits.
    opposites_at: int
    row_order_at: int  # the rows, with those of opposite modes side by side
    partial_sums_at: int  # two vectors for each tile of modes
    leaf_blocks_at: int  # MIXED: the blocks of each leaf
    group_roots_at: int  # BINARY: the twiddles of the passes, which all axes share
    leaf_roots_at: int  # the twiddles of a row's last pass
    words: int  # the end of the plan


class Shape(NamedTuple):
    outer: Axis
    middle: Axis
    inner: Axis
    tiling: Tiling
    tables: Tables


class Kernels(NamedTuple):
    """Addresses, or 0 for a kernel that the shape does not need."""

    forward_outer: int  # these four take (field, plan, axis, first block, columns)
    inverse_outer: int
    forward_middle: int
    inverse_middle: int
    forward_rows: int  # these two take (field, plan, first block, number of the first row, rows)
    inverse_rows: int
    fill_mixed: int  # it takes the plan alone


def _integers(*records: Any) -> list[tuple[str, Any]]:
    return [(name, np.int64) for record in records for name in record._fields]


_AXIS = np.dtype(_integers(Axis))
_AXIS_WORDS = len(Axis._fields)
HEAD = np.dtype([("outer", _AXIS), ("middle", _AXIS), ("inner", _AXIS), *_integers(Tiling, Tables, Kernels)])
HEAD_WORDS = whole_lines(HEAD.itemsize // 8)

head_of = record_view(HEAD)
_as_axis = record_view(_AXIS)


@inline
def axis_of(plan: Window, axis: int) -> Any:
    """For OUTER, MIDDLE or INNER."""
    return _as_axis(rest(plan, axis * _AXIS_WORDS))


@inline
def has_leaves(plan: Window) -> bool:
    """For an inner axis that is MIXED."""
    return bool(head_of(plan).columns % WIDTH == 0)


@inline
def head_words(shape: Shape, kernels: Any) -> Any:
    """The front of a plan, as one tuple of integers."""
    return shape.outer[:] + shape.middle[:] + shape.inner[:] + shape.tiling[:] + shape.tables[:] + kernels[:]


def read_head(plan: Window) -> tuple[Any, Any]:
    """In traced code: the `Shape` and the `Kernels`, with an `Index` for each integer."""
    words = (Table(plan.value)[word] for word in range(HEAD.itemsize // 8))

    def read(record: Any) -> Any:
        return record._make(next(words) for _ in record._fields)

    return Shape._make(map(read, (Axis, Axis, Axis, Tiling, Tables))), read(Kernels)


@inline
def signed(mode: int, n: int) -> int:
    """The Nyquist mode counts as negative."""
    return mode if 2 * mode < n else mode - n
