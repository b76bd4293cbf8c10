"""The manual as a website: ``sphinx-build -W docs build/site``."""

import re
import sys
from pathlib import Path

import fastdirac

sys.path.insert(0, str(Path(__file__).parent))

project = "fastdirac"
release = fastdirac.__version__
exclude_patterns = ["contents.rst"]  # it becomes a part of index.md

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax and its fonts into the site
    "extensions.links",
    "extensions.offline",
]
default_role = "code"

# The two notations for mathematics that GitHub renders, and its anchors of headings.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"fastdirac {release}"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["site.css"]


def add_contents(app, page, source):
    """index.md has no toctree of its own, because GitHub shows it too."""
    if page == "index":
        source[0] += "\n```{eval-rst}\n.. include:: contents.rst\n```\n"


def show_examples(app, page, source):
    """In the gallery, a link to an example becomes its source code, folded away."""
    if page == "gallery":
        folded = r"<details><summary>Source of \1</summary>\n\n```{literalinclude} ../\1\n```\n\n</details>"
        source[0] = re.sub(r"(?m)^Source: \[(examples/\w+\.py)\].*$", folded, source[0])


def list_schemes(app, page, source):
    if page == "reference/schemes":
        entries = "\n".join(f".. autofunction:: fastdirac.{name}" for name in fastdirac.SCHEMES)
        source[0] = source[0].replace(".. schemes", entries)


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("source-read", show_examples)
    app.connect("source-read", list_schemes)
