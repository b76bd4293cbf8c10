"""Print pip constraints that hold each dependency, and each extra that the tests need, at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]

requirements = [*project["dependencies"], *extras["test"]]
for requirement in requirements:
    if own := re.fullmatch(r"fastdirac\[(.*)\]", requirement):
        requirements += [more for extra in own[1].split(",") for more in extras[extra]]
    elif bound := re.match(r"([\w.-]+).*>=\s*([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
    elif requirement not in extras["test"]:
        raise SystemExit(f"{requirement} has no lower bound in pyproject.toml")
