"""A state with a second member, which no term changes, from the engine to the store."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.physics.algebra import ONE
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.state import Member
from fastdirac.runs.planning import plan_run
from fastdirac.runs.records import Setup
from fastdirac.schemes import PROGRAMS, REGISTRY
from fastdirac.solving.request import checked_options, checked_request
from fastdirac.solving.solution import Solution, result_of
from fastdirac.solving.stages import choose_steps, claim_output, run_plan
from fastdirac.solving.tolerance.trials import TrialRecorder, distance
from tests.physics.test_terms import Quintic
from tests.support import smooth_data


@dataclass(frozen=True)
class WithPassenger(Quintic):
    members = (Member("passenger", rows=3),)


GRID = fd.Grid(32)
EQUATION = fd.Dirac(GRID, terms=[WithPassenger("", gamma(ONE), 0.5)])
PHI0, PASSENGER = smooth_data(GRID), np.outer([1, 2j, 3], np.cos(GRID.x))
STATE = np.vstack([PHI0, PASSENGER])
TIMES = [0.1, 0.1 * np.pi, 0.5]


def test_a_scheme_must_declare_that_it_can_advance_a_member():
    with pytest.raises(ValueError, match="cannot advance the field passenger"):
        fd.lie(EQUATION, PHI0, 1, 0.1)


@pytest.fixture
def solve(monkeypatch):
    lie = replace(REGISTRY["lie"], supports=REGISTRY["lie"].supports._replace(members=("passenger",)))
    for table in (REGISTRY, PROGRAMS):
        monkeypatch.setitem(table, "lie", lie)

    def with_the_whole_state(output):
        request = checked_request(
            equation=EQUATION, phi0=PHI0, t_start=0, t_end=0.5, dt=None, scheme="lie", tol=1e-3, r=0, dealias=False,
            save_at=TIMES, breaks=None, fft="auto", check_grid=False, in_memory=output is None,
        )._replace(phi=STATE)  # fmt: skip
        options = checked_options(threads=1, progress=False, callback=None, observe=None)
        with claim_output(request, output, overwrite=False, interval=60) as claim:
            return run_plan(choose_steps(request, options), request, claim, options)

    return with_the_whole_state


def test_it_passes_through_trials_side_steps_and_stores(solve, tmp_path):
    alone = fd.solve(
        fd.Dirac(GRID, terms=[Quintic("", gamma(ONE), 0.5)]), PHI0, 0.5, scheme="lie", tol=1e-3, save_at=TIMES
    )
    in_memory, stored = solve(None), solve(tmp_path / "run")
    Solution(in_memory).save(tmp_path / "copy")
    for result in (in_memory, stored, result_of(fd.load(tmp_path / "copy"))):
        assert np.array(result.snapshots) == pytest.approx(alone.phi, abs=1e-13)
        assert np.array(result.members["passenger"]) == pytest.approx(np.array([PASSENGER] * 3), abs=1e-13)
        assert Solution(result).final.shape == PHI0.shape
    assert result_of(fd.resume(tmp_path / "run", 0.7)).last[2:] == pytest.approx(PASSENGER, abs=1e-13)
    assert xr.open_zarr(tmp_path / "run").passenger.shape == (4, 3, 32)


def test_each_member_has_its_own_norm():
    def marks(factor):
        recorder = TrialRecorder(Setup(EQUATION, "lie", "rocket", plan_run(0, 1, 1, None)), None, 1.0, False)
        recorder.at_stop(1.0, np.vstack([PHI0, 1e-9 * factor * PASSENGER]))
        return recorder.marks

    assert distance(marks(1.25), marks(1)) == pytest.approx(0.25)
