"""The SIMD FFT for sizes with factors 3 and 5: the order of its passes.

It splits groups as butterflies.py tells, by any radix, until each is one block. The twiddles of a pass over G groups
follow those of the passes before it, which are G − 1 in all. A *leaf* then transposes as many blocks as a vector has
lanes, and finishes them side by side. A table names its blocks, so that the modes −k can stand in reverse beside k, and
blocks of zeros fill up the last leaf. So the size need only be a whole number of blocks.

In two and three dimensions, a short row would be mostly zeros. It has no leaves, and each of its blocks is finished
within its own lanes. That takes more arithmetic for a block, but all passes have fewer blocks.
"""

import cmath
from functools import partial
from typing import NamedTuple

from fastdirac.fourier.butterflies import Pass, butterfly, split_group
from fastdirac.fourier.geometry import axis_of, has_leaves, head_of, read_head
from fastdirac.lanes.bits import log2
from fastdirac.lanes.control import either, loop, when
from fastdirac.lanes.fields import Field, Table, Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import rest
from fastdirac.lanes.processor import RADIX, WIDTH
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index, Lanes, each_lane, transpose


def _run_groups(field: Field, roots: Window | None, at: Pass, radix: int, forward: bool) -> None:
    def twiddle(table: Window, group: Index, j: int) -> Lanes:
        """Read where it is used: held through a group, it would not fit in the registers."""
        word = 2 * (group * (radix - 1) + (j - 1))
        return table.number(word) + 1j * table.number(word + 1)

    for g in loop(at.groups):
        split_group(field, partial(twiddle, roots, g + at.group) if roots else None, at, g, radix, forward)


def _run_pass(field: Field, roots: Window, at: Pass, is_first: Index, forward: bool) -> None:
    for radix in (2, 3, 4, 5, 8)[: 4 + (RADIX == 8)]:
        with when(Index.of(at.radix).compare("==", radix)):
            for is_last in either(Index.of(at.gap * at.rows).compare("==", 1)):  # its groups have no loops inside
                for twiddled in either(is_first.compare("==", 0) if radix % 2 and not is_last else True):
                    known = at._replace(gap=1, rows=1, width=1) if is_last else at
                    _run_groups(field, roots if twiddled else None, known, radix, forward)


