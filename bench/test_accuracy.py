"""The wall time to a given relative error in H¹, set-up included and compilation left out.

A method has an effort, such as its number of steps. The effort doubles until the error is small
enough or runs take longer than `PATIENCE`, and three bisections then refine it.
"""

import math
import time
import timeit
from functools import cache, partial

import numba
import numpy as np
import pde
import pytest
from scipy import fft
from scipy.integrate import solve_ivp

import fastdirac as fd
from bench import peers
from bench.report.results import CONTENDERS
from bench.tasks import solitary_wave, task

PATIENCE = 2  # seconds
ROUGH, WAVE = (1e-3, 1e-4, 1e-5), (1e-3, 1e-6, 1e-9)
TARGETS = {"rough-32768": ROUGH, "rough-2048": ROUGH, "wave-1024": WAVE, "rough-64": (1e-2,), "wave-512": (1e-1,)}
CONTESTS = {  # between the schemes that are worth choosing
    "paper-32768": (1e-3, 1e-4),
    "rough-32768": (1e-3, 1e-5),
    "plane-256": (1e-3, 1e-4),
    "box-64": (1e-2, 1e-3),
    "terms-8192": (1e-2, 1e-3),
    "barrier-4096": (1e-2, 1e-3),
    "wave-1024": (1e-3, 1e-9),
    "packet-1024": (1e-3, 1e-9),
    "atom-256": (1e-4, 1e-7),
}
SIGNS = np.array([[1], [-1]])


def relative_error(grid, phi, answer):
    with np.errstate(all="ignore"):
        error = fd.sobolev_norm(grid, phi - answer) / fd.sobolev_norm(grid, answer)
    return float(error) if error < math.inf else math.inf


def by_scheme(name, scheme, steps):
    equation, phi0, t_end, answer = task(name)

    def run():
        try:
            return fd.solve(equation, phi0, t_end, t_end / steps, scheme, save_at=[]).final
        except fd.BlowUpError:
            return 0 * answer

    return run, lambda phi: relative_error(equation.grid, phi, answer)


def by_tolerance(name, target):
    equation, phi0, t_end, answer = task(name)

    def run():
        return fd.solve(equation, phi0, t_end, tol=target, r=1, save_at=[])

    return run, lambda solution: relative_error(equation.grid, solution.final, answer)


def by_dop853(name, effort):
    equation, phi0, t_end, answer = task(name)
    derivative, potential = -1j * equation.grid.k, equation.potential_at(0)

    def rate(_, y):
        phi = y.reshape(2, -1)
        densities = phi.real**2 + phi.imag**2
        energies = potential + SIGNS * (equation.mass + equation.coupling * (densities[0] - densities[1]))
        return (fft.ifft(derivative * fft.fft(phi[::-1]), overwrite_x=True) - 1j * energies * phi).ravel()

    @np.errstate(over="ignore", invalid="ignore")  # in steps that it then rejects
    def run():
        tolerance = max(1e-13, float(effort) ** -4)
        solution = solve_ivp(rate, (0, t_end), phi0.ravel(), "DOP853", [t_end], rtol=tolerance, atol=tolerance / 10)
        return solution.y.reshape(2, -1)

    return run, lambda phi: relative_error(equation.grid, phi, answer)


class FiniteDifferenceDirac(pde.PDEBase):
    """The wave's equation for py-pde, with one fused loop of central differences."""

    complex_valued = True

    def evolution_rate(self, state, t=0):
        rate = state.copy()
        rate.data = self.make_evolution_rate(state, "numba")(state.data, t)
        return rate

    def make_evolution_rate(self, state, backend):
        half_over_dx = 0.5 / state.grid.discretization[0]

        @numba.njit(fastmath=True)
        def rate(phi, t):
            out, n = np.empty_like(phi), phi.shape[1]
            for j in range(n):
                a, b, right = phi[0, j], phi[1, j], j + 1 if j + 1 < n else 0
                mass = 1 - (a.real**2 + a.imag**2 - b.real**2 - b.imag**2)
                out[0, j] = half_over_dx * (phi[1, j - 1] - phi[1, right]) - 1j * mass * a
                out[1, j] = half_over_dx * (phi[0, j - 1] - phi[0, right]) + 1j * mass * b
            return out

        return rate


