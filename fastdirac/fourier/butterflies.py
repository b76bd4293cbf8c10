"""The arithmetic of the SIMD transform: its passes, traced into vector code.

The transform reduces a polynomial modulo the factors of xⁿ − 1. A *group* holds a remainder modulo
x^m − w⁸; a pass multiplies its j-th eighth by wʲ and takes a DFT of length 8, which leaves the
remainders modulo the eight factors, in bit-reversed order. So a whole group shares seven scalar
twiddles, and the modes are never sorted. Group g has w = exp(−2πi ρ(g)/8) at every level, where ρ
mirrors the binary digits of g at the point. That is for radix 8; the processor may prefer 4.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastdirac.fourier.geometry import Shape
from fastdirac.lanes.bits import mirrored_lanes
from fastdirac.lanes.control import either, loop, when
from fastdirac.lanes.elementary import cis_of_turns
from fastdirac.lanes.fields import Field, Table, Window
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


def _twiddled_pair(x: Sequence[Lanes], twiddle: Twiddle, j: int, k: int) -> tuple[Lanes, Lanes]:
    """The twiddles join the first sums: a ± wb takes six operations and not eight."""
    if twiddle is None:
        return x[j] + x[k], x[j] - x[k]
    a, b, w = x[j] * twiddle(j) if j else x[0], x[k], twiddle(k)
    total = a + b.real * w + 1j * b.imag * w
    return total, multiply_add(a, 2.0, -total)


def _odd_dft(x: Sequence[Lanes], twiddle: Twiddle, sign: int) -> list[Lanes]:
    """Of length 3 or 5, in natural order. The first sine is taken out of its sum, to fuse with the last one."""
    radix, results = len(x), list(x)
    sums, differences = zip(*(_twiddled_pair(x, twiddle, j, radix - j) for j in range(1, radix // 2 + 1)), strict=True)
    results[0] = sum(sums, x[0])
    for k in range(1, radix // 2 + 1):
        roots = [cmath.exp(sign * 2j * math.pi * j * k / radix) for j in range(1, radix // 2 + 1)]
        even, odd = x[0], differences[0]
        for total, root in zip(sums, roots, strict=True):
            even = multiply_add(total, -0.5 if radix == 3 else root.real, even)
        for difference, root in zip(differences[1:], roots[1:], strict=True):
            odd = multiply_add(difference, root.imag / roots[0].imag, odd)
        results[k], results[radix - k] = _sum_and_difference(even, _Scaled(1j * odd, roots[0].imag))
    return results


def _forward(x: Sequence[Lanes], twiddle: Twiddle) -> list[Lanes]:
    if len(x) % 2:
        return _odd_dft(x, twiddle, -1)
    half = len(x) // 2
    sums, differences = zip(*(_twiddled_pair(x, twiddle, j, half + j) for j in range(half)), strict=True)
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
    results = _odd_dft(x, None, +1) if len(x) % 2 else [z for z, _ in _inverse_dft(x, 0)]
    return [z * twiddle(j).conjugate() if j and twiddle else z for j, z in enumerate(results)]


def butterfly(x: Sequence[Lanes], twiddle: Twiddle, forward: bool) -> list[Lanes]:
    return (_forward if forward else _inverse)(x, twiddle)


class _Roots:
    """The twiddles in a plan: wʲ for each group, and for each leaf those of its last pass, lane by lane."""

    def __init__(self, plan: Window) -> None:
        start, middle, end = (Table(plan.value)[Shape._fields.index(name)] for name in ("roots", "leaf_roots", "words"))
        self.of_groups, self.of_leaves = plan.part(Field, start, middle - start), plan.part(Field, middle, end - middle)
        self.groups, self.leaves = (middle - start) // (2 * RADIX), (end - middle) // (2 * WIDTH * (WIDTH - 1))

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


def split_group(field: Field, twiddles: list[Lanes] | None, at: Pass, g: Index, radix: int, forward: bool) -> None:
    for row in loop(at.rows):
        for column in loop(at.width):
            first = at.start + g * radix * at.gap + row * at.stride + column
            legs = [first + j * at.gap for j in range(radix)]
            results = butterfly([field[leg] for leg in legs], twiddles.__getitem__ if twiddles else None, forward)
            for leg, z in zip(legs, results, strict=True):
                field[leg] = z


def _run_pass(field: Field, plan: Window, at: Pass, forward: bool) -> None:
    roots = _Roots(plan)
    for radix in (2, 4, 8)[: RADIX.bit_length() - 1]:
        with when(Index.of(at.radix).compare("==", radix)):
            for g in loop(at.groups):
                for twiddled in either((g + at.group).compare("!=", 0)):  # the twiddles of group 0 are all 1
                    twiddles = list(map(roots.of_group(g + at.group, radix), range(radix))) if twiddled else None
                    split_group(field, twiddles, at, g, radix, forward)


def _finish_leaf(field: Field, roots: _Roots, first: Index, leaf: Index, forward: bool) -> None:
    def across(x: Sequence[Lanes]) -> list[Lanes]:
        return butterfly(x, roots.of_group(leaf, WIDTH), forward)

    def within(x: Sequence[Lanes]) -> list[Lanes]:
        return butterfly(x, lambda j: roots.of_leaves[(WIDTH - 1) * leaf + (j - 1)], forward)

    before, after = (across, within) if forward else (within, across)
    for j, z in enumerate(after(transpose(before([field[first + j] for j in range(WIDTH)])))):
        field[first + j] = z


def _run_leaves(field: Field, plan: Window, start: int, leaf: int, count: int, forward: bool) -> None:
    """The last two passes, over squares of blocks and lanes, which stay transposed afterwards."""
    roots = _Roots(plan)
    for j in loop(count):
        _finish_leaf(field, roots, start + j * WIDTH, leaf + j, forward)


forward_pass, inverse_pass = (traced(_run_pass, forward=forward) for forward in (True, False))
forward_leaves, inverse_leaves = (traced(_run_leaves, forward=forward) for forward in (True, False))
