"""Unchecked array formulas, in the part of NumPy that Numba compiles too."""

from typing import Any

import numpy as np

from fastdirac.basics.checks import Complexes, Reals


def wavenumbers(n: int, length: float) -> Reals:
    return 2 * np.pi / length * ((np.arange(n) + n // 2) % n - n // 2).astype(np.float64)


def charge_of(phi: Complexes, length: float) -> Any:
    return length / phi.shape[-1] * (phi.real**2 + phi.imag**2).sum(axis=-1).sum(axis=-1)


def sobolev_norm_of(spectrum: Complexes, k_squared: Reals, length: float, r: float) -> Any:
    """``spectrum`` is NumPy's, and not normalised."""
    return np.sqrt(charge_of(spectrum * (1 + k_squared) ** (r / 2), length / spectrum.shape[-1]))
