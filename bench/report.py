"""Turn pytest-benchmark's JSON into the tables and plots of docs/performance.md.

python -m bench.report bench.json
"""

import argparse
import json
import math
import re
from pathlib import Path

from matplotlib.figure import Figure

import fastdirac as fd

ROOT = Path(__file__).parent.parent
KINDS = {"dirac": "given V", "poisson": "Dirac–Poisson"}
TASKS = {
    "rough-32768": "rough data, n = 2¹⁵",
    "rough-2048": "rough data, n = 2¹¹",
    "wave-1024": "solitary wave, n = 2¹⁰",
}
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Results:
    def __init__(self, path):
        data = json.loads(Path(path).read_text(encoding="utf-8"))
        self.machine, self.entries = data["machine_info"], data["benchmarks"]

    def all(self, test, **wanted):
        return [
            entry
            for entry in self.entries
            if entry["name"].partition("[")[0] == f"test_{test}" and wanted.items() <= (entry["params"] or {}).items()
        ]

    def one(self, test, **wanted):
        if not (found := self.all(test, **wanted)):
            raise SystemExit(f"the JSON has no test_{test} with {wanted}; the report needs a whole run of pytest bench")
        return found[0]

    def values(self, test, parameter, **wanted):
        return list(dict.fromkeys(entry["params"][parameter] for entry in self.all(test, **wanted)))

    def ratio(self, test, **wanted):
        return next(iter(self.one(test, **wanted)["extra_info"]["over"].values()))

    def seconds(self, test, **wanted):
        return self.one(test, **wanted)["stats"]["min"]


def size(n):
    return "2" + str(n.bit_length() - 1).translate(SUPERSCRIPTS) if n & (n - 1) == 0 else str(n)


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def machine(results):
    info = results.machine
    vectors = next((name for name in ("avx512f", "avx2") if name in info["cpu"].get("flags", [])), "no AVX2")
    versions = ", ".join(f"{name} {version}" for name, version in info["packages"].items())
    cpu = f"{info['cpu'].get('brand_raw', info['machine'])} ({vectors})"
    return f"{cpu}, {info['cores']} cores, {info['system']}, Python {info['python_version']}; {versions}."


def by_scheme_and_size(results, test, sizes, cell, **wanted):
    rows = [
        [scheme, *(" / ".join(cell(test, scheme=scheme, kind=kind, n=n, **wanted) for kind in KINDS) for n in sizes)]
        for scheme in fd.SCHEMES
    ]
    return table(["n", *map(size, sizes)], rows)


def steps(results):
    def cell(test, **wanted):
        return duration(results.seconds(test, **wanted))

    return by_scheme_and_size(results, "step", [2**8, 2**12, 2**15, 2**20], cell, fft="simd")


def ratios(results, test, sizes, **wanted):
    return by_scheme_and_size(results, test, sizes, lambda test, **w: f"{results.ratio(test, **w):.2f}", **wanted)


def peers(results):
    names, rows = results.values("peer", "peer"), []
    for scheme in results.values("peer", "scheme"):
        for n in results.values("peer", "n"):
            rows.append([scheme, size(n), *(f"{results.ratio('peer', peer=p, scheme=scheme, n=n):.1f}" for p in names)])
    return table(["scheme", "n", *(name.replace("rocket", '`fft="rocket"`') for name in names)], rows)


def time_to(results, name, method, target):
    """A run for a stricter target counts too, if it happens to be faster."""
    entries = results.all("time_to_accuracy", name=name, method=method)
    reached = [entry for entry in entries if entry["params"]["target"] <= target and entry["extra_info"]["effort"]]
    return min((entry["stats"]["min"] for entry in reached), default=math.inf)


def accuracy(results):
    columns = [(name, target) for name in TASKS for target in results.values("time_to_accuracy", "target", name=name)]

    def cell(method, name, target):
        methods = results.values("time_to_accuracy", "method", name=name)
        if method not in methods:
            return ""
        times = {each: time_to(results, name, each, target) for each in methods}
        text = duration(times[method]) if times[method] < math.inf else "–"
        return f"**{text}**" if times[method] == min(times.values()) else text

    methods = results.values("time_to_accuracy", "method")
    header = [
        "",
        *(f"{TASKS[name].replace(' data', '').replace('solitary ', '')}: {target:.0e}" for name, target in columns),
    ]
    rows = [[method, *(cell(method, *column) for column in columns)] for method in methods]
    place = sum(method in fd.SCHEMES for method in methods)  # between the schemes and DOP853
    return table(header, [*rows[:place], *tolerance_rows(results, columns), *rows[place:]])


def tolerance_rows(results, columns):
    times, ratios = ["`solve(tol=)`"], ["the same over the best scheme and step"]
    for name, target in columns:
        found = results.all("tolerance_over_hindsight", name=name, target=target)
        times.append(duration(found[0]["stats"]["min"]) if found else "–")
        ratios.append(f"{found[0]['extra_info']['over']['hindsight']:.1f}×" if found else "–")
    return times, ratios


