"""The generated sections of the README and of docs/performance.md."""

import math

import fastdirac as fd
from bench.report.results import CONTENDERS, CONTESTS, TASKS

KINDS = {"dirac": "given V", "poisson": "Dirac–Poisson"}
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def size(n):
    return "2" + str(n.bit_length() - 1).translate(SUPERSCRIPTS) if n & (n - 1) == 0 else str(n)


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def processor(results):
    cpu = results.machine["cpu"]
    vectors = next((name for name in ("avx512f", "avx2") if name in cpu.get("flags", [])), "no AVX2")
    return f"{cpu.get('brand_raw', results.machine['machine'])} ({vectors})"


def machine(results):
    info = results.machine
    versions = ", ".join(f"{name} {version}" for name, version in info["packages"].items())
    return (
        f"{processor(results)}, {info['cores']} cores, {info['system']}, Python {info['python_version']}; {versions}."
    )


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
    scipy = results.one("scipy_over_picard2")["extra_info"]
    rows = [
        *([f"A picard2 step over a uli2 step, {KINDS[k]}", each("picard2_over_uli2", ratio, kind=k)] for k in KINDS),
        ["The paper's best scheme over picard2, in time to an error on rough data, n = 2¹⁵", leads],
        [
            "The same at 1e-03, with the paper's scheme in the SciPy peer",
            f"{scipy['over']['picard2']:.0f} ({scipy['scheme']})",
        ],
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


def by_size(results, test, **wanted):
    return ", ".join(f"{results.ratio(test, n=n, **wanted):.2f} at {size(n)}" for n in results.values(test, "n"))


def terms(results):
    call = results.one("plain_function")
    cases = {
        "strang-fields": "strang with static S, A and Γ",
        "strang-all": "strang with λρ and λj too",
        "uli2-all": "uli2 with all of these",
    }
    rows = [
        *([text, by_size(results, "terms", case=case)] for case, text in cases.items()),
        ["strang with an `@njit` V(t, x) = 0.3 x sin t", by_size(results, "compiled_function")],
        *(
            [f"100 steps of {name} with the watch", by_size(results, "watch", scheme=name)]
            for name in ("uli2", "strang")
        ),
    ]
    extra = f"{duration(call['extra_info']['seconds_a_call'])} a call at n = {size(call['params']['n'])}"
    return (
        table(["What", "Over the plain step"], rows)
        + f"\n\nA plain Python function costs {extra}, beyond that and its own time."
    )


def threads_in_the_plane(results):
    test = "two_threads_in_the_plane"
    gains = ", ".join(f"{1 / results.ratio(test, n=n):.2f} at {n}²" for n in results.values(test, "n"))
    return f"The speed-up with `threads=2` is {gains}."


def plane(results):
    sizes = results.values("plane", "n")

    def row(text, cell):
        return [text, *map(cell, sizes)]

    rows = [
        row("A step", lambda n: duration(results.seconds("plane", n=n))),
        row("over FFTW's four transforms", lambda n: f"{results.ratio('plane', n=n):.2f}"),
        row("the same with AVX2 alone", lambda n: f"{results.ratio('avx2_in_the_plane', n=n):.2f}"),
        *(
            row(
                f"{peer} over fastdirac",
                lambda n, peer=peer: f"{results.ratio('peer_in_the_plane', peer=peer, n=n):.1f}",
            )
            for peer in results.values("peer_in_the_plane", "peer")
        ),
    ]
    memory = ", ".join(
        f"{entry['extra_info']['bytes_a_point']:.0f} at {entry['params']['n']}²"
        for entry in results.all("peak_memory_in_the_plane")
    )
    notes = f"{threads_in_the_plane(results)} "
    notes += f"The peak bytes a point of a run, with its data, potential and result, are {memory}."
    return f"{table(['strang', *(f'{n}²' for n in sizes)], rows)}\n\n{notes}"


def widths(results):
    """A step over FFTW's transforms, for both widths."""
    sizes = results.values("avx2", "n")

    def cell(scheme, n):
        own = results.ratio("step", scheme=scheme, n=n, kind="dirac", fft="simd")
        return f"{own:.2f} / {results.ratio('avx2', scheme=scheme, n=n):.2f}"

    rows = [[scheme, *(cell(scheme, n) for n in sizes)] for scheme in results.values("avx2", "scheme")]
    return table(["AVX-512 / AVX2", *(f"n = {size(n)}" for n in sizes)], rows)


def leads(results):
    def over(peer):
        found = [
            results.ratio("peer", peer=peer, scheme=scheme, n=2**15) for scheme in results.values("peer", "scheme")
        ]
        return f"{min(found):.1f} to {max(found):.1f} times as fast as in {peer}"

    return f"With AVX-512 at n = 2¹⁵, these steps are {over('JAX')}, and {over('SciPy')}."


def second(results):
    """The main ratios alone."""

    def in_the_plane(n):
        return f"{results.ratio('plane', n=n):.2f} / {results.ratio('avx2_in_the_plane', n=n):.2f} at {n}²"

    tolerances = [entry["extra_info"]["over"]["hindsight"] for entry in results.all("tolerance_over_hindsight")]
    notes = (
        f"{leads(results)}\n"
        f"In the plane, strang over FFTW is {' and '.join(map(in_the_plane, results.values('plane', 'n')))}. "
        f"{threads_in_the_plane(results)}\n"
        f"`solve(tol=)` takes {min(tolerances):.1f} to {max(tolerances):.1f} times as long as the best scheme and step."
    )
    return f"{machine(results)}\n\nA step over FFTW's transforms alone:\n\n{widths(results)}\n\n{notes}"


def echo(results):
    grids = [(entry["params"]["kind"], entry["params"]["n"]) for entry in results.all("echo_set_up")]

    def row(text, test, **wanted):
        return [text, *(f"{results.ratio(test, kind=kind, n=n, **wanted):.2f}" for kind, n in grids)]

    def memory(scheme):
        return f"{results.one('echo_step', scheme=scheme, n=2**18)['extra_info']['bytes_a_point']:.0f}"

    rows = [
        row("A step of echo2 over one of strang", "echo_step", scheme="echo2"),
        row("A step of echo4 over one of split4", "echo_step", scheme="echo4"),
        row("The set-up of echo4, in its steps", "echo_set_up"),
    ]
    header = ["", *(f"{n}²" if kind == "plane" else size(n) for kind, n in grids)]
    note = (
        f"With a given V, a stepper of echo2 holds {memory('echo2')} bytes a point, and one of echo4 {memory('echo4')}."
    )
    return f"{table(header, rows)}\n\n{note} Measured on: {processor(results)}."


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
            return f"**{duration(least * entry['stats']['min'])}**, {info['steps'][scheme]} steps"

        rows.append([CONTESTS[name], f"{target:.0e}", *map(cell, CONTENDERS)])
    header = ["Problem", "Error", *(f"`{name}`" for name in CONTENDERS)]
    return f"{table(header, rows)}\n\nMeasured on: {processor(results)}."


SECTIONS = {
    "echo": echo,
    "which": which,
    "machine": machine,
    "headline": lambda results: f"{widths(results)}\n\n{leads(results)}",
    "steps": steps,
    "fftw": lambda results: ratios(results, "step", [2**8, 2**10, 2**12, 2**15, 2**18, 2**20], fft="simd"),
    "rocket": lambda results: ratios(results, "other_size", results.values("other_size", "n")),
    "peers": peers,
    "accuracy": accuracy,
    "others": others,
    "widths": widths,
    "terms": terms,
    "plane": plane,
}
