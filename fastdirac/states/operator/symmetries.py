"""The changes that turn a stationary state into another one: of its phase, its position and its spin."""

from collections.abc import Sequence

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.grid import wavenumbers_of
from fastdirac.states.operator.dirac_operator import Operator, density_of
from fastdirac.states.operator.linear_maps import inner, norm, orthonormal
from fastdirac.states.operator.spin_symmetries import spin_symmetries

# A state is free to move if a shift by its own width changes the fields at it by less than this share of its energy
# scale. It would then roll off a hill at the square root of that, which is slower than any verdict resolves.
_FREE = 1e-9


def gradients(operator: Operator, modes: Complexes) -> list[Complexes]:
    return [1j * k * modes for k in wavenumbers_of(operator.grid)]


def translated(operator: Operator, modes: Complexes, offsets: Sequence[float]) -> Complexes:
    """Φ(x − offsets)."""
    phase = sum(k * offset for k, offset in zip(wavenumbers_of(operator.grid), offsets, strict=True))
    return np.asarray(modes * np.exp(-1j * phase))


def null_directions(operator: Operator, modes: Complexes) -> list[Complexes]:
    """Orthonormal null vectors of the Jacobian at a state. The first is that of the phase."""
    density = density_of(operator.to_space(modes))
    unit = operator.energy_scale(modes)
    directions = [1j * modes]
    for axis, gradient in enumerate(gradients(operator, modes)):
        shift_of_one_point = norm(gradient) / norm(modes) * operator.spacings[axis]
        change = sum(np.abs(np.roll(part, 1, axis) - part) for part in operator.wells)
        for strength in operator.background.strengths:
            change = change + unit * np.abs(np.roll(strength, 1, axis) - strength) / np.abs(strength).max()
        is_free = np.average(change, weights=density) <= _FREE * unit * shift_of_one_point
        if is_free and shift_of_one_point > 1e-7:  # a state that is uniform along an axis does not move along it
            directions.append(gradient)
    return orthonormal(directions + [turn(modes) for turn in spin_symmetries(operator)])


def moved(operator: Operator, modes: Complexes, step: Complexes) -> Complexes:
    """Φ + step to first order. The part of the step that shifts the state is applied as an exact shift.

    A state that is only weakly pinned needs long shifts, and adding a multiple of ∂Φ would spoil its shape.
    """
    offsets = []
    for gradient, spacing in zip(gradients(operator, modes), operator.spacings, strict=True):
        has_shape = norm(gradient) * spacing > 1e-3 * norm(modes)
        offset = -inner(gradient, step) / inner(gradient, gradient) if has_shape else 0.0
        step = step + offset * gradient
        offsets.append(offset)
    return translated(operator, modes + step, offsets)
