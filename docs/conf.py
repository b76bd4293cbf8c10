"""The manual as a website: ``sphinx-build -W docs build/site``."""

import re

import fastdirac

project = "fastdirac"
release = fastdirac.__version__
root_doc = "contents"  # index.md has no toctree, because GitHub shows it too

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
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


def show_examples(app, page, source):
    """In the gallery, a link to an example becomes its source code, folded away."""
    if page == "gallery":
        folded = r"<details><summary>Source of \1</summary>\n\n```{literalinclude} ../\1\n```\n\n</details>"
        source[0] = re.sub(r"(?m)^Source: \[(examples/\w+\.py)\].*$", folded, source[0])


def list_schemes(app, page, source):
    if page == "reference":
        entries = "\n".join(f".. autofunction:: fastdirac.{name}" for name in fastdirac.SCHEMES)
        source[0] = source[0].replace(".. schemes", entries)


def setup(app):
    app.connect("source-read", show_examples)
    app.connect("source-read", list_schemes)
