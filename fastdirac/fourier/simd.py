"""The SIMD FFT for powers of two: the order of its passes, and of its modes.

On a folded line, the passes along a row go on with the groups that those across the rows have left. On other grids
every axis starts anew with group 0, and that is the only difference.
"""

import math
from typing import NamedTuple

from fastdirac.fourier.butterflies import Pass, forward_leaves, forward_pass, inverse_leaves, inverse_pass
from fastdirac.fourier.geometry import LEAF, axis_of, head_of
from fastdirac.lanes.bits import log2, mirrored
from fastdirac.lanes.extremes import max_of, min_of
from fastdirac.lanes.fields import Field, Window
from fastdirac.lanes.kernel import Kernel, inline, kernel
from fastdirac.lanes.processor import RADIX, WIDTH

_CHUNK = 64 if RADIX == 8 else 256  # blocks that go through all their remaining passes together, in L1

# Sizes are counted in bits here. The first pass takes the odd bits, and each of the others these:
_BITS, _LEAF_BITS = RADIX.bit_length() - 1, WIDTH.bit_length() - 1


@inline
def _column_pass(start: int, stride: int, columns: int, group_bits: int, bits: int, leg_bits: int) -> Pass:
    """It splits each of 2^group_bits groups into 2^bits legs of 2^leg_bits rows."""
    return Pass(
        radix=1 << bits,
        gap=stride << leg_bits,
        start=start,
        group=0,
        groups=1 << group_bits,
        rows=1 << leg_bits,
        stride=stride,
        width=columns,
    )


@kernel
def forward_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    axis = axis_of(plan, which)
    stride, done, left = axis.stride, 0, log2(axis.points)
    while left:
        bits = left % _BITS or _BITS
        left -= bits
        forward_pass(field, plan, _column_pass(start, stride, columns, done, bits, left))
        done += bits


@kernel
def inverse_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    axis = axis_of(plan, which)
    stride, done, left = axis.stride, 0, log2(axis.points)
    while left:
        bits = min_of(left, _BITS)
        left -= bits
        inverse_pass(field, plan, _column_pass(start, stride, columns, left, bits, done))
        done += bits


class _Rows(NamedTuple):
    start: int  # the first block
    number: int  # that this block has among the groups
    columns: int
    how_many: int
    stride: int
    chunk: int  # blocks


@inline
def _rows(plan: Window, start: int, row: int, count: int) -> _Rows:
    head = head_of(plan)
    return _Rows(
        start=start,
        number=row * head.columns if head.folded else 0,
        columns=head.columns,
        how_many=count,
        stride=head.middle.stride,
        chunk=min_of(head.columns, _CHUNK),
    )


@inline
def _row_pass(rows: _Rows, offset: int, size: int, bits: int) -> Pass:
    """The pass over the groups of 2^size blocks that begin in the chunk at ``offset``."""
    gap = 1 << (size - bits)
    return Pass(
        radix=1 << bits,
        gap=gap,
        start=rows.start + offset,
        group=(rows.number + offset) >> size,
        groups=max_of(1, rows.chunk >> size),
        rows=rows.how_many,
        stride=rows.stride,
        width=gap,
    )


def _forward_kernel(name: str, is_one_row: bool) -> Kernel:
    """Depth first: a chunk goes through all its passes as soon as the larger groups around it are split."""

    def forward(field: Field, plan: Window, start: int, row: int, count: int) -> None:
        rows = _rows(plan, start, row, 1 if is_one_row else count)
        offset = 0
        while offset < rows.columns:
            size = log2(rows.columns)
            while size > _LEAF_BITS:
                bits = (size - _LEAF_BITS) % _BITS or _BITS
                if offset & ((1 << size) - 1) == 0:
                    forward_pass(field, plan, _row_pass(rows, offset, size, bits))
                size -= bits
            leaf, leaves = (rows.number + offset) >> _LEAF_BITS, rows.chunk >> _LEAF_BITS
            for row in range(rows.how_many):
                forward_leaves(field, plan, rows.start + row * rows.stride + offset, leaf, leaves)
            offset += rows.chunk

    return Kernel(forward, name)


def _inverse_kernel(name: str, is_one_row: bool) -> Kernel:
    def inverse(field: Field, plan: Window, start: int, row: int, count: int) -> None:
        rows = _rows(plan, start, row, 1 if is_one_row else count)
        offset = 0
        while offset < rows.columns:
            leaf, leaves = (rows.number + offset) >> _LEAF_BITS, rows.chunk >> _LEAF_BITS
            for row in range(rows.how_many):
                inverse_leaves(field, plan, rows.start + row * rows.stride + offset, leaf, leaves)
            offset += rows.chunk
            size = _LEAF_BITS
            while size < log2(rows.columns):
                bits = min_of(log2(rows.columns) - size, _BITS)
                size += bits
                if offset & ((1 << size) - 1) == 0:  # a group has just been completed
                    inverse_pass(field, plan, _row_pass(rows, offset - max_of(rows.chunk, 1 << size), size, bits))

    return Kernel(inverse, name)


forward_rows = _forward_kernel("forward_rows", is_one_row=False)
inverse_rows = _inverse_kernel("inverse_rows", is_one_row=False)

# The same without the loops over rows, which would show in the time of a short line.
forward_one_row = _forward_kernel("forward_one_row", is_one_row=True)
inverse_one_row = _inverse_kernel("inverse_one_row", is_one_row=True)


@inline
def opposite(index: int) -> int:
    """In bit-reversed order, the entries from 2ʲ to 2ʲ⁺¹ hold their own negatives, backwards."""
    below_leading_bit: int = (1 << log2(index | 1)) - 1
    return index ^ below_leading_bit


@inline
def mode_of_row(rows: int, row: int) -> int:
    share: float = mirrored(row)
    return math.floor(rows * share)


@inline
def mode_at(n: int, place: int) -> int:
    """Which entry of NumPy's spectrum of a row stands at a place."""
    lane, block = place & (WIDTH - 1), (place >> _LEAF_BITS) & (WIDTH - 1)
    share: float = mirrored(place & -LEAF | lane << _LEAF_BITS | block)
    return math.floor(n * share)
