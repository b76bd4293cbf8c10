"""The generated sections of the README and of the manual."""

from bench.report.answers import accuracy, default_call, headline, tolerance, which
from bench.report.formats import duration, over, processor, size, table


def machine(results):
    info = results.machine
    versions = ", ".join(f"{name} {version}" for name, version in info["packages"].items())
    return (
        f"{processor(results)}, {info['cores']} cores, {info['system']}, Python {info['python_version']}; {versions}.\n"
        f"The libraries: {'; '.join(title or f'{name} is absent' for name, title in info['libraries'].items())}."
    )


def yardstick(results):
    sizes = results.values("step", "n")

    def long(text, case):
        return [text, *(over(results.one("long_step", case=case, n=n)) for n in sizes)]

    rows = [
        long("`strang`", "strang"),
        long("`echo4`", "echo4"),
        ["`uli1`", *(over(results.one("step", scheme="uli1", kind="dirac", n=n)) for n in sizes)],
    ]

    def name(kind, n):
        return str(n) if kind != "plane" else f"{n}²" if isinstance(n, int) else "{}×{}".format(*n)

    others = ", ".join(f"{over(entry)} on {name(**entry['params'])}" for entry in results.all("other_size"))
    return f"{table(['Points', *map(size, sizes)], rows)}\n\nFor `strang` on other grids, it is {others}."


def box(results):
    def row(entry):
        info, memory = entry["extra_info"], entry["extra_info"]["stepper_bytes"] / 2**20
        n = entry["params"]["n"]
        return [
            f"{n}³",
            f"{64 * n**3 / 2**20:.0f} MiB",
            f"{memory:.0f} MiB",
            duration(entry["stats"]["min"]),
            f"{over(entry)} ({info['winner']})",
        ]

    header = [
        "Grid",
        "One state",
        "A `strang` stepper",
        "Its step",
        "Divided by the time of its FFTs in the fastest library",
    ]
    peak = results.one("peak_memory_in_a_box")
    facts = (
        f"A whole run on {peak['params']['n']}³ peaks at {peak['extra_info']['bytes_a_point']:.0f} bytes a point, with "
        f"its data and its result. On 128³, `threads=2` is {1 / results.ratio('two_threads_in_a_box'):.2f} times as "
        f"fast as one thread, and a call of `solve` with 64 steps takes {results.ratio('a_whole_run_in_a_box'):.2f} "
        f"times as long as its steps alone. Measured on: {processor(results)}."
    )
    return f"{table(header, list(map(row, results.all('step_in_a_box'))))}\n\n{facts}"


LINEAR = {
    "barrier": "a thin barrier, 1024 points",
    "layers": "the same with absorbing layers",
    "step": "Klein's step, 1024 points",
    "orbit": "an orbit in a magnetic field, 128²",
    "dot": "scattering by a dot, 256²",
    "atom": "an atom with c = 137, 256 points",
}


def linear(results):
    def cell(name, snapshots):
        entry = results.one("linear_against_trials", name=name, snapshots=snapshots)
        return f"{duration(entry['stats']['min'])}, {1 / entry['extra_info']['over']['split4']:.1f}×"

    rows = [[text, cell(name, 1), cell(name, 100)] for name, text in LINEAR.items()]
    terms = [float(over(entry, "strang")) for entry in results.all("term")]
    peers = [float(over(entry, "fastdirac")) for entry in results.all("expm_multiply")]
    facts = (
        f"One term of the series costs {min(terms):.1f} to {max(terms):.1f} linear steps of `strang`, on 2¹⁰ and 2¹⁵ "
        f"points, 256² and 64³. On the barrier and the step, SciPy's `expm_multiply` takes {min(peers):.0f} to "
        f"{max(peers):.0f} times as long as the default call."
    )
    return f"{table(['Problem', 'To the end', 'With 100 saved times'], rows)}\n\n{facts}"


def atoms(results):
    call, peer = results.one("atom_against_split4"), results.one("atom_against_numpy")
    steps = [results.all("step_with_two_frames", coupling=coupling) for coupling in (0, 1)]
    rows = [[text, *map(over, entries)] for text, entries in zip(("linear", "with Soler's term"), steps, strict=True)]
    facts = (
        f"With `tol=1e-3` the default call takes {duration(call['stats']['min'])}, and ends with "
        f"{call['extra_info']['steps']} steps. It is {1 / call['extra_info']['over']['split4']:.0f} times as fast as "
        f"the same call with `split4`. With c = 10⁵ it takes {results.ratio('atom_at_a_huge_c'):.2f} times as long as "
        f"with c = 137. An error of 10⁻⁶ takes {peer['extra_info']['steps']} steps. That is "
        f"{1 / peer['extra_info']['over']['numpy']:.0f} times as fast as a Strang splitting in NumPy with the uniform "
        f"A in its free step, which needs {peer['extra_info']['peers_steps']} steps. The table gives the time of a "
        "step, divided by the time that the fastest library needs for the step's FFTs alone."
    )
    memory = f"A run in three dimensions holds {steps[0][-1]['extra_info']['bytes_a_point']:.0f} bytes a point."
    grids = table(["Equation", "2¹⁵ points", "256²", "64³"], rows)
    return f"{facts}\n\n{grids}\n\n{memory} Measured on: {processor(results)}."


