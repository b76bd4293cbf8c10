"""The kernels behind `fastdirac.blocks`: the schemes' formulas, on ordinary arrays."""

import math
from typing import Annotated

import numpy as np
from numba import types

from fastdirac.basics.checks import Complexes
from fastdirac.blocks.phi_functions import phi1, phi2
from fastdirac.lanes.kernel import Memory, SpinorIn, inline, kernel
from fastdirac.physics import norms
from fastdirac.physics.algebra import dot
from fastdirac.schemes import formulas
from fastdirac.schemes.formulas import to_spinor, to_waves

NewSpinor = Annotated[Complexes, types.complex128[:, ::1]]
NewValues = Annotated[Complexes, types.complex128[::1]]
ValuesIn = Annotated[Complexes, types.Array(types.complex128, 1, "A", readonly=True)]

for _formula in (norms.wavenumbers, norms.charge_of, norms.sobolev_norm_of):
    inline(_formula)


@kernel
def _points(phi: SpinorIn, length: float) -> int:
    if phi.shape[0] != 2 or phi.shape[1] == 0:
        raise ValueError("phi must have shape (2, n)")
    if not 0 < length < math.inf:
        raise ValueError("length must be finite and positive")
    return int(phi.shape[1])


@kernel
def phi_function(index: int, z: ValuesIn) -> NewValues:
    out = np.empty(z.size, np.complex128)
    for j in range(z.size):
        out[j] = phi1(z[j]) if index == 1 else phi2(z[j])
    return out


@kernel
def project(phi: SpinorIn, sign: float) -> NewSpinor:
    if abs(sign) != 1:
        raise ValueError("sign must be +1 or -1")
    out = np.empty(phi.shape, np.complex128)
    for j in range(_points(phi, 1.0)):
        u, v = to_waves(phi[0, j], phi[1, j])
        out[0, j], out[1, j] = to_spinor(u, 0j) if sign > 0 else to_spinor(0j, v)
    return out


@kernel
def nonlinearity(phi: SpinorIn, coupling: float) -> NewSpinor:
    out = np.empty(phi.shape, np.complex128)
    for j in range(_points(phi, 1.0)):
        u, v = to_waves(phi[0, j], phi[1, j])
        mass = coupling * dot(u, v)
        out[0, j], out[1, j] = to_spinor(mass * v, mass * u)
    return out


@kernel
def free_flow(phi: SpinorIn, t: float, length: float, mass: float) -> NewSpinor:
    n = _points(phi, length)
    spectra = np.fft.fft(phi)
    for mode, k in enumerate(norms.wavenumbers(n, length)):
        omega = math.hypot(k, mass)
        ratio = -math.sin(t * omega) / omega if omega else 0.0
        diagonal, cross = complex(math.cos(t * omega), ratio * mass), 1j * ratio * k
        upper, lower = spectra[0, mode], spectra[1, mode]
        spectra[0, mode] = diagonal * upper + cross * lower
        spectra[1, mode] = cross * upper + diagonal.conjugate() * lower
    return np.ascontiguousarray(np.fft.ifft(spectra))


@kernel
def poisson_potential(phi: SpinorIn, length: float) -> Memory:
    n = _points(phi, length)
    spectrum = np.fft.rfft(formulas.density(phi[0]) + formulas.density(phi[1]))
    for mode in range(spectrum.size):
        spectrum[mode] *= (length / (2 * math.pi * mode)) ** 2 if mode else 0.0
    return np.fft.irfft(spectrum, n)


@kernel
def charge(phi: SpinorIn, length: float) -> float:
    _points(phi, length)
    return float(norms.charge_of(phi, length))


@kernel
def sobolev_norm(phi: SpinorIn, length: float, r: float) -> float:
    k = norms.wavenumbers(_points(phi, length), length)
    return float(norms.sobolev_norm_of(np.fft.fft(phi), k * k, length, r))
