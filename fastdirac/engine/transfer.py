"""Moving the state between a run's spectra and users' arrays. An array on the line comes as a plane of one row."""

import math
from typing import Annotated

from numba import types

from fastdirac.basics.checks import Complexes
from fastdirac.engine.errors import NOT_FINITE, WRONG_SHAPE
from fastdirac.engine.header import PLAN_AT, SPECTRA, WAVES, field_in, header_of, shape_in
from fastdirac.engine.programs import CAPTURE, CLOSE, LAND, LAUNCH, call_program, shared
from fastdirac.fourier.geometry import UNUSED
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import as_reals, get, put, rest, whole
from fastdirac.lanes.processor import WIDTH
from fastdirac.schemes.formulas import to_spinor, to_waves

FieldsIn = Annotated[Complexes, types.Array(types.complex128, 3, "A", readonly=True)]
FieldsOut = Annotated[Complexes, types.complex128[:, :, :]]


@inline
def sides_in(memory: Window) -> tuple[int, int]:
    shape = shape_in(memory)
    return (shape.rows, shape.row_points) if shape.plane else (1, shape.rows * shape.row_points)


@inline
def row_in(memory: Window, row: int) -> tuple[int, int, int]:
    """Where a row of a field begins: its place, and its two indices in an array."""
    shape = shape_in(memory)
    return row * shape.stride * WIDTH, row * shape.plane, 0 if shape.plane else row * shape.row_points


@inline
def bring_to_space(memory: Window) -> None:
    """The waves become the solution, with any pending kick."""
    h = header_of(memory)
    shared(memory, LAUNCH, 0, 0, 1)
    if h.started and h.has_pending_kick:
        call_program(h.program, memory, CLOSE, 0, 0, 1)
    else:
        shared(memory, LAND, 0, 0, 1)


@inline
def close_step(memory: Window) -> None:
    """Give the spectra any pending kick, before the fields or the step change."""
    h = header_of(memory)
    if h.has_pending_kick and h.started:
        bring_to_space(memory)
        shared(memory, CAPTURE, 0, 0, 1)
        h.started = 0


@kernel
def get_state(array: Memory, out: FieldsOut) -> int:
    memory = whole(array)
    if out.shape[0] != 2 or out.shape[1:] != sides_in(memory):
        return WRONG_SHAPE
    bring_to_space(memory)
    u, v = field_in(memory, WAVES), field_in(memory, WAVES + 2)
    for row in range(shape_in(memory).rows):
        start, a, b = row_in(memory, row)
        first, second = out[0, a, b:], out[1, a, b:]
        for j in range(shape_in(memory).row_points):
            first[j], second[j] = to_spinor(get(u, start + j), get(v, start + j))
    return 0


@kernel
def set_state(array: Memory, phi: FieldsIn) -> int:
    memory = whole(array)
    if phi.shape[0] != 2 or phi.shape[1:] != sides_in(memory):
        return WRONG_SHAPE
    of_u, of_v, finite = field_in(memory, WAVES), field_in(memory, WAVES + 2), True
    for row in range(shape_in(memory).rows):
        start, a, b = row_in(memory, row)
        first, second = phi[0, a, b:], phi[1, a, b:]
        for j in range(shape_in(memory).row_points):
            u, v = to_waves(first[j], second[j])
            finite &= abs(u.real + u.imag) + abs(v.real + v.imag) < math.inf
            put(of_u, start + j, u)
            put(of_v, start + j, v)
    if not finite:
        return NOT_FINITE
    shared(memory, CAPTURE, 0, 0, 1)
    header_of(memory).started = 0
    return 0


@kernel
def is_finite(array: Memory) -> bool:
    memory, finite = whole(array), True
    words = as_reals(field_in(memory, SPECTRA))
    for j in range(4 * shape_in(memory).places):
        finite &= abs(words[j]) < math.inf
    return finite


@kernel
def exchange_spectra(array: Memory, spectra: FieldsOut, restore: bool) -> None:
    """Copy the exact state out to, or in from, an array in NumPy's order of modes."""
    memory = whole(array)
    shape = shape_in(memory)
    if spectra.shape[0] != header_of(memory).state_fields or spectra.shape[1:] != sides_in(memory):
        raise ValueError("the saved state does not have the shape that this scheme and grid need")
    of_rows, of_columns = (
        as_reals(rest(memory, PLAN_AT + shape.row_modes)),
        as_reals(rest(memory, PLAN_AT + shape.column_modes)),
    )
    for number in range(len(spectra)):
        field = field_in(memory, SPECTRA + 2 * number)
        for row in range(shape.rows):
            modes, offset = spectra[number, int(of_rows[row]) * shape.plane], 0 if shape.plane else int(of_rows[row])
            for j in range(shape.columns * WIDTH):
                mode = of_columns[row * shape.modes_stride * WIDTH + j]
                if mode == UNUSED:
                    continue
                if restore:
                    put(field, row * shape.stride * WIDTH + j, modes[offset + int(mode)])
                else:
                    modes[offset + int(mode)] = get(field, row * shape.stride * WIDTH + j)
