"""Between the states that users give and get, and the one array that holds a whole state."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.units import without_units
from fastdirac.physics import vectors
from fastdirac.physics.coupled_state import CoupledState, HasState
from fastdirac.physics.model import Model
from fastdirac.physics.shapes import checked_spinor
from fastdirac.physics.state import StateLayout
from fastdirac.physics.transverse import require_transverse

AnyState: TypeAlias = ArrayLike | CoupledState | HasState


def checked_wave_member(name: str, value: object, model: Model) -> Reals:
    """A field or its rate, with the directions first. It broadcasts to the grid."""
    directions, sides = model.state.further[0].rows, model.grid.shape
    if np.isscalar(value := without_units(name, value)) and value == 0:
        parts = [0.0] * directions
    else:
        parts = list(vectors.as_vector(name, value, directions, len(sides))) if directions > 1 else [value]
    fields = np.broadcast_arrays(*(checks.real_field(name, part, sides) for part in parts))
    return np.reshape(fields, (directions, *(fields[0].shape or [1] * len(sides))))


def state_as_given(name: str, value: object, model: Model) -> Complexes:
    """The whole state, with its shapes and its numbers checked. It may share the memory of a bare spinor."""
    value = value.state() if isinstance(value, HasState) else value
    if not model.wave_field:
        return checked_spinor(name, value, model.grid.shape, model.components)
    given = value if isinstance(value, CoupledState) else CoupledState(value)
    phi = checked_spinor(f"{name}.phi" if given is value else name, given.phi, model.grid.shape, model.components)
    state = np.empty(model.state_shape, complex)
    model.state.spinor(state)[...] = phi
    wave = model.state.wave(state)
    wave.real = checked_wave_member(f"{name}.field", given.field, model)
    wave.imag = checked_wave_member(f"{name}.rate", given.rate, model)
    return state


def checked_state(name: str, value: object, model: Model) -> Complexes:
    """A whole state from which a run can start."""
    state = state_as_given(name, value, model)
    if model.wave_field and model.wave_field.is_transverse and model.state.wave(state).any():
        require_transverse(name, model, state)
    return state


def states_in(name: str, value: object, model: Model) -> Iterator[CoupledState]:
    """Those of a stack, for an equation with a wave field. They may share their field, or its rate."""
    value = value.state() if isinstance(value, HasState) else value
    given = value if isinstance(value, CoupledState) else CoupledState(value)
    phi = checked_spinor(name, given.phi, model.grid.shape, model.components, stacked=True)
    stack = phi.shape[: -len(model.spinor_shape)]
    stacked_shape = (*stack, *model.state.further[0].shape, *model.grid.shape)

    def at(values: Any, index: tuple[int, ...]) -> Any:
        return values[index] if stack and getattr(values, "shape", None) == stacked_shape else values

    return (CoupledState(phi[each], at(given.field, each), at(given.rate, each)) for each in np.ndindex(stack))


def for_users(layout: StateLayout, state: Complexes) -> Any:
    """A copy, as a spinor or a `CoupledState`."""
    if not layout.further:
        return state.copy()
    return CoupledState(**{name: member.copy() for name, member in layout.split(state).items()})
