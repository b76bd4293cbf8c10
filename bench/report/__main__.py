"""Turn pytest-benchmark's JSON into the tables and plots of docs/performance.md."""

import argparse
import re
from pathlib import Path

from bench.report.figures import plot_work_precision
from bench.report.results import Results
from bench.report.tables import SECTIONS

ROOT = Path(__file__).parents[2]


def rewrite(page, texts):
    text = page.read_text(encoding="utf-8")
    for name, new in texts.items():
        marked = rf"(<!-- generated: {name} -->\n).*?(<!-- end -->)"
        text = re.sub(marked, lambda match, new=new: f"{match[1]}\n{new}\n\n{match[2]}", text, flags=re.S)
    page.write_text(text, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser("python -m bench.report", description=__doc__)
    parser.add_argument("json", help="from pytest bench --benchmark-json")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, help="rewrite only these sections, from a part of a run")
    options = parser.parse_args()
    sections = {name: SECTIONS[name] for name in options.only or SECTIONS}
    results = Results(options.json)
    texts = {name: make(results) for name, make in sections.items()}
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        rewrite(page, texts)
    if not options.only:
        plot_work_precision(results, ROOT / "docs/images/work-precision.png")


if __name__ == "__main__":
    main()
