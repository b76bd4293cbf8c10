"""The generated sections on the time to an answer of given accuracy."""

import math

from bench.report.formats import duration, processor, table
from bench.report.results import CONTENDERS, CONTESTS, PROBLEMS, TASKS

PEERS = "DOP853", "py-pde"


def headline(results):
    def row(entry):
        info, seconds = entry["extra_info"], entry["stats"]["median"]
        cells = (f"**{ratio:.{0 if ratio > 10 else 1}f}** times as fast" for ratio in info["over"].values())
        steps = [f", {info['steps'][key]} steps" if key in info["steps"] else "" for key in info["over"]]
        peer = f"{duration(seconds)}, {info['steps']['strang']} steps"
        return [PROBLEMS[entry["params"]["name"]], peer, *map(str.__add__, cells, steps)]

    header = ["Problem", "Strang in SciPy", "`echo2`", "`echo4`", "`tol=1e-3`, with its trials"]
    return f"{table(header, list(map(row, results.all('headline'))))}\n\nOn one core of an {processor(results)}."


def time_to(results, name, method, target):
    """A run for a stricter target counts too, if it happens to be faster."""
    entries = results.all("time_to_accuracy", name=name, method=method)
    reached = [entry for entry in entries if entry["params"]["target"] <= target and entry["extra_info"]["effort"]]
    return min((entry["stats"]["min"] for entry in reached), default=math.inf)


def accuracy(results):
    """Each cell has the values for all targets of a problem."""

    def row(name):
        targets = results.values("time_to_accuracy", "target", name=name)
        calls = [results.one("tolerance_over_hindsight", name=name, target=target) for target in targets]

        def peer(method):
            times = [time_to(results, name, method, target) for target in targets]
            if method not in results.values("time_to_accuracy", "method", name=name):
                return ""
            return ", ".join(duration(each) if each < math.inf else "–" for each in times)

        return [
            TASKS[name],
            ", ".join(f"{target:.0e}" for target in targets),
            ", ".join(duration(call["stats"]["min"]) for call in calls),
            ", ".join(f"{call['extra_info']['over']['hindsight']:.1f}" for call in calls),
            *map(peer, PEERS),
        ]

    return table(["Problem", "`tol`", "Time of `solve`", "Cost", *PEERS], list(map(row, TASKS)))


def tolerance(results):
    costs = ", ".join(f"{entry['extra_info']['over']['split4']:.0f}" for entry in results.all("tolerance_in_steps"))
    return (
        "On 2¹⁴ points with θ = 1.4 and `tol=1e-3`, with θ = 2.2 and `tol=1e-5`, and on 512² with θ = 2.3 and "
        f"`tol=1e-3`, the call takes as long as {costs} steps of `split4`."
    )


def default_call(results):
    grids = {(1, 1024): "1024 points", (2, 256): "256²", (3, 64): "64³"}

    def cell(field, axes, n):
        cost, on_all = (results.ratio(test, field=field, axes=axes, n=n) for test in tests)
        return f"{cost:.1f}; {1 / on_all:.2f}"

    tests = "default_call", "default_call_on_all_cores"
    fields = {"plain": "a plain function", "modulated": "a `Modulated` field"}
    rows = [[text, *(cell(field, *grid) for grid in grids)] for field, text in fields.items()]
    return table(["The pulse as", *grids.values()], rows)


def which(results):
    rows = []
    for entry in results.all("which_scheme"):
        info, (name, target) = entry["extra_info"], (entry["params"][key] for key in ("name", "target"))
        times = {scheme: 1 / ratio for scheme, ratio in (info["over"] | info["behind"]).items()}
        least = min(times.values())

        def cell(scheme, info=info, times=times, least=least, entry=entry):
            if scheme not in times:
                return "–" if scheme in info["able"] else ""
            if times[scheme] > least:
                return f"{times[scheme] / least:.{1 if times[scheme] < 10 * least else 0}f}×"
            return f"**{duration(least * entry['stats']['min'])}**"

        rows.append([CONTESTS[name], f"{target:.0e}", *map(cell, CONTENDERS)])
    header = ["Problem", "Error", *(f"`{name}`" for name in CONTENDERS)]
    return f"{table(header, rows)}\n\nMeasured on: {processor(results)}."
