"""Writing a plan: its shape, its kernels and its tables."""

from collections.abc import Callable
from functools import lru_cache
from itertools import chain

from fastdirac.fourier import mixed, rocket, simd
from fastdirac.fourier.butterflies import write_roots
from fastdirac.fourier.geometry import IRREGULAR, MIXED, Kernels, Shape, head_of, signed
from fastdirac.fourier.mixed_tables import fill_mixed
from fastdirac.lanes.addresses import call_by_address, compiled_addresses
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_integers, as_reals, rest
from fastdirac.lanes.processor import WIDTH

_BY_KIND = [[getattr(module, name) for name in Kernels._fields[:4]] for module in (rocket, simd, mixed)]


@lru_cache(64)
def kernels_for(shape: Shape) -> Kernels:
    """Compile just those that this shape needs."""
    columns = [each.compile() if shape.rows > 1 else 0 for each in _BY_KIND[shape.simd_columns][:2]]
    rows = [each.compile() for each in _BY_KIND[shape.simd_rows][2:]]
    return Kernels._make(
        [*columns, *rows, fill_mixed.compile() if MIXED in (shape.simd_columns, shape.simd_rows) else 0]
    )


def _for_any_shape(plane: bool) -> Callable[[Shape], tuple[int, ...]]:
    """For compiled code, which does not know the shape in advance. On the line, rocket-fft has no columns."""
    listed = [None if not plane and j < 2 else each for j, each in enumerate(chain(*_BY_KIND))]
    addresses = compiled_addresses([*listed, fill_mixed])

    def kernels(shape: Shape) -> tuple[int, ...]:
        found, columns, rows = addresses(), 4 * shape.simd_columns, 4 * shape.simd_rows
        return found[columns], found[columns + 1], found[rows + 2], found[rows + 3], found[-1]

    return inline(kernels)


kernels_for_any_line, kernels_for_any_plane = map(_for_any_shape, (False, True))
_call_fill = call_by_address(fill_mixed)


@kernel
def fill_tables(plan: Window) -> None:
    """Given the shape and the kernels."""
    head = head_of(plan)
    order, opposites = as_integers(rest(plan, head.row_order)), as_integers(rest(plan, head.opposite_blocks))
    row_modes, column_modes = as_reals(rest(plan, head.row_modes)), as_reals(rest(plan, head.column_modes))
    for place in range(0 if head.simd_rows == MIXED else head.columns * WIDTH):
        if head.simd_rows:
            mode = signed(simd.mode_at(head.row_points, place), head.row_points)
            column_modes[place] = mode if head.plane else head.rows * mode
        else:
            column_modes[place] = rocket.mode_at(head.row_points, head.columns, place)
    listed = 0
    for row in range(0 if head.modes_stride else head.rows):
        mode = simd.mode_of_row(head.rows, row) if head.simd_columns else row
        row_modes[row], partner = (signed(mode, head.rows), row) if head.plane else (mode, simd.opposite(row))
        if row <= partner:
            order[listed], order[listed + (row < partner)] = row, partner
            listed += 1 + (row < partner)
        for column in range(0 if head.plane else head.columns):
            if head.simd_rows:
                mirror = head.columns - 1 - column if row else simd.opposite(column)
            else:
                mirror = head.columns - column if column else 0
            others = max(0, (WIDTH if head.simd_rows else 1) - column) if row == 0 else 0
            opposites[row * head.stride + column] = partner * head.stride + mirror + (others << IRREGULAR)
    write_roots(plan)
    if MIXED in (head.simd_columns, head.simd_rows):
        _call_fill(head.fill_mixed, plan)
