"""The geometry of a transform: how a field is cut into tiles, and the tables that go with it."""

from typing import NamedTuple

from fastdirac.lanes.fields import Field, Table, Window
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
    row_points: int  # grid point row * row_points + j stands
    row_places: int  # at place row * row_places + j
    places: int  # in all rows


class Tables(NamedTuple):
    barrier: Table
    opposite_block: Table  # the block that holds the modes −k
    row_order: Table  # the rows, with those of opposite modes side by side
    roots: Field  # SIMD: the twiddles of the passes
    leaf_roots: Field  # SIMD: the twiddles of the last pass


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
    if simd:
        # Few rows are cheapest, as long as a tile of modes fits in the second-level cache.
        rows, width = (1, n // WIDTH) if n <= 2**12 else (8, 16) if n <= 2**16 else (64, 8)
        columns, nyquist, irregular = n // WIDTH // rows, WIDTH, LEAF // WIDTH
    else:
        columns = 1 + 2 * (((n - 1) // 2 + WIDTH - 1) // WIDTH)  # see rocket.py
        rows, width, nyquist, irregular = 1, columns, -1 if n % 2 else 1, 1
    # Gaps keep the rows of a tile, and the same block of several fields, out of each other's cache sets.
    stride = columns + (rows > 1)
    blocks = rows * stride + (5 - rows * stride) % 32
    derived = columns // width, n // rows, stride * WIDTH, rows * stride * WIDTH
    return Shape(n, int(simd), rows, columns, width, stride, blocks, nyquist, irregular, *derived)


@inline
def _table_blocks(shape: Shape) -> tuple[int, int, int, int, int]:
    leaves = shape.simd * shape.n // LEAF
    return 2, shape.blocks // WIDTH + 1, shape.rows // WIDTH + 1, leaves, (WIDTH - 1) * leaves


@inline
def table_words(shape: Shape) -> int:
    barrier, opposites, rows, roots, leaf_roots = _table_blocks(shape)
    return WIDTH * (barrier + opposites + rows + 2 * (roots + leaf_roots))


@inline
def open_plan(shape: Shape, memory: Window, rank: int, team: int) -> tuple[Plan, Window]:
    """The plan whose tables stand at the front of ``memory``, and the memory after them."""
    tables, rest = carve(Tables, memory, _table_blocks(shape))
    return Plan(shape, tables, rank, team), rest
