"""Spin, for spinors with four components, and the Dirac matrices as users get them."""

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.algebra import ALGEBRAS, ALPHA_X, BETA, PAULI
from fastdirac.physics.grid import AnyGrid, checked_grid
from fastdirac.physics.shapes import checked_components, checked_spinor

SIGMA = np.array([np.kron(np.eye(2), sigma) for sigma in PAULI])  # Σ = diag(σ, σ)


def dirac_matrices(components: int = 4) -> tuple[Complexes, Complexes]:
    """Return the Dirac matrices α and β that the equations use.

    Four components use the Dirac representation, ``αᵢ = [[0, σᵢ], [σᵢ, 0]]`` and ``β = diag(1, 1, −1, −1)``, where σᵢ
    are the Pauli matrices. Two components use α = (σ₁, σ₂) and β = σ₃.

    Parameters
    ----------
    components : {2, 4}, optional
        The number of spinor components.

    Returns
    -------
    alpha : ndarray
        The matrices α, one for each direction, as a new array of shape ``(3, 4, 4)`` or ``(2, 2, 2)``.
    beta : ndarray
        The matrix β, as a new array of shape ``(4, 4)`` or ``(2, 2)``.

    Examples
    --------
    >>> alpha, beta = dirac_matrices()
    >>> alpha.shape, beta.diagonal().real
    ((3, 4, 4), array([ 1.,  1., -1., -1.]))
    """
    matrices = ALGEBRAS[checked_components(checks.integer("components", components, 0), axes=1)].matrices
    return matrices[ALPHA_X:].copy(), matrices[BETA].copy()


def spin_state(direction: ArrayLike | None, components: int) -> Complexes:
    """The Pauli spinor χ with n·σ χ = χ. For two components there is no spin, and χ is the single number 1."""
    if components == 2:
        if direction is not None:
            raise ValueError("spin is given, but a spinor with two components has none; give the equation components=4")
        return np.ones(1, complex)
    given = checks.numeric_array("spin", (0, 0, 1) if direction is None else direction).ravel()
    if given.size != 3 or not given.any():
        raise ValueError(f"spin is {direction!r:.40}; it must be a direction (along x, along y, along z), and not 0")
    x, y, z = (checks.real_number("spin", part) for part in given)
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.array([np.cos(polar / 2), np.exp(1j * azimuth) * np.sin(polar / 2)])


@np.errstate(invalid="ignore")
def mean_spin(grid: AnyGrid, phi: ArrayLike) -> Reals:
    """Compute the mean spin ``∫Φ†(Σ/2)Φ / ∫|Φ|²`` of a four-component state.

    Here Σ = diag(σ, σ), with the Pauli matrices σ. The spin is measured in the frame of the grid, so its component
    perpendicular to the momentum is smaller than in the rest frame by the Lorentz factor.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the state.
    phi : array_like
        A state, or a stack of states, with shape ``(..., 4, *grid.shape)``.

    Returns
    -------
    ndarray
        The x, y and z components of the spin, with shape ``(..., 3)``. They are NaN for a state that is zero
        everywhere.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> mean_spin(Grid(4), [[0] * 4, [1] * 4, [0] * 4, [0] * 4]).round(12) + 0
    array([ 0. ,  0. , -0.5])
    """
    axes = len(checked_grid(grid).axes)
    field = checked_spinor("phi", phi, grid.shape, None, stacked=True)
    if field.shape[-1 - axes] != 4:
        raise ValueError("phi has two components, and so no spin; give the equation components=4")
    rows = field.reshape(*field.shape[:-axes], -1)
    rows = rows / np.abs(rows).max(axis=(-2, -1), keepdims=True)  # so that no product overflows
    overlaps = rows.conj() @ rows.swapaxes(-1, -2)
    spin = np.einsum("kab,...ab->...k", SIGMA, overlaps).real / 2
    return np.asarray(spin / np.einsum("...aa", overlaps).real[..., np.newaxis])
