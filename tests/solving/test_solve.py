import copy
import inspect
import io
import os
import pickle
import signal
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdirac as fd
from fastdirac.runs.planning import plan_run
from fastdirac.solving import progress
from tests.support import both_equations, distance, every_scheme, noise, small_problem

EQUATION, PHI0 = small_problem()


@pytest.mark.parametrize(
    ("t_end", "dt", "steps"), [(1, 0.1, 10), (0.3, 0.1, 3), (0.07, 0.01, 7), (1, 0.3, 4), (0.1, 5, 1)]
)
def test_step_counts(t_end, dt, steps):
    solution = fd.solve(EQUATION, PHI0, t_end, dt)
    assert solution.steps == steps
    assert solution.dt == pytest.approx(t_end / steps, rel=1e-15)
    assert solution.t.tolist() == [0, t_end]


@given(st.integers(-(10**6), 10**6), st.integers(-(10**6), 10**6), st.integers(1, 10**4), st.integers(0, 6))
def test_step_counts_are_those_of_exact_decimals(start, end, step, digits):
    t_start, t_end, dt = (float(Fraction(value, 10**digits)) for value in (start, end, step))
    assert plan_run(t_start, t_end, dt, None).steps == -(-abs(end - start) // step)
    assert plan_run(t_start, float(Fraction(start + end * step, 10**digits)), dt, None).steps == abs(end)


def test_backwards_and_nowhere():
    forward = fd.strang(EQUATION, PHI0, 1, 0.1)
    back = fd.strang(EQUATION, forward.final, 0, 0.1, t_start=1, save_at=[0.2, 0.7, 0])
    assert (back.dt, back.t.tolist()) == (-0.1, [0.7, 0.2, 0])
    assert distance(back.final, PHI0) < 1e-13
    for save_at in (None, 5, [2]):
        still = fd.solve(EQUATION, PHI0, 2, 0.1, t_start=2, save_at=save_at)
        assert (still.steps, still.t.tolist()) == (0, [2])
        assert np.array_equal(still.final, PHI0)


@every_scheme
@both_equations
def test_saving_never_changes_the_trajectory(scheme, kind):
    equation, phi0 = small_problem(kind)
    solution = fd.solve(equation, phi0, 0.6, 0.1, scheme, save_at=6)
    assert np.array_equal(solution.phi[0], phi0)
    for t, phi in zip(solution.t, solution.phi, strict=True):
        assert np.array_equal(phi, getattr(fd, scheme)(equation, phi0, t, 0.1).final)


def test_final_is_at_t_end_whatever_is_saved():
    for save_at in ([0.3], []):
        solution = fd.solve(EQUATION, PHI0, 1, 0.1, save_at=save_at)
        assert (solution.t.tolist(), solution.phi.shape, solution.t_final) == (save_at, (len(save_at), 2, 64), 1)
        assert np.array_equal(solution.final, fd.solve(EQUATION, PHI0, 1, 0.1).final)


@pytest.mark.parametrize(
    ("save_at", "times"), [([0.3, 0.2, 0.6, 1], [0.25, 0.5, 1]), (3, [0, 0.25, 0.75, 1]), (10**15, np.arange(5) / 4)]
)
def test_times_between_steps_warn_once(save_at, times):
    with pytest.warns(UserWarning, match="nearest step") as record:
        solution = fd.strang(EQUATION, PHI0, 1, 0.25, save_at=save_at)
    assert [warning.filename for warning in record] == [__file__]
    assert solution.t.tolist() == list(times)


def test_callback_sees_copies_and_can_stop():
    seen = []

    def watch(t, phi):
        seen.append((t, phi.copy()))
        phi[:] = np.nan
        return t >= 0.5 or "only True stops"

    solution = fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, callback=watch)
    assert (solution.status, solution.steps, solution.t.tolist()) == ("stopped", 4, [t for t, _ in seen])
    assert np.array_equal(solution.phi, [phi for _, phi in seen])
    assert np.array_equal(solution.final, fd.solve(EQUATION, PHI0, 0.5, 0.125).final)


