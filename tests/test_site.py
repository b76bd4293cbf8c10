"""The manual as a website: its contents, its links to the reference, and that it works offline."""

import re
import runpy
import subprocess
import sys

import pytest

import fastdirac as fd
from tests.support import ROOT

DOCS = ROOT / "docs"
entry_of = runpy.run_path(str(DOCS / "extensions/names.py"))["entry_of"]
remote_loads = runpy.run_path(str(DOCS / "extensions/offline.py"))["remote_loads"]


def test_the_reference_lists_every_export_once():
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.rst"))
    listed = re.findall(r"(?m):: fastdirac\.(\w+)(?:\(\))?$", text)
    assert sorted(listed) == sorted(set(fd.__all__) - {"SCHEMES", *fd.SCHEMES})


def test_the_front_page_and_the_sidebar_list_every_page_in_one_order():
    front = re.findall(r"\]\(([\w/-]+)\.(?:md|rst)\)", (DOCS / "index.md").read_text(encoding="utf-8"))
    sidebar = re.findall(r"(?m)^   ([\w/-]+)$", (DOCS / "contents.rst").read_text(encoding="utf-8"))
    pages = {page.relative_to(DOCS).with_suffix("").as_posix() for page in (*DOCS.rglob("*.md"), *DOCS.rglob("*.rst"))}
    assert front == sidebar
    assert set(sidebar) == pages - {"index", "contents"}


@pytest.mark.parametrize(
    ("text", "context", "entry"),
    [
        ("solve", {}, "solve"),
        ("fd.solve", {}, "solve"),
        ("fastdirac.State", {}, "State"),
        ("solve(equation, phi0, ...)", {}, "solve"),
        ("echo2", {}, "echo2"),
        ("Solution.plot", {}, "Solution.plot"),
        ("solution.plot()", {}, "Solution.plot"),
        ("solution.phi[j]", {}, "Solution.phi"),
        ("plot_drift", {}, "Solution.plot_drift"),
        ("space_error", {}, "Solution.space_error"),
        ("blocks.charge", {}, "blocks.charge"),
        ("fd.blocks.phi1", {}, "phi1"),
        ("free_flow", {}, "blocks.free_flow"),
        ("charge", {"beside": {"energy", "current"}}, "charge"),
        ("charge(equation, phi)", {}, "charge"),
        ("charge(phi, length=2π)", {}, "blocks.charge"),
        ("charge()", {}, "Solution.charge"),
        ("levels.errors", {}, "Levels.errors"),
        ("state.phi", {}, "State.phi"),
        ("grid.z", {}, "Grid3D.z"),
        ("density", {"owner": "Pairs"}, "Pairs.density"),
        ("density", {"beside": {"occupation"}, "before": "The function "}, "density"),
        ("fd.density", {"beside": {"occupation"}}, "density"),
        ("solve", {"strict": True}, "solve"),
        ("charge=", {}, None),
        ("charge=2", {}, None),
        ("charge", {"beside": {"omega"}}, None),
        ("charge", {"before": "It takes the argument "}, None),
        ("charge", {"strict": True}, None),
        ("density", {"beside": {"occupation"}}, None),
        ("current", {"strict": True}, None),
        ("grid.x", {}, None),
        ("levels.nothing", {}, None),
        ("np.density", {}, None),
        ("stepper.py", {}, None),
        ("plot", {}, None),
        ("tol", {}, None),
    ],
)
def test_a_name_links_to_what_it_means(text, context, entry):
    assert entry_of(text, **context) == entry


@pytest.mark.parametrize(
    ("name", "text", "count"),
    [
        ("page.html", '<script defer src="https://host.invalid/a.js"></script>', 1),
        ("page.html", '<link rel="stylesheet" href="//host.invalid/a.css">', 1),
        ("page.html", '<img srcset="a.png 1x, http://host.invalid/a.png 2x">', 1),
        ("page.html", '<script type="module">import a from "https://host.invalid/a.js"</script>', 1),
        ("page.html", '<p style="background: url(https://host.invalid/a.png)">', 1),
        ("page.html", '<style>@import "https://host.invalid/a.css";</style>', 1),
        ("theme.css", "@font-face { src: url('https://host.invalid/a.woff') }", 1),
        ("page.html", '<a href="https://host.invalid">"https://host.invalid"</a><img src="../a.png">', 0),
        ("theme.css", "a { mask: url('data:image/svg+xml,<svg xmlns=\"http://www.w3.org/2000/svg\"/>') }", 0),
    ],
)
def test_loads_from_other_hosts_are_found(name, text, count, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert len(remote_loads(tmp_path)) == count


@pytest.mark.slow
def test_the_built_site(tmp_path):
    pytest.importorskip("sphinx-mathjax-offline", reason="needs the extra docs")
    subprocess.run([sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", DOCS, tmp_path], check=True)
    front, lesson, reference = (
        (tmp_path / f"{page}.html").read_text(encoding="utf-8")
        for page in ("index", "tutorial/first-packet", "reference/solving")
    )
    assert "Klein tunnelling" in front and 'href="reference/solving.html#fastdirac.solve"' in front
    assert 'href="schemes.html#fastdirac.SCHEMES"' in reference  # from a docstring
    assert (tmp_path / re.search(r'src="\.\./(_static/mathjax/[\w-]+\.js)', lesson)[1]).exists()
    assert remote_loads(tmp_path) == []
