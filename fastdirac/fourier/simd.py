"""The SIMD transform for powers of two: the order of its passes, its tables and its modes.

The first passes combine rows and work on each column alone; the others work on each row alone.
"""

import math

from fastdirac.fourier.butterflies import Pass, run_leaves, run_pass
from fastdirac.fourier.plan import LEAF, Plan, Shape
from fastdirac.lanes.bits import log2, mirrored
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_array, put
from fastdirac.lanes.values import WIDTH

_CHUNK = 64  # blocks that go through all their remaining passes together, while they are in L1

# Sizes are counted in bits here. The first pass takes the odd bits, and the others three each.


@kernel
def forward_columns(field: Field, roots: Field, column: int, rows: int, stride: int, width: int) -> None:
    left, groups = log2(rows), 1
    while left:
        bits = left % 3 or 3
        left -= bits
        at = Pass(1 << bits, stride << left, column, 0, groups, 1 << left, stride, width)
        run_pass(field, roots, at, True)
        groups <<= bits


@kernel
def inverse_columns(field: Field, roots: Field, column: int, rows: int, stride: int, width: int) -> None:
    left, done = log2(rows), 0
    while left:
        bits = min(left, 3)
        left -= bits
        at = Pass(1 << bits, stride << done, column, 0, 1 << left, 1 << done, stride, width)
        run_pass(field, roots, at, False)
        done += bits


@inline
def _row_pass(start: int, first: int, offset: int, size: int, bits: int, chunk: int) -> Pass:
    """The pass over the groups of 2^size blocks that begin in the chunk at ``offset``."""
    gap = 1 << (size - bits)
    return Pass(1 << bits, gap, start + offset, (first + offset) >> size, max(1, chunk >> size), 1, 0, gap)


@kernel
def forward_row(field: Field, roots: Field, leaf_roots: Field, start: int, first: int, columns: int) -> None:
    """The row stands at block ``start``, and would stand at ``first`` without the gaps between rows."""
    chunk, offset = min(columns, _CHUNK), 0
    while offset < columns:
        size = log2(columns)
        while size > 3:
            bits = size % 3 or 3
            if offset & ((1 << size) - 1) == 0:
                run_pass(field, roots, _row_pass(start, first, offset, size, bits, chunk), True)
            size -= bits
        run_leaves(field, roots, leaf_roots, start + offset, (first + offset) >> 3, chunk >> 3, True)
        offset += chunk


@kernel
def inverse_row(field: Field, roots: Field, leaf_roots: Field, start: int, first: int, columns: int) -> None:
    chunk, offset = min(columns, _CHUNK), 0
    while offset < columns:
        run_leaves(field, roots, leaf_roots, start + offset, (first + offset) >> 3, chunk >> 3, False)
        offset += chunk
        size = 3
        while size < log2(columns):
            bits = min(log2(columns) - size, 3)
            size += bits
            if offset & ((1 << size) - 1) == 0:
                run_pass(field, roots, _row_pass(start, first, offset - (1 << size), size, bits, chunk), False)


@inline
def _opposite(index: int) -> int:
    """In bit-reversed order, the entries from 2ʲ to 2ʲ⁺¹ hold their own negatives, backwards."""
    return index ^ int((1 << log2(index | 1)) - 1)


@kernel
def _root(turns: float) -> complex:
    """exp(−2πi·turns), from an angle below π/4, where its rounding error is least."""
    quarters = int(4 * turns + 0.5)
    angle = 2 * math.pi * (turns - quarters / 4)
    return complex(math.cos(angle), -math.sin(angle)) * (1 + 0j, -1j, -1 + 0j, 1j)[quarters & 3]


@kernel
def fill_tables(plan: Plan) -> None:
    shape, tables = plan.shape, plan.tables
    for leaf in range(shape.n // LEAF):
        for j in range(1, WIDTH):
            put(tables.roots, leaf * WIDTH + j, _root(j * mirrored(leaf) / 8))
            for lane in range(WIDTH):
                place = ((WIDTH - 1) * leaf + j - 1) * WIDTH + lane
                put(tables.leaf_roots, place, _root(j * mirrored(leaf * WIDTH + lane) / 8))
    listed = 0
    for row in range(shape.rows):
        partner = _opposite(row)
        for column in range(shape.columns):
            mirror = shape.columns - 1 - column if row else _opposite(column)
            as_array(tables.opposite_block)[row * shape.stride + column] = partner * shape.stride + mirror
        if row <= partner:
            as_array(tables.row_order)[listed] = row
            listed += 1
        if row < partner:
            as_array(tables.row_order)[listed] = partner
            listed += 1


@inline
def mode_at(shape: Shape, row: int, place: int) -> int:
    """Which entry of NumPy's spectrum stands at a place of a row."""
    untransposed = place & -LEAF | (place & 7) << 3 | (place >> 3) & 7
    return int(shape.n * mirrored(row * shape.columns * WIDTH + untransposed))
