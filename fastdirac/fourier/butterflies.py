"""The arithmetic of the SIMD FFT: its passes, traced into vector code.

The FFT reduces a polynomial modulo the factors of xⁿ − 1. A *group* holds a remainder modulo
x^m − w⁸; a pass multiplies its j-th eighth by wʲ and takes a DFT of length 8, which leaves the
remainders modulo the eight factors, in bit-reversed order. So a whole group shares seven scalar
twiddles, and the modes are never sorted. Group g has w = exp(−2πi ρ(g)/8) at every level, where ρ
mirrors the binary digits of g at the point. That is for radix 8; the processor may prefer 4.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastdirac.fourier.geometry import read_head
from fastdirac.lanes.bits import mirrored_lanes
from fastdirac.lanes.control import either, loop, when
from fastdirac.lanes.elementary import cis_of_turns
from fastdirac.lanes.fields import Field, Window
from fastdirac.lanes.processor import RADIX, WIDTH
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index, Lanes, each_lane, multiply_add, transpose

Twiddle = Callable[[int], Lanes] | None  # of each leg but the first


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


class _Scaled(NamedTuple):
    """A product that waits to be fused with the next sum."""

    z: Lanes
    factor: float = 1


def _turn(z: Lanes, group: int, sign: int) -> _Scaled:
    """z times the root of unity that splits a group inside a butterfly, or its conjugate."""
    if group & 1:
        z = z * (sign * 1j)
    return _Scaled(z * complex(1, sign), math.sqrt(0.5)) if group & 2 else _Scaled(z)


def _sum_and_difference(a: Lanes, b: _Scaled) -> tuple[Lanes, Lanes]:
    if b.factor == 1:
        return a + b.z, a - b.z
    return multiply_add(b.z, b.factor, a), multiply_add(b.z, -b.factor, a)


def _dft(x: Sequence[Lanes], group: int) -> list[Lanes]:
    if not (half := len(x) // 2):
        return list(x)
    sums, differences = zip(
        *(_sum_and_difference(x[j], _turn(x[half + j], group, -1)) for j in range(half)), strict=True
    )
    return _dft(sums, 2 * group) + _dft(differences, 2 * group + 1)


def _odd_dft(x: Sequence[Lanes], sign: int) -> list[Lanes]:
    """Of length 3 or 5, in natural order. The first sine is taken out of its sum, to fuse with the last one."""
    radix, results, legs = len(x), list(x), range(1, len(x) // 2 + 1)
    sums, differences = zip(*((x[j] + x[-j], x[j] - x[-j]) for j in legs), strict=True)
    results[0] = x[0] + (total := sum(sums[1:], sums[0]))
    middle = multiply_add(total, -1 / (radix - 1), x[0])  # the cosines are this mean, ± √5/4
    evens = [middle] if radix == 3 else _sum_and_difference(middle, _Scaled(sums[0] - sums[1], math.sqrt(5) / 4))
    for k, even in zip(legs, evens, strict=True):
        sines, odd = [sign * math.sin(2 * math.pi * (j * k % radix) / radix) for j in legs], differences[0]
        if radix == 5:
            odd = multiply_add(differences[1], sines[1] / sines[0], odd)
        results[k], results[-k] = _sum_and_difference(even, _Scaled(1j * odd, sines[0]))
    return results


def _forward(x: Sequence[Lanes], twiddle: Twiddle) -> list[Lanes]:
    """For an even radix, the twiddles join the first sums: a ± wb takes six operations and not eight."""
    if len(x) % 2:
        return _odd_dft([z * twiddle(j) if j and twiddle else z for j, z in enumerate(x)], -1)
    if twiddle is None:
        return _dft(x, 0)
    half, pairs = len(x) // 2, []
    for j in range(half):
        a, b, w = x[j] * twiddle(j) if j else x[0], x[half + j], twiddle(half + j)
        total = a + b.real * w + 1j * b.imag * w
        pairs.append((total, multiply_add(a, 2.0, -total)))
    sums, differences = zip(*pairs, strict=True)
    return _dft(sums, 0) + _dft(differences, 1)


def _inverse_dft(x: Sequence[Lanes], group: int) -> list[_Scaled]:
    if not (half := len(x) // 2):
        return [_Scaled(x[0])]
    first, second = _inverse_dft(x[:half], 2 * group), _inverse_dft(x[half:], 2 * group + 1)
    sums, differences = [], []
    for a, b in zip(first, second, strict=True):
        if a.factor != 1:  # then b has the same
            sums.append(_Scaled(a.z + b.z, a.factor))
            differences.append(_turn(a.z - b.z, group, +1)._replace(factor=a.factor))
        else:
            total, difference = _sum_and_difference(a.z, b)
            sums.append(_Scaled(total))
            differences.append(_turn(difference, group, +1))
    return sums + differences


def _inverse(x: Sequence[Lanes], twiddle: Twiddle) -> list[Lanes]:
    results = _odd_dft(x, +1) if len(x) % 2 else [z for z, _ in _inverse_dft(x, 0)]
    return [z * twiddle(j).conjugate() if j and twiddle else z for j, z in enumerate(results)]


def butterfly(x: Sequence[Lanes], twiddle: Twiddle, forward: bool) -> list[Lanes]:
    return (_forward if forward else _inverse)(x, twiddle)


class _Roots:
    """The twiddles in a plan: wʲ for each group, and for each leaf those of its last pass, lane by lane."""

    def __init__(self, plan: Window) -> None:
        tables = read_head(plan)[0].tables
        group_words = tables.leaf_roots_at - tables.group_roots_at
        leaf_words = tables.words - tables.leaf_roots_at
        self.of_groups = plan.part(Field, tables.group_roots_at, group_words)
        self.of_leaves = plan.part(Field, tables.leaf_roots_at, leaf_words)
        self.groups = group_words // (2 * RADIX)
        self.leaves = leaf_words // (2 * WIDTH * (WIDTH - 1))

    def of_group(self, group: Index, radix: int) -> Callable[[int], Lanes]:
        def twiddle(j: int) -> Lanes:
            block, lane = divmod(j * RADIX // radix, WIDTH)
            return self.of_groups.broadcast(group * (RADIX // WIDTH) + block, lane)

        return twiddle


@traced
def write_roots(plan: Window) -> None:
    roots, bits = _Roots(plan), WIDTH.bit_length() - 1
    for group in loop(roots.groups):
        for block in range(RADIX // WIDTH):
            powers = each_lane([(block * WIDTH + lane) / RADIX for lane in range(WIDTH)])
            roots.of_groups[group * (RADIX // WIDTH) + block] = cis_of_turns(-powers * mirrored_lanes(group))
    mirrored_lane = each_lane([int(f"{lane:0{bits}b}"[::-1], 2) for lane in range(WIDTH)])
    for leaf in loop(roots.leaves):
        turns = (mirrored_lane + mirrored_lanes(leaf)) / WIDTH**2
        for j in loop(WIDTH - 1):
            roots.of_leaves[(WIDTH - 1) * leaf + j] = cis_of_turns(-(j + 1).as_lanes() * turns)


def split_group(field: Field, twiddle: Twiddle, at: Pass, g: Index, radix: int, forward: bool) -> None:
    for row in loop(at.rows):
        for column in loop(at.width):
            first = at.start + g * radix * at.gap + row * at.stride + column
            legs = [first + j * at.gap for j in range(radix)]
            results = butterfly([field[leg] for leg in legs], twiddle, forward)
            for leg, z in zip(legs, results, strict=True):
                field[leg] = z


def _run_pass(field: Field, plan: Window, at: Pass, forward: bool) -> None:
    roots = _Roots(plan)
    for radix in (2, 4, 8)[: RADIX.bit_length() - 1]:
        with when(Index.of(at.radix).compare("==", radix)):
            for g in loop(at.groups):
                for twiddled in either((g + at.group).compare("!=", 0)):  # the twiddles of group 0 are all 1
                    twiddles = list(map(roots.of_group(g + at.group, radix), range(radix))) if twiddled else None
                    split_group(field, twiddles.__getitem__ if twiddles else None, at, g, radix, forward)


def _run_leaves(field: Field, plan: Window, start: int, leaf: int, count: int, forward: bool) -> None:
    """The last two passes, over squares of blocks and lanes, which stay transposed afterwards."""
    roots = _Roots(plan)

    def across(x: Sequence[Lanes], leaf: Index) -> list[Lanes]:
        return butterfly(x, roots.of_group(leaf, WIDTH), forward)

    def within(x: Sequence[Lanes], leaf: Index) -> list[Lanes]:
        return butterfly(x, lambda j: roots.of_leaves[(WIDTH - 1) * leaf + (j - 1)], forward)

    def square(j: Index) -> list[Index]:
        return [start + j * WIDTH + lane for lane in range(WIDTH)]

    def put(j: Index, results: Sequence[Lanes]) -> None:
        for block, z in zip(square(j), results, strict=True):
            field[block] = z

    # With narrow vectors, the forward chain of dependent products is longer than a processor can overlap: so two loops.
    is_split = forward and WIDTH == 4
    before, after = (across, within) if forward else (within, across)
    for j in loop(count):
        results = before([field[block] for block in square(j)], leaf + j)
        put(j, results if is_split else after(transpose(results), leaf + j))
    for j in loop(count) if is_split else ():
        put(j, after(field.transposed(square(j)), leaf + j))


forward_pass, inverse_pass = (traced(_run_pass, forward=forward) for forward in (True, False))
forward_leaves, inverse_leaves = (traced(_run_leaves, forward=forward) for forward in (True, False))
