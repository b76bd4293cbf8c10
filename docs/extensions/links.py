"""Link the names in backticks to the reference, on every page and in the docstrings."""

from docutils import nodes
from extensions.names import BLOCKS, EXPORTS, METHODS, entry_of
from sphinx import addnodes
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

PAGES_OF_PRIVATE_NAMES = ("architecture", "store-format")  # their bare words are modules and the keys of a store


def _around(node, *kinds):
    """The ancestors of these kinds, from the nearest outwards."""
    while node := node.parent:
        if isinstance(node, kinds):
            yield node


def _meaning(literal, page):
    previous = literal.previous_sibling()
    passage = next(_around(literal, nodes.table), literal.parent)
    described = [each[0] for each in _around(literal, addnodes.desc)]  # the signatures above a docstring
    return entry_of(
        literal.astext(),
        before=previous.astext() if previous else "",
        beside={other.astext() for other in passage.findall(nodes.literal)},
        owner=described[-1].get("fullname", "") if described else "",
        # In a docstring, single backticks mark a reference, and double ones an argument or other code.
        strict="code" not in literal["classes"] if described else page in PAGES_OF_PRIVATE_NAMES,
    )


def link_names(app, doctree, page):
    entries = app.env.domains["py"].objects
    for literal in list(doctree.findall(nodes.literal)):
        if any(_around(literal, nodes.reference, nodes.title, addnodes.desc_signature)):
            continue
        if name := _meaning(literal, page):
            # An attribute without an entry of its own is described by its class.
            entry = entries.get(f"fastdirac.{name}") or entries.get(f"fastdirac.{name.partition('.')[0]}")
            if entry:
                link = make_refnode(app.builder, page, entry.docname, entry.node_id, literal.deepcopy(), name)
                literal.parent.replace(literal, link)


def check_entries(app, env):
    for name in EXPORTS | BLOCKS | METHODS:
        if f"fastdirac.{name}" not in env.domains["py"].objects:
            logging.getLogger(__name__).warning("fastdirac.%s has no entry in docs/reference/", name)


def setup(app):
    app.connect("doctree-resolved", link_names)
    app.connect("env-check-consistency", check_entries)
    return {"parallel_read_safe": True}
