"""The SIMD transform for powers of two: the order of its passes, its tables and its modes.

The first passes combine rows and work on each column alone; the others work on each row alone.
"""

import math

from fastdirac.fourier.butterflies import Pass, run_leaves, run_pass
from fastdirac.fourier.plan import LEAF, Plan, Shape
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_array, put
from fastdirac.lanes.values import WIDTH

_CHUNK = 64  # blocks that go through all their remaining passes together, while they are in L1
_POWERS_OF_EIGHT = sum(8**power for power in range(20))


@inline
def _first_radix(count: int) -> int:
    """The radix that leaves a power of eight."""
    return 8 if count & _POWERS_OF_EIGHT else 2 if count & 2 * _POWERS_OF_EIGHT else 4


@inline
def _split(size: int, radix: int) -> int:
    return size >> (3 if radix == 8 else radix >> 1)


@inline
def _column_pass(shape: Shape, column: int, groups: int, radix: int, rows: int) -> Pass:
    return Pass(radix, rows * shape.stride, column, 0, groups, rows, shape.stride, shape.width)


@kernel
def forward_columns(plan: Plan, column: int, field: Field) -> None:
    groups, rows = 1, plan.shape.rows
    while rows > 1:
        radix = _first_radix(rows)
        rows = _split(rows, radix)
        run_pass(field, plan.tables.roots, _column_pass(plan.shape, column, groups, radix, rows), True)
        groups *= radix


@kernel
def inverse_columns(plan: Plan, column: int, field: Field) -> None:
    groups, rows = plan.shape.rows, 1
    while groups > 1:
        radix = min(groups, 8)
        groups = _split(groups, radix)
        run_pass(field, plan.tables.roots, _column_pass(plan.shape, column, groups, radix, rows), False)
        rows *= radix


@inline
def _row_pass(shape: Shape, row: int, offset: int, size: int, radix: int, chunk: int) -> Pass:
    """The pass over the groups of ``size`` blocks that begin in the chunk at ``offset``."""
    gap, group = _split(size, radix), (row * shape.columns + offset) // size
    return Pass(radix, gap, row * shape.stride + offset, group, max(1, chunk // size), 1, 0, gap)


@kernel
def forward_row(plan: Plan, row: int, field: Field) -> None:
    shape, tables = plan.shape, plan.tables
    chunk = min(shape.columns, _CHUNK)
    for offset in range(0, shape.columns, chunk):
        size = shape.columns
        while size > WIDTH:
            radix = _first_radix(size)
            if offset & (size - 1) == 0:
                run_pass(field, tables.roots, _row_pass(shape, row, offset, size, radix, chunk), True)
            size = _split(size, radix)
        leaf = (row * shape.columns + offset) // WIDTH
        run_leaves(field, tables.roots, tables.leaf_roots, row * shape.stride + offset, leaf, chunk // WIDTH, True)


@kernel
def inverse_row(plan: Plan, row: int, field: Field) -> None:
    shape, tables = plan.shape, plan.tables
    chunk = min(shape.columns, _CHUNK)
    for offset in range(0, shape.columns, chunk):
        leaf = (row * shape.columns + offset) // WIDTH
        run_leaves(field, tables.roots, tables.leaf_roots, row * shape.stride + offset, leaf, chunk // WIDTH, False)
        size, end = WIDTH, offset + chunk
        while size < shape.columns:
            radix = min(shape.columns // size, 8)
            size *= radix
            if end & (size - 1) == 0:
                run_pass(field, tables.roots, _row_pass(shape, row, end - size, size, radix, chunk), False)


@inline
def _mirrored(number: int) -> float:
    """ρ: the binary digits of a number below 2³², mirrored at the point."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        number = (number & mask) << shift | (number >> shift) & mask
    return number / 2.0**32


@inline
def _opposite(index: int) -> int:
    """In bit-reversed order, the entries from 2ʲ to 2ʲ⁺¹ hold their own negatives, backwards."""
    power = 1
    while 2 * power <= index:
        power *= 2
    return index ^ (power - 1)


@inline
def _transposed(place: int) -> int:
    """Undo, or do, the transposition of a leaf."""
    return place & -LEAF | (place & 7) << 3 | (place >> 3) & 7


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
            put(tables.roots, leaf * WIDTH + j, _root(j * _mirrored(leaf) / 8))
            for lane in range(WIDTH):
                place = ((WIDTH - 1) * leaf + j - 1) * WIDTH + lane
                put(tables.leaf_roots, place, _root(j * _mirrored(leaf * WIDTH + lane) / 8))
    for place in range(LEAF):
        as_array(tables.opposite_place)[place] = _transposed(_opposite(_transposed(place)))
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
    return int(shape.n * _mirrored(_transposed(row * shape.columns * WIDTH + place)))
