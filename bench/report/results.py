"""Looking things up in pytest-benchmark's JSON."""

import json
from pathlib import Path

TASKS = {
    "rough-32768": "rough data, n = 2¹⁵",
    "rough-2048": "rough data, n = 2¹¹",
    "wave-1024": "solitary wave, n = 2¹⁰",
}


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