def pairs(results):
    def row(entry):
        info, (n, axes) = entry["extra_info"], (entry["params"][key] for key in ("n", "axes"))
        ratio = 1 / info["over"]["script"]
        name = f"an oscillating well, {n} points" if axes == 1 else f"a focused pulse, {n}²"
        cut = ratio * info["within_cut_off"] / info["states"]
        return [name, info["states"], info["runs"], duration(entry["stats"]["min"]), f"{ratio:.0f}×", f"{cut:.1f}×"]

    entry = results.one("pairs_in_a_box")
    info, name = entry["extra_info"], f"a focused pulse, {entry['params']['n']}³, `tol=1e-2`"
    rows = [
        *map(row, results.all("pairs")),
        [name, info["states"], info["runs"], duration(entry["stats"]["min"]), "", ""],
    ]
    return table(["Problem", "States", "Runs", "Time", "Times as fast as the script", "With its best cut-off"], rows)


def vacuum(results):
    def in_fields(entry):
        n, axes = entry["params"]["n"], entry["params"]["axes"]
        name = f"a pulse on a well, {n} points" if axes == 1 else f"a pulse on a well, {n}²"
        return [name, duration(entry["stats"]["min"]), f"{entry['extra_info']['over']['free']:.1f}×"]

    def uniform(entry):
        n, axes = entry["params"]["n"], entry["params"]["axes"]
        name = f"a uniform double pulse over 1022 time units, {n} points" if axes == 1 else f"a uniform pulse, {n}³"
        return [name, duration(entry["stats"]["min"]), ""]

    rows = [
        *map(in_fields, results.all("the_vacuum_of_the_fields")),
        *map(uniform, results.all("pairs_in_a_uniform_field")),
    ]
    return table(["Problem", "Time", "Divided by the time with the free vacuum"], rows)


def steps(results):
    def each_size(scheme, kind):
        times = (results.seconds("step", scheme=scheme, kind=kind, n=n) for n in (2**12, 2**18))
        return " and ".join(map(duration, times))

    def at_2_15(test, **wanted):
        return f"{results.ratio(test, n=2**15, **wanted):.2f}"

    call = duration(results.one("plain_function")["extra_info"]["seconds_a_call"])
    return (
        f"On 2¹² and 2¹⁸ points, a step of `strang` takes {each_size('strang', 'dirac')}, and for Dirac–Poisson "
        f"{each_size('strang', 'poisson')}. One of `uli2` takes {each_size('uli2', 'dirac')}, and one of `picard2` "
        f"{each_size('picard2', 'dirac')}. On 2¹⁵ points, static scalar and vector potentials and absorption multiply "
        f"the time of `strang` by {at_2_15('terms', case='strang-fields')}, and with all couplings too by "
        f"{at_2_15('terms', case='strang-all')}. For an `@njit` potential the factor is "
        f"{at_2_15('compiled_function')}, and for the diagnostics {at_2_15('diagnostics', scheme='strang')}. "
        f"A plain Python function costs {call} a call, beyond its own time."
    )


def states(results):
    return table(["What", "Time"], [[e["params"]["job"], duration(e["stats"]["min"])] for e in results.all("states")])


def peers(results):
    def span(test, **wanted):
        found = [ratio for entry in results.all(test, **wanted) for ratio in entry["extra_info"]["over"].values()]
        return " to ".join(dict.fromkeys(f"{end(found):.1f}" for end in (min, max))) if found else ""

    names = dict.fromkeys([*results.values("peer_in_the_plane", "peer"), *results.values("peer", "peer")])
    rows = [
        ["`uli1`, `uli2` and `strang`, 2¹² to 2¹⁸", *(span("peer", peer=name) for name in names)],
        ["`strang`, 256² and 1024²", *(span("peer_in_the_plane", peer=name) for name in names)],
        ["`strang`, 64³ and 96³", *(span("peer_in_a_box", peer=name) for name in names)],
    ]
    return table(["", *(name.replace("rocket", '`fft="rocket"`') for name in names)], rows)


def others(results):
    def speedup(test, **wanted):
        return f"{1 / results.ratio(test, **wanted):.2f}"

    def peak(test):
        return f"{results.one(test)['extra_info']['bytes_a_point']:.0f}"

    crowded = " and ".join(over(entry, "one thread") for entry in results.all("crowded_cores"))
    cold, warm = (duration(results.seconds(test)) for test in ("cold_start", "warm_start"))
    return (
        f"Two threads make `uli2` {speedup('two_threads', scheme='uli2', n=2**18)} times as fast on 2¹⁸ points, and "
        f"`strang` {speedup('two_threads_in_the_plane', n=512)} times on 512². Long runs with `tol` on 1024 points "
        f"gain a factor {speedup('trials_side_by_side')}, and a `sweep` {speedup('sweep')}. Four processes on two "
        f"cores take {crowded} times as long as with `threads=1`, on 256² and 48³.\n\n"
        f"In a new process, the README's example takes {cold} with an empty cache. With a warm one it takes {warm}, "
        f"which is {results.ratio('warm_start'):.2f} times the start-up of a minimal Numba program. With its data and "
        f"result, a run of `uli2` peaks at {peak('peak_memory')} bytes a point, and one of `strang` in two dimensions "
        f"at {peak('peak_memory_in_the_plane')}."
    )


