"""Building an FFT plan: its kernels and its tables."""

from collections.abc import Callable
from functools import cache, lru_cache

from fastdirac.fourier import mixed, rocket, simd
from fastdirac.fourier.butterflies import write_roots
from fastdirac.fourier.geometry import (
    BINARY,
    IRREGULAR,
    MIDDLE,
    MIXED,
    OUTER,
    ROCKET,
    Kernels,
    Shape,
    axis_of,
    head_of,
    signed,
)
from fastdirac.fourier.mixed_tables import fill_mixed
from fastdirac.lanes.addresses import call_by_address, compiled_addresses
from fastdirac.lanes.extremes import max_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Kernel, inline, kernel
from fastdirac.lanes.memory import as_integers, as_reals, rest
from fastdirac.lanes.processor import WIDTH

_MODULES = (rocket, simd, mixed)  # by the kind of an axis


def _across_rows(kind: int) -> tuple[Kernel, Kernel]:
    return _MODULES[kind].forward_columns, _MODULES[kind].inverse_columns


def _along_rows(kind: int, axis_count: int) -> tuple[Kernel, Kernel]:
    if kind == BINARY and axis_count < 3:
        return simd.forward_one_row, simd.inverse_one_row
    return _MODULES[kind].forward_rows, _MODULES[kind].inverse_rows


@lru_cache(64)
def kernels_for(shape: Shape) -> Kernels:
    """Compile just those that this shape needs."""
    needed: list[Kernel | None] = []
    for axis in (shape.outer, shape.middle):
        needed += _across_rows(axis.kind) if axis.points > 1 else (None, None)
    needed += _along_rows(shape.inner.kind, shape.tiling.axis_count)
    needed.append(fill_mixed if MIXED in (shape.outer.kind, shape.middle.kind, shape.inner.kind) else None)
    return Kernels._make(each.compile() if each else 0 for each in needed)


@cache
def kernels_for_any_shape(axis_count: int) -> Callable[[Shape], tuple[int, ...]]:
    """The same for compiled code, which knows only the number of axes in advance."""
    kinds = ROCKET, BINARY, MIXED
    unfolded = (None, None)  # rocket-fft takes a line as one row
    across = [unfolded if (axis_count, kind) == (1, ROCKET) else _across_rows(kind) for kind in kinds]
    across_addresses = compiled_addresses([each for pair in across for each in pair])
    along_addresses = compiled_addresses([each for kind in kinds for each in _along_rows(kind, axis_count)])
    fill_address = compiled_addresses([fill_mixed])

    def kernels(shape: Shape) -> tuple[int, ...]:
        across, along = across_addresses(), along_addresses()
        outer, middle, inner = 2 * shape.outer.kind, 2 * shape.middle.kind, 2 * shape.inner.kind
        of_rows = along[inner], along[inner + 1]
        return (across[outer], across[outer + 1], across[middle], across[middle + 1], *of_rows, *fill_address())

    return inline(kernels)


@inline
def _fill_mode_numbers(plan: Window) -> None:
    """Of the axes that are not MIXED. On the line, a mode's number is the sum of those of its two axes."""
    head = head_of(plan)
    for which in (OUTER, MIDDLE):
        axis = axis_of(plan, which)
        modes = as_reals(rest(plan, axis.modes_at))
        for j in range(0 if axis.kind == MIXED else axis.points):
            mode = simd.mode_of_row(axis.points, j) if axis.kind == BINARY else j
            modes[j] = mode if head.folded else signed(mode, axis.points)

    inner = head.inner
    modes, unit = as_reals(rest(plan, inner.modes_at)), head.rows if head.folded else 1
    for place in range(head.columns * WIDTH):
        if inner.kind == BINARY:
            modes[place] = unit * signed(simd.mode_at(inner.points, place), inner.points)
        elif inner.kind == ROCKET:
            modes[place] = rocket.mode_at(inner.points, head.columns, place)


@inline
def _fill_opposites(plan: Window) -> None:
    """On the line: for each block of modes k, where the modes −k are."""
    head = head_of(plan)
    opposites, stride = as_integers(rest(plan, head.opposites_at)), head.outer.stride
    for row in range(head.outer.points):
        for column in range(head.columns):
            if head.inner.kind == ROCKET:
                mirror = head.columns - column if column else 0
                irregular_blocks = 1
            else:
                mirror = head.columns - 1 - column if row else simd.opposite(column)
                irregular_blocks = WIDTH
            other_lanes = max_of(0, irregular_blocks - column) if row == 0 else 0
            opposites[row * stride + column] = simd.opposite(row) * stride + mirror + (other_lanes << IRREGULAR)


@inline
def _pair_up_rows(plan: Window) -> None:
    """List each row next to the one that holds its modes −k."""
    head = head_of(plan)
    order, listed = as_integers(rest(plan, head.row_order_at)), 0
    for row in range(head.outer.points):
        partner = simd.opposite(row) if head.folded else row
        if row <= partner:
            order[listed] = row
            listed += 1
        if row < partner:
            order[listed] = partner
            listed += 1


_call_fill = call_by_address(fill_mixed)


@kernel
def fill_tables(plan: Window) -> None:
    """Given the shape and the kernels."""
    head = head_of(plan)
    _fill_mode_numbers(plan)
    if not (head.folded and head.inner.kind == MIXED):
        _pair_up_rows(plan)
        if head.folded:
            _fill_opposites(plan)
    write_roots(plan)
    if head.outer.kind == MIXED or head.middle.kind == MIXED or head.inner.kind == MIXED:
        _call_fill(head.fill_mixed, plan)
