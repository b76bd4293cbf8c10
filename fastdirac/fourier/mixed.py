"""The SIMD transform for sizes with factors 3 and 5: the order of its passes.

It splits groups as butterflies.py tells, by any radix, until each is one block. The twiddles of a pass over G groups
follow those of the passes before it, which are G − 1 in all. A *leaf* then transposes as many blocks as a vector has
lanes, and finishes them side by side. A table names its blocks, so that the modes −k can stand in reverse beside k, and
blocks of zeros fill up the last leaf. So the size need only be a whole number of blocks.
"""

from functools import partial

from fastdirac.fourier.butterflies import Pass, butterfly, split_group
from fastdirac.fourier.geometry import Shape, head_of
from fastdirac.lanes.bits import log2
from fastdirac.lanes.control import either, loop, when
from fastdirac.lanes.fields import Field, Table, Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import rest
from fastdirac.lanes.processor import RADIX, WIDTH
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index, Lanes, transpose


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
            for is_last in either(Index.of(at.gap).compare("==", 1)):  # its groups have no loops inside
                for twiddled in either(is_first.compare("==", 0) if radix % 2 and not is_last else True):
                    known = at._replace(gap=1, rows=1, width=1) if is_last else at
                    _run_groups(field, roots if twiddled else None, known, radix, forward)


def _run_leaves(field: Field, plan: Window, first: Index, forward: bool) -> None:
    """For a row whose first leaf has this number."""
    names = "row_points", "columns", "leaf_blocks", "leaf_roots"
    points, columns, blocks_at, roots_at = (Table(plan.value)[Shape._fields.index(name)] for name in names)
    table, roots = plan.part(Table, blocks_at), plan.part(Field, roots_at)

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


_forward_pass, _inverse_pass = (traced(_run_pass, forward=forward) for forward in (True, False))
_forward_leaves, _inverse_leaves = (traced(_run_leaves, forward=forward) for forward in (True, False))


@inline
def _line(plan: Window, is_row: bool, number: int) -> tuple[int, int, int, int, int, int, int, int]:
    """For a row or a tile of columns: the radices, the entries, their stride and width, the first block, the table of
    twiddles, and the groups that earlier passes have made, with the number of this one among them."""
    head = head_of(plan)
    if is_row:
        before, own = (1, 0) if head.plane else (head.rows, number)
        return head.row_radices, head.row_points // WIDTH, 0, 0, number * head.stride, head.row_roots, before, own
    column = number * head.width
    width = min(head.width, head.columns - column)
    return head.column_radices, head.rows, head.stride, width, column, head.column_roots, 1, 0


@inline
def _pass(radix: int, groups: int, gap: int, stride: int, width: int, start: int, own: int) -> Pass:
    if stride:
        return Pass(radix, gap * stride, start, 0, groups, gap, stride, width)
    return Pass(radix, gap, start, own * groups, groups, 1, 0, gap)


@kernel
def _forward(field: Field, plan: Window, is_row: bool, number: int) -> None:
    radices, gap, stride, width, start, roots, before, own = _line(plan, is_row, number)
    groups = 1
    while radices:
        radix, radices = radices & 15, radices >> 4
        gap //= radix
        at = _pass(radix, groups, gap, stride, width, start, own)
        _forward_pass(field, rest(plan, roots + 2 * (before * groups - 1)), at, int(before * groups == 1))
        groups *= radix


@kernel
def _inverse(field: Field, plan: Window, is_row: bool, number: int) -> None:
    radices, groups, stride, width, start, roots, before, own = _line(plan, is_row, number)
    gap = 1
    for shift in range(log2(radices | 1) & -4, -1, -4):
        radix = radices >> shift & 15
        groups //= radix
        at = _pass(radix, groups, gap, stride, width, start, own)
        _inverse_pass(field, rest(plan, roots + 2 * (before * groups - 1)), at, int(before * groups == 1))
        gap *= radix


@kernel
def forward_columns(field: Field, plan: Window, tile: int) -> None:
    _forward(field, plan, False, tile)


@kernel
def inverse_columns(field: Field, plan: Window, tile: int) -> None:
    _inverse(field, plan, False, tile)


@kernel
def forward_row(field: Field, plan: Window, row: int) -> None:
    head = head_of(plan)
    _forward(field, plan, True, row)
    _forward_leaves(rest(field, 2 * WIDTH * row * head.stride), plan, row * head.modes_stride // WIDTH)


@kernel
def inverse_row(field: Field, plan: Window, row: int) -> None:
    head = head_of(plan)
    _inverse_leaves(rest(field, 2 * WIDTH * row * head.stride), plan, row * head.modes_stride // WIDTH)
    _inverse(field, plan, True, row)
