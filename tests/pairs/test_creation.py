"""Pair creation against Sauter's formulas and against the full sum."""

import math
import multiprocessing
import pickle
import signal
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from matplotlib.figure import Figure

import fastdirac as fd
from tests.pairs import attack
from tests.pairs.full_sum import FullSum
from tests.support import distance, sound_runs

pytestmark = sound_runs
LINE = fd.Grid(128, -12, 12)


@pytest.fixture
def a_field_is_on():
    warnings.filterwarnings("ignore", "a field is on at the")  # pytest restores the filters


with_a_field_on = pytest.mark.usefixtures("a_field_is_on")


def breathing(t, x):
    return -2 * np.sin(1.3 * t) ** 2 * np.exp(-x * x / 4)


WELL = fd.Dirac(LINE, breathing, coupling=0)


def sauter_pulse(field, tau, k, across=0):
    plus, minus = (np.sqrt((k + sign * field * tau) ** 2 + across + 1) for sign in (+1, -1))
    first, second = (np.sinh(np.pi * tau * (field * tau + sign * (plus - minus) / 2)) for sign in (+1, -1))
    return first * second / (np.sinh(np.pi * tau * plus) * np.sinh(np.pi * tau * minus))


@pytest.mark.parametrize(("field", "tau"), [(0.5, 2), (1.3, 0.7), (0.1, 2)])
def test_sauters_pulse_mode_by_mode(field, tau):
    grid = fd.Grid(128, 0, 20 * np.pi)
    pulse = fd.Dirac(grid, coupling=0, vector_potential=lambda t, x: -field * tau * np.tanh(t / tau))
    pairs = fd.pair_creation(pulse, 14 * tau, t_start=-14 * tau, tol=1e-5)
    assert distance(pairs.occupation[-1], sauter_pulse(field, tau, grid.k)) < 1e-4
    assert pairs.number == pytest.approx([0, sauter_pulse(field, tau, grid.k).sum()], rel=1e-5)


@pytest.mark.slow
def test_sauters_pulse_in_three_dimensions_counts_both_spins():
    box = fd.Grid3D(fd.Grid(10, 0, 9), fd.Grid(12, 0, 10), fd.Grid(16, 0, 12))
    pulse = fd.Dirac(box, coupling=0, vector_potential=(0, 0, lambda t, x, y, z: -np.tanh(t)))
    pairs = fd.pair_creation(pulse, 9, t_start=-9)
    assert distance(pairs.occupation[-1], 2 * sauter_pulse(1, 1, box.kz, box.kx**2 + box.ky**2)) < 1e-3
    assert pairs.density[-1].mean() * 9 * 10 * 12 == pytest.approx(pairs.number[-1])


