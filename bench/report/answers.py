"""The generated sections on the time to an answer of given accuracy."""

import math

import fastdirac as fd
from bench.report.formats import duration, processor, table
from bench.report.results import CONTENDERS, CONTESTS, PROBLEMS, TASKS


def headline(results):
    def row(entry):
        info, seconds = entry["extra_info"], entry["stats"]["median"]
        cells = (f"**{ratio:.{0 if ratio > 10 else 1}f}×** sooner" for ratio in info["over"].values())
        steps = [f", {info['steps'][key]} steps" if key in info["steps"] else "" for key in info["over"]]
        peer = f"{duration(seconds)}, {info['steps']['strang']} steps"
        return [PROBLEMS[entry["params"]["name"]], peer, *map(str.__add__, cells, steps)]

    header = ["To 1e-3 in H¹", "Strang in SciPy", "`echo2`", "`echo4`", "`tol=1e-3`, with its trials"]
    return f"{table(header, list(map(row, results.all('headline'))))}\n\nOn one core of an {processor(results)}."


def tolerance(results):
    rows = [
        [
            PROBLEMS[e["params"]["name"]],
            f"{e['params']['target']:.0e}",
            f"{e['extra_info']['over']['split4']:.0f}",
            "`{scheme}`, {steps} steps".format(**e["extra_info"]),
        ]
        for e in results.all("tolerance_in_steps")
    ]
    return table(["Problem", "`tol`", "Cost, in steps of `split4`", "The answer"], rows)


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
    methods = [method for method in methods if method in CONTENDERS or method not in fd.SCHEMES]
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