def test_a_failing_callback_loses_nothing():
    with pytest.raises(ZeroDivisionError) as caught:
        fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, callback=lambda t, phi: 1 / (t - 0.5))
    assert (caught.value.solution.status, caught.value.solution.t.tolist()) == ("failed", [0, 0.25, 0.5])


def read_only(array):
    array.flags.writeable = False
    return array


FORMS = [
    lambda phi: phi.real,
    lambda phi: (8 * phi.real).astype(int),
    lambda phi: phi.astype(np.complex64),
    lambda phi: phi.astype(">c16"),
    lambda phi: phi.tolist(),
    lambda phi: (phi[0], phi[1].real),
    lambda phi: np.repeat(phi, 2, axis=1)[::-1, ::-2],
    lambda phi: np.frombuffer(b"x" + phi.tobytes(), complex, offset=1).reshape(phi.shape),
    read_only,
    np.asfortranarray,
    np.asarray,
]


@pytest.mark.parametrize("form", FORMS)
@given(n=st.integers(4, 70), seed=st.integers(0, 99))
def test_input_forms(form, n, seed):
    equation, phi0 = fd.Dirac(fd.Grid(n), np.arange(n)[::-1].astype(">i2")), form(noise(n, seed))
    clean = np.array(phi0, complex, order="C")
    solution = fd.solve(equation, phi0, 0.002, 0.001)
    assert np.array_equal(solution.phi, fd.solve(equation, clean, 0.002, 0.001).phi)
    assert np.array_equal(phi0, clean)
    arrays = [np.asarray(phi0), *solution.phi, solution.final]
    assert not any(np.shares_memory(a, b) for j, a in enumerate(arrays) for b in arrays[:j])


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"phi0": PHI0.T}, ValueError, r"\(64, 2\).*phi0\.T"),
        ({"phi0": noise(65)}, ValueError, "right end point"),
        ({"phi0": PHI0[0]}, ValueError, "two components"),
        ({"phi0": [PHI0[0], PHI0[1, 1:]]}, ValueError, "different lengths"),
        ({"phi0": np.where(np.arange(64) == 7, np.inf, PHI0)}, ValueError, r"infinity.*\(0, 7\)"),
        ({"phi0": np.ma.masked_greater(PHI0.real, 0)}, ValueError, "masked"),
        ({"phi0": None}, TypeError, "numbers"),
        ({"equation": EQUATION.grid}, TypeError, r"Dirac\(grid"),
        ({"dt": 0}, ValueError, "positive"),
        ({"dt": -0.1}, ValueError, "t_end before t_start"),
        ({"dt": np.nan}, ValueError, "finite"),
        ({"dt": "0.1"}, TypeError, "real number"),
        ({"dt": 1e-11}, ValueError, r"limit is 1e\+10"),
        ({"dt": 5e-324}, ValueError, "limit"),
        ({"dt": 1e-10, "save_at": 10**10}, ValueError, "memory"),
        ({"t_end": np.inf}, ValueError, "t_end"),
        ({"save_at": [0.5, 1.1]}, ValueError, "1.1, outside"),
        ({"save_at": [np.nan]}, ValueError, "NaN"),
        ({"save_at": 0.5}, TypeError, "list of times"),
        ({"save_at": True}, TypeError, "integer"),
        ({"save_at": 0}, ValueError, "at least 1"),
        ({"scheme": "Strange"}, ValueError, "Did you mean 'strang'"),
        ({"scheme": fd.lie}, TypeError, "a name"),
        ({"fft": "fftw"}, ValueError, "auto, simd, rocket"),
        ({"fft": "simd", "equation": fd.Dirac(fd.Grid(98)), "phi0": noise(98)}, ValueError, "power of two"),
        ({"threads": 0}, ValueError, "threads"),
        ({"callback": lambda phi, t: None}, TypeError, r"callback\(t, phi\)"),
        ({"callback": 3}, TypeError, "callback"),
        ({"progress": "yes"}, TypeError, "progress"),
        (
            {"equation": fd.Dirac(fd.Grid(2**20)), "phi0": noise(2**20), "dt": 1e-6, "save_at": 10**6},
            ValueError,
            "output=",
        ),
    ],
)
def test_bad_input(change, error, words):
    with pytest.raises(error, match=words):
        fd.solve(**{"equation": EQUATION, "phi0": PHI0, "t_end": 1, "dt": 0.1, **change})