@pytest.mark.slow
def test_the_late_rate_at_sauters_step():
    """It is ∫T dE / 2π over the energies of Klein's zone, for each of the two edges of a wide barrier."""
    grid, height, width = fd.Grid(1024, -100, 100), 4.0, 0.5
    barrier = height / 2 * (np.tanh((grid.x + 50) / width) - np.tanh((grid.x - 50) / width))
    pairs = fd.pair_creation(fd.Dirac(grid, barrier, coupling=0), 45, save_at=[25, 45])
    energy = np.linspace(1, height - 1, 4001)
    p, q, a = np.sqrt(energy**2 - 1), np.sqrt((height - energy) ** 2 - 1), np.pi * width
    through = np.sinh(a * p) * np.sinh(a * q) / (np.sinh(a * (height + p - q) / 2) * np.sinh(a * (height - p + q) / 2))
    assert np.diff(pairs.number) / 20 == pytest.approx(2 * np.trapezoid(through, energy) / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize("antiparticles", [False, True])
def test_the_full_sum(antiparticles):
    times = [0, 2, 3.3, 5]
    number, occupation, density = FullSum(WELL)(times, 0.02, sign=+1 if antiparticles else -1)
    pairs = fd.pair_creation(WELL, 5, save_at=times, tol=1e-4, antiparticles=antiparticles)
    assert abs(pairs.number - [0, *number]).max() < pairs.error.max() < 1e-4 * number.max()
    assert distance(pairs.occupation[1:], occupation) < 1e-3
    assert distance(pairs.density[1:], density) < 1e-3


def test_there_are_as_many_antiparticles_as_particles():
    particles, holes = (fd.pair_creation(WELL, 5, antiparticles=flag) for flag in (False, True))
    assert particles.number[-1] == pytest.approx(holes.number[-1], rel=2e-3)
    assert distance(particles.density, holes.density) > 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_fields(seed):
    assert max(row[0] for row in attack.attack(seed)) < 1


def test_a_small_grid_takes_the_full_sum():
    equation = fd.Dirac(fd.Grid(32, -4, 4), np.exp(-(fd.Grid(32, -4, 4).x ** 2) / 2), coupling=0)
    with pytest.warns(fd.AccuracyWarning, match="too coarse"):  # V couples the highest mode to its opposite
        pairs = fd.pair_creation(equation, 2)
    assert (pairs.runs, pairs.error[-1]) == (8 + 32, 0)
    assert pairs.number[-1] == pytest.approx(FullSum(equation)([0, 2], 0.005)[0][0], rel=1e-7)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"potential": lambda t, x: np.sin(t)},
        {"vector_potential": 0.7},
        {"mass": 0, "vector_potential": lambda t, x: 0.01 * (1 + t)},
    ],
    ids=["free", "uniform V", "constant A", "too weak to turn a mode"],
)
def test_a_field_that_makes_no_pairs_gives_zero_promptly(terms):
    pairs = fd.pair_creation(fd.Dirac(LINE, coupling=0, **terms), 5)
    assert (pairs.number.tolist(), pairs.density.any()) == ([0, 0], False)
    assert pairs.runs <= 24


def test_a_tiny_number_has_its_digits():
    weak, weaker = (fd.Dirac(LINE, lambda t, x, a=a: a * breathing(t, x), coupling=0) for a in (1e-5, 1e-6))
    assert fd.pair_creation(weak, 5).number[-1] / fd.pair_creation(weaker, 5, seed=1).number[-1] == pytest.approx(
        100, 2e-3
    )


@with_a_field_on
@pytest.mark.slow
def test_the_same_bits_on_any_executor():
    equation = fd.Dirac(LINE, lambda t, x: breathing(t, x), coupling=0)
    expected = fd.pair_creation(equation, 2, tol=1e-2)
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=3, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    )
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with ThreadPoolExecutor(8) as threads, processes, cluster, Client(cluster) as client:
        for executor in (threads, processes, client):
            pairs = fd.pair_creation(equation, 2, tol=1e-2, executor=executor)
            assert all(np.array_equal(getattr(pairs, name), getattr(expected, name)) for name in ("number", "density"))
    assert fd.pair_creation(equation, 2, tol=1e-2, seed=1).number[-1] != expected.number[-1]


@with_a_field_on
def test_a_round_shares_the_samples_of_the_fields(monkeypatch):
    calls, steps, play = [], [], fd.engine.core.Engine.play

    class Counting:
        def __call__(self, t, x):
            calls.append(t)
            return breathing(t, x)

    def counting(engine, count, *arguments, **options):
        before = len(calls)
        play(engine, count, *arguments, **options)
        steps.append((count, len(calls) - before))

    monkeypatch.setattr(fd.engine.core.Engine, "play", counting)
    monkeypatch.setattr("fastdirac.studies.sweep.Freezer", lambda *_: None)
    monkeypatch.setattr("fastdirac.solving.courses.TAPE_WORDS", 2000)  # a few steps
    with ThreadPoolExecutor(1) as one:
        pairs = fd.pair_creation(fd.Dirac(LINE, Counting(), coupling=0), 2, tol=1e-2, executor=one)
    taken, sampled = np.sum(steps, axis=0)
    assert sampled == 2 * taken / 8
    assert pairs.number == pytest.approx(fd.pair_creation(WELL, 2, tol=1e-2).number, rel=1e-2)


