"""A field as a matrix of blocks, its tiles, and where the tables of its transform stand.

A transform works on the columns of the matrix, and then on its rows. In the plane these are the
axes x and y. On the line, the SIMD transform folds the points into rows, and rocket-fft has one row.

A *plan* is a window that holds a `Shape`, the addresses of its kernels (`Kernels`), and the tables.
"""

from typing import NamedTuple

import numpy as np

from fastdirac.lanes.kernel import inline
from fastdirac.lanes.memory import record_view, whole_lines
from fastdirac.lanes.processor import RADIX, WIDTH

LEAF = WIDTH * WIDTH  # the points that the SIMD transform finishes in registers
SMALLEST_SIMD = 64
_MIDDLE_ROWS = 8 if RADIX == 8 else 16  # a whole number of passes
UNUSED = 0.5  # the mode number of a place that holds none
IRREGULAR = 32  # see `Shape.opposite_blocks`

ROCKET, BINARY, MIXED = range(3)  # who transforms an axis: rocket.py, simd.py or mixed.py


class Shape(NamedTuple):
    plane: int  # 1 or 0
    simd_columns: int  # ROCKET, BINARY or MIXED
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
    column_radices: int  # MIXED: those of the passes, as hexadecimal digits from the last one up
    row_radices: int
    modes_stride: int  # blocks from one row's column_modes to the next's; 0 if they share them
    # The tables, each by its first word:
    # On the line, the block that holds the modes −k, in reverse. Beside mode 0 it holds only that of lane 0; then
    # 1 + the block with the others stands above the IRREGULAR lowest bits.
    opposite_blocks: int
    row_order: int  # the rows, with those of opposite modes side by side
    row_modes: int  # in the plane, the mode numbers along x
    column_modes: int  # and along y; on the line, the mode number is the sum of the two
    partial_sums: int  # two vectors for each tile of modes
    column_roots: int  # MIXED: the twiddles of the passes,
    row_roots: int
    leaf_blocks: int  # and the blocks of each leaf
    roots: int  # BINARY: the twiddles of the passes
    leaf_roots: int  # both: those of the last pass
    words: int


class Kernels(NamedTuple):
    """The addresses of kernels (field, plan, number) that transform a tile of columns, or a row."""

    forward_columns: int
    inverse_columns: int
    forward_row: int
    inverse_row: int
    fill_mixed: int  # of the plan alone; 0 if no axis needs it


HEAD = np.dtype([(name, np.int64) for name in (*Shape._fields, *Kernels._fields)])
_HEAD_WORDS = whole_lines(len(Shape._fields) + len(Kernels._fields))

head_of = record_view(HEAD)


@inline
def signed(mode: int, n: int) -> int:
    """The Nyquist mode counts as negative."""
    return mode if 2 * mode < n else mode - n


@inline
def _radices(n: int) -> int:
    """Odd ones first, since the first pass needs no twiddles. 0 if n has other factors, or too many."""
    digits, shift = 0, 0
    while n > 1 and shift < 60:
        rest = n
        while rest % RADIX == 0:
            rest //= RADIX
        radix = 5 if n % 5 == 0 else 3 if n % 3 == 0 else RADIX if rest == 1 else rest
        if radix > 5 and radix != RADIX:
            return 0
        digits, shift, n = digits | radix << shift, shift + 4, n // radix
    return digits if n == 1 else 0


