"""Installing and replacing the equation's given fields. Their values come padded to three axes."""

import math
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from numba import types

from fastdirac.basics.checks import Reals
from fastdirac.engine.errors import IS_DRIVEN, NOT_AN_ARRAY, NOT_FINITE
from fastdirac.engine.header import STALE, WAVES, header_of, real_row, row_in, shape_in, sides_in
from fastdirac.engine.losses import call_update_losses
from fastdirac.engine.programs import PREPARE, USE_FIELDS, call_program
from fastdirac.engine.transfer import close_step
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import array_at, whole
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.terms.keywords import FIELD_NAMES, fields_of

ValuesIn = Annotated[Reals, types.Array(types.float64, 3, "A", readonly=True)]


def bits_of(terms: Iterable[str], dimensions: Dimensions) -> int:
    """The fields of these terms, as the header's ``settable`` holds them."""
    return sum(1 << FIELD_NAMES.index(name) for term in terms for name in fields_of(term, dimensions))


@inline
def broadcasts(memory: Window, values: Reals) -> bool:
    outer, middle, inner = sides_in(memory)
    return values.shape[0] in (1, outer) and values.shape[1] in (1, middle) and values.shape[2] in (1, inner)


@inline
def _step(values: Reals, axis: int) -> int:
    """In bytes. Along an axis of length one, every index finds the same value."""
    return values.strides[axis] if values.shape[axis] > 1 else 0


@kernel
def install(memory: Window, values: ValuesIn, slot: int) -> bool:
    """Copy values that broadcast to the grid into a slot. Return whether they are finite."""
    points, step, finite = shape_in(memory).inner.points, _step(values, 2), True
    for row in range(shape_in(memory).rows):
        at, words = row_in(memory, row), real_row(memory, slot, row)
        offset = at.outer * _step(values, 0) + at.middle * _step(values, 1) + at.inner * step
        address = np.int64(values.ctypes.data) + offset
        if step == values.itemsize:  # the usual case, which the compiler can vectorise
            source = array_at(address, (points,))
            for j in range(points):
                words[j] = source[j]
                finite &= abs(source[j]) < math.inf
        else:
            for j in range(points):
                words[j] = array_at(address + j * step, (1,))[0]
                finite &= abs(words[j]) < math.inf
    return finite


@kernel
def put_field(array: Memory, field: int, values: ValuesIn, use: bool) -> bool:
    """Install a field of a run with no pending kick. ``use`` rebuilds what depends on the fields."""
    memory = whole(array)
    h = header_of(memory)
    finite = install(memory, values, h.given_at[field])
    if h.losses:
        call_update_losses(h.losses, memory, 1 << field, 1)
    h.kicks = STALE
    if use and h.prepares_for_fields:
        call_program(h.program, memory, PREPARE, 0, 0, 1)
    if use:
        call_program(h.program, memory, USE_FIELDS, 0, 0, 1)
    return bool(finite)


@kernel
def set_field(array: Memory, field: int, values: ValuesIn, commit: bool) -> int:
    """Use these values from now on or, unless ``commit``, only check them. The idle waves hold a trial copy."""
    memory = whole(array)
    h, changed = header_of(memory), False
    if h.driven >> field & 1:
        return IS_DRIVEN
    if not h.settable >> field & 1:
        return NOT_AN_ARRAY
    if not install(memory, values, WAVES):
        return NOT_FINITE
    for row in range(shape_in(memory).rows):
        new, old = real_row(memory, WAVES, row), real_row(memory, h.given_at[field], row)
        for j in range(shape_in(memory).inner.points):
            changed |= new[j] != old[j]
    if commit and changed:
        close_step(memory)
        put_field(array, field, values, True)
    return 0
