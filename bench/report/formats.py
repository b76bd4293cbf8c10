"""Numbers and tables as Markdown."""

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


def over(entry, rival="fastest"):
    return f"{entry['extra_info']['over'][rival]:.2f}"
