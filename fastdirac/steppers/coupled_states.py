"""`get_state` and `set_state` in compiled code, for a stepper whose state is a `CoupledState`.

Each does its work in a helper that ends with a record of plain numbers, and raises only then; see embedding.py.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import overload

from fastdirac.engine import transfer, transversality
from fastdirac.engine.errors import NOT_FINITE, NOT_TRANSVERSE, WRONG_SHAPE, CoupledShapeError
from fastdirac.engine.header import header_of
from fastdirac.engine.padding import padded_state
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.lanes.memory import whole
from fastdirac.physics.coupled_state import CoupledState
from fastdirac.physics.transverse import CURE

_NOT_FINITE = "the state holds NaN, infinity or a number too large to add; pass finite values"
_NOT_TRANSVERSE = f"the field and the rate must be transverse, ∇·A = 0. In Python, {CURE}"


def _fits(values: Any, target: Any) -> Any:
    """In compiled code: whether they are a number, or have the target's shape."""


@overload(_fits, **OVERLOAD)
def _compiled_fits(values: Any, target: Any) -> Any:
    if isinstance(values, types.Array):
        return lambda values, target: values.shape == target.shape
    return lambda values, target: True


def _splitter(has_directions: bool) -> Callable[[Any], Any]:
    """A compiled function of a stepper: room for its whole state, and views of the spinor and of field + i · rate."""
    of_wave: Any = inline((lambda rows: rows) if has_directions else (lambda rows: rows[0]))

    @inline
    def room(stepper: Any) -> Any:
        h = header_of(whole(stepper._memory))
        state = np.empty((h.shown_rows, *stepper._shape), np.complex128)
        return state, state[: h.components], of_wave(state[h.components :])

    return room


def _is_coupled(value: Any) -> bool:
    return isinstance(value, types.BaseNamedTuple) and value.instance_class is CoupledState


def _is_array(value: Any, ndim: int) -> bool:
    return isinstance(value, types.Array) and value.ndim == ndim


def getter(axes: int, has_directions: bool, out: Any) -> Any:
    """While typing."""
    room = _splitter(has_directions)

    def into_new(self: Any, out: Any = None) -> Any:
        state, phi, wave = room(self)
        transfer.get_state(self._memory, padded_state(state))
        return CoupledState(phi.copy(), wave.real.copy(), wave.imag.copy())

    @inline
    def copied(stepper: Any, out: Any) -> Any:
        state, phi, wave = room(stepper)
        fits = _fits(out.phi, phi) and _fits(out.field, wave) and _fits(out.rate, wave)
        if fits:
            transfer.get_state(stepper._memory, padded_state(state))
            out.phi[:], out.field[:], out.rate[:] = phi, wave.real, wave.imag
        return fits, phi.shape, wave.shape

    def into_given(self: Any, out: Any = None) -> Any:
        fits, of_spinor, of_field = copied(self, out)
        if not fits:
            raise CoupledShapeError("out", of_spinor, of_field)
        return out

    if cgutils.is_nonelike(out):
        return into_new
    wanted = (axes + 1, types.complex128), *[(axes + has_directions, types.float64)] * 2
    if not _is_coupled(out) or not all(
        _is_array(part, ndim) and part.dtype == dtype and part.mutable
        for part, (ndim, dtype) in zip(out, wanted, strict=True)
    ):
        raise TypingError(f"out must be a CoupledState of writable arrays, as get_state() returns one, not {out}")
    return into_given


def setter(axes: int, has_directions: bool, given: Any) -> Any:
    """While typing."""
    room = _splitter(has_directions)

    @inline
    def taken(stepper: Any, given: Any) -> Any:
        state, phi, wave = room(stepper)
        code = WRONG_SHAPE
        if _fits(given.phi, phi) and _fits(given.field, wave) and _fits(given.rate, wave):
            phi[:], wave.real[:], wave.imag[:] = given.phi, given.field, given.rate
            is_transverse = transversality.may_take(stepper._memory, padded_state(state))
            code = transfer.set_state(stepper._memory, padded_state(state)) if is_transverse else NOT_TRANSVERSE
        return code, phi.shape, wave.shape

    def set_state(self: Any, phi: Any) -> None:
        code, of_spinor, of_field = taken(self, phi)
        if code == WRONG_SHAPE:
            raise CoupledShapeError("phi", of_spinor, of_field)
        if code == NOT_FINITE:
            raise ValueError(_NOT_FINITE)
        if code == NOT_TRANSVERSE:
            raise ValueError(_NOT_TRANSVERSE)

    def is_real_field(part: Any) -> bool:
        number = part.dtype if _is_array(part, axes + has_directions) else part
        return isinstance(number, types.Float | types.Integer)

    if _is_array(given, axes + 1):
        return lambda self, phi: self.set_state(CoupledState(phi, 0.0, 0.0))
    if not (_is_coupled(given) and _is_array(given[0], axes + 1) and all(map(is_real_field, given.types[1:]))):
        raise TypingError(
            f"phi must be a spinor, or a CoupledState whose field and rate are real numbers or real arrays with "
            f"{axes + has_directions} axes, not {given}"
        )
    return set_state