def _run_leaves(field: Field, plan: Window, first: Index, forward: bool) -> None:
    """For a row whose first leaf has this number."""
    shape, _ = read_head(plan)
    points, columns = shape.inner.points, shape.tiling.columns
    table, roots = plan.part(Table, shape.tables.leaf_blocks_at), plan.part(Field, shape.tables.leaf_roots_at)

    def twiddle(leaf: Index, j: int) -> Lanes:
        return roots[(WIDTH - 1) * leaf + (j - 1)]

    def clear() -> None:
        for j in loop(columns - points // WIDTH):
            field[points // WIDTH + j] = 0

    if forward:
        clear()
    for j in loop(columns // WIDTH):
        leaf = first + j
        blocks = [table[leaf * WIDTH + lane] for lane in range(WIDTH)]
        x = field.transposed(blocks) if forward else [field[block] for block in blocks]
        x = butterfly(x, partial(twiddle, leaf), forward)
        for block, z in zip(blocks, x if forward else transpose(x), strict=True):
            field[block] = z
    if not forward:
        clear()


def _split_lanes(z: Lanes, half: int, forward: bool) -> Lanes:
    """Butterflies of radix 2 between lanes that are ``half`` apart."""
    lanes = range(WIDTH)
    roots = [cmath.exp(-1j * cmath.pi * (lane % half) / half) if lane & half else 1 for lane in lanes]
    twiddle = each_lane([root.real for root in roots]) + 1j * each_lane([root.imag for root in roots])
    if half > 1 and not forward:
        z = z * twiddle.conjugate()
    partners = z.shuffled(z, [lane ^ half for lane in lanes])
    z = partners + z * each_lane([-1 if lane & half else 1 for lane in lanes])
    return z * twiddle if half > 1 and forward else z


def _run_within_blocks(field: Field, plan: Window, rows: Index, forward: bool) -> None:
    """For rows without leaves. The modes of a block stand in its lanes in bit-reversed order."""
    shape, _ = read_head(plan)
    roots = plan.part(Field, shape.tables.leaf_roots_at)
    halves = [1 << bit for bit in range(WIDTH.bit_length() - 1)]
    for column in loop(shape.tiling.columns):
        twiddle = roots[column]
        for row in loop(rows):
            block = row * shape.middle.stride + column
            z = field[block] * twiddle if forward else field[block]
            for half in reversed(halves) if forward else halves:
                z = _split_lanes(z, half, forward)
            field[block] = z if forward else z * twiddle.conjugate()


_forward_blocks, _inverse_blocks = (traced(_run_within_blocks, forward=forward) for forward in (True, False))
_forward_pass, _inverse_pass = (traced(_run_pass, forward=forward) for forward in (True, False))
_forward_leaves, _inverse_leaves = (traced(_run_leaves, forward=forward) for forward in (True, False))


class _Task(NamedTuple):
    """Some transforms of the same length, side by side: of neighbouring columns, or of neighbouring rows."""

    radices: int
    roots_at: int
    length: int  # in rows for columns, and in blocks for rows
    start: int  # the first block
    stride: int  # blocks from one row to the next
    columns: int  # 0 for transforms of rows
    rows: int  # 0 for transforms of columns
    earlier_groups: int  # that the passes across the rows of a folded line have made; 1 otherwise
    own_group: int  # among those


@inline
def _of_columns(plan: Window, which: int, start: int, columns: int) -> _Task:
    axis = axis_of(plan, which)
    return _Task(
        radices=axis.radices,
        roots_at=axis.roots_at,
        length=axis.points,
        start=start,
        stride=axis.stride,
        columns=columns,
        rows=0,
        earlier_groups=1,
        own_group=0,
    )


@inline
def _of_rows(plan: Window, start: int, row: int, count: int) -> _Task:
    head = head_of(plan)
    return _Task(
        radices=head.inner.radices,
        roots_at=head.inner.roots_at,
        length=head.inner.points // WIDTH,
        start=start,
        stride=head.middle.stride,
        columns=0,
        rows=count,
        earlier_groups=head.rows if head.folded else 1,
        own_group=row if head.folded else 0,
    )


@inline
def _pass(task: _Task, radix: int, groups: int, leg_length: int) -> Pass:
    return Pass(
        radix=radix,
        gap=leg_length * task.stride if task.columns else leg_length,
        start=task.start,
        group=task.own_group * groups,
        groups=groups,
        rows=task.rows or leg_length,
        stride=task.stride,
        width=task.columns or leg_length,
    )


@kernel
def _forward(field: Field, plan: Window, task: _Task) -> None:
    radices, groups, leg_length = task.radices, 1, task.length
    while radices:
        radix, radices = radices & 15, radices >> 4
        leg_length //= radix
        all_groups = task.earlier_groups * groups
        roots = rest(plan, task.roots_at + 2 * (all_groups - 1))
        _forward_pass(field, roots, _pass(task, radix, groups, leg_length), int(all_groups == 1))
        groups *= radix


@kernel
def _inverse(field: Field, plan: Window, task: _Task) -> None:
    groups, leg_length = task.length, 1
    last_digit = log2(task.radices | 1) & -4
    for shift in range(last_digit, -1, -4):
        radix = task.radices >> shift & 15
        groups //= radix
        all_groups = task.earlier_groups * groups
        roots = rest(plan, task.roots_at + 2 * (all_groups - 1))
        _inverse_pass(field, roots, _pass(task, radix, groups, leg_length), int(all_groups == 1))
        leg_length *= radix


@kernel
def forward_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    _forward(field, plan, _of_columns(plan, which, start, columns))


@kernel
def inverse_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    _inverse(field, plan, _of_columns(plan, which, start, columns))


@kernel
def forward_rows(field: Field, plan: Window, start: int, row: int, count: int) -> None:
    head = head_of(plan)
    _forward(field, plan, _of_rows(plan, start, row, count))
    if has_leaves(plan):
        for j in range(count):
            first_block = start + j * head.middle.stride
            _forward_leaves(rest(field, 2 * WIDTH * first_block), plan, row * head.modes_stride // WIDTH)
    else:
        _forward_blocks(rest(field, 2 * WIDTH * start), plan, count)


@kernel
def inverse_rows(field: Field, plan: Window, start: int, row: int, count: int) -> None:
    head = head_of(plan)
    if has_leaves(plan):
        for j in range(count):
            first_block = start + j * head.middle.stride
            _inverse_leaves(rest(field, 2 * WIDTH * first_block), plan, row * head.modes_stride // WIDTH)
    else:
        _inverse_blocks(rest(field, 2 * WIDTH * start), plan, count)
    _inverse(field, plan, _of_rows(plan, start, row, count))
