"""Writing a plan: its shape, its kernels and its tables."""

from functools import lru_cache

from fastdirac.fourier import rocket, simd
from fastdirac.fourier.butterflies import write_roots
from fastdirac.fourier.geometry import Kernels, Shape, head_of
from fastdirac.lanes.addresses import compiled_addresses
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_integers, as_reals, rest
from fastdirac.lanes.processor import WIDTH

_SIMD, _ROCKET = ([getattr(module, name) for name in Kernels._fields] for module in (simd, rocket))


@lru_cache(64)
def kernels_for(shape: Shape) -> Kernels:
    """Compile just those that this shape needs."""
    columns, rows = (_SIMD if simd else _ROCKET for simd in (shape.simd_columns, shape.simd_rows))
    return Kernels(
        *(each.compile() if shape.rows > 1 else 0 for each in columns[:2]), *(each.compile() for each in rows[2:])
    )


_simd_kernels, _rocket_columns, _rocket_rows = map(compiled_addresses, (_SIMD, _ROCKET[:2], _ROCKET[2:]))


@inline
def kernels_for_any_line(shape: Shape) -> tuple[int, ...]:
    """For compiled code, which does not know the shape in advance."""
    return _simd_kernels() if shape.simd_rows else _simd_kernels()[:2] + _rocket_rows()


@inline
def kernels_for_any_plane(shape: Shape) -> tuple[int, ...]:
    return kernels_for_any_line(shape) if shape.simd_columns else _rocket_columns() + kernels_for_any_line(shape)[2:]


@inline
def _signed(mode: int, n: int) -> int:
    """The Nyquist mode counts as negative."""
    return mode if 2 * mode < n else mode - n


@kernel
def fill_tables(plan: Window) -> None:
    """Given the shape."""
    head = head_of(plan)
    order, opposites = as_integers(rest(plan, head.row_order)), as_integers(rest(plan, head.opposite_blocks))
    row_modes, column_modes = as_reals(rest(plan, head.row_modes)), as_reals(rest(plan, head.column_modes))
    for place in range(head.columns * WIDTH):
        if head.simd_rows:
            mode = _signed(simd.mode_at(head.row_points, place), head.row_points)
            column_modes[place] = mode if head.plane else head.rows * mode
        else:
            column_modes[place] = rocket.mode_at(head.row_points, head.columns, place)
    listed = 0
    for row in range(head.rows):
        mode = simd.mode_of_row(head.rows, row) if head.simd_columns else row
        row_modes[row], partner = (_signed(mode, head.rows), row) if head.plane else (mode, simd.opposite(row))
        if row <= partner:
            order[listed], order[listed + (row < partner)] = row, partner
            listed += 1 + (row < partner)
        for column in range(0 if head.plane else head.columns):
            if head.simd_rows:
                mirror = head.columns - 1 - column if row else simd.opposite(column)
            else:
                mirror = head.columns - column if column else 0
            opposites[row * head.stride + column] = partner * head.stride + mirror
    write_roots(plan)
