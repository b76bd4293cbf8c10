"""Every example, and every Python block of the README and the docs."""

import re
import runpy
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.signal import find_peaks

import fastdirac as fd
from tests.states import dense
from tests.support import ROOT, distance, fitted_order, sound_runs

pytestmark = sound_runs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]

SCRIPTS = sorted((ROOT / "examples").glob("*.py"))
SLOW = (
    "above_threshold",
    "anomalous_moment",
    "double_well",
    "family",
    "floquet_gap",
    "hydrogen_in_a_pulse",
    "laser_pulse",
    "magic_angle",
    "own_fields",
    "pairs_in_a_focus",
    "pairs_in_a_well",
    "plasma_mirror",
    "soler_in_three_dimensions",
    "spin_precession",
    "vortex",
)


def rings_at_the_levels_of_the_wall(n):
    peaks = find_peaks(n["heights"], height=0.02)[0]
    return n["ENERGIES"][peaks] == pytest.approx([-np.sqrt(3), 0, np.sqrt(3)], abs=0.01)


def outlasts_its_radiation(n):
    charge, density, x = n["solution"].charge(), fd.density(n["solution"].final), n["GRID"].x
    return 0.8 < charge[-1] / charge[0] < 0.99 < density[abs(x - x[density.argmax()]) < 6].sum() / density.sum()


def both_waves_go_on(n):
    density, energy = fd.density(n["solution"].final), n["solution"].energy()
    return len(find_peaks(density, height=0.1, distance=200)[0]) == 2 and np.ptp(energy) < 1e-6 * energy[0]


def agrees_with_solve(n):
    draws, grid = n["rough_draws"](3), n["GRID"]
    finals = [fd.picard2(fd.Dirac(grid, coupling=2), draw, 0.2, 0.01).final for draw in draws]
    expected = fd.sobolev_norm(grid, finals) / fd.sobolev_norm(grid, draws)
    return distance(n["growth"](draws, n["COUPLINGS"], 0.01, 20)[2], expected) < 1e-13


def has_second_order_and_keeps_its_energy(n):
    steps = np.array([100, 200, 400])
    fine, ends = np.vstack(n["run"](6400)), [n["run"](count) for count in steps]
    drifts = [abs(n["energy"](*end) / n["energy"](*n["start"]()) - 1) for end in ends]
    orders = [fitted_order(1 / steps, errors) for errors in ([distance(np.vstack(end), fine) for end in ends], drifts)]
    return orders == pytest.approx([2, 2], abs=0.15) and drifts[-1] < 1e-4


def has_the_levels_of_the_radial_equation(n):
    well = dense.Terms(
        lambda r: -0.06 / n["HBAR"] * np.exp(-((r / 35) ** 2)), lambda r: 0 * r + 0.1 / n["HBAR"] - 1, 1, 0, 1, 0, 0
    )
    found = np.concatenate([dense.Problem(dense.Disc(80, 200, m), well).levels()[0] + 1 for m in range(-3, 4)])
    return n["levels"].energies == pytest.approx(np.sort(found[found > 0])[:6], rel=1e-4)


def mirrors_the_particles(n):
    """A half turn reverses the field, as charge conjugation does."""
    mirrored = np.roll(n["holes"].density[-1, ::-1, ::-1], 1, axis=(0, 1))
    return n["particles"].number[-1] > 0.1 and distance(mirrored, n["particles"].density[-1]) < 0.05


def obeys_amperes_law(n):
    """∇×B = e² j + ∂t E / c, along the flight."""
    box, equation, state, energy = n["box"], n["equation"], n["state"], n["solution"].energy()
    earlier, later = (fd.split4(equation, state, time, 1e-3).state() for time in (-1e-3, 1e-3))
    change = (fd.electric_field(equation, later) - fd.electric_field(equation, earlier))[2] / 2e-3
    along_x, along_y, _ = np.fft.fftn(n["magnetic"], axes=(1, 2, 3))
    curl = np.fft.ifftn(1j * (box.kx * along_y - box.ky * along_x)).real
    return distance(curl - change, 4 * fd.current(state)[2]) < 1e-3 and np.ptp(energy) < 1e-6 * energy[0]


def has_peaks_one_photon_apart(n):
    kinetic, density = n["kinetic"], n["spectrum"].density
    peaks = [kinetic[np.argmax(density * (abs(kinetic - each) < 0.1))] for each in n["expected"]]
    return peaks == pytest.approx(n["expected"], abs=0.02) and np.diff(peaks) == pytest.approx([0.4] * 3, abs=0.005)


