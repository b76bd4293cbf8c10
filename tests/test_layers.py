"""Imports run one way, as docs/architecture.md lists the layers."""

import ast
import collections.abc
import re
import typing
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "fastdirac"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(module):
    """Those inside functions count too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module in MODULES:
            yield from (
                name if (name := f"{node.module}.{alias.name}") in MODULES else node.module for alias in node.names
            )
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)


def test_no_module_imports_itself_by_any_route():
    assert len(list(TopologicalSorter({module: set(imports_of(module)) for module in MODULES}).static_order())) == len(
        MODULES
    )


def test_each_layer_imports_only_from_those_below_it():
    rows = re.findall(
        r"^\| `(\w+)(?:/|\.py)` \|", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), flags=re.M
    )
    layers = {
        module: module.split(".")[1] for module in MODULES if module.count(".") and module != "fastdirac.__main__"
    }
    assert set(rows) == set(layers.values())
    upward = [
        (module, imported)
        for module, layer in layers.items()
        for imported in imports_of(module)
        if (rows.index(layers[imported]) < rows.index(layer) if imported in layers else layer != "cli")
    ]
    assert upward == []


def test_no_class_name_means_two_things():
    """Each scheme has its own `Work`, which means the same in all."""
    names = Counter(
        node.name
        for path in MODULES.values()
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == ["Work"]
    assert names.keys().isdisjoint([*dir(collections), *dir(collections.abc), *dir(typing)])


@pytest.mark.parametrize(
    ("layer", "unknown"), [("schemes", r"\bWIDTH\b|\brocket\b"), ("basics", "spinor"), ("fourier", "spinor|Dirac")]
)
def test_what_a_layer_knows_nothing_of(layer, unknown):
    assert [path for path in (PACKAGE / layer).glob("*.py") if re.search(unknown, path.read_text("utf-8"))] == []
