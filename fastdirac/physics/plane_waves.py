"""The spinors of plane waves in uniform fields."""

from collections.abc import Sequence

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ALGEBRAS, BETA
from fastdirac.physics.hamiltonian import Coefficients
from fastdirac.physics.model import Model


def symbol_in_fields(model: Model, k: Sequence[Reals | float], fields: Coefficients) -> Coefficients:
    """T plus the uniform ``fields``, for these wavenumbers."""
    return list(map(np.add, hamiltonian.free_symbol(model, k), fields))


def plane_wave(model: Model, k: Sequence[Reals | float], fields: Coefficients, sign: int, chi: Complexes) -> Complexes:
    """The spinor of norm 1 with these wavenumbers, for uniform fields.

    The symbol is ω (β cos θ + n·α sin θ) with a unit vector n. Its eigenvectors are (χ cos φ, n·σ χ sin φ), with
    φ = θ/2 for positive energy. For negative energy the spin χ belongs to the lower components, and φ = θ/2 + π/2.
    """
    symbol, half = symbol_in_fields(model, k, fields), len(chi)
    momenta = np.broadcast_arrays(*(symbol[which] for which in model.dimensions.alphas))
    if len(momenta) == 1:  # on the line, θ carries the sign of the momentum
        size, direction = momenta[0], [np.ones_like(momenta[0])]
    else:
        size = np.sqrt(sum(part**2 for part in momenta))
        direction = [np.where(size, part / np.where(size, size, 1), j == 0) for j, part in enumerate(momenta)]
    angle = np.arctan2(size, symbol[BETA]) / 2 + (0 if sign > 0 else np.pi / 2)

    sigmas = ALGEBRAS[model.components].matrices[list(model.dimensions.alphas), half:, :half]  # a block of each α
    turned, plain = np.tensordot((sigmas @ chi).T, direction, 1), np.multiply.outer(chi, np.ones_like(angle))
    upper, lower = (turned, plain) if sign < 0 and half > 1 else (plain, turned)
    return np.concatenate([upper * np.cos(angle), lower * np.sin(angle)])
