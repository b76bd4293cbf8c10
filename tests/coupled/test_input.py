"""Bad input, and what the coupled systems refuse."""

from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from tests.coupled.problems import SPLITTINGS, both_systems
from tests.support import sound_runs

pytestmark = sound_runs
GRID = fd.Grid(64, -20, 20)
BUMP = np.exp(-(GRID.x**2) / 8)
PHI = np.outer([1, 0], BUMP)
SCALAR, VECTOR = fd.DiracKleinGordon(GRID), fd.MaxwellDirac(GRID, components=4)
SPIN = np.vstack([PHI, 0 * PHI])


@pytest.mark.parametrize(
    ("equation", "state", "error", "words"),
    [
        (SCALAR, fd.CoupledState(PHI, BUMP[1:]), ValueError, r"phi0.field has shape \(63,\) but the grid has 64"),
        (SCALAR, fd.CoupledState(PHI, rate=1j * BUMP), TypeError, "phi0.rate is complex but must be real"),
        (SCALAR, fd.CoupledState(PHI, np.nan), ValueError, "phi0.field holds NaN"),
        (SCALAR, fd.CoupledState(SPIN), ValueError, r"phi0.phi has shape \(4, 64\)"),
        (VECTOR, fd.CoupledState(SPIN, BUMP), ValueError, "phi0.field has three components"),
        (VECTOR, fd.CoupledState(SPIN, rate=1), ValueError, "phi0.rate has three components"),
        (VECTOR, fd.CoupledState(SPIN, (BUMP, 0, 0)), ValueError, "must be transverse.*transverse_part"),
        (VECTOR, fd.CoupledState(SPIN, (0, BUMP, 0), (1e-3 * BUMP, 0, 0)), ValueError, "must be transverse"),
        (fd.Dirac(GRID), fd.CoupledState(PHI), TypeError, "phi0 is a CoupledState, but this equation has no field"),
    ],
)
def test_a_bad_state(equation, state, error, words):
    for call in (fd.solve, fd.stepper, lambda *arguments: fd.convergence(*arguments, [0.1])):
        with pytest.raises(error, match=words.replace(r"phi0.phi has", "phi0(.phi)? has")):
            call(equation, state, 1)


def test_the_cures_for_a_field_that_is_not_transverse():
    field = VECTOR.transverse_part((BUMP, BUMP, 0))
    assert field == pytest.approx(np.array([np.full(64, BUMP.mean()), BUMP, 0 * BUMP]), abs=1e-12)
    assert fd.echo2(VECTOR, fd.CoupledState(SPIN, field), 0.1, 0.1).status == "finished"
    zigzag = fd.CoupledState(SPIN, (0, BUMP + 0.002 * (-1) ** np.arange(64), 0))
    with pytest.warns(fd.AccuracyWarning, match="highest mode of an axis"):
        run = fd.stepper(VECTOR, zigzag, 0.1, "echo2")
    assert run.get_state().field[1] == pytest.approx(BUMP, abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "keywords", "words"),
    [
        (fd.DiracKleinGordon, {"field_mass": -1}, "field_mass is -1.*double well"),
        (fd.DiracKleinGordon, {"self_interaction": 2}, "must be a pair"),
        (fd.DiracKleinGordon, {"self_interaction": (1j, 0)}, "self_interaction must be a real number"),
        (fd.DiracKleinGordon, {"yukawa": np.inf}, "yukawa"),
        (fd.MaxwellDirac, {"charge_squared": 0}, "must be positive.*use Dirac"),
        (fd.MaxwellDirac, {"absorption": BUMP}, "no absorption, since Gauss's law"),
        (fd.MaxwellDirac, {"terms": [fd.MatrixPotential(1j * np.eye(2))]}, r"terms\[0\] is not Hermitian.*Gauss"),
        (fd.DiracPoisson, {"strength": "1"}, "strength must be a real number"),
    ],
)
def test_a_bad_equation(kind, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        kind(GRID, **keywords)


@both_systems
def test_the_other_schemes_refuse(kind):
    assert [name for name, info in fd.SCHEMES.items() if info.serves(kind(GRID))] == list(SPLITTINGS)
    for scheme in fd.SCHEMES.keys() - SPLITTINGS:
        with pytest.raises(ValueError, match=f"cannot advance a field that evolves.*{', '.join(SPLITTINGS)}"):
            fd.solve(kind(GRID), PHI, 1, scheme=scheme)


@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fd.stationary_state(VECTOR, 0.8), "MaxwellDirac are not supported"),
        (lambda: fd.stationary_state(replace(SCALAR, self_interaction=(0, 1)), 0.8), "without self_interaction"),
        (lambda: fd.family(replace(SCALAR, field_mass=0), [0.8]), "field_mass above 0"),
        (lambda: fd.stationary_state(replace(SCALAR, yukawa=0), 0.8), "this equation is linear"),
        (lambda: fd.stability(fd.stationary_state(SCALAR, 0.9)), "does not support a field that evolves"),
        (lambda: fd.pair_creation(SCALAR, 1), "needs a linear equation"),
        (lambda: fd.pair_creation(VECTOR, 1), "needs a linear equation"),
        (lambda: fd.make_stepper(fd.CoupledState(PHI), 0.1), "has no field that evolves"),
        (lambda: fd.soliton(SCALAR, 0.8), "DiracKleinGordon"),
        (lambda: fd.electric_field(SCALAR, PHI), "needs a MaxwellDirac equation"),
        (lambda: fd.energy(fd.Dirac(GRID), fd.CoupledState(PHI)), "has no field that evolves"),
        (lambda: fd.strang(fd.Dirac(GRID), PHI, 1, 0.5).field, "this solution has no field"),
        (lambda: fd.strang(fd.Dirac(GRID), PHI, 1, 0.5).plot_field(), "there is none to plot"),
        (lambda: fd.strang(SCALAR, PHI, 1, 0.5, save_at=[]).state(), "there are 0 snapshots.*final_state"),
        (lambda: fd.stepper(SCALAR, PHI, 0.5).get_state(np.empty((3, 64), complex)), "out must be a CoupledState"),
        (lambda: fd.stepper(SCALAR, PHI, 0.5).get_state(fd.CoupledState(0j * PHI)), "out.field must be a writable"),
    ],
)
def test_a_refusal(call, words):
    with pytest.raises((TypeError, ValueError, AttributeError, IndexError), match=words):
        call()


def test_the_equations_show_what_differs_from_their_defaults():
    assert repr(replace(SCALAR, field_mass=2, coupling=1)) == f"DiracKleinGordon({GRID}, coupling=1.0, field_mass=2.0)"
    assert repr(VECTOR) == f"MaxwellDirac({GRID}, components=4)"


def test_resample_takes_a_coupled_state():
    fine = fd.Grid(128, -20, 20)
    phi, (along, across, _), rate = fd.resample(fd.CoupledState(SPIN, (0.5, BUMP, 0)), fine)
    assert (along, rate) == (0.5, 0)
    assert phi[0] == pytest.approx(np.exp(-(fine.x**2) / 8), abs=1e-12) == across