@pytest.mark.parametrize("scheme", ["uli2", "ei2", "fd2", "picard2"])
@pytest.mark.parametrize("save_at", [None, 1000])
def test_blow_up(scheme, save_at):
    with pytest.raises(fd.BlowUpError, match="blew up at t = ") as caught:
        fd.solve(EQUATION, 3 * PHI0, 500, 0.5, scheme, save_at=save_at)
    error = pickle.loads(pickle.dumps(caught.value))
    solution, run = error.solution, fd.stepper(EQUATION, 3 * PHI0, 0.5, scheme)
    assert (solution.status, solution.t[-1]) == ("blew up", error.time - 0.5)
    assert np.isfinite(solution.phi).all()
    run.advance(solution.steps)
    assert np.array_equal(solution.final, run.get_state())
    assert np.array_equal(solution.final, solution.phi[-1])
    run.advance()
    assert not np.isfinite(run.get_state()).all()


@pytest.mark.parametrize(("kind", "n", "threads"), [("given", 64, 1), ("driven", 4096, 1), ("poisson", 2**15, 2)])
def test_ctrl_c_ends_an_endless_run_and_keeps_its_work(kind, n, threads):
    equation, phi0 = small_problem(kind, n)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.strang(equation, phi0, 1e6, 1e-3, threads=threads, callback=lambda t, phi: timer.start())
    solution = caught.value.solution
    assert solution.status == "interrupted"
    assert solution.t[-1] == solution.t_final > 0
    assert np.array_equal(solution.final, fd.strang(equation, phi0, solution.t_final, 1e-3).final)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("terminal", "asked", "patience", "shown"),
    [
        (True, None, 0, True),
        (True, None, 60, False),
        (False, None, 0, False),
        (False, True, 60, True),
        (True, False, 0, False),
    ],
)
def test_progress_bar(monkeypatch, terminal, asked, patience, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    fd.solve(EQUATION, PHI0, 1, 0.1, progress=asked)
    assert ("10/10" in stream.getvalue()) == bool(stream.getvalue()) == shown


def test_solution_describes_itself_and_survives_copies():
    solution = fd.ei2(EQUATION, PHI0, 1, 0.1, save_at=2)
    for twin in (solution, copy.deepcopy(solution), pickle.loads(pickle.dumps(solution))):
        assert repr(twin) == "<Solution of Dirac on 64 points by ei2: t = 0 to 1 in 10 steps of 0.1, 3 saved, finished>"
        assert np.array_equal(twin.phi, solution.phi)


@every_scheme
def test_wrappers(scheme):
    wrapper = getattr(fd, scheme)
    assert scheme in fd.__all__
    assert pickle.loads(pickle.dumps(wrapper)) is wrapper
    assert set(inspect.signature(fd.solve).parameters) - set(inspect.signature(wrapper).parameters) == {"scheme"}
    assert f"order {fd.SCHEMES[scheme].order}" in wrapper.__doc__


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"t_end": 5e-324}, ValueError, "too short to be divided"),
        ({"save_at": 5.0}, TypeError, r"ambiguous: write \[5.0\] for that time, or 5 for"),
        ({"observe": {"a\ud800": lambda t, phi: 1}}, ValueError, "not valid Unicode"),
    ],
)
def test_odd_arguments_are_refused_before_any_work(options, kind, words, tmp_path):
    with pytest.raises(kind, match=words):
        fd.solve(*small_problem(), **{"t_end": 10, **options}, output=tmp_path / "run")
    assert not (tmp_path / "run").exists()