def test_a_basis_that_will_not_fit_is_refused_before_it_is_built(monkeypatch):
    asked = []

    def with_room_for_100_states(size, what, cure):
        asked.append(size)
        if size > 100 * 16 * 4096:
            raise ValueError(f"{what}; {cure}")

    monkeypatch.setattr("fastdirac.pairs.trace.require_memory", with_room_for_100_states)
    grid = fd.Grid(4096, -400, 400)
    lattice = fd.Dirac(grid, 3 * np.cos(2 * np.pi * grid.x / 8), coupling=0)
    with pytest.raises(ValueError, match=r"the \d{3} states .* ask for a larger tol"):
        fd.pair_creation(lattice, 1, tol=1e-4)
    assert sum(asked[:-1]) <= 32 * 16 * 4096  # it had built no more states than these
    with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning):  # about the grid
        assert fd.pair_creation(lattice, 1, tol=0.2).runs < 50


@with_a_field_on
def test_ctrl_c_ends_the_runs():
    if not hasattr(signal, "setitimer"):
        pytest.skip("it needs POSIX timers")
    equation = fd.Dirac(LINE, -np.exp(-(LINE.x**2)), coupling=0)
    fd.pair_creation(equation, 1)
    previous = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        fd.pair_creation(equation, 1e8)
    signal.signal(signal.SIGVTALRM, previous)


