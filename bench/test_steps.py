"""The cost of a step."""

import numpy as np
import pytest

import fastdirac as fd
from bench import peers
from bench.jobs import KINDS, bare_fftw, bare_rocket, label, problem, stepping, steps_per_round

POWERS = [2**power for power in range(6, 21)]
HEADLINE = [2**12, 2**15, 2**18]


@pytest.mark.cases("n", [2**6, 2**8, 2**10, *HEADLINE, 2**20], [64], all_sizes=POWERS)
@pytest.mark.parametrize(
    ("fft", "scheme", "kind"),
    [("simd", scheme, kind) for scheme in fd.SCHEMES for kind in KINDS]
    + [("rocket", scheme, "dirac") for scheme in (*peers.SCHEMES, "picard2")],
)
def test_step(race, fft, scheme, kind, n):
    rivals = {"FFTW": bare_fftw(scheme, kind, n)} if fft == "simd" else {}
    headline = rivals and 2**8 <= n <= 2**18 and scheme in peers.SCHEMES and kind == "dirac"
    options = {"seconds": 1} if headline else {} if rivals else {"seconds": 0.02, "least": 1}
    steps = None if rivals else max(1, 2**16 // n)
    race(f"one step, n = {label(n)}", stepping(scheme, kind, n, steps, fft=fft), rivals, **options)


@pytest.mark.cases("n", [100, 1000, 4099, 30000, 100_000], [100])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheme", fd.SCHEMES)
def test_other_size(race, scheme, kind, n):
    race(f"one step, n = {n}", stepping(scheme, kind, n), {"rocket-fft": bare_rocket(scheme, kind, n)})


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


@pytest.mark.cases("n", HEADLINE, [64])
@pytest.mark.parametrize("kind", KINDS)
def test_picard2_over_uli2(race, kind, n):
    race("picard2", stepping("picard2", kind, n), {"uli2": stepping("uli2", kind, n)}, seconds=1.5)


def test_tails_of_a_localised_wave(race):
    """Its tails start as denormal numbers and zeros."""
    equation = fd.Dirac(fd.Grid(2**15, -1500, 1500), coupling=-1)
    stepper = fd.stepper(equation, fd.soliton(equation, 0.8), 1e-3)
    race("localised wave", (lambda: stepper.advance(8), 8), {"rough data": stepping("uli2", "dirac", 2**15)}, seconds=1)
