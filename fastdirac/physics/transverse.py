"""Transverse vector fields, as Coulomb's gauge needs them. Their arrays have the directions first."""

import math
import warnings

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics import hamiltonian, waves
from fastdirac.physics.algebra import Values
from fastdirac.physics.grid import AnyGrid, field_of, k_squared, relative_wavenumbers, spectrum_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.state_norms import FieldNorm, norm
from fastdirac.physics.terms.wave_field import across, along

BELOW_NYQUIST = 1 - 1e-12  # of the highest wavenumber. At the Nyquist mode, a real field has no direction.

CURE = "equation.transverse_part(A) removes that; a field in another gauge can be given as vector_potential"

_LONGITUDINAL = 1e-6  # of the data: so much is taken for an error of sampling, and dropped
_VISIBLE = 1e-3  # of the norm
_ROUNDING = 1e-10  # of what the spinor drives: so much may be all that a run has left in the field


def is_transverse(longitudinal: Values, whole: Values, driven: Values) -> Values:
    """From the norms of the field's longitudinal part and of all of it, and the size of a field that ρ would drive.

    Compiled code calls it too.
    """
    return longitudinal <= _LONGITUDINAL * whole + _ROUNDING * driven


def _normals(grid: AnyGrid) -> list[Reals]:
    """k / |k|, and 0 at k = 0."""
    size = np.sqrt(k_squared(grid))
    size[size == 0] = np.inf
    return [k / size for k in wavenumbers_of(grid)]


def transverse_part(grid: AnyGrid, field: Reals) -> Reals:
    spectrum = spectrum_of(grid, field) * (relative_wavenumbers(grid) < BELOW_NYQUIST)
    return np.array([field_of(grid, part).real for part in across(_normals(grid), list(spectrum))])


def require_transverse(name: str, model: Model, state: Complexes) -> None:
    """The engine drops what little is not. Here the field counts with its frequencies, as in its energy."""
    grid, lowest = model.grid, waves.box_frequency(model)
    measure = FieldNorm(model, state, r=0, least_share=0, span=0)
    spectrum, is_highest = measure.values(state), relative_wavenumbers(grid) >= BELOW_NYQUIST
    undirected = norm(spectrum[:, is_highest]) / (max(norm(spectrum), measure.least) or 1)

    spectrum *= measure.frequencies / math.sqrt(is_highest.size)
    longitudinal, whole = norm(along(_normals(grid), list(spectrum))[~is_highest]), norm(spectrum)
    mean_density = hamiltonian.density(grid, model.state.spinor(state)).mean()
    if not is_transverse(longitudinal, whole, driven=waves.term_of(model).drive(model.c) * mean_density / lowest):
        share = f"{longitudinal / whole:.2g} of their norm is not"
        raise ValueError(f"the field and the rate of {name} must be transverse, ∇·A = 0, but {share}. {CURE}")
    if undirected > _VISIBLE:
        message = (
            f"{undirected:.2g} of the field of {name} lies in the highest mode of an axis, where it has no direction, "
            "and is dropped; use more points, or equation.transverse_part"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=users_level())
