"""The cost of a step."""

import numpy as np
import pytest

import fastdirac as fd
from bench import peers
from bench.jobs import KINDS, WITH_FIXED_COST, bare_transforms, label, problem, stepping, steps_per_round

POWERS = [2**power for power in range(6, 21)]
HEADLINE = [2**12, 2**15, 2**18]


def beside_the_fastest(race, benchmark, scheme, kind, n, seconds):
    winner, job = bare_transforms(scheme, kind, n)
    rivals = {"fastest": job}
    if scheme == "strang":
        rivals["pyFFTW"] = bare_transforms(scheme, kind, n, "pyFFTW")[1]
    benchmark.extra_info["winner"] = winner
    race(f"one step, n = {n}", stepping(scheme, kind, n), rivals, seconds=seconds, least=5 if seconds > 0.5 else 3)


@pytest.mark.cases("n", [2**8, 2**10, *HEADLINE], [64], all_sizes=POWERS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheme", WITH_FIXED_COST)
def test_step(race, benchmark, scheme, kind, n):
    beside_the_fastest(race, benchmark, scheme, kind, n, 1 if scheme in peers.SCHEMES and kind == "dirac" else 0.1)


@pytest.mark.cases("n", [2**8, 2**10, *HEADLINE], [64], all_sizes=POWERS)
@pytest.mark.parametrize("case", ["strang", "strang-linear", "strang-fields", "echo2", "echo4"])
def test_long_step(race, case, n):
    """With τ = ¼. The fields are static S, A and Γ, in the linear equation."""
    (scheme, _, variant), x = case.partition("-"), fd.Grid(n).x
    terms = {"coupling": 0} if variant else {}
    if variant == "fields":  # so little absorption that the timing leaves something
        terms |= {"scalar_potential": np.cos(x), "vector_potential": np.sin(2 * x), "absorption": 1e-4 * np.sin(x) ** 2}
    job, rivals = (
        stepping(scheme, "dirac", n, dt=0.25, terms=terms),
        {"fastest": bare_transforms(scheme, "dirac", n)[1]},
    )
    race(f"a long step, n = {n}", job, rivals, seconds=1, least=5)


@pytest.mark.cases(
    "kind,n",
    [("dirac", n) for n in (1000, 1200, 3000, 10_000, 100_000, 4099)]
    + [("plane", n) for n in ((300, 200), 768, 256, 1024)],
    [("dirac", 120), ("plane", (6, 72))],
)
def test_other_size(race, benchmark, kind, n):
    beside_the_fastest(race, benchmark, "strang", kind, n, 1.5)


@pytest.mark.cases("n", HEADLINE, [64])
@pytest.mark.parametrize("scheme", peers.SCHEMES)
@pytest.mark.parametrize("peer", [*peers.PEERS, "rocket"])
def test_peer(race, peer, scheme, n):
    equation, phi0 = problem("dirac", n)
    steps = min(2 * steps_per_round(n), 256)
    if peer == "rocket":
        job = stepping(scheme, "dirac", n, steps, fft="rocket")
    else:
        run = peers.PEERS[peer](equation, phi0, 0.01, scheme)
        assert np.abs(run(3) - fd.solve(equation, phi0, 0.03, 0.01, scheme).final).max() < 1e-12
        job = lambda: run(steps), steps
    race(f"peers, {scheme}, n = {label(n)}", job, {"fastdirac": stepping(scheme, "dirac", n, steps)}, seconds=0.7)


def test_tails_of_a_localised_wave(race):
    """Its tails start as denormal numbers and zeros."""
    equation = fd.Dirac(fd.Grid(2**15, -1500, 1500), coupling=-1)
    stepper = fd.stepper(equation, fd.soliton(equation, 0.8), 1e-3)
    race("localised wave", (lambda: stepper.advance(8), 8), {"rough data": stepping("uli2", "dirac", 2**15)}, seconds=1)