CLAIMS = {  # of the variables that a script leaves behind
    "dirac_klein_gordon": has_second_order_and_keeps_its_energy,
    "domain_wall": rings_at_the_levels_of_the_wall,
    "edge_state": lambda n: round(100 * n["share"], 2) == 99.97,
    "ensemble": agrees_with_solve,
    "fermion_on_a_kink": lambda n: max(map(distance, n["solution"].state(), n["exact"](40))) < 1e-5,
    "own_fields": obeys_amperes_law,
    "plasma_mirror": lambda n: n["reflected"][0.6] > 0.99 > 0.01 > n["reflected"][1.6],
    "magic_angle": lambda n: n["widths"][n["MAGIC"]] < 1e-3 < 0.3 < n["widths"][0.4],
    "floquet_gap": lambda n: abs(n["gap"] - n["exact"]) < 1e-6,
    "above_threshold": has_peaks_one_photon_apart,
    "gap_soliton": outlasts_its_radiation,
    "hydrogen_in_a_pulse": lambda n: distance(n["dirac"], n["schroedinger"]) < 1e-3 < 0.02 < 1 - n["dirac"][-1],
    "klein_junction": lambda n: np.ptp(n["shares"], axis=1).max() < 3e-4 and np.ptp(n["shares"]) > 0.5,
    "anomalous_moment": lambda n: abs(n["spin"] - n["orbit"] - 0.25) < n["B"] / n["C"] ** 2,
    "intervalley": lambda n: n["by_smooth"] < 1e-20 < 0.01 < n["within"] == pytest.approx(n["between"], rel=1e-6),
    "saturable_soliton": lambda n: (
        distance(n["held"].final, np.exp(-16j) * n["soliton"].phi) < 1e-3
        and n["diffracted"].observed["peak"][-1] < n["held"].observed["peak"][-1] / 10
    ),
    "klein_tunnelling": lambda n: 0.3 < n["predicted"] < 0.7 and abs(n["transmitted"] - n["predicted"]) < 1e-6,
    "laser_pulse": lambda n: n["error"] < 2e-4 and distance(n["exact"], n["packet"]) > 0.5,
    "pairs_in_a_focus": mirrors_the_particles,
    "pairs_in_a_well": lambda n: abs(n["pairs"].number[-1] - 1.0612) < 1e-3 * n["pairs"].number.max(),
    "quantum_dot": has_the_levels_of_the_radial_equation,
    "soler_in_three_dimensions": lambda n: (
        n["disperses"].observed["peak"][-1] < 0.1 < 0.7 < n["stays"].observed["peak"].min()
    ),
    "soliton_collision": both_waves_go_on,
    "spin_precession": lambda n: abs(n["frequency"] - 1) < 5e-3 and np.ptp(n["spin"][:, 2]) < 1e-3,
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


@pytest.mark.parametrize(
    "script", [pytest.param(path, id=path.name, marks=[pytest.mark.slow] * (path.stem in SLOW)) for path in SCRIPTS]
)
def test_an_example_does_what_it_claims(script, tmp_path, capsys):
    copy = tmp_path / script.name  # so that its cache entries, made under the name __main__, stay here
    copy.write_bytes(script.read_bytes())
    names = runpy.run_path(str(copy), run_name="__main__")
    assert capsys.readouterr().out
    assert CLAIMS[script.stem](names)
    for picture in re.findall(r"Writes (\S+\.png)", script.read_text(encoding="utf-8")):
        assert (tmp_path / picture).stat().st_size > 10_000


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M)


@pytest.mark.filterwarnings("ignore:Port .* is already in use")
@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=lambda path: path.name)
def test_code_blocks_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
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
    printed = capsys.readouterr().out
    for shown in re.findall(r"^```\n\n```text\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M):
        assert shown in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    prose = re.sub(r"(?ms)^```.*?^```|\$[^$\n]*\$", "", text)  # a formula such as D[a,b](x) is no link
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_gallery_shows_every_example():
    shown = re.findall(r"\(\.\./examples/(\w+\.py)\)", (ROOT / "docs/gallery.md").read_text(encoding="utf-8"))
    assert sorted(shown) == [script.name for script in SCRIPTS]
