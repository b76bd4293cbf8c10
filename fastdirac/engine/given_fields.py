"""Installing and replacing the equation's given fields. Values on the line come as a plane of one row."""

import math
from typing import Annotated

import numpy as np
from numba import types

from fastdirac.basics.checks import Reals
from fastdirac.engine.errors import IS_DRIVEN, NOT_AN_ARRAY, NOT_FINITE
from fastdirac.engine.header import WAVES, field_in, header_of, shape_in
from fastdirac.engine.programs import USE_FIELDS, call_program
from fastdirac.engine.transfer import close_step, row_in, sides_in
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import as_reals, matrix_at, rest, whole
from fastdirac.physics.terms import ALONG_Y, COMPONENTS, term_of

ValuesIn = Annotated[Reals, types.Array(types.float64, 2, "A", readonly=True)]

ABSORPTION = COMPONENTS.index("absorption")


def bits_of(terms: set[str], plane: bool) -> int:
    """The components of these terms, as the header's ``settable`` holds them."""
    return sum(
        1 << j for j, name in enumerate(COMPONENTS) if term_of(name).name in terms and (plane or name != ALONG_Y)
    )


@inline
def broadcasts(memory: Window, values: Reals) -> bool:
    nx, ny = sides_in(memory)
    return values.shape[0] in (1, nx) and values.shape[1] in (1, ny)


@kernel
def install(memory: Window, values: ValuesIn, slot: int) -> bool:
    """Copy values that broadcast to the grid into a slot. Return whether they are finite."""
    points, finite, step = shape_in(memory).row_points, True, values.strides[1] * (values.shape[1] > 1)
    for row in range(shape_in(memory).rows):
        start, a, b = row_in(memory, row)
        address = np.int64(values.ctypes.data) + a * values.strides[0] * (values.shape[0] > 1) + b * step
        words = as_reals(rest(field_in(memory, slot), start))
        if step == 8:  # the usual case, which the compiler can vectorise
            source = matrix_at(address, 1, points)
            for j in range(points):
                words[j] = source[0, j]
                finite &= abs(source[0, j]) < math.inf
        else:
            for j in range(points):
                words[j] = matrix_at(address + j * step, 1, 1)[0, 0]
                finite &= abs(words[j]) < math.inf
    return finite


@kernel
def note_absorption(memory: Window, samples: int) -> None:
    """How fast Γ lets the charge change, for the diagnostics."""
    h, low, high = header_of(memory), math.inf, -math.inf
    for sample in range(samples):
        for row in range(shape_in(memory).rows):
            words = as_reals(rest(field_in(memory, h.given_at[ABSORPTION] + sample), row_in(memory, row)[0]))
            for j in range(shape_in(memory).row_points):
                low, high = min(low, words[j]), max(high, words[j])
    h.least_gain, h.most_gain = min(-2 * h.dt * low, -2 * h.dt * high), max(-2 * h.dt * low, -2 * h.dt * high)


@kernel
def put_field(array: Memory, component: int, values: ValuesIn, use: bool) -> bool:
    """Install a field of a run with no pending kick. ``use`` rebuilds what depends on the fields."""
    memory = whole(array)
    h = header_of(memory)
    finite = install(memory, values, h.given_at[component])
    if component == ABSORPTION:
        note_absorption(memory, 1)
    if use:
        call_program(h.program, memory, USE_FIELDS, 0, 0, 1)
    return bool(finite)


@kernel
def set_field(array: Memory, component: int, values: ValuesIn, commit: bool) -> int:
    """Use these values from now on or, unless ``commit``, only check them. The idle waves hold a trial copy."""
    memory = whole(array)
    h, changed = header_of(memory), False
    if h.callers[component]:
        return IS_DRIVEN
    if not h.settable >> component & 1:
        return NOT_AN_ARRAY
    if not install(memory, values, WAVES):
        return NOT_FINITE
    for row in range(shape_in(memory).rows):
        start = row_in(memory, row)[0]
        new, old = (
            as_reals(rest(field_in(memory, WAVES), start)),
            as_reals(rest(field_in(memory, h.given_at[component]), start)),
        )
        for j in range(shape_in(memory).row_points):
            changed |= new[j] != old[j]
    if commit and changed:
        close_step(memory)
        put_field(array, component, values, True)
    return 0
