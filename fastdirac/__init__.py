"""Fast integrators for nonlinear Dirac equations and the Dirac–Poisson system in one, two and three dimensions.

Define a grid (`Grid`, `Grid2D` or `Grid3D`) and an equation on it, such as `Dirac`, then call `solve`.
The public interface consists of the names that this module and `fastdirac.blocks` export.
"""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING as _TYPE_CHECKING

from fastdirac.basics.garbage import without_garbage_collection as _without_garbage_collection

with _without_garbage_collection():
    from fastdirac import blocks
    from fastdirac import old_names as _old_names
    from fastdirac.basics.warning import AccuracyWarning
    from fastdirac.blocks import phi1, phi2
    from fastdirac.pairs.creation import pair_creation
    from fastdirac.pairs.results import Pairs
    from fastdirac.physics.absorbing import absorbing_layer
    from fastdirac.physics.averaging import cell_average
    from fastdirac.physics.basis import change_of_basis
    from fastdirac.physics.coulomb import coulomb
    from fastdirac.physics.coupled_equations import DiracKleinGordon, MaxwellDirac
    from fastdirac.physics.coupled_state import CoupledState
    from fastdirac.physics.equations import Dirac, DiracPoisson
    from fastdirac.physics.grid import Grid, Grid2D, Grid3D
    from fastdirac.physics.maxwell_fields import electric_field, magnetic_field
    from fastdirac.physics.means import energy_part, mean_momentum, mean_position
    from fastdirac.physics.modulated import Modulated
    from fastdirac.physics.observables import charge, current, density, energy, sobolev_norm
    from fastdirac.physics.packets import wave_packet
    from fastdirac.physics.resampling import resample
    from fastdirac.physics.rough import rough_data
    from fastdirac.physics.solitons import soliton
    from fastdirac.physics.spin import dirac_matrices, mean_spin
    from fastdirac.physics.terms.matrix_potential import MatrixPotential
    from fastdirac.physics.terms.nonlinearity import Nonlinearity
    from fastdirac.solving import wrappers as _wrappers
    from fastdirac.solving.catalogue import SCHEMES
    from fastdirac.solving.errors import BlowUpError, ToleranceError
    from fastdirac.solving.load import load
    from fastdirac.solving.resume import resume
    from fastdirac.solving.solution import Solution
    from fastdirac.solving.solve import solve
    from fastdirac.spectra.bands import Bands, bands
    from fastdirac.spectra.energy_spectrum import EnergySpectrum, energy_spectrum
    from fastdirac.spectra.floquet import Floquet, floquet
    from fastdirac.states.continuation.families import continuation, family
    from fastdirac.states.ground.stationary import stationary_state
    from fastdirac.states.levels.eigenstates import Levels, levels
    from fastdirac.states.results import ConvergenceError, Family, State
    from fastdirac.states.stability.spectrum import Spectrum, stability
    from fastdirac.steppers.make_stepper import make_stepper
    from fastdirac.steppers.stepper import Stepper, stepper
    from fastdirac.storage.errors import StoreError
    from fastdirac.studies.convergence import convergence
    from fastdirac.studies.failures import SweepError
    from fastdirac.studies.report import Convergence
    from fastdirac.studies.sweep import sweep

_old_names.install()

__version__ = _version("fastdirac")

__all__ = [
    "SCHEMES",
    "AccuracyWarning",
    "Bands",
    "BlowUpError",
    "Convergence",
    "ConvergenceError",
    "CoupledState",
    "Dirac",
    "DiracKleinGordon",
    "DiracPoisson",
    "EnergySpectrum",
    "Family",
    "Floquet",
    "Grid",
    "Grid2D",
    "Grid3D",
    "Levels",
    "MatrixPotential",
    "MaxwellDirac",
    "Modulated",
    "Nonlinearity",
    "Pairs",
    "Solution",
    "Spectrum",
    "State",
    "Stepper",
    "StoreError",
    "SweepError",
    "ToleranceError",
    "absorbing_layer",
    "bands",
    "blocks",
    "cell_average",
    "change_of_basis",
    "charge",
    "continuation",
    "convergence",
    "coulomb",
    "current",
    "density",
    "dirac_matrices",
    "electric_field",
    "energy",
    "energy_part",
    "energy_spectrum",
    "family",
    "floquet",
    "levels",
    "load",
    "magnetic_field",
    "make_stepper",
    "mean_momentum",
    "mean_position",
    "mean_spin",
    "pair_creation",
    "phi1",
    "phi2",
    "resample",
    "resume",
    "rough_data",
    "sobolev_norm",
    "soliton",
    "solve",
    "stability",
    "stationary_state",
    "stepper",
    "sweep",
    "wave_packet",
]

if _TYPE_CHECKING:

    def __getattr__(name: str) -> _wrappers.SchemeFunction:
        return _wrappers.wrapper(name)

else:  # uli1, uli2, strang, …: one wrapper for each scheme in the registry
    globals().update({name: _wrappers.wrapper(name) for name in SCHEMES})
    __all__ += list(SCHEMES)
