"""The arithmetic of the SIMD transform: its passes, traced into vector code.

The transform reduces a polynomial modulo the factors of xⁿ − 1. A *group* holds a remainder modulo
x^m − w⁸; a pass multiplies its j-th eighth by wʲ and takes a DFT of length 8, which leaves the
remainders modulo the eight factors, in bit-reversed order. So a whole group shares seven scalar
twiddles, and the modes are never sorted. Group g has w = exp(−2πi ρ(g)/8) at every level, where ρ
mirrors the binary digits of g at the point.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastdirac.lanes.fields import Field
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import WIDTH, Index, Lanes, loop, transpose, when


class Pass(NamedTuple):
    """Which blocks a pass touches: leg j of a butterfly is ``j * gap`` blocks after leg 0."""

    radix: int
    gap: int
    start: int  # the first block of
    group: int  # the first group, out of
    groups: int
    rows: int  # in each group, leg 0 runs over this many rows,
    stride: int  # this far apart,
    width: int  # of this many blocks


def _turn(z: Lanes, group: int, sign: int) -> Lanes:
    """z times the root of unity that splits a group inside a butterfly, or its conjugate."""
    if group & 1:
        z = z * (sign * 1j)
    return z * complex(1, sign) * math.sqrt(0.5) if group & 2 else z


def _dft(x: Sequence[Lanes], group: int = 0) -> list[Lanes]:
    half = len(x) // 2
    if not half:
        return list(x)
    pairs = [(a, _turn(b, group, -1)) for a, b in zip(x[:half], x[half:], strict=True)]
    return _dft([a + b for a, b in pairs], 2 * group) + _dft([a - b for a, b in pairs], 2 * group + 1)


def _inverse_dft(x: Sequence[Lanes], group: int = 0) -> list[Lanes]:
    half = len(x) // 2
    if not half:
        return list(x)
    pairs = list(zip(_inverse_dft(x[:half], 2 * group), _inverse_dft(x[half:], 2 * group + 1), strict=True))
    return [a + b for a, b in pairs] + [_turn(a - b, group, +1) for a, b in pairs]


def _butterfly(x: Sequence[Lanes], twiddle: Callable[[int], Lanes] | None, forward: bool) -> list[Lanes]:
    if forward:
        return _dft([z * twiddle(j) if j and twiddle else z for j, z in enumerate(x)])
    return [z * twiddle(j).conjugate() if j and twiddle else z for j, z in enumerate(_inverse_dft(x))]


def _split_group(field: Field, roots: Field | None, at: Pass, g: Index, radix: int, forward: bool) -> None:
    twiddle = (lambda j: roots.broadcast(at.group + g, j * WIDTH // radix)) if roots else None
    for row in loop(at.rows):
        for column in loop(at.width):
            first = at.start + g * radix * at.gap + row * at.stride + column
            legs = [first + j * at.gap for j in range(radix)]
            for leg, z in zip(legs, _butterfly([field[leg] for leg in legs], twiddle, forward), strict=True):
                field[leg] = z


@traced
def run_pass(field: Field, roots: Field, at: Pass, forward: bool) -> None:
    for radix in (2, 4, 8):
        with when(Index.of(at.radix).compare("==", radix)):
            for g in loop(at.groups):
                with when((g + at.group).compare("==", 0)):  # its twiddles are all 1
                    _split_group(field, None, at, g, radix, forward)
                with when((g + at.group).compare("!=", 0)):
                    _split_group(field, roots, at, g, radix, forward)


def _finish_leaf(field: Field, roots: Field, leaf_roots: Field, first: Index, leaf: Index, forward: bool) -> None:
    def across(x: Sequence[Lanes]) -> list[Lanes]:
        return _butterfly(x, lambda j: roots.broadcast(leaf, j), forward)

    def within(x: Sequence[Lanes]) -> list[Lanes]:
        return _butterfly(x, lambda j: leaf_roots[(WIDTH - 1) * leaf + (j - 1)], forward)

    before, after = (across, within) if forward else (within, across)
    for j, z in enumerate(after(transpose(before([field[first + j] for j in range(WIDTH)])))):
        field[first + j] = z


@traced
def run_leaves(field: Field, roots: Field, leaf_roots: Field, start: int, leaf: int, count: int, forward: bool) -> None:
    """The last two passes over groups of 64 points, which stay transposed afterwards."""
    for j in loop(count):
        _finish_leaf(field, roots, leaf_roots, start + j * WIDTH, leaf + j, forward)
