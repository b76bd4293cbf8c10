"""Looking things up in pytest-benchmark's JSON."""

import json
from pathlib import Path

TASKS = {
    "rough-32768": "rough data, n = 2¹⁵",
    "rough-2048": "rough data, n = 2¹¹",
    "wave-1024": "solitary wave, n = 2¹⁰",
}
CONTESTS = {
    "paper-32768": "the paper's data, θ = 1.4, n = 2¹⁵",
    "rough-32768": "the same, confined to a quarter of the modes",
    "plane-256": "rough data in two dimensions, θ = 2.3, 256²",
    "box-64": "rough data in three dimensions, θ = 2.8, 64³",
    "terms-8192": "θ = 1.4 with V, S, A, Γ, λρ and λj, n = 2¹³",
    "barrier-4096": "a packet on a sharp barrier, n = 2¹²",
    "wave-1024": "a solitary wave, n = 2¹⁰",
    "packet-1024": "a fast packet, k = 20, in a smooth V, n = 2¹⁰",
    "atom-256": "an atom with c = 137, n = 2⁸",
}
PROBLEMS = {
    "paper-32768": "the paper's data, θ = 1.4, n = 2¹⁵",
    "plane-512": "rough data in two dimensions, θ = 2.3, 512²",
}
CONTENDERS = ("uli2", "picard2", "strang", "split4", "echo2", "echo4", "rotating4")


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
