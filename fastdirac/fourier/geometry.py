"""A field as a matrix of blocks, its tiles, and where the tables of its transform stand.

A transform works on the columns of the matrix, and then on its rows. In the plane these are the
axes x and y. On the line, the SIMD transform folds the points into rows, and rocket-fft has one row.

A *plan* is a window that holds a `Shape`, the addresses of four kernels (`Kernels`), and the tables.
"""

from typing import NamedTuple

import numpy as np

from fastdirac.lanes.kernel import inline
from fastdirac.lanes.memory import record_view, whole_lines
from fastdirac.lanes.processor import RADIX, WIDTH

LEAF = WIDTH * WIDTH  # the points that the SIMD transform finishes in registers
SMALLEST_SIMD = 64  # the same for every width, so that stores and pickles move between them
_MIDDLE_ROWS = 8 if RADIX == 8 else 16  # a whole number of passes
UNUSED = 0.5  # the mode number of a place that holds none


class Shape(NamedTuple):
    plane: int  # 1 or 0, like the next two
    simd_columns: int
    simd_rows: int
    rows: int
    row_points: int  # point j of a row stands at place row * stride * WIDTH + j
    columns: int  # blocks in a row
    width: int  # columns in a tile of space; the last may have fewer
    stride: int  # blocks from one row to the next
    places: int  # from one real field to the next
    space_tiles: int
    mode_tiles: int
    nyquist: int  # on the line: the place of mode −n/2, or −1 for odd n
    irregular: int  # on the line: the leading blocks whose opposite modes are not one block reversed
    # The tables, each by its first word:
    opposite_blocks: int  # on the line: the block that holds the modes −k
    row_order: int  # the rows, with those of opposite modes side by side
    row_modes: int  # in the plane, the mode numbers along x
    column_modes: int  # and along y; on the line, the mode number is the sum of the two
    partial_sums: int  # two vectors for each tile of modes
    roots: int  # SIMD: the twiddles of the passes,
    leaf_roots: int  # and those of the last pass
    words: int


class Kernels(NamedTuple):
    """The addresses of kernels (field, plan, number) that transform a tile of columns, or a row."""

    forward_columns: int
    inverse_columns: int
    forward_row: int
    inverse_row: int


HEAD = np.dtype([(name, np.int64) for name in (*Shape._fields, *Kernels._fields)])
_HEAD_WORDS = whole_lines(len(Shape._fields) + len(Kernels._fields))

head_of = record_view(HEAD)


@inline
def _is_power_of_two(n: int) -> bool:
    return n & (n - 1) == 0


@inline
def simd_serves(nx: int, ny: int) -> bool:
    """Here and below, a line has nx = 1."""
    return ny >= SMALLEST_SIMD and _is_power_of_two(ny) and _is_power_of_two(nx)


@inline
def _shape(plane: bool, simd_columns: bool, simd_rows: bool, rows: int, row_points: int, tile_points: int) -> Shape:
    if simd_rows:
        columns, nyquist, irregular = row_points // WIDTH, WIDTH, WIDTH
    else:  # see rocket.py
        columns, nyquist, irregular = 1 + 2 * (((row_points - 1) // 2 + WIDTH - 1) // WIDTH), 1 - row_points % 2 * 2, 1
    width = min(columns, tile_points // WIDTH) if rows > 1 else columns
    # Gaps keep the rows of a tile, and the same block of several fields, out of each other's cache sets.
    stride = columns + (8 // WIDTH if rows > 1 and (simd_rows or WIDTH < 8) else 0)
    used = (rows * stride + 8) * WIDTH
    places, mode_tiles = used + (40 - used) % 256, (rows + 1) // 2
    leaves = (row_points if plane else rows * row_points) // LEAF if simd_rows else 0
    row_order = _HEAD_WORDS + whole_lines(0 if plane else rows * stride)
    row_modes = row_order + whole_lines(rows)
    column_modes = row_modes + whole_lines(rows)
    partial_sums = column_modes + whole_lines(columns * WIDTH)
    roots = partial_sums + whole_lines(2 * WIDTH * mode_tiles)
    leaf_roots = roots + 2 * RADIX * max(leaves, mode_tiles)
    matrix = int(plane), int(simd_columns), int(simd_rows), rows, row_points, columns, width, stride, places
    tiles = (columns + width - 1) // width, mode_tiles, nyquist, irregular
    tables = _HEAD_WORDS, row_order, row_modes, column_modes, partial_sums, roots, leaf_roots
    return Shape(*matrix, *tiles, *tables, leaf_roots + 2 * WIDTH * (WIDTH - 1) * leaves)


@inline
def shape_of(nx: int, ny: int, simd: bool) -> Shape:
    """In a plane that the SIMD transform cannot serve as a whole, it still takes the axis that it can."""
    if nx > 1:
        allowed = simd or not simd_serves(nx, ny)
        tile_points = 64 if nx <= 512 else 32
        return _shape(True, allowed and _is_power_of_two(nx), allowed and simd_serves(1, ny), nx, ny, tile_points)
    # Few rows are cheapest, and long runs of blocks in each, which the processor fetches ahead.
    rows = 1 if ny <= 2**12 or not simd else RADIX if ny <= 2**15 else _MIDDLE_ROWS if ny <= 2**18 else 64
    return _shape(False, simd, simd, rows, ny // rows, 128 if ny <= 2**15 else 256)


@inline
def can_halve(shape: Shape) -> bool:
    """Whether a real field can travel as a complex one of half the length."""
    return not shape.plane and shape.row_points % 2 == 0 and shape.row_points >= (2 * LEAF if shape.simd_rows else 16)


@inline
def halved(shape: Shape) -> Shape:
    """The same rows and tiles, with half the points in each."""
    simd = shape.simd_rows == 1
    return _shape(False, simd, simd, shape.rows, shape.row_points // 2, shape.width * WIDTH // 2)
