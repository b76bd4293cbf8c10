"""Runs in pieces, with `breaks` and a `dt` alone."""

import pickle
from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest
import xarray

import fastdirac as fd
from tests.oracle import exact_states
from tests.storage.support import assert_same
from tests.support import distance, dts_for, every_scheme, fitted_order, small_problem

EQUATION, PHI0 = small_problem()
GRID = EQUATION.grid
BREAKS = [0.3137, 0.6]


def switched(t, x):
    """Its first jump is closed on the left, and its second on the right."""
    return np.sin(x) * (1 + 2 * (BREAKS[0] < t <= BREAKS[1]))


SWITCHED = fd.Dirac(GRID, switched)


def exact_end(phi, spans):
    for strength, span in zip((1, 3, 1), spans, strict=True):
        phi = exact_states(fd.Dirac(GRID, strength * np.sin(GRID.x)), phi, [span])[0]
    return phi


@every_scheme
@pytest.mark.parametrize("backwards", [False, True])
def test_every_scheme_keeps_its_order_across_jumps(scheme, backwards):
    spans, (start, end) = np.diff([0, *BREAKS, 1]), (1, 0) if backwards else (0, 1)
    exact = exact_end(PHI0, -spans[::-1] if backwards else spans)
    # The leapfrog's error depends on whether a piece has an even number of steps, so its fit needs a wider range.
    dts = 2.0 ** -np.arange(7, 15) if scheme == "fd2" else dts_for(scheme) / 4
    errors = [
        distance(fd.solve(SWITCHED, PHI0, end, dt, scheme, t_start=start, breaks=BREAKS).final, exact) for dt in dts
    ]
    assert fitted_order(dts, errors) == pytest.approx(
        fd.SCHEMES[scheme].order, abs=0.15 * max(1, fd.SCHEMES[scheme].order / 2)
    )


@pytest.mark.parametrize("scheme", ["lie", "strang", "split4", "ei2"])
def test_pieces_equal_runs_one_after_another(scheme):
    equation, phi = replace(small_problem("driven")[0], absorption=np.cos(GRID.x) ** 2), PHI0
    whole = fd.solve(equation, PHI0, 1, 0.1, scheme, breaks=[0.6, 0.25, 0.6, 7, -1])
    for start, end in [(0, 0.25), (0.25, 0.6), (0.6, 1)]:
        phi = fd.solve(equation, phi, end, 0.1, scheme, t_start=start).final
    assert (whole.steps, whole.dt) == (3 + 4 + 4, 0.1)
    assert distance(whole.final, phi) < 1e-13


def test_a_break_at_the_start_keeps_the_first_sample_off_it():
    equation = fd.Dirac(GRID, numba.njit(lambda t, x: np.sin(x) * (t > 0)))
    expected = fd.ei2(fd.Dirac(GRID, np.sin(GRID.x)), PHI0, 1, 0.1).final
    assert distance(fd.ei2(equation, PHI0, 1, 0.1, breaks=[0]).final, expected) < 1e-14


def test_snapshots_go_to_the_steps_of_their_piece():
    seen = []
    with pytest.warns(UserWarning, match="nearest step"):
        solution = fd.strang(
            SWITCHED, PHI0, 1, 0.2, breaks=BREAKS, save_at=[0.15, 0.3137, 0.81], callback=lambda t, _: seen.append(t)
        )
    assert seen == solution.t.tolist() == pytest.approx([0.3137 / 2, 0.3137, 0.8])
    for t, phi in zip(solution.t, solution.phi, strict=True):
        assert distance(phi, fd.strang(SWITCHED, PHI0, t, 0.2, breaks=BREAKS).final) < 1e-14
    assert_same(pickle.loads(pickle.dumps(solution)), solution)


@pytest.mark.parametrize(
    "options", [{"dt": 0.1, "scheme": name} for name in ("strang", "fd2", "echo4")] + [{"tol": 1e-5}]
)
@pytest.mark.parametrize("stop", [0, BREAKS[0], 0.5, BREAKS[1]])
def test_a_resume_has_the_bits_of_the_unbroken_run(options, stop, tmp_path):
    options = {**options, "breaks": [*BREAKS, 0.5], "save_at": [0, BREAKS[0], 0.5, BREAKS[1], 1]}
    whole = fd.solve(SWITCHED, PHI0, 1, **options)
    assert (
        fd.solve(SWITCHED, PHI0, 1, **options, output=tmp_path / "run", callback=lambda t, _: t == stop).t_final == stop
    )
    assert_same(fd.resume(tmp_path / "run", potential=switched), whole)
    assert xarray.open_zarr(tmp_path / "run").t.values.tolist() == whole.t.tolist()