@inline
def _kind(n: int, lanes: int) -> int:
    """Who can transform an axis that has so many points a block."""
    if n % lanes or (lanes > 1 and n < SMALLEST_SIMD):
        return ROCKET
    return BINARY if n & (n - 1) == 0 else MIXED if _radices(n // lanes) else ROCKET


@inline
def simd_serves(nx: int, ny: int) -> bool:
    """Here and below, a line has nx = 1."""
    return _kind(nx, 1) != ROCKET and _kind(ny, WIDTH) != ROCKET


@inline
def _shape(plane: bool, simd_columns: int, simd_rows: int, rows: int, row_points: int, tile_points: int) -> Shape:
    leaves, is_mixed = (row_points + LEAF - 1) // LEAF if simd_rows else 0, simd_rows == MIXED
    if simd_rows:
        columns, nyquist = leaves * WIDTH, WIDTH
    else:  # see rocket.py
        columns, nyquist = 1 + 2 * (((row_points - 1) // 2 + WIDTH - 1) // WIDTH), 1 - row_points % 2 * 2
    width = min(columns, tile_points // WIDTH) if rows > 1 else columns
    # Gaps keep the rows of a tile, and the same block of several fields, out of each other's cache sets.
    stride = columns + (8 // WIDTH if rows > 1 and (simd_rows or WIDTH < 8) else 0)
    used = (rows * stride + 8) * WIDTH
    places, mode_tiles = used + (40 - used) % 256, (rows + 1) // 2
    unlike = 1 if plane else rows  # rows that need tables of their own
    radices = _radices(rows) * (simd_columns == MIXED), _radices(row_points // WIDTH) * is_mixed
    row_order = _HEAD_WORDS + whole_lines(0 if plane else rows * stride)
    row_modes = row_order + whole_lines(rows)
    column_modes = row_modes + whole_lines(rows)
    partial_sums = column_modes + whole_lines(columns * WIDTH * (unlike if is_mixed else 1))
    column_roots = partial_sums + whole_lines(2 * WIDTH * mode_tiles)
    row_roots = column_roots + whole_lines(2 * rows * (simd_columns == MIXED))
    leaf_blocks = row_roots + whole_lines(2 * unlike * columns * is_mixed)
    roots = leaf_blocks + whole_lines(unlike * columns * is_mixed)
    leaf_roots = roots + 2 * RADIX * max(unlike * leaves * (simd_rows == BINARY), mode_tiles)
    matrix = int(plane), simd_columns, simd_rows, rows, row_points, columns, width, stride, places
    tiles = (columns + width - 1) // width, mode_tiles, nyquist
    of_mixed = radices[0], radices[1], columns * (is_mixed and not plane)
    tables = _HEAD_WORDS, row_order, row_modes, column_modes, partial_sums, column_roots, row_roots, leaf_blocks
    ends = roots, leaf_roots, leaf_roots + 2 * WIDTH * (WIDTH - 1) * unlike * leaves
    return Shape(*(matrix + tiles + of_mixed + tables + ends))


@inline
def shape_of(nx: int, ny: int, simd: bool) -> Shape:
    """In a plane that the SIMD transform cannot serve as a whole, it still takes the axis that it can."""
    plane, allowed = nx > 1, simd or (nx > 1 and not simd_serves(nx, ny))
    kind, rows = _kind(ny, WIDTH) * allowed, nx
    # On the line, few rows are cheapest, and long runs of blocks in each, which the processor fetches ahead.
    wanted = 1 if ny <= 2**12 or plane or not kind else RADIX if ny <= 2**15 else _MIDDLE_ROWS if ny <= 2**18 else 64
    while not plane and 3 * rows < 2 * wanted:  # an even number of rows leaves an even number of blocks in each
        blocks = ny // (rows * WIDTH)
        rows *= 5 if blocks % 5 == 0 else 3 if blocks % 3 == 0 else 2
    tile_points = (64 if nx <= 512 else 32) if plane else 128 if ny <= 2**15 else 256 if WIDTH == 8 else 512
    return _shape(
        plane, _kind(nx, 1) * allowed if plane else kind, kind, rows, ny if plane else ny // rows, tile_points
    )


@inline
def can_halve(shape: Shape) -> bool:
    """Whether a real field can travel as a complex one of half the length."""
    is_long = shape.row_points >= (2 * LEAF if shape.simd_rows else 16)
    return not shape.plane and shape.simd_rows != MIXED and shape.row_points % 2 == 0 and is_long


@inline
def halved(shape: Shape) -> Shape:
    """The same rows and tiles, with half the points in each."""
    return _shape(False, shape.simd_rows, shape.simd_rows, shape.rows, shape.row_points // 2, shape.width * WIDTH // 2)
