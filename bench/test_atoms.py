"""An atom in a laser pulse, in atomic units: rotating4 beside split4, and beside a splitting in NumPy."""

import numpy as np
import pytest

import fastdirac as fd
from bench.jobs import bare_transforms, problem, stepping
from fastdirac.engine.creation import bytes_needed
from fastdirac.physics.equations import model_of

C, T_END = 137.036, 20
GRID = fd.Grid(256, -40, 40)
WELL = -1 / np.sqrt(GRID.x**2 + 2)


def momentum_of_pulse(t):
    return 0.5 * np.sin(np.pi * t / T_END) ** 2 * np.sin(0.6 * t)


def atom(c=C):
    equation = fd.Dirac(GRID, WELL, coupling=0, c=c, vector_potential=lambda t, x: c * momentum_of_pulse(t))
    return equation, fd.wave_packet(equation, width=1.2)


def default_call(c=C, **options):
    equation, phi0 = atom(c)
    return lambda: fd.solve(equation, phi0, T_END, tol=1e-3, **options)


def numpy_strang(phi0, steps):
    """The uniform A is a part of the free step, which keeps the balance of the two branches."""
    dt = T_END / steps
    half_kick = np.exp(-0.5j * dt * WELL)
    kick, phi = half_kick**2, phi0 / half_kick
    for momentum in momentum_of_pulse((np.arange(steps) + 0.5) * dt):
        kinetic = C * (GRID.k - momentum)
        omega = np.sqrt(kinetic**2 + C**4)
        cosine, sine = np.cos(dt * omega), -1j * np.sin(dt * omega) / omega
        upper, lower = np.fft.fft(kick * phi)
        diagonal, corner = C**2 * sine, kinetic * sine
        phi = np.fft.ifft([(cosine + diagonal) * upper + corner * lower, (cosine - diagonal) * lower + corner * upper])
    return half_kick * phi


def fewest_steps(run, exact, target):
    """On a ladder whose rungs are a tenth apart."""
    steps = 50
    while np.linalg.norm(run(steps) - exact) > target * np.linalg.norm(exact):
        steps = round(1.1 * steps)
    return steps


@pytest.mark.cases("c", [C], [5])
def test_atom_against_split4(race, benchmark, c):
    ours, theirs = default_call(c), default_call(c, scheme="split4")
    benchmark.extra_info.update(steps=ours().steps)
    race("an atom in a pulse", (ours, 1), {"split4": (theirs, 1)}, least=1)


def test_atom_at_a_huge_c(race):
    race("an atom in a pulse", (default_call(1e5), 1), {"137": (default_call(), 1)}, seconds=2)


@pytest.mark.cases("target", [1e-6], [1e-2])
def test_atom_against_numpy(race, benchmark, target):
    equation, phi0 = atom()

    def ours(steps):
        return fd.rotating4(equation, phi0, T_END, T_END / steps).final

    exact = ours(4096)
    own_steps = fewest_steps(ours, exact, target)
    peers_steps = fewest_steps(lambda steps: numpy_strang(phi0, steps), exact, target)
    benchmark.extra_info.update(steps=own_steps, peers_steps=peers_steps)
    peer = lambda: numpy_strang(phi0, peers_steps), 1
    race("an atom to a given error", (lambda: ours(own_steps), 1), {"numpy": peer}, seconds=3)


@pytest.mark.cases("kind,n", [("dirac", 2**15), ("plane", 256), ("box", 64)], [("dirac", 64)])
@pytest.mark.parametrize("coupling", [0, 1])
def test_step_with_two_frames(race, benchmark, kind, n, coupling):
    winner, rival = bare_transforms("rotating4", kind, n)
    equation, phi0 = problem(kind, n)
    size = bytes_needed(model_of(equation), "rotating4", "auto") / phi0[0].size
    benchmark.extra_info.update(winner=winner, bytes_a_point=size)
    job = stepping("rotating4", kind, n, dt=1e-3, terms={"c": C, "coupling": coupling})
    job[0]()  # the first step is longer
    race("a step of rotating4", job, {"fastest": rival}, seconds=1.5)
