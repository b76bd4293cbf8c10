"""Every private name that users' pickles and Numba caches hold, by the module that they look for it in.

The code may move freely as long as this table follows it. No row is ever removed, and what a row leads to keeps taking
the arguments, or the state, that it once took. A release that pickles a new private name adds its row.
"""

import sys
from collections.abc import Mapping
from types import ModuleType

from fastdirac.basics import machine, warning
from fastdirac.engine import core, errors, header, programs
from fastdirac.lanes import kernel, linked
from fastdirac.pairs.results import Pairs
from fastdirac.physics import equations, grid, modulated, vectors
from fastdirac.physics.coupled_equations import DiracKleinGordon, MaxwellDirac
from fastdirac.physics.coupled_state import CoupledState
from fastdirac.physics.terms.matrix_potential import MatrixPotential
from fastdirac.physics.terms.nonlinearity import Nonlinearity
from fastdirac.runs import records, schedule
from fastdirac.solving import catalogue, solution
from fastdirac.solving.errors import BlowUpError, ResponseError, ToleranceError
from fastdirac.spectra.bands import Bands
from fastdirac.spectra.energy_spectrum import EnergySpectrum
from fastdirac.spectra.floquet import Floquet
from fastdirac.states import results
from fastdirac.states.levels import eigenstates
from fastdirac.states.stability import spectrum
from fastdirac.steppers import embedding, make_stepper, stepper
from fastdirac.storage import equation_keys, snapshots
from fastdirac.storage.errors import StoreError
from fastdirac.studies import copying, failures, report

_STEPPER_TYPES = {"StepperType": embedding.StepperType, "PlaneStepperType": embedding.PlaneStepperType}
_MAKE_STEPPER = {"make_stepper": make_stepper.make_stepper}

OLD_NAMES: dict[str, Mapping[str, object]] = {
    "basics.closures": {"FrozenFunction": copying.FrozenFunction},
    "basics.functions": {"Component": vectors.VectorPart},
    "basics.machine": {"MemoryLimitError": machine.MemoryLimitError},
    "basics.warning": {"AccuracyWarning": warning.AccuracyWarning},
    "engine.core": {"Checkpoint": core.Checkpoint},
    "engine.embedding": _STEPPER_TYPES,
    "engine.errors": {
        "AccuracyWarning": warning.AccuracyWarning,
        "CoupledShapeError": errors.CoupledShapeError,
        "FieldError": errors.FieldError,
        "RefusalError": errors.RefusalError,
        "SampleError": errors.SampleError,
        "ShapeError": errors.ShapeError,
    },
    "engine.factory": _MAKE_STEPPER,
    "engine.header": {
        "Diagnostics": header.Diagnostics,
        "FrameOrigin": header.FrameOrigin,
        "Watch": header.Diagnostics,
    },
    "engine.make_stepper": _MAKE_STEPPER,
    "engine.numba_stepper": _STEPPER_TYPES,
    "engine.programs": {"program": programs.program, "transforms": programs.transforms},
    "engine.stepper": {
        "Checkpoint": core.Checkpoint,
        "PlaneStepper": stepper.PlaneStepper,
        "Stepper": stepper.Stepper,
        "restored_stepper": stepper.restored_stepper,
        "stepper": stepper.stepper,
    },
    "lanes.kernel": {"relink": kernel.relink},
    "lanes.linked": {"restored_function": linked.restored_function},
    "pairs.results": {"Pairs": Pairs},
    "physics.coupled_equations": {"DiracKleinGordon": DiracKleinGordon, "MaxwellDirac": MaxwellDirac},
    "physics.coupled_state": {"CoupledState": CoupledState},
    "physics.equations": {
        "Dirac": equations.Dirac,
        "DiracPoisson": equations.DiracPoisson,
        "restored_equation": equations.restored_equation,
    },
    "physics.grid": {"Grid": grid.Grid, "Grid2D": grid.Grid2D, "Grid3D": grid.Grid3D},
    "physics.modulated": {"modulated": modulated.modulated},
    "physics.terms.matrix_potential": {"MatrixPotential": MatrixPotential},
    "physics.terms.nonlinearity": {"Nonlinearity": Nonlinearity},
    "physics.vectors": {"VectorPart": vectors.VectorPart},
    "runs.records": {
        "Accuracy": records.Accuracy,
        "Observing": records.Observing,
        "Result": records.Result,
        "Setup": records.Setup,
    },
    "runs.schedule": {"Piece": schedule.Piece, "Schedule": schedule.Schedule},
    "solving.catalogue": {"SchemeInfo": catalogue.SchemeInfo},
    "solving.errors": {"BlowUpError": BlowUpError, "ResponseError": ResponseError, "ToleranceError": ToleranceError},
    "solving.schedule": {"Schedule": schedule.Schedule},
    "solving.solution": {
        "Accuracy": records.Accuracy,
        "BlowUpError": BlowUpError,
        "Setup": records.Setup,
        "Solution": solution.Solution,
        "ToleranceError": ToleranceError,
    },
    "solving.solve": {"SchemeInfo": catalogue.SchemeInfo},
    "spectra.bands": {"Bands": Bands},
    "spectra.energy_spectrum": {"EnergySpectrum": EnergySpectrum},
    "spectra.floquet": {"Floquet": Floquet},
    "states.levels": {"Levels": eigenstates.Levels},
    "states.levels.eigenstates": {"Levels": eigenstates.Levels},
    "states.results": {"ConvergenceError": results.ConvergenceError, "Family": results.Family, "State": results.State},
    "states.stability": {"Spectrum": spectrum.Spectrum},
    "states.stability.spectrum": {"Spectrum": spectrum.Spectrum},
    "steppers.embedding": {
        **_STEPPER_TYPES,
        "BoxStepperType": embedding.BoxStepperType,
        "CoupledStepperType": embedding.CoupledStepperType,
    },
    "steppers.stepper": {
        "BoxStepper": stepper.BoxStepper,
        "CoupledStepper": stepper.CoupledStepper,
        "PlaneStepper": stepper.PlaneStepper,
        "Stepper": stepper.Stepper,
        "restored_stepper": stepper.restored_stepper,
    },
    "storage.description": {"StoreError": StoreError, "missing_potential": equation_keys.Missing("potential")},
    "storage.equation_keys": {"Missing": equation_keys.Missing},
    "storage.errors": {"StoreError": StoreError},
    "storage.reading": {"Snapshots": snapshots.Snapshots},
    "storage.snapshots": {"Snapshots": snapshots.Snapshots},
    "studies.copying": {
        "fill_cell": copying.fill_cell,
        "fill_function": copying.fill_function,
        "globals_of": copying.globals_of,
        "new_cell": copying.new_cell,
        "new_function": copying.new_function,
        "thawed": copying.thawed,
    },
    "studies.failures": {"Summary": failures.Summary, "SweepError": failures.SweepError},
    "studies.report": {"Convergence": report.Convergence},
    "studies.sweep": {"SweepError": failures.SweepError},
}


def install() -> None:
    """Call it once the package is imported: a module that is not loaded by then is taken to be gone."""
    for place, names in OLD_NAMES.items():
        name = f"fastdirac.{place}"
        vars(sys.modules.setdefault(name, ModuleType(name))).update(names)
