"""The tables of mixed.py: its twiddles, its leaves, and its order of modes.

Once G groups are made, each holds the modes that leave one *residue* modulo G. A leaf's block s holds, in the lane of a
group, the mode residue + G·j, where j is s with its bits reversed.
"""

import math

from fastdirac.fourier.geometry import IRREGULAR, MIXED, UNUSED, head_of, signed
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
    """The group of the opposite residue. Its digits are the complements, from the first that is not 0."""
    while group:
        radix, radices = radices & 15, radices >> 4
        groups //= radix
        digit = group // groups
        if digit:
            return (radix - digit if radix & 1 else opposite(digit)) * groups + (digit + 1) * groups - 1 - group
    return 0


@kernel
def _fill_roots(table: Window, radices: int, before: int, earlier_radices: int) -> None:
    """For passes that follow others, which have made ``before`` groups."""
    roots, groups, left = as_complexes(table), 1, radices
    while left:
        radix, left = left & 15, left >> 4
        for own in range(before):
            first = _residue(earlier_radices, before, own)
            for group in range(groups):
                residue, entry = first + before * _residue(radices, groups, group), own * groups + group
                for j in range(1, radix):
                    roots[before * groups + entry * (radix - 1) + j - 2] = _root(j * residue, before * groups * radix)
        groups *= radix


@inline
def _choose_leaves(plan: Window, row: int, partner: int) -> None:
    """Lane i of a leaf is opposite to the last but i of its partner's leaf, which may be the same one."""
    head = head_of(plan)
    count, blocks = head.row_points // WIDTH, as_integers(rest(plan, head.leaf_blocks + row * head.columns))
    if head.plane or row != partner:
        for place in range(head.columns):
            mirror = place ^ (WIDTH - 1)
            blocks[place] = place if row <= partner else count - 1 - mirror if mirror < count else mirror
        return
    pair = 1 if row == 0 else 0  # the first two lanes are for the groups that are their own opposites
    for group in range(head.columns):
        if group < count:
            other = _opposite(head.row_radices, count, group) if row == 0 else count - 1 - group
        else:
            other = group ^ 1 if group ^ 1 >= count else group
        if other == group:
            blocks[min(group, 1)] = group
        elif group < other:
            first = pair // (WIDTH // 2) * WIDTH + pair % (WIDTH // 2)
            second = first ^ (WIDTH - 1)
            if row == 0 and pair < WIDTH // 2:
                first, second = _FIRST_LANES[2 * pair - 2], _FIRST_LANES[2 * pair - 1]
            blocks[first], blocks[second], pair = group, other, pair + 1


@inline
def _fill_row(plan: Window, row: int, partner: int) -> None:
    head = head_of(plan)
    count, before = head.row_points // WIDTH, 1 if head.plane else head.rows
    blocks, opposites = as_integers(rest(plan, head.leaf_blocks)), as_integers(rest(plan, head.opposite_blocks))
    modes, first = as_reals(rest(plan, head.column_modes)), _residue(head.column_radices, before, row)
    for place in range(row * head.columns, (row + 1) * head.columns):
        group, lane, leaf = blocks[place], place & (WIDTH - 1), place & -WIDTH
        residue = first + before * _residue(head.row_radices, count, group) if group < count else 0
        for j in range(WIDTH):
            mode = signed(residue + before * count * int(WIDTH * mirrored(j)), before * head.row_points)
            modes[(row * head.columns + blocks[leaf + j]) * WIDTH + lane] = mode if group < count else UNUSED
            if j:
                root = _root(j * residue, before * head.row_points)
                put(rest(plan, head.leaf_roots), (WIDTH - 1) * leaf + (j - 1) * WIDTH + lane, root)
        if not head.plane:
            mirror = partner * head.stride + blocks[(place ^ (WIDTH - 1)) + (partner - row) * head.columns]
            opposites[row * head.stride + group] = (
                mirror if leaf else blocks[opposite(lane)] + (mirror + 1 << IRREGULAR)
            )


@kernel
def fill_mixed(plan: Window) -> None:
    head = head_of(plan)
    order, listed, alone = as_integers(rest(plan, head.row_order)), 0, head.rows
    if head.simd_columns == MIXED:
        _fill_roots(rest(plan, head.column_roots), head.column_radices, 1, 0)
        for row in range(head.rows * head.plane):
            as_reals(rest(plan, head.row_modes))[row] = signed(_residue(head.column_radices, head.rows, row), head.rows)
    if head.simd_rows != MIXED:
        return
    rows = 1 if head.plane else head.rows
    _fill_roots(rest(plan, head.row_roots), head.row_radices, rows, head.column_radices)
    for row in range(rows):
        _choose_leaves(plan, row, _opposite(head.column_radices, rows, row))
    for row in range(rows):
        partner = _opposite(head.column_radices, rows, row)
        _fill_row(plan, row, partner)
        if row < partner:
            order[listed], order[listed + 1], listed = row, partner, listed + 2
        elif row == partner and not head.plane:
            alone -= 1
            order[alone] = row
    head.nyquist = WIDTH * as_integers(rest(plan, head.leaf_blocks))[1]