def others(results):
    def each(test, text, **wanted):
        return ", ".join(f"{text(test, n=n, **wanted)} at {size(n)}" for n in results.values(test, "n"))

    def ratio(test, **wanted):
        return f"{results.ratio(test, **wanted):.2f}"

    def speedup(test, **wanted):
        return f"{1 / results.ratio(test, **wanted):.2f}"

    def memory(key):
        return each("peak_memory", lambda test, n: f"{results.one(test, n=n)['extra_info'][key]:.0f}")

    leads = ", ".join(
        "{over[picard2]:.1f} at {target:.0e} ({scheme})".format(**entry["extra_info"], **entry["params"])
        for entry in results.all("best_of_the_paper_over_picard2")
    )
    rows = [
        *([f"A picard2 step over a uli2 step, {KINDS[k]}", each("picard2_over_uli2", ratio, kind=k)] for k in KINDS),
        ["The paper's best scheme over picard2, in time to an error on rough data, n = 2¹⁵", leads],
        *([f"Speed-up of {s} with `threads=2`", each("two_threads", speedup, scheme=s)] for s in ("uli2", "picard2")),
        [f"Speed-up of `sweep` on {results.machine['cores']} cores", speedup("sweep")],
        ["A uli2 step on a localised wave over one on rough data", ratio("tails_of_a_localised_wave")],
        ["First answer in a new process, empty cache", duration(results.seconds("cold_start"))],
        ["The same with a warm cache", duration(results.seconds("warm_start"))],
        ["The same over a bare `import numba, rocket_fft`", ratio("warm_start")],
        ["Peak bytes a point of a uli2 run, with its data and result", memory("bytes_a_point")],
        ["The same with the interpreter and its libraries", memory("with_interpreter")],
    ]
    return table(["What", "Measured"], rows)


def headline(results):
    schemes, n, rows = results.values("peer", "scheme"), 2**15, []
    for scheme in schemes:
        step = {"scheme": scheme, "n": n, "kind": "dirac", "fft": "simd"}
        leads = (f"{results.ratio('peer', peer=peer, scheme=scheme, n=n):.1f}×" for peer in ("JAX", "SciPy"))
        rows.append([scheme, duration(results.seconds("step", **step)), f"{results.ratio('step', **step):.2f}", *leads])
    return table(
        ["n = 2¹⁵, one thread", "a step", "over FFTW's transforms alone", "faster than JAX", "than SciPy"], rows
    )


def plot_steps(results, path):
    figure = Figure((10, 4), layout="constrained")
    cost, ratio = figure.subplots(1, 2)
    sizes = results.values("step", "n")
    for scheme in ("uli1", "uli2", "strang", "picard2"):
        color, wanted = f"C{list(fd.SCHEMES).index(scheme)}", {"scheme": scheme, "kind": "dirac"}
        for fft, style in (("simd", "o-"), ("rocket", ":")):
            costs = [1e9 * results.seconds("step", n=n, fft=fft, **wanted) / (n * math.log2(n)) for n in sizes]
            cost.loglog(sizes, costs, style, color=color, markersize=3, label=scheme if fft == "simd" else None)
        ratio.plot(sizes, [results.ratio("step", n=n, fft="simd", **wanted) for n in sizes], "o-", color=color, ms=3)
    cost.set(title='A step (dotted: fft="rocket")', ylabel="ns / (n log₂ n)")
    figure.legend(loc="outside right center")
    ratio.axhline(1, color="gray")
    ratio.set(title="A step over FFTW's transforms alone", ylim=(0, None))
    for ax in (cost, ratio):
        ax.set_xscale("log", base=2)
        ax.set_xlabel("n")
        ax.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def plot_work_precision(results, path):
    figure = Figure((12, 4.2), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(1, len(TASKS)), TASKS.items(), strict=True):
        for method in results.values("time_to_accuracy", "method", name=name):
            curve = results.one("time_to_accuracy", name=name, method=method)["extra_info"]["curve"]
            style = (
                f"C{list(fd.SCHEMES).index(method)}o-"
                if method in fd.SCHEMES
                else "ks--"
                if method == "DOP853"
                else "k^:"
            )
            ax.loglog([point[0] for point in curve], [point[1] for point in curve], style, markersize=3, label=method)
        ax.set(title=title, xlabel="seconds", ylabel="relative error in H¹")
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=100)


SECTIONS = {
    "machine": machine,
    "headline": headline,
    "steps": steps,
    "fftw": lambda results: ratios(results, "step", [2**8, 2**10, 2**12, 2**15, 2**18, 2**20], fft="simd"),
    "rocket": lambda results: ratios(results, "other_size", results.values("other_size", "n")),
    "peers": peers,
    "accuracy": accuracy,
    "others": others,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("json", help="from pytest bench --benchmark-json")
    results = Results(parser.parse_args().json)
    texts = {name: make(results) for name, make in SECTIONS.items()}
    for page in (ROOT / "README.md", ROOT / "docs/performance.md"):
        marked = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
        text = re.sub(
            marked, lambda m: f"{m[1]}\n{texts[m[2]]}\n\n{m[3]}", page.read_text(encoding="utf-8"), flags=re.S
        )
        page.write_text(text, encoding="utf-8")
    plot_steps(results, ROOT / "docs/images/steps.png")
    plot_work_precision(results, ROOT / "docs/images/work-precision.png")


if __name__ == "__main__":
    main()
