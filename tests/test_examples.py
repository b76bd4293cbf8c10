"""Every example, and every Python block of the README and the docs."""

import re
import runpy
import sys
from importlib import import_module

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.signal import find_peaks

import fastdirac as fd
from tests.support import ROOT, distance, fitted_order, sound_runs

pytestmark = sound_runs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

CLAIMS = {  # of the variables that a script leaves behind
    "family": lambda n: [each.stable for each in n["spectra"]] == (n["family"].omega < 0.8526).tolist(),
    "double_well": lambda n: (
        n["verdicts"][0].all()
        and n["verdicts"][1].tolist()
        == (np.arange(len(n["shallower"])) < n["shallower"].omega.argmax() + 0.5)[::3].tolist()
        and n["shallower"].folds == pytest.approx([0.86018], abs=1e-5)
    ),
    "vortex": lambda n: [n["measured"], n["spectrum"].growth_rate] == pytest.approx([0.216] * 2, abs=0.001),
    "zitterbewegung": lambda n: abs(np.diff(n["x"], 2)).max() < 1e-10,
}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example_runs(script, tmp_path, capsys):
    copy = tmp_path / script.name  # so that its cache entries, made under the name __main__, stay here
    copy.write_bytes(script.read_bytes())
    names = runpy.run_path(str(copy), run_name="__main__")
    assert capsys.readouterr().out
    assert CLAIMS.get(script.stem, bool)(names)
    for picture in re.findall(r"Writes (\S+\.png)", script.read_text(encoding="utf-8")):
        assert (tmp_path / picture).stat().st_size > 10_000


def test_dirac_klein_gordon_is_second_order_and_keeps_its_energy():
    example, steps = import_module("examples.dirac_klein_gordon"), np.array([100, 200, 400])
    fine, ends = np.vstack(example.run(6400)), [example.run(count) for count in steps]
    drifts = [abs(example.energy(*end) / example.energy(*example.start()) - 1) for end in ends]
    assert fitted_order(1 / steps, [distance(np.vstack(end), fine) for end in ends]) == pytest.approx(2, abs=0.15)
    assert fitted_order(1 / steps, drifts) == pytest.approx(2, abs=0.15)
    assert drifts[-1] < 1e-4


def test_ensemble_agrees_with_solve():
    example = import_module("examples.ensemble")
    draws, grid = example.rough_draws(3), example.GRID
    finals = [fd.picard2(fd.Dirac(grid, coupling=2), draw, 0.2, 0.01).final for draw in draws]
    expected = fd.sobolev_norm(grid, finals) / fd.sobolev_norm(grid, draws)
    assert distance(example.growth(draws, example.COUPLINGS, 0.01, 20)[2], expected) < 1e-13


def test_klein_tunnelling_transmits_what_sauter_predicts():
    _, transmitted, predicted = import_module("examples.klein_tunnelling").tunnel()
    assert 0.3 < predicted < 0.7
    assert transmitted == pytest.approx(predicted, abs=1e-6)


def test_the_gap_soliton_outlasts_its_radiation():
    solution = import_module("examples.gap_soliton").launch()
    charge, density, x = solution.charge(), fd.density(solution.final), solution.grid.x
    assert 0.8 < charge[-1] / charge[0] < 0.99
    assert density[abs(x - x[density.argmax()]) < 6].sum() > 0.99 * density.sum()


def test_the_domain_wall_rings_at_its_levels():
    example = import_module("examples.domain_wall")
    heights = example.spectrum(example.release())
    peaks = find_peaks(heights, height=0.02)[0]
    assert example.ENERGIES[peaks] == pytest.approx([-np.sqrt(3), 0, np.sqrt(3)], abs=0.01)


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M)


@pytest.mark.filterwarnings("ignore:Port .* is already in use")
@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=lambda path: path.name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    """The blocks of a page run in turn, as one script. Workers in this process stand in for Slurm's."""
    (tmp_path / "dask_jobqueue.py").write_text(
        "from distributed import LocalCluster\n"
        "def SLURMCluster(**options):\n"
        "    cluster = LocalCluster(n_workers=0, processes=False, protocol='tcp://',\n"
        "                           host='127.0.0.1', dashboard_address='127.0.0.1:0')\n"
        "    scale, cluster.scale = cluster.scale, lambda n=0, jobs=0: scale(min(1, n + jobs))\n"
        "    return cluster\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "dask_jobqueue", raising=False)
    (script := tmp_path / "page.py").write_text("\n".join(python_blocks(page)), encoding="utf-8")
    assert runpy.run_path(str(script), run_name="__main__")["fd"] is fd


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?m)^    .*", "", page.read_text(encoding="utf-8"))  # a formula such as D[a,b](x) is no link
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_interface_page_names_every_export():
    text = "".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in ("interface", "embedding"))
    assert [name for name in {*fd.__all__, *fd.blocks.__all__} - set(fd.SCHEMES) if f"`{name}" not in text] == []
