"""The tables of mixed.py: its twiddles, its leaves, and its order of modes.

Once G groups are made, each holds the modes that leave one *residue* modulo G. In the end each block of a row is a
group. A leaf transposes some of those blocks, so that each group gets a lane. Afterwards its block number s holds
the modes residue + G·j, where j is s with its bits reversed.

In 1D, the schemes need the modes −k beside the modes k. So the groups are dealt to the leaves such that lane i of
one leaf is opposite to the last lane but i of another leaf, or of the same one.
"""

import math

from fastdirac.fourier.geometry import IRREGULAR, MIDDLE, MIXED, OUTER, UNUSED, axis_of, has_leaves, head_of, signed
from fastdirac.fourier.simd import opposite
from fastdirac.lanes.bits import mirrored
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_complexes, as_integers, as_reals, put, rest
from fastdirac.lanes.processor import WIDTH

_FIRST_LANES = (2, 3, 4, 7, 5, 6)  # those of opposite groups, two by two, in the leaf of mode 0; see passes.py


@kernel
def _root(numerator: int, denominator: int) -> complex:
    """exp(−2πi · the fraction), from an angle of at most π/4."""
    quarters = (8 * numerator + denominator) // (2 * denominator)
    angle = math.pi / 2 * ((4 * numerator - quarters * denominator) / denominator)
    root = complex(math.cos(angle), -math.sin(angle))
    for _ in range(quarters & 3):
        root = complex(root.imag, -root.real)
    return root


@kernel
def _residue(radices: int, groups: int, group: int) -> int:
    """That of a group, among those that the first of these passes make: its digits, in reverse."""
    residue, made = 0, 1
    while groups > 1:
        radix, radices = radices & 15, radices >> 4
        groups //= radix
        digit = group // groups
        group -= digit * groups
        residue += made * (digit if radix & 1 else int(radix * mirrored(digit)))
        made *= radix
    return residue


@kernel
def _opposite(radices: int, groups: int, group: int) -> int:
    """The group of the opposite residue. Its first digit that is not 0 is negated, and later ones are complemented."""
    while group:
        radix, radices = radices & 15, radices >> 4
        groups //= radix
        digit, later_digits = divmod(group, groups)
        if digit:
            negated = radix - digit if radix & 1 else opposite(digit)
            return negated * groups + (groups - 1 - later_digits)
    return 0


@kernel
def _fill_roots(table: Window, radices: int, earlier_groups: int, earlier_radices: int) -> None:
    """For the passes of an axis. On a folded line they follow those of the outer axis, which have made some groups."""
    roots, groups, left = as_complexes(table), 1, radices
    while left:
        radix, left = left & 15, left >> 4
        all_groups = earlier_groups * groups
        entry = all_groups - 1
        for earlier in range(earlier_groups):
            earlier_residue = _residue(earlier_radices, earlier_groups, earlier)
            for group in range(groups):
                residue = earlier_residue + earlier_groups * _residue(radices, groups, group)
                for leg in range(1, radix):
                    roots[entry] = _root(leg * residue, all_groups * radix)
                    entry += 1
        groups *= radix


@inline
def _partner_of(plan: Window, row: int) -> int:
    """The row of a folded line that holds the opposite modes."""
    head = head_of(plan)
    return int(_opposite(head.outer.radices, head.rows, row)) if head.folded else row


