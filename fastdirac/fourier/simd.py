"""The SIMD transform for powers of two: the order of its passes, and of its modes.

On the line, the passes over the rows go on with the groups that those over the columns left. In the
plane every row starts anew with group 0, and that is the only difference.
"""

from fastdirac.fourier.butterflies import Pass, forward_leaves, forward_pass, inverse_leaves, inverse_pass
from fastdirac.fourier.geometry import LEAF, head_of
from fastdirac.lanes.bits import log2, mirrored
from fastdirac.lanes.fields import Field, Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.processor import RADIX, WIDTH

_CHUNK = 64 if RADIX == 8 else 256  # blocks that go through all their remaining passes together, in L1

# Sizes are counted in bits here. The first pass takes the odd bits, and each of the others these:
_BITS, _LEAF_BITS = RADIX.bit_length() - 1, WIDTH.bit_length() - 1


@kernel
def forward_columns(field: Field, plan: Window, tile: int) -> None:
    head = head_of(plan)
    left, groups, column, stride = log2(head.rows), 1, tile * head.width, head.stride
    while left:
        bits = left % _BITS or _BITS
        left -= bits
        at = Pass(
            1 << bits, stride << left, column, 0, groups, 1 << left, stride, min(head.width, head.columns - column)
        )
        forward_pass(field, plan, at)
        groups <<= bits


@kernel
def inverse_columns(field: Field, plan: Window, tile: int) -> None:
    head = head_of(plan)
    left, done, column, stride = log2(head.rows), 0, tile * head.width, head.stride
    while left:
        bits = min(left, _BITS)
        left -= bits
        at = Pass(
            1 << bits, stride << done, column, 0, 1 << left, 1 << done, stride, min(head.width, head.columns - column)
        )
        inverse_pass(field, plan, at)
        done += bits


@inline
def _row_pass(start: int, first: int, offset: int, size: int, bits: int, chunk: int) -> Pass:
    """The pass over the groups of 2^size blocks that begin in the chunk at ``offset``."""
    gap = 1 << (size - bits)
    return Pass(1 << bits, gap, start + offset, (first + offset) >> size, max(1, chunk >> size), 1, 0, gap)


@inline
def _row(plan: Window, row: int) -> tuple[int, int, int]:
    """Its first block, the number that this block has among the groups, and its length."""
    head = head_of(plan)
    return row * head.stride, 0 if head.plane else row * head.columns, head.columns


@kernel
def forward_row(field: Field, plan: Window, row: int) -> None:
    start, first, columns = _row(plan, row)
    chunk, offset = min(columns, _CHUNK), 0
    while offset < columns:
        size = log2(columns)
        while size > _LEAF_BITS:
            bits = (size - _LEAF_BITS) % _BITS or _BITS
            if offset & ((1 << size) - 1) == 0:
                forward_pass(field, plan, _row_pass(start, first, offset, size, bits, chunk))
            size -= bits
        forward_leaves(field, plan, start + offset, (first + offset) >> _LEAF_BITS, chunk >> _LEAF_BITS)
        offset += chunk


@kernel
def inverse_row(field: Field, plan: Window, row: int) -> None:
    start, first, columns = _row(plan, row)
    chunk, offset = min(columns, _CHUNK), 0
    while offset < columns:
        inverse_leaves(field, plan, start + offset, (first + offset) >> _LEAF_BITS, chunk >> _LEAF_BITS)
        offset += chunk
        size = _LEAF_BITS
        while size < log2(columns):
            bits = min(log2(columns) - size, _BITS)
            size += bits
            if offset & ((1 << size) - 1) == 0:
                inverse_pass(field, plan, _row_pass(start, first, offset - max(chunk, 1 << size), size, bits, chunk))


@inline
def opposite(index: int) -> int:
    """In bit-reversed order, the entries from 2ʲ to 2ʲ⁺¹ hold their own negatives, backwards."""
    return index ^ int((1 << log2(index | 1)) - 1)


@inline
def mode_of_row(rows: int, row: int) -> int:
    return int(rows * mirrored(row))


@inline
def mode_at(n: int, place: int) -> int:
    """Which entry of NumPy's spectrum of a row stands at a place."""
    lane, block = place & (WIDTH - 1), (place >> _LEAF_BITS) & (WIDTH - 1)
    return int(n * mirrored(place & -LEAF | lane << _LEAF_BITS | block))