@pytest.mark.parametrize("center", [0, 11])
@with_a_field_on
def test_pairs_that_come_back_around_the_box_are_reported(center):
    def number(half, t_end):
        grid = fd.Grid(128 * half // 12, -half, half)
        well = -3 * np.exp(-(((grid.x - center + half) % (2 * half) - half) ** 2) / 4)
        return fd.pair_creation(fd.Dirac(grid, well, coupling=0), t_end).number[-1]

    with pytest.warns(fd.AccuracyWarning, match="box is too short for the pairs along x"):
        assert number(12, 40) > 1.2 * number(48, 40)
    assert number(12, 12) == pytest.approx(number(48, 12), rel=0.01)


def test_a_long_wait_around_a_short_pulse_needs_no_long_box():
    pulse = fd.Dirac(LINE, lambda t, x: 2 * np.exp(-t * t - x * x / 4), coupling=0)
    long, short = (fd.pair_creation(pulse, half, t_start=-half).number[-1] for half in (20, 5))
    assert long == pytest.approx(short, rel=2e-3)


@pytest.mark.parametrize(
    ("grid", "fields", "words"),
    [
        (fd.Grid(1024, -30, 30), {"potential": lambda t, x: -0.5 * x * np.exp(-t * t)}, "potential jumps.*along x"),
        (fd.Grid(1024, -30, 30), {"potential": 1.5 * np.tanh(fd.Grid(1024, -30, 30).x)}, "potential jumps"),
        (
            fd.Grid2D(fd.Grid(8, -4, 4), fd.Grid(16, -4, 4)),
            {"vector_potential": (lambda t, x, y: y * np.exp(-t * t), 0)},
            "vector_potential jumps.*along y",
        ),
    ],
)
def test_a_jump_at_the_boundary_is_reported(grid, fields, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.pair_creation(fd.Dirac(grid, coupling=0, **fields), 4, t_start=-4, tol=0.05)


def test_the_far_tail_of_a_moving_pulse_is_no_jump():
    """The pulse crosses the boundary while its amplitude is negligible."""

    def number(half):
        grid = fd.Grid(16 * half, -half, half)
        pulse = fd.Dirac(grid, lambda t, x: 2 * np.exp(-t * t - (x - t) ** 2 / 4), coupling=0)
        return fd.pair_creation(pulse, 10, t_start=-10).number[-1]

    assert number(12) == pytest.approx(number(24), rel=2e-3)


def test_a_field_need_not_be_defined_at_round_times():
    def number(shape):
        equation = fd.Dirac(LINE, lambda t, x: shape(t) * np.exp(-x * x / 4 - t * t / 4), coupling=0)
        return fd.pair_creation(equation, 8, t_start=-8).number[-1]

    assert number(lambda t: math.sin(t) / t) == pytest.approx(number(lambda t: np.sinc(t / np.pi)), rel=2e-3)


def uniform_drive(n, field, duration=20):
    equation = fd.Dirac(fd.Grid(n, -30, 30), coupling=0, vector_potential=lambda t, x: field(t))
    return fd.pair_creation(equation, duration / 2, t_start=-duration / 2).number[-1]


@pytest.mark.parametrize("slow", [0, 1])
def test_a_drive_that_is_too_fast_for_the_grid_is_reported(slow):
    def field(t):
        return 0.5 * np.exp(-t * t / 8) * (np.sin(12 * t) + slow * np.sin(2.5 * t))

    with pytest.warns(fd.AccuracyWarning, match=r"too coarse.*oscillate at the frequency 1(1\.9|2).*up to 6\.99"):
        coarse = uniform_drive(64, field)
    assert uniform_drive(256, field) > coarse + 0.3


@pytest.mark.parametrize(
    "field",
    [
        lambda t: 0.3 * np.tanh(30 * t),  # a tail
        lambda t: np.exp(-t * t / 8) * (0.5 * np.sin(2.5 * t) + 1e-2 * np.sin(40 * t)),  # a weak ripple
    ],
)
def test_high_frequencies_that_make_few_pairs_are_not_reported(field):
    assert uniform_drive(128, field) == pytest.approx(uniform_drive(512, field), rel=0.01)


def test_a_fast_ripple_on_a_field_that_is_on_at_both_ends_is_reported():
    with pytest.warns(fd.AccuracyWarning, match="oscillate at the frequency 12"):
        uniform_drive(64, lambda t: 1.5 * np.tanh(t / 10) + 0.01 * np.exp(-t * t / 50) * np.sin(12 * t), duration=120)


@pytest.mark.parametrize("sign", [1, -1])
def test_pairs_at_either_end_of_a_short_axis_are_reported(sign):
    with pytest.warns(fd.AccuracyWarning, match="highest tenth"):
        uniform_drive(16, lambda t: sign * np.exp(-t * t / 50), duration=120)


def test_a_coarse_grid_is_reported():
    with pytest.warns(fd.AccuracyWarning, match="too coarse for the pairs"):
        fd.pair_creation(fd.Dirac(fd.Grid(16, -16, 16), breathing, coupling=0), 5)


@pytest.mark.parametrize(
    ("equation", "options", "words"),
    [
        (fd.Dirac(LINE), {}, "linear equation.*give it coupling=0"),
        (fd.Dirac(LINE, coupling=0, current_coupling=1), {}, "give it current_coupling=0"),
        (fd.DiracPoisson(LINE, coupling=0), {}, "DiracPoisson's potential depends on the state"),
        (fd.Dirac(LINE, coupling=0, absorption=0.1), {}, "without absorption"),
        (WELL, {"tol": 0}, "tol is 0"),
        (WELL, {"save_at": []}, "save_at is empty"),
        (fd.Dirac(LINE, lambda t, x: np.random.default_rng().random(), coupling=0), {}, "not a function of t"),
    ],
)
def test_refusals(equation, options, words):
    with pytest.raises(ValueError, match=words):
        fd.pair_creation(equation, 1, **options)


@with_a_field_on
def test_pictures_and_pickles():
    pairs = pickle.loads(pickle.dumps(fd.pair_creation(WELL, 2, tol=1e-2, save_at=4)))
    axes = Figure().subplots(3)
    assert np.array_equal(pairs.plot(axes[0]).lines[0].get_ydata(), pairs.number)
    assert np.array_equal(pairs.plot_spectrum(2, axes[1]).lines[0].get_ydata(), np.fft.fftshift(pairs.occupation[2]))
    assert np.array_equal(pairs.plot_density(ax=axes[2]).lines[0].get_ydata(), pairs.density[-1])