@inline
def _lanes_of_pair(pair: int, has_mode_0: bool) -> tuple[int, int]:
    """The places, counted through the lanes of all leaves, of the row's ``pair``-th pair of opposite groups."""
    leaf, lane = divmod(pair, WIDTH // 2)
    if has_mode_0 and leaf == 0:
        return _FIRST_LANES[2 * pair - 2], _FIRST_LANES[2 * pair - 1]
    return leaf * WIDTH + lane, leaf * WIDTH + WIDTH - 1 - lane


@inline
def _deal_within_row(plan: Window, row: int) -> None:
    """For a row of the line that holds its own opposite modes. The blocks of zeros at its end pair up too."""
    head = head_of(plan)
    groups = head.inner.points // WIDTH
    blocks = as_integers(rest(plan, head.leaf_blocks_at + row * head.columns))
    pair = 1 if row == 0 else 0  # there the first two lanes are for the groups that are their own opposites
    for group in range(head.columns):
        if group >= groups:
            other = group ^ 1 if group ^ 1 >= groups else group
        elif row == 0:
            other = _opposite(head.inner.radices, groups, group)
        else:
            other = groups - 1 - group

        if other == group:
            blocks[min(group, 1)] = group
        elif group < other:
            first, second = _lanes_of_pair(pair, row == 0)
            blocks[first], blocks[second] = group, other
            pair += 1


@inline
def _deal_groups(plan: Window, row: int) -> None:
    """Choose the blocks of each leaf. The first of two partner rows keeps its order, and the second mirrors it."""
    head = head_of(plan)
    partner, groups = _partner_of(plan, row), head.inner.points // WIDTH
    if head.folded and row == partner:
        _deal_within_row(plan, row)
        return
    blocks = as_integers(rest(plan, head.leaf_blocks_at + row * head.columns))
    for place in range(head.columns):
        mirror = place ^ (WIDTH - 1)
        if row <= partner:
            blocks[place] = place
        else:
            blocks[place] = groups - 1 - mirror if mirror < groups else mirror


@inline
def _fill_leaves(plan: Window, row: int) -> None:
    """The mode numbers of a row, and the twiddles of its leaves."""
    head = head_of(plan)
    groups, earlier_groups = head.inner.points // WIDTH, head.rows if head.folded else 1
    n = earlier_groups * head.inner.points
    blocks = as_integers(rest(plan, head.leaf_blocks_at + row * head.columns))
    modes = as_reals(rest(plan, head.inner.modes_at + row * head.columns * WIDTH))
    roots = rest(plan, head.leaf_roots_at + 2 * (WIDTH - 1) * row * head.columns)
    earlier_residue = _residue(head.outer.radices, earlier_groups, row)
    for place in range(head.columns):
        leaf, lane = divmod(place, WIDTH)
        is_used = blocks[place] < groups
        residue = earlier_residue + earlier_groups * _residue(head.inner.radices, groups, blocks[place] * is_used)
        for j in range(WIDTH):
            mode = signed(residue + n // WIDTH * int(WIDTH * mirrored(j)), n)
            modes[blocks[leaf * WIDTH + j] * WIDTH + lane] = mode if is_used else UNUSED
        for leg in range(1, WIDTH):
            put(roots, ((WIDTH - 1) * leaf + leg - 1) * WIDTH + lane, _root(leg * residue, n))


@inline
def _fill_blocks(plan: Window) -> None:
    """The same for rows without leaves."""
    head = head_of(plan)
    n, groups = head.inner.points, head.columns
    modes, roots = as_reals(rest(plan, head.inner.modes_at)), rest(plan, head.leaf_roots_at)
    for group in range(groups):
        residue = _residue(head.inner.radices, groups, group)
        for lane in range(WIDTH):
            modes[group * WIDTH + lane] = signed(residue + groups * int(WIDTH * mirrored(lane)), n)
            put(roots, group * WIDTH + lane, _root(lane * residue, n))


@inline
def _fill_opposites(plan: Window, row: int) -> None:
    head = head_of(plan)
    partner, stride = _partner_of(plan, row), head.outer.stride
    blocks = as_integers(rest(plan, head.leaf_blocks_at + row * head.columns))
    partner_blocks = as_integers(rest(plan, head.leaf_blocks_at + partner * head.columns))
    opposites = as_integers(rest(plan, head.opposites_at))
    for place in range(head.columns):
        entry = partner * stride + partner_blocks[place ^ (WIDTH - 1)]
        if row == 0 and place < WIDTH:  # in the leaf of mode 0, lane 0 has its opposite in another block
            entry = blocks[opposite(place)] + (entry + 1 << IRREGULAR)
        opposites[row * stride + blocks[place]] = entry


@inline
def _pair_up_rows(plan: Window) -> None:
    """The rows that are their own partners come last."""
    head = head_of(plan)
    order = as_integers(rest(plan, head.row_order_at))
    front, back = 0, head.rows
    for row in range(head.rows):
        partner = _partner_of(plan, row)
        if row < partner:
            order[front], order[front + 1] = row, partner
            front += 2
        elif row == partner:
            back -= 1
            order[back] = row


@kernel
def fill_mixed(plan: Window) -> None:
    """The tables of all MIXED axes."""
    head = head_of(plan)
    for which in (OUTER, MIDDLE):
        axis = axis_of(plan, which)
        if axis.kind == MIXED:
            _fill_roots(rest(plan, axis.roots_at), axis.radices, 1, 0)
            modes = as_reals(rest(plan, axis.modes_at))
            for j in range(0 if head.folded else axis.points):  # each row of a line has whole mode numbers of its own
                modes[j] = signed(_residue(axis.radices, axis.points, j), axis.points)
    if head.inner.kind != MIXED:
        return

    distinct_rows = head.rows if head.folded else 1
    _fill_roots(rest(plan, head.inner.roots_at), head.inner.radices, distinct_rows, head.outer.radices)
    if not has_leaves(plan):
        _fill_blocks(plan)
        return
    for row in range(distinct_rows):
        _deal_groups(plan, row)
        _fill_leaves(plan, row)
    if head.folded:
        for row in range(head.rows):
            _fill_opposites(plan, row)
        _pair_up_rows(plan)
        head.nyquist = WIDTH * as_integers(rest(plan, head.leaf_blocks_at))[1]
