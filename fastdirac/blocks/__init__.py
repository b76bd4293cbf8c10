"""Building blocks for your own scheme. Each works in Python and inside ``@njit`` code.

``phi`` is an array of shape (2, n) on a periodic interval of the given ``length``. Results are new arrays.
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


_LINE_ONLY = "the building blocks work on the line only, with two components; else use a stepper and the observables"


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
    """φ₁(z) = (eᶻ − 1)/z for a number or an array, to rounding, and real if z is.

    >>> float(phi1(0))
    1.0
    """
    return _phi(1, z)


@inline
def phi2(z: ArrayLike) -> Any:
    """φ₂(z) = (eᶻ − 1 − z)/z² for a number or an array, to rounding, and real if z is.

    >>> float(phi2(0))
    0.5
    """
    return _phi(2, z)


@inline
def project(phi: ArrayLike, sign: int) -> Complexes:
    """Π±Φ = ½(1 ± α)Φ: the part that moves right (sign +1) or left (sign −1)."""
    projected: Complexes = kernels.project(_as_spinor(phi), _number("sign", sign))
    return projected


@inline
def nonlinearity(phi: ArrayLike, coupling: float = 1.0) -> Complexes:
    """F(Φ) = λ(|φ1|² − |φ2|²)βΦ."""
    force: Complexes = kernels.nonlinearity(_as_spinor(phi), _number("coupling", coupling))
    return force


@inline
def free_flow(phi: ArrayLike, t: float, length: float = 2 * math.pi, mass: float = 1.0) -> Complexes:
    """e^{−itT}Φ, the flow of the free Dirac operator T = −iα∂x + mβ."""
    flown: Complexes = kernels.free_flow(
        _as_spinor(phi), _number("t", t), _number("length", length), _number("mass", mass)
    )
    return flown


@inline
def transport(phi: ArrayLike, t: float, length: float = 2 * math.pi) -> Complexes:
    """e^{−tα∂x}Φ, which is the free flow without mass."""
    return free_flow(phi, t, length, 0.0)


@inline
def poisson_potential(phi: ArrayLike, length: float = 2 * math.pi) -> Reals:
    """The V of mean 0 with −∂xx V = |Φ|² − mean |Φ|², of shape (n,)."""
    potential: Reals = kernels.poisson_potential(_as_spinor(phi), _number("length", length))
    return potential


@inline
def charge(phi: ArrayLike, length: float = 2 * math.pi) -> float:
    """∫|Φ|²."""
    return float(kernels.charge(_as_spinor(phi), _number("length", length)))


@inline
def sobolev_norm(phi: ArrayLike, r: float = 1.0, length: float = 2 * math.pi) -> float:
    """The H^r norm."""
    return float(kernels.sobolev_norm(_as_spinor(phi), _number("length", length), _number("r", r)))