def own_terms(results):
    cases = {
        "soler": "Soler's term as a `Nonlinearity`",
        "saturable": "a saturable response",
        "matrices": "four matrix potentials",
        "modulated": "a `Modulated` V",
    }

    def cell(case, grid):
        over = results.one("own_terms", case=case, grid=grid)["extra_info"]["over"]
        return f"{over['plain']:.2f}; {1 / over['SciPy']:.1f}; {1 / over['JAX']:.1f}"

    rows = [[text, *(cell(case, grid) for grid in ("line", "plane", "box"))] for case, text in cases.items()]
    return table(["", "2¹⁵", "256²", "64³"], rows) + f"\n\nOn one core of an {processor(results)}."


def coupled(results):
    names = {"scalar": "Klein–Gordon", "maxwell": "Maxwell, four components"}

    def step(system, grid):
        if not (found := results.all("coupled_step", system=system, grid=grid)):
            return ""
        over = found[0]["extra_info"]["over"]
        return f"{over['plain']:.2f}; {1 / over['SciPy']:.1f}"

    def accuracy(system):
        info = results.one("coupled_accuracy", system=system)["extra_info"]
        steps, best = info["steps"], info["best"]
        orders = ", ".join(f"{info['orders'][scheme]:.1f}" for scheme in ("strang", "split4", "echo2", "echo4"))
        return [steps["strang"], f"{steps[best]}, by `{best}`", f"{1 / info['over']['SciPy']:.0f}", orders]

    of_steps = [[text, *(step(system, grid) for grid in ("line", "plane", "box"))] for system, text in names.items()]
    header = ["Rough data", "Steps of `strang`", "Steps of the best scheme", "Times as fast"]
    header.append("Orders of `strang`, `split4`, `echo2`, `echo4`")
    memory = results.one("peak_memory_of_maxwell")["extra_info"]["bytes_a_point"]
    return (
        f"{table(['One step', '2¹⁵', '256²', '64³'], of_steps)}\n\n"
        f"{table(header, [[text, *accuracy(system)] for system, text in names.items()])}\n\n"
        f"A run of `MaxwellDirac` by `strang` on 128³ points peaks at {memory:.0f} bytes a point, including its data. "
        f"All on one core of an {processor(results)}."
    )


def spectra(results):
    calls = {
        "8 bands at 100 Bloch vectors, on 256 points": results.one("bands", sides=[256]),
        "the same on 48²": results.one("bands", sides=[48, 48]),
        "8 Floquet states, on 256 points": results.one("floquet"),
        "an energy spectrum on 1024 points, with c = 137 and the resolution 0.01": results.one(
            "energy_spectrum", c=137.036
        ),
        "the same with c = 10⁵": results.one("energy_spectrum", c=1e5),
    }
    rows = [
        [text, duration(entry["stats"]["min"]), f"{1 / entry['extra_info']['over']['NumPy']:.3g}"]
        for text, entry in calls.items()
    ]
    return f"{table(['', 'Time', 'Times as fast as NumPy'], rows)}\n\nOn an {processor(results)}."


def echo(results):
    grids = [(entry["params"]["kind"], entry["params"]["n"]) for entry in results.all("echo_set_up")]

    def row(text, test, **wanted):
        return [text, *(f"{results.ratio(test, kind=kind, n=n, **wanted):.2f}" for kind, n in grids)]

    def memory(scheme):
        return f"{results.one('echo_step', scheme=scheme, n=2**18)['extra_info']['bytes_a_point']:.0f}"

    rows = [
        row("A step of `echo2`, divided by one of `strang`", "echo_step", scheme="echo2"),
        row("A step of `echo4`, divided by one of `split4`", "echo_step", scheme="echo4"),
        row("The set-up of echo4, in its steps", "echo_set_up"),
    ]
    header = ["", *(f"{n}²" if kind == "plane" else size(n) for kind, n in grids)]
    note = (
        f"With a given V, a stepper of echo2 holds {memory('echo2')} bytes a point, and one of echo4 {memory('echo4')}."
    )
    return f"{table(header, rows)}\n\n{note} Measured on: {processor(results)}."


SECTIONS = {
    "atoms": atoms,
    "box": box,
    "linear": linear,
    "pairs": pairs,
    "vacuum": vacuum,
    "echo": echo,
    "which": which,
    "machine": machine,
    "headline": headline,
    "tolerance": tolerance,
    "default_call": default_call,
    "yardstick": yardstick,
    "steps": steps,
    "peers": peers,
    "accuracy": accuracy,
    "own_terms": own_terms,
    "coupled": coupled,
    "spectra": spectra,
    "states": states,
    "others": others,
}
