"""`Modulated` fields give what the same functions give, from one number a sample."""

import pickle

import numba
import numpy as np
import pytest

import fastdirac as fd
from tests.oracle import exact_states
from tests.support import distance, smooth_data

pytestmark = pytest.mark.filterwarnings("error:the charge")
GRID = fd.Grid(64)
X, PHI0 = GRID.x, smooth_data(GRID)
FIELD = fd.Modulated(np.sin(X), np.cos, static=np.cos(X)) + fd.Modulated(0.5, numba.njit(lambda t: t * t))


def as_function(field):
    return lambda t, x: field(t, x)


def test_arithmetic():
    field = 1 - (X * fd.Modulated(X, np.sin, 2) - FIELD) / 2 + X
    assert isinstance(field, fd.Modulated)
    assert field(0.3, X) == pytest.approx(1 - (X * (X * np.sin(0.3) + 2) - FIELD(0.3, X)) / 2 + X)
    assert FIELD(0.3, X) == pytest.approx(np.sin(X) * np.cos(0.3) + np.cos(X) + 0.045)


@pytest.mark.parametrize("scheme", ["uli2", "strang", "split4", "echo2", "rotating4"])
def test_it_is_the_same_function(scheme):
    ours, plain = fd.Dirac(GRID, FIELD), fd.Dirac(GRID, as_function(FIELD))
    options = {"scheme": scheme, "save_at": [0.33, 1], "breaks": [0.33]}
    assert distance(fd.solve(ours, PHI0, 1, 0.02, **options).phi, fd.solve(plain, PHI0, 1, 0.02, **options).phi) < 1e-13


def test_every_field_and_more_envelopes_than_the_loop_takes():
    fields = {"potential": FIELD + FIELD + FIELD, "scalar_potential": -FIELD, "absorption": FIELD / 2}
    for chosen in (fields | {"vector_potential": FIELD}, {"absorption": fd.Modulated(1, np.sin)}):
        ours, plain = fd.Dirac(GRID, **chosen), fd.Dirac(GRID, **{k: as_function(v) for k, v in chosen.items()})
        assert distance(fd.strang(ours, PHI0, 1, 0.02).final, fd.strang(plain, PHI0, 1, 0.02).final) < 1e-13


def test_tol_finds_a_jump_and_a_weak_envelope_on_a_strong_profile():
    def envelope(t):
        return 1e-12 * (0.4137 < t < 0.4237)

    solution = fd.solve(fd.Dirac(GRID, fd.Modulated(1e14 * np.sin(X), envelope)), PHI0, 1, tol=1e-6)
    exact = PHI0
    for start, end, height in ((0, 0.4137, 0), (0.4137, 0.4237, 100), (0.4237, 1, 0)):
        exact = exact_states(fd.Dirac(GRID, height * np.sin(X)), exact, [end], start)[0]
    assert distance(solution.final, exact) < 1e-6


def test_the_survey_and_the_loop_never_make_the_whole_field(monkeypatch):
    monkeypatch.setattr(fd.Modulated, "__call__", lambda *_: pytest.fail("it was called"))
    assert fd.split4(fd.Dirac(GRID, FIELD), PHI0, 1, tol=1e-6, check_grid=True).space_error < 1e-4


@pytest.mark.parametrize("is_compiled", [False, True])
def test_an_envelope_that_fails_loses_no_step(is_compiled):
    def envelope(t):
        return np.nan if t > 0.5 else t

    equation = fd.Dirac(GRID, fd.Modulated(np.sin(X), numba.njit(envelope) if is_compiled else envelope))
    with pytest.raises(ValueError, match=r"envelope of the potential's value at t = 0\.505") as caught:
        fd.strang(equation, PHI0, 1, 0.01)
    assert np.array_equal(caught.value.solution.final, fd.strang(equation, PHI0, 0.5, 0.01).final)


def test_steppers():
    equation = fd.Dirac(GRID, FIELD)
    whole, parts = (fd.stepper(equation, PHI0, 0.01, "split4") for _ in range(2))
    whole.advance(9)
    numba.njit(lambda stepper: stepper.advance(4))(parts)
    parts = pickle.loads(pickle.dumps(parts))
    parts.advance(5)
    assert np.array_equal(parts.get_state(), whole.get_state())
    with pytest.raises(ValueError, match="takes its potential from"):
        whole.set_potential(X)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fd.Modulated(np.sin, np.cos), "evaluate it on the grid"),
        (lambda: fd.Modulated(X, lambda t, x: t), "the time alone"),
        (lambda: fd.Modulated(1j * X, np.cos), "profile of a Modulated field is complex"),
        (lambda: fd.Dirac(GRID, components=4, vector_potential=FIELD), "a field for each"),
        (lambda: fd.strang(fd.Dirac(GRID, fd.Modulated(X, lambda t: X)), PHI0, 1, 0.5), "envelope of the potential"),
        (lambda: fd.strang(fd.Dirac(GRID, fd.Modulated(X, lambda t: 1j)), PHI0, 1, 0.5), "envelope.*is complex"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
