"""Every scheme against the plain transcription, on data that fill the spectrum."""

import pickle

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.lanes.processor import WIDTH
from tests.coupled import test_orders
from tests.fourier import test_transform
from tests.lanes import test_elementary
from tests.reference import Paper
from tests.schemes import test_plane
from tests.support import KINDS, both_equations, distance, every_scheme, make_equation, noise, run_python

SIZES = [
    (64, "simd"),
    (128, "simd"),
    (256, "simd"),
    (72, "simd"),
    (64, "rocket"),
    (4, "auto"),
    (5, "auto"),
    (17, "auto"),
    (18, "auto"),
]


def check(scheme, kind, n, fft, mass=0.7, coupling=-1.3, tau=0.05):
    grid, phi = fd.Grid(n, -1, 4), noise(n)
    potential = 3 * noise(n, seed=1)[0].real if kind == "given" else None
    equation = fd.Dirac(grid, potential, mass, coupling) if kind == "given" else fd.DiracPoisson(grid, mass, coupling)
    run = fd.stepper(equation, phi, tau, scheme, fft=fft)
    run.advance(3)
    assert distance(run.get_state(), Paper(n, 5.0, potential, mass, coupling, tau).run(scheme, phi, 3)) < 1e-12


def check_all(sizes):
    for scheme in fd.SCHEMES:
        for kind in KINDS:
            for n, fft in sizes:
                check(scheme, kind, n, fft, tau=min(0.05, 10 / n))


@every_scheme
@both_equations
@pytest.mark.parametrize(("n", "fft"), [*SIZES, (97, "auto"), (100, "auto")])
def test_against_the_paper(scheme, kind, n, fft):
    check(scheme, kind, n, fft)


@every_scheme
@both_equations
@pytest.mark.parametrize("change", [{"mass": 0}, {"coupling": 0}, {"mass": -2, "coupling": 0}, {"tau": -0.05}], ids=str)
def test_special_parameters(scheme, kind, change):
    check(scheme, kind, 64, "simd", **change)
    check(scheme, kind, 23, "rocket", **change)


@pytest.mark.slow
def test_fields_of_several_tiles():
    check_all([(2**13, "simd")])


@pytest.mark.parametrize("scheme", ["lie", "picard2"])
@pytest.mark.parametrize("size", [1e3, 1e9])
def test_huge_constant_potential_is_a_phase(scheme, size):
    grid, phi = fd.Grid(64), noise(64)
    with_it, without = (fd.solve(fd.Dirac(grid, v, coupling=0), phi, 1, 0.5, scheme).final for v in (size, 0))
    assert distance(with_it, without * np.exp(-1j * size)) < 1e-14


def check_this_width(path):
    """All that depends on the width of a vector; and a stepper pickled at another width goes on here."""
    check_all(SIZES)
    test_elementary.check_every_angle()
    test_elementary.test_exp()
    for power in range(6, 19):
        test_transform.test_simd_against_rocket(power)
        test_transform.test_opposite_modes_at_every_shape(power)
    check("strang", "poisson", 2**13, "simd", tau=1e-3)
    for n in (80, 120, 200, 360, 1000, 6000, 10_000, 75_000):
        test_transform.test_factors_3_and_5_against_numpy(n)
    for n in range(4, 52):
        test_transform.test_rocket_against_numpy(n)
    for shape in test_plane.SHAPES:
        test_plane.test_a_step_at_every_shape(*shape)
    test_orders.test_both_transforms_and_two_threads(fd.MaxwellDirac, (120,))
    with open(path, "rb") as file:
        run, expected = pickle.load(file)
    run.advance(2)
    assert distance(run.get_state(), expected) < 1e-14


@pytest.mark.slow
def test_the_other_width_in_a_new_process(tmp_path):
    """Without AVX-512, the compiler splits vectors of eight."""
    equation, path = make_equation("poisson", fd.Grid(128)), tmp_path / "run.pickle"
    run = fd.stepper(equation, noise(128), 0.01, "ei2")
    run.advance(2)
    path.write_bytes(pickle.dumps((run, fd.ei2(equation, noise(128), 0.04, 0.01).final)))
    code = f"import tests.schemes.test_formulas as t; assert t.WIDTH != {WIDTH}; t.check_this_width({str(path)!r})"
    if WIDTH == 8:
        run_python("-c", code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
    else:
        stand_in = "types.SimpleNamespace(WIDTH=8, RADIX=8, LINE=8)"
        wide = f"import sys, types; sys.modules['fastdirac.lanes.processor'] = {stand_in}"
        run_python("-c", f"{wide}; {code}", NUMBA_CACHE_DIR=tmp_path / "cache")


@pytest.mark.slow
def test_a_processor_without_fused_multiply_add_in_a_new_process():
    code = """
        from tests.schemes.test_formulas import *
        test_elementary.check_every_angle()
        check("strang", "given", 256, "simd")
    """
    run_python("-c", code, NUMBA_CPU_NAME="generic")


@pytest.mark.slow
def test_bounds_checks_in_a_new_process():
    code = """
        from tests.schemes.test_formulas import *
        from tests.lanes.test_kernel import read_past_the_end
        from tests.support import small_problem
        check_all([*SIZES, (9, "auto"), (33, "auto"), (103, "auto")])
        for scheme in fd.SCHEMES:
            for n in (13, 2**13, 15_000, 2**17):
                for kind in ("driven", "poisson"):
                    fd.solve(*small_problem(kind, n), 0.02, 0.01, scheme, threads=2)
        for shape in test_plane.SHAPES:
            test_plane.test_a_step_at_every_shape(*shape)
        test_orders.test_both_transforms_and_two_threads(fd.MaxwellDirac, (77,))
        with pytest.raises(IndexError):
            read_past_the_end(np.zeros(32))
    """
    run_python("-c", code, NUMBA_BOUNDSCHECK=1)
