"""Moving the state between a run's spectra and users' arrays, which come padded to three axes."""

import math
from typing import Annotated

from numba import types

from fastdirac.basics.checks import Complexes
from fastdirac.engine.errors import NOT_FINITE, WRONG_SHAPE
from fastdirac.engine.header import PLAN_AT, WAVES, field_in, header_of, row_in, shape_in, sides_in, spectra_slot
from fastdirac.engine.layout import FIRST
from fastdirac.engine.programs import CAPTURE, CAPTURE_FIELD, CLOSE, LAND, LAND_FIELD, LAUNCH, call_program
from fastdirac.fourier.geometry import UNUSED
from fastdirac.lanes.extremes import min_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import as_reals, get, put, rest, whole
from fastdirac.lanes.processor import WIDTH
from fastdirac.schemes.formulas import to_waves

FieldsIn = Annotated[Complexes, types.Array(types.complex128, 4, "A", readonly=True)]
FieldsOut = Annotated[Complexes, types.complex128[:, :, :, :]]


@inline
def _transform(memory: Window, action: int) -> None:
    call_program(header_of(memory).transforms, memory, action, 0, 0, 1)


@inline
def bring_to_space(memory: Window) -> None:
    """The waves become the solution, with any pending kick."""
    h = header_of(memory)
    if not (h.started and h.has_frames):
        _transform(memory, LAUNCH)
    if h.started and h.has_pending_kick:
        call_program(h.program, memory, CLOSE, 0, 0, 1)
        h.lateness = 0.0
    else:
        _transform(memory, LAND)
    if h.has_wave_field:
        call_program(h.program, memory, LAND_FIELD, 0 if h.started else FIRST, 0, 1)


@inline
def _capture(memory: Window) -> None:
    """The waves in space become the state."""
    h = header_of(memory)
    _transform(memory, CAPTURE)
    if h.has_wave_field:
        call_program(h.program, memory, CAPTURE_FIELD, 0, 0, 1)
    h.started = 0


@inline
def close_step(memory: Window) -> None:
    """Give the spectra any pending kick, before the fields or the step change."""
    h = header_of(memory)
    if h.has_pending_kick and h.started:
        bring_to_space(memory)
        _capture(memory)


@inline
def _two_waves(memory: Window, first: int) -> tuple[Window, Window, int]:
    """That row of the state and the next, and the number of the next. The last of an odd count is its own partner."""
    second = min_of(first + 1, header_of(memory).shown_rows - 1)
    return field_in(memory, WAVES + 2 * first), field_in(memory, WAVES + 2 * second), second


@inline
def _has_other_basis(memory: Window, first: int) -> bool:
    """A spinor of two components has another basis in the kernels: see `WAVE_ALGEBRAS`. So the rows go in pairs."""
    return bool(first == 0 and header_of(memory).components == 2)


@inline
def _half(z: complex) -> complex:
    """For the formula of `to_spinor`. Numba would take a twentieth of a first run to compile a complex product."""
    return complex(0.5 * z.real, 0.5 * z.imag)


@kernel
def get_state(array: Memory, out: FieldsOut) -> int:
    memory = whole(array)
    shape = shape_in(memory)
    if len(out) != header_of(memory).shown_rows or out.shape[1:] != sides_in(memory):
        return WRONG_SHAPE
    bring_to_space(memory)
    for first in range(0, len(out), 2):
        of_u, of_v, second = _two_waves(memory, first)
        has_other_basis = _has_other_basis(memory, first)
        for row in range(shape.rows):
            at = row_in(memory, row)
            for j in range(shape.inner.points):
                u, v = get(of_u, at.place + j), get(of_v, at.place + j)
                one, other = (_half(u + v), _half(u - v)) if has_other_basis else (u, v)
                out[first, at.outer, at.middle, at.inner + j] = one
                out[second, at.outer, at.middle, at.inner + j] = other
    return 0


@inline
def put_in_space(memory: Window, state: FieldsIn) -> int:
    """Into the waves, which leaves the run's state as it is."""
    shape = shape_in(memory)
    if len(state) != header_of(memory).shown_rows or state.shape[1:] != sides_in(memory):
        return WRONG_SHAPE
    finite = True
    for first in range(0, len(state), 2):
        of_u, of_v, second = _two_waves(memory, first)
        has_other_basis = _has_other_basis(memory, first)
        for row in range(shape.rows):
            at = row_in(memory, row)
            for j in range(shape.inner.points):
                one = state[first, at.outer, at.middle, at.inner + j]
                other = state[second, at.outer, at.middle, at.inner + j]
                u, v = to_waves(one, other) if has_other_basis else (one, other)
                finite &= abs(u.real + u.imag) + abs(v.real + v.imag) < math.inf
                put(of_u, at.place + j, u)
                put(of_v, at.place + j, v)
    return 0 if finite else NOT_FINITE


@kernel
def set_state(array: Memory, state: FieldsIn) -> int:
    memory = whole(array)
    code = put_in_space(memory, state)
    if not code:
        _capture(memory)
    return code


@kernel
def is_finite(array: Memory) -> bool:
    memory, finite = whole(array), True
    words = as_reals(field_in(memory, spectra_slot(memory)))
    for j in range(2 * header_of(memory).shown_rows * shape_in(memory).places):
        finite &= abs(words[j]) < math.inf
    return finite


@inline
def _mode_number(memory: Window, table_at: int, entry: int) -> float:
    return float(as_reals(rest(memory, PLAN_AT + table_at))[entry])


@kernel
def exchange_spectra(array: Memory, spectra: FieldsOut, restore: bool) -> None:
    """Copy the exact state out to, or in from, an array in NumPy's order of modes. There mode −k has the index −k."""
    memory = whole(array)
    shape = shape_in(memory)
    if len(spectra) != header_of(memory).state_rows or spectra.shape[1:] != sides_in(memory):
        raise ValueError("the saved state does not have the shape that this scheme and grid need")
    for number in range(len(spectra)):
        field = field_in(memory, spectra_slot(memory) + 2 * number)
        for row in range(shape.rows):
            at = row_in(memory, row)
            outer = math.floor(_mode_number(memory, shape.outer.modes_at, row if shape.folded else at.outer))
            middle = math.floor(_mode_number(memory, shape.middle.modes_at, at.middle))
            modes, offset = spectra[number, 0 if shape.folded else outer, middle], outer if shape.folded else 0
            for j in range(shape.columns * WIDTH):
                inner = _mode_number(memory, shape.inner.modes_at, row * shape.modes_stride * WIDTH + j)
                if inner == UNUSED:
                    continue
                if restore:
                    put(field, at.place + j, modes[offset + math.floor(inner)])
                else:
                    modes[offset + math.floor(inner)] = get(field, at.place + j)
