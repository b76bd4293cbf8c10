"""The geometry of a transform: how a field is cut into tiles, and the tables that go with it."""

from typing import NamedTuple

from fastdirac.lanes.fields import Field, Interleaved, Table, Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import carve
from fastdirac.lanes.values import WIDTH

LEAF = WIDTH * WIDTH  # the points that the SIMD transform finishes in registers: its smallest size


class Shape(NamedTuple):
    """A field as a matrix of blocks. rocket-fft has a single row."""

    n: int
    simd: int  # 1 or 0
    rows: int
    columns: int  # blocks in a row
    width: int  # columns in a tile of space
    stride: int  # blocks from one row to the next
    blocks: int  # blocks from one field to the next
    nyquist: int  # the place of mode −n/2, or −1 for odd n
    irregular: int  # the leading blocks whose opposite modes are not one block reversed
    space_tiles: int
    prefetch: int


class Tables(NamedTuple):
    barrier: Table
    opposite_place: Table  # for the irregular blocks: where mode −k is
    opposite_block: Table  # for the others: the block that holds the modes −k, reversed
    row_order: Table  # the rows, with those of opposite modes side by side
    roots: Field  # SIMD: the twiddles of the passes
    leaf_roots: Field  # SIMD: the twiddles of the last pass
    scratch: Interleaved  # rocket-fft: what it transforms


class Plan(NamedTuple):
    shape: Shape
    tables: Tables
    rank: int  # this thread, among
    team: int  # those that share the work


@inline
def simd_serves(n: int) -> bool:
    return n >= LEAF and n & (n - 1) == 0


@kernel
def shape_of(n: int, simd: bool) -> Shape:
    if not simd:
        columns = 1 + 2 * (((n - 1) // 2 + WIDTH - 1) // WIDTH)  # see rocket.py
        return Shape(n, int(simd), 1, columns, columns, columns, _skewed(columns), 1 - 2 * (n % 2), 1, 1, 0)
    rows = 1 if n <= 2**12 else 8 if n <= 2**15 else 64
    columns = n // WIDTH // rows
    width = columns if rows == 1 else 32 if rows == 8 else 4
    # Without the gap, the rows of a tile would all fall into the same cache sets.
    stride = columns if rows == 1 else columns + 1
    return Shape(
        n,
        int(simd),
        rows,
        columns,
        width,
        stride,
        _skewed(rows * stride),
        WIDTH,
        WIDTH,
        columns // width,
        15 * (n >= 2**17),
    )


@inline
def _skewed(blocks: int) -> int:
    """Round up so that fields start ten cache lines apart, counted within a 4 KiB page."""
    return blocks + (5 - blocks) % 32


@inline
def _table_blocks(shape: Shape) -> tuple[int, int, int, int, int, int, int]:
    leaves = shape.n // LEAF if shape.simd else 0
    opposites, rows = shape.blocks // WIDTH + 1, shape.rows // WIDTH + 2
    return 2, WIDTH, opposites, rows, leaves, (WIDTH - 1) * leaves, 0 if shape.simd else 2 * shape.blocks


@inline
def table_words(shape: Shape) -> int:
    barrier, places, opposites, rows, roots, leaf_roots, scratch = _table_blocks(shape)
    return WIDTH * (barrier + places + opposites + rows + 2 * (roots + leaf_roots + scratch))


@inline
def open_plan(shape: Shape, memory: Window, rank: int, team: int) -> tuple[Plan, Window]:
    """The plan whose tables stand at the front of ``memory``, and the memory after them."""
    tables, rest = carve(Tables, memory, _table_blocks(shape))
    return Plan(shape, tables, rank, team), rest