def test_a_function_that_fails_just_after_a_break_leaves_a_run_that_resumes(tmp_path):
    def failing(t, x):
        return switched(t, x) if t < BREAKS[1] else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        fd.split4(fd.Dirac(GRID, failing), PHI0, 1, 0.1, breaks=BREAKS, output=tmp_path / "run")
    assert caught.value.solution.t_final == BREAKS[1]
    assert_same(fd.resume(tmp_path / "run", potential=switched), fd.split4(SWITCHED, PHI0, 1, 0.1, breaks=BREAKS))


@pytest.mark.parametrize("first", [None, [0.1]])
def test_an_extension_takes_breaks_and_any_end(first, tmp_path):
    fd.split4(SWITCHED, PHI0, 0.2, 0.01, breaks=first, output=tmp_path / "run")
    for _ in range(2):
        longer = fd.resume(tmp_path / "run", 0.9876, breaks=BREAKS, potential=switched)
        assert longer.t.tolist() == [0, 0.2, 0.9876]
        assert distance(longer.final, exact_end(PHI0, np.diff([0, *BREAKS, 0.9876]))) < 1e-9


def test_a_blow_up_in_a_later_piece():
    with pytest.raises(fd.BlowUpError) as caught:
        fd.fd2(EQUATION, 3 * PHI0, 500, 0.5, breaks=[0.01, 0.7])
    assert caught.value.time == pytest.approx(caught.value.solution.t_final + 0.5, abs=0.01)
    assert np.isfinite(caught.value.solution.final).all()


@pytest.mark.parametrize(
    ("breaks", "error"), [([np.nan], ValueError), ("1", TypeError), ([[1, 2], [3, 4]], TypeError), ([1j], TypeError)]
)
def test_bad_breaks(breaks, error):
    with pytest.raises(error, match="breaks"):
        fd.solve(EQUATION, PHI0, 1, 0.1, breaks=breaks)


@pytest.mark.parametrize("options", [{"dt": 0.01}, {"tol": 1e-9}])
@pytest.mark.parametrize("way", ["solve", "save", "finished resume", "earlier end", "two extensions"])
def test_breaks_beyond_the_end_wait_for_an_extension(way, options, tmp_path):
    path, resume = tmp_path / "run", partial(fd.resume, tmp_path / "run", potential=switched)
    first = fd.split4(SWITCHED, PHI0, 0.2, **options, breaks=None if "end" in way or "resume" in way else BREAKS,
                      output=None if way == "save" else path)  # fmt: skip
    if way == "save":
        pickle.loads(pickle.dumps(first)).save(path)
    elif way == "finished resume":
        resume(breaks=BREAKS)
    elif way == "earlier end":
        resume(0.25)
        assert resume(0.2, breaks=BREAKS).t_final == 0.2
    elif way == "two extensions":
        resume(0.5)
    assert distance(resume(1).final, exact_end(PHI0, np.diff([0, *BREAKS, 1]))) < 1e-8


def test_a_break_on_the_end_is_kept_too(tmp_path):
    dt = BREAKS[0] / 32
    fd.ei2(SWITCHED, PHI0, BREAKS[0], dt, breaks=BREAKS, output=tmp_path / "run")
    longer = fd.resume(tmp_path / "run", 0.5, potential=switched)
    assert distance(longer.final, fd.ei2(SWITCHED, PHI0, 0.5, dt, breaks=BREAKS).final) < 1e-13


@pytest.mark.parametrize("t_end", [None, 1, 2])
def test_a_break_that_comes_too_late_is_refused(t_end, tmp_path):
    fd.split4(SWITCHED, PHI0, 1, 0.1, breaks=[0.6], output=tmp_path / "run", callback=lambda t, _: True)
    with pytest.raises(ValueError, match=r"breaks holds 0\.3137, but the steps up to t = 1 are already planned"):
        fd.resume(tmp_path / "run", t_end, breaks=BREAKS, potential=switched)
    assert fd.resume(tmp_path / "run", t_end, breaks=[0.6], potential=switched).status == "finished"


def test_one_number_is_a_time():
    assert fd.strang(EQUATION, PHI0, 10, 3, breaks=4).steps == 2 + 2


def test_too_many_breaks_are_refused_by_name(monkeypatch):
    monkeypatch.setattr("fastdirac.basics.machine.memory_limit", lambda: 2**32)
    with pytest.raises(MemoryError, match=r"10000000 breaks need .* GiB.*give fewer breaks"):
        fd.solve(EQUATION, PHI0, 1, breaks=np.linspace(0, 1, 10**7))