def by_py_pde(name, effort):
    """Its compiled RK4 at dt = 2 dx, on a grid that grows with the effort."""
    n, t_end = 256 * effort, task(name)[2]
    cells, centres = pde.CartesianGrid([(-48, 48)], n, periodic=True), fd.Grid(n, -48 + 48 / n, 48 + 48 / n)
    state = pde.FieldCollection([pde.ScalarField(cells, part, dtype=complex) for part in solitary_wave(centres, 0)])
    dt = t_end / math.ceil(t_end / (2 * centres.dx))
    advance = pde.solvers.RungeKuttaSolver(FiniteDifferenceDirac(), backend="numba").make_stepper(state, dt)
    advance(state.copy(), 0, dt)

    def run():
        advance(final := state.copy(), 0, t_end)
        return final.data

    return run, lambda phi: relative_error(centres, phi, solitary_wave(centres, t_end))


PEERS = {"DOP853": by_dop853, "py-pde": by_py_pde}


@cache
def trial(name, method, effort):
    """The function that runs it, its seconds, and its error."""
    run, error_of = PEERS[method](name, effort) if method in PEERS else by_scheme(name, method, effort)
    start = time.perf_counter()
    phi = run()
    return run, time.perf_counter() - start, error_of(phi)


@cache
def ladder(name, method, targets):
    if method not in PEERS:
        by_scheme(name, method, 1)[0]()
    efforts, order = [4], fd.SCHEMES[method].order if method in fd.SCHEMES else {"DOP853": 8, "py-pde": 1}[method]
    while True:
        _, seconds, error = trial(name, method, efforts[-1])
        unmet = [target for target in targets if target < error]
        if not unmet or seconds > PATIENCE:
            return efforts
        if seconds > PATIENCE / 10 and seconds * (error / max(unmet)) ** (1 / order) > 3 * PATIENCE:
            return efforts  # even at its full order it would take too long
        efforts.append(2 * efforts[-1])


def least_effort(name, method, target):
    high = next(
        (effort for effort in ladder(name, method, (target,)) if trial(name, method, effort)[2] <= target), None
    )
    if high is not None and method != "py-pde":  # which compiles anew for every grid
        low = high // 2
        for _ in range(3):
            middle = (low + high + 1) // 2
            low, high = (low, middle) if trial(name, method, middle)[2] <= target else (middle, high)
    return high


def cases(names):
    listed = []
    for name in names:
        others = ["DOP853", "py-pde"] if name.startswith("wave") else [] if name == "rough-32768" else ["DOP853"]
        listed += [(name, method, target) for method in [*CONTENDERS, *others] for target in TARGETS[name]]
    return listed


@pytest.mark.cases("name,method,target", cases(list(TARGETS)[:3]), cases(list(TARGETS)[3:]))
def test_time_to_accuracy(race, benchmark, name, method, target):
    """A method that does not reach its target appears in a group of its own, with its cheapest run."""
    effort = least_effort(name, method, target)
    curve = [trial(name, method, each)[1:] for each in ladder(name, method, TARGETS[name])]
    benchmark.extra_info.update(effort=effort, curve=[point for point in curve if point[1] < 1])
    run = trial(name, method, effort or 4)[0]
    if effort is None:
        race("targets not reached (the times mean nothing)", (run, 1), seconds=0, least=1)
    else:
        race(f"time to {target:.0e}, {name}", (run, 1), seconds=0.2, least=1)


