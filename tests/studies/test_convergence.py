import csv
import sys

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import fastdirac as fd
from fastdirac.cli import main
from fastdirac.studies.report import colour_of
from tests.support import run_python, small_problem

EQUATION, PHI0 = small_problem()
DTS = [0.005, 0.02, 0.01]


def test_against_an_exact_solution(tmp_path):
    equation = fd.Dirac(fd.Grid(512, -40, 40), coupling=-1)

    def wave(t):
        return fd.soliton(equation, 0.8, 0.3, t=t)

    study = fd.convergence(equation, wave(0), 1, DTS, ["lie", "strang"], r=2, reference=wave)
    error = fd.sobolev_norm(equation.grid, fd.lie(equation, wave(0), 1, 0.02).final - wave(1), 2)
    assert study.errors["lie"][0] == pytest.approx(error / fd.sobolev_norm(equation.grid, wave(1), 2))
    assert study.orders == pytest.approx({"lie": 1, "strang": 2}, abs=0.01)
    assert study.reference_error is None
    assert "fitted order of strang: 2.00" in str(study)
    study.to_csv(tmp_path / "study.csv")
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text().splitlines()))
    assert [float(row["error"]) for row in rows] == [*study.errors["lie"], *study.errors["strang"]]
    for against, x in (("dt", [0.02, 0.01, 0.005]), ("time", study.seconds["lie"])):
        line = study.plot(Figure().subplots(), against).lines[0]
        assert np.array_equal(line.get_data(), [x, study.errors["lie"]])


def test_a_coarse_reference_is_found_out():
    with pytest.warns(UserWarning, match="too close"):
        study = fd.convergence(EQUATION, PHI0, 1, DTS, "strang", reference_scheme="strang", reference_dt=0.0025)
    good = fd.convergence(EQUATION, PHI0, 1, [0.0025], "strang")
    assert 1 < study.reference_error / good.errors["strang"][0] < 4
    assert "Caution" in str(study)
    assert "Caution" not in str(good)


def test_several_draws():
    draws = [PHI0, PHI0[::-1], PHI0 / 2]
    study = fd.convergence(EQUATION, draws, 1, DTS)
    single = [fd.convergence(EQUATION, draw, 1, DTS).errors["uli2"] for draw in draws]
    assert np.allclose(study.errors["uli2"], np.mean(single, axis=0))
    assert np.allclose(study.spread["uli2"], np.std(single, axis=0, ddof=1))
    assert "±" in str(study)
    assert len(study.plot(Figure().subplots()).collections) == 1


def test_a_run_that_blows_up_is_a_finding():
    study = fd.convergence(EQUATION, 2 * PHI0, 10, [0.5, 0.002, 0.001], "ei2", reference_dt=0.002)
    assert study.errors["ei2"][0] == np.inf
    assert np.isfinite(study.orders["ei2"])
    assert "blew up" in str(study)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dts": []}, "step size"),
        ({"r": 300}, "overflows"),
        ({"schemes": "uli3"}, "unknown"),
        ({"reference": [PHI0] * 2}, "one for each"),
        ({"phi0": 0 * PHI0}, "zero"),
    ],
)
def test_bad_studies(change, words):
    with pytest.raises(ValueError, match=words):
        fd.convergence(**{"equation": EQUATION, "phi0": PHI0, "t_end": 1, "dts": DTS, **change})


@pytest.mark.slow
def test_the_main_job(tmp_path):
    folder = tmp_path / "my results"
    options = ["--n", 128, "--seed", 3, "--draws", 2, "--reference-dt", 2**-12, "--output", folder]
    output = run_python("-m", "fastdirac", "paper", *options, PYTHONIOENCODING="ascii")
    assert output.count("fitted order of") == 2 * (3 * 4 + 3) + 5 + 4
    assert "Rough data in two dimensions" in output
    assert len(list(folder.glob("*.png"))) == len(list(folder.glob("*.csv"))) == 10
    assert {"echo-time.png", "plane-time.png", "picard2.png", "figure3-time.png"} < {
        path.name for path in folder.iterdir()
    }
    grid = fd.Grid(128)
    draws = [fd.rough_data(grid, 2.4, seed) for seed in (3, 4)]
    study = fd.convergence(fd.DiracPoisson(grid), draws, 1, [2**-4], "uli1", r=2)
    first = next(csv.DictReader((folder / "figure1-dirac-poisson.csv").read_text().splitlines()))
    assert float(first["error"]) == pytest.approx(study.errors["uli1"][0], rel=1e-4)


@pytest.mark.parametrize("options", [["--n", "2"], ["--draws", "0"], ["--reference-dt", "0"], ["--output", __file__]])
def test_bad_options_end_in_one_line(options, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["paper", *options])
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("matplotlib.pyplot", "plot", lambda solution, _: solution.plot()),
        ("zarr", "io", lambda solution, path: solution.save(path)),
        ("xarray", "io", lambda solution, _: solution.to_xarray()),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, tmp_path, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"\.\[{extra}\]"):
        use(fd.solve(EQUATION, PHI0, 1, 0.5), tmp_path / "run")


def test_each_scheme_has_a_colour_of_its_own():
    assert len({to_hex(colour_of(scheme)) for scheme in fd.SCHEMES}) == len(fd.SCHEMES)
