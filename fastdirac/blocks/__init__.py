"""Building blocks for writing your own scheme. Each works both in Python and inside ``@njit`` code.

The blocks support one dimension and two components only. The spinor Φ = (φ1, φ2) is passed as ``phi``, an array of
shape (2, n) on a periodic interval of the given ``length``. The Dirac matrices are α = σ₁ and β = σ₃, and the speed of
light is 1. The arguments are never modified.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.blocks import kernels, phi_functions
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.physics.shapes import checked_spinor

__all__ = [
    "charge",
    "free_flow",
    "nonlinearity",
    "phi1",
    "phi2",
    "poisson_potential",
    "project",
    "sobolev_norm",
    "transport",
]


_LINE_ONLY = (
    "the building blocks support only one dimension and two components; otherwise use a stepper and the observables"
)


def _as_spinor(phi: Any) -> Any:
    """A complex128 matrix. In compiled code its shape is left to the kernel to check."""
    array = checks.numeric_array("phi", phi)
    if (array := array.squeeze() if array.ndim > 2 else array).ndim > 2 or array.shape[:-1] == (4,):
        raise ValueError(f"phi has shape {array.shape} but must have shape (2, n): {_LINE_ONLY}")
    return checked_spinor("phi", array, None, components=2)


def _number(name: str, value: Any) -> Any:
    """Numba would drop a unit."""
    return value if type(value) in (float, int) else checks.real_number(name, value)


@overload(_number, **OVERLOAD)
def _compiled_number(name: Any, value: Any) -> Any:
    return lambda name, value: value


@overload(_as_spinor, **OVERLOAD)
def _compiled_as_spinor(phi: Any) -> Any:
    if not (isinstance(phi, types.Array) and phi.ndim == 2):
        raise TypingError(f"phi must be an array of shape (2, n), not {phi}: {_LINE_ONLY}")
    return (lambda phi: phi) if phi.dtype == types.complex128 else lambda phi: phi.astype(np.complex128)


def _phi(index: int, z: Any) -> Any:
    array = checks.numeric_array("z", z)
    values = kernels.phi_function(index, array.astype(complex).ravel()).reshape(array.shape)
    return (values if array.dtype.kind == "c" else values.real.copy())[()]


@overload(_phi, **OVERLOAD)
def _compiled_phi(index: Any, z: Any) -> Any:
    if isinstance(z, types.Complex):
        return lambda index, z: phi_functions.phi1(z) if index == 1 else phi_functions.phi2(z)
    if isinstance(z, types.Number):
        return lambda index, z: _phi(index, complex(z)).real
    if isinstance(z, types.Array) and z.dtype in types.complex_domain:
        return lambda index, z: kernels.phi_function(index, z.flatten().astype(np.complex128)).reshape(z.shape)
    return lambda index, z: _phi(index, z.astype(np.complex128)).real.copy()


@inline
def phi1(z: ArrayLike) -> Any:
    """Evaluate the function φ₁(z) = (eᶻ − 1)/z of exponential integrators.

    Parameters
    ----------
    z : number or array_like
        The real or complex argument.

    Returns
    -------
    number or ndarray
        φ₁(z), accurate to rounding error even near z = 0. It is real if ``z`` is real.

    Examples
    --------
    >>> float(phi1(0))
    1.0
    """
    return _phi(1, z)


@inline
def phi2(z: ArrayLike) -> Any:
    """Evaluate the function φ₂(z) = (eᶻ − 1 − z)/z² of exponential integrators.

    Parameters
    ----------
    z : number or array_like
        The real or complex argument.

    Returns
    -------
    number or ndarray
        φ₂(z), accurate to rounding error even near z = 0. It is real if ``z`` is real.

    Examples
    --------
    >>> float(phi2(0))
    0.5
    """
    return _phi(2, z)


@inline
def project(phi: ArrayLike, sign: int) -> Complexes:
    """Project a spinor onto its right-moving or left-moving part.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    sign : {+1, -1}
        +1 selects the part that moves to the right, and -1 the part that moves to the left.

    Returns
    -------
    ndarray
        The projection ``Π±Φ = ½(1 ± α)Φ``, with shape ``(2, n)``.
    """
    projected: Complexes = kernels.project(_as_spinor(phi), _number("sign", sign))
    return projected


@inline
def nonlinearity(phi: ArrayLike, coupling: float = 1.0) -> Complexes:
    """Evaluate the cubic nonlinear term ``F(Φ) = λ(|φ1|² − |φ2|²)βΦ``.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    coupling : float, optional
        The coupling constant λ.

    Returns
    -------
    ndarray
        F(Φ) at the grid points, with shape ``(2, n)``.
    """
    force: Complexes = kernels.nonlinearity(_as_spinor(phi), _number("coupling", coupling))
    return force


@inline
def free_flow(phi: ArrayLike, t: float, length: float = 2 * math.pi, mass: float = 1.0) -> Complexes:
    """Propagate a spinor exactly with the free Dirac operator ``T = −iα∂x + mβ``.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    t : float
        The time of propagation.
    length : float, optional
        The length of the periodic interval. The default is 2π.
    mass : float, optional
        The mass m.

    Returns
    -------
    ndarray
        The spinor ``exp(−itT)Φ``, with shape ``(2, n)``.
    """
    flown: Complexes = kernels.free_flow(
        _as_spinor(phi), _number("t", t), _number("length", length), _number("mass", mass)
    )
    return flown


@inline
def transport(phi: ArrayLike, t: float, length: float = 2 * math.pi) -> Complexes:
    """Propagate a spinor exactly with the massless free Dirac operator.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    t : float
        The time of propagation.
    length : float, optional
        The length of the periodic interval. The default is 2π.

    Returns
    -------
    ndarray
        The spinor ``exp(−tα∂x)Φ``, with shape ``(2, n)``.
    """
    return free_flow(phi, t, length, 0.0)


@inline
def poisson_potential(phi: ArrayLike, length: float = 2 * math.pi) -> Reals:
    """Solve the periodic Poisson equation ``−∂xx V = |Φ|² − mean |Φ|²``.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    length : float, optional
        The length of the periodic interval. The default is 2π.

    Returns
    -------
    ndarray
        The solution V whose mean is zero, with shape ``(n,)``.
    """
    potential: Reals = kernels.poisson_potential(_as_spinor(phi), _number("length", length))
    return potential


@inline
def charge(phi: ArrayLike, length: float = 2 * math.pi) -> float:
    """Compute the charge ``∫|Φ|² dx`` of a spinor.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    length : float, optional
        The length of the periodic interval. The default is 2π.

    Returns
    -------
    float
        The charge.
    """
    return float(kernels.charge(_as_spinor(phi), _number("length", length)))


@inline
def sobolev_norm(phi: ArrayLike, r: float = 1.0, length: float = 2 * math.pi) -> float:
    """Compute the Sobolev H^r norm of a spinor, as defined in `fastdirac.sobolev_norm`.

    Parameters
    ----------
    phi : array_like
        The spinor Φ, with shape ``(2, n)``.
    r : float, optional
        The Sobolev index. ``r=0`` gives the L² norm.
    length : float, optional
        The length of the periodic interval. The default is 2π.

    Returns
    -------
    float
        The norm.
    """
    return float(kernels.sobolev_norm(_as_spinor(phi), _number("length", length), _number("r", r)))