@pytest.mark.cases(
    "name,target",
    [(name, target) for name, targets in CONTESTS.items() for target in targets],
    [(name, 1e-1) for name in ("paper-64", "plane-16", "box-8", "terms-64", "barrier-128", "packet-512", "atom-64")],
)
def test_which_scheme(race, benchmark, name, target):
    """Each at its fewest steps, beside the one that seemed fastest. One that is far behind is timed only once."""
    able = [scheme for scheme in CONTENDERS if fd.SCHEMES[scheme].serves(task(name).equation)]
    efforts = {scheme: steps for scheme in able if (steps := least_effort(name, scheme, target))}
    runs, seconds, _ = ({scheme: trial(name, scheme, efforts[scheme])[j] for scheme in efforts} for j in range(3))
    best = min(seconds, key=seconds.get)
    near = {scheme: (runs[scheme], 1) for scheme in runs if scheme != best and seconds[scheme] < 10 * seconds[best]}
    behind = {scheme: seconds[best] / seconds[scheme] for scheme in runs if scheme not in near}
    benchmark.extra_info.update(able=able, steps=efforts, behind=behind)
    race(f"which scheme, {name}, {target:.0e}", (runs[best], 1), near, seconds=1)


def targets(names):
    return [(name, target) for name in names for target in TARGETS[name]]


@pytest.mark.cases("name,target", targets(list(TARGETS)[:3]), targets(list(TARGETS)[3:]))
def test_tolerance_over_hindsight(race, benchmark, name, target):
    """The whole call of ``solve(tol=)``, trials included, beside the fastest scheme at its fewest steps."""
    efforts = {scheme: least_effort(name, scheme, target) for scheme in CONTENDERS}
    runs = {scheme: trial(name, scheme, effort)[0] for scheme, effort in efforts.items() if effort}
    if not runs:
        pytest.skip("this machine does not reach the target within PATIENCE")
    best = min(runs, key=lambda scheme: min(timeit.repeat(runs[scheme], number=1, repeat=3)))
    run, error_of = by_tolerance(name, target)
    solution = run()
    assert error_of(solution) <= target
    benchmark.extra_info.update(scheme=solution.scheme, steps=solution.steps, best=best, best_steps=efforts[best])
    race(f"solve(tol={target:.0e}), {name}", (run, 1), {"hindsight": (runs[best], 1)}, seconds=1)


def fewest_steps(name, scheme, target):
    """However long it takes, to within 1/64."""
    high = next(2**power for power in range(2, 20) if trial(name, scheme, 2**power)[2] <= target)
    low = high // 2
    while high - low > max(1, high // 64):
        middle = (low + high) // 2
        low, high = (low, middle) if trial(name, scheme, middle)[2] <= target else (middle, high)
    return high


@pytest.mark.cases(
    "name,target", [("paper-32768", 1e-3), ("plane-512", 1e-3)], [("paper-64", 1e-2), ("plane-16", 1e-2)]
)
def test_headline(race, benchmark, name, target):
    """Strang in the SciPy peer beside the echo schemes, each with its fewest steps, and beside ``tol``."""
    equation, phi0, t_end, answer = task(name)
    steps = {scheme: fewest_steps(name, scheme, target) for scheme in ("strang", "echo2", "echo4")}

    def peer():
        make = peers.strang_in_the_plane if name.startswith("plane") else partial(peers.with_scipy, scheme="strang")
        finals.append(make(equation, phi0, t_end / steps["strang"])(steps["strang"]))

    finals, ours = [], {scheme: trial(name, scheme, steps[scheme])[0] for scheme in ("echo2", "echo4")}
    ours["tol"] = by_tolerance(name, target)[0]
    ours["tol"]()
    rivals = {key: (lambda run=run: [run() for _ in range(3)], 3) for key, run in ours.items()}
    benchmark.extra_info.update(steps=steps)
    race("Strang in SciPy", (peer, 1), rivals, seconds=4, least=5)
    assert relative_error(equation.grid, finals[-1], answer) <= target


@pytest.mark.cases(
    "name,target", [("paper-16384", 1e-3), ("smoother-16384", 1e-5), ("plane-512", 1e-3)], [("smoother-64", 1e-3)]
)
def test_tolerance_in_steps(race, benchmark, name, target):
    """The whole call, over one step of split4."""
    run, error_of = by_tolerance(name, target)
    solution, stepper = run(), fd.stepper(*task(name)[:2], 2**-6, "split4")
    assert error_of(solution) <= target
    benchmark.extra_info.update(scheme=solution.scheme, steps=solution.steps)
    race("solve(tol=) in steps", (run, 1), {"split4": (lambda: stepper.advance(16), 16)}, seconds=3)
