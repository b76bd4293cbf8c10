"""Fail the build if a page or a style sheet would load anything from another host. Links for the reader are allowed."""

import re
from html.parser import HTMLParser
from pathlib import Path

REMOTE = r"(?:[a-z]+:)?//[^\s\"'),]+"
IN_STYLE = re.compile(rf"(?:url\(|@import)\s*[\"']?({REMOTE})", re.I)
IN_SCRIPT = re.compile(rf"[\"'`]({REMOTE})", re.I)
IN_ATTRIBUTE = re.compile(rf"(?:^|[\s,])({REMOTE})", re.I)
LOADING = ("src", "srcset", "href", "xlink:href", "data", "poster")


class _Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.addresses = []
        self.inside = None

    def handle_starttag(self, tag, attrs):
        self.inside = tag
        for name, value in attrs:
            if name == "style":
                self.addresses += IN_STYLE.findall(value or "")
            elif name in LOADING and tag != "a":
                self.addresses += IN_ATTRIBUTE.findall(value or "")

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        if self.inside in ("script", "style"):
            self.addresses += (IN_SCRIPT if self.inside == "script" else IN_STYLE).findall(data)


def remote_loads(site: Path) -> list[str]:
    """One line for each address on another host, with the file that loads it."""
    found = []
    for path in sorted([*site.rglob("*.html"), *site.rglob("*.css")]):
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".html":
            (page := _Page()).feed(text)
            addresses = page.addresses
        else:
            addresses = IN_STYLE.findall(text)
        found += [f"{path.relative_to(site).as_posix()} loads {address}" for address in addresses]
    return found


def check_site(app, exception):
    if exception is None and (found := remote_loads(Path(app.outdir))):
        raise RuntimeError("the site must work offline, but\n" + "\n".join(found))


def setup(app):
    app.connect("build-finished", check_site, priority=900)  # after other extensions have copied their files
    return {"parallel_read_safe": True}
