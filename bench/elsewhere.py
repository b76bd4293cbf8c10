"""Steps in another process, by another revision of fastdirac.

This file is that process too, so it uses only what every release has.
"""

import os
import subprocess
import sys
from pathlib import Path


class Elsewhere:
    def __init__(self, package=Path(__file__).parent.parent):
        self.environment = {**os.environ, "PYTHONPATH": str(package)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([sys.executable, __file__], env=self.environment, **pipes)

    def ask(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        assert answer, "the other process has ended"
        return answer

    def schemes(self):
        return self.ask("schemes").split()

    def stepping(self, scheme, kind, n):
        """A job. It is long enough for the pipe's delay not to count."""
        steps = max(4, 2**21 // n // (n if kind == "plane" else 1))
        self.ask(scheme, kind, n)
        return lambda: self.ask(steps), steps

    def close(self):
        self.process.communicate()


def serve():
    import numpy as np

    import fastdirac as fd

    def stepping(scheme, kind, n):
        grid = fd.Grid(int(n))
        grid = fd.Grid2D(grid, grid) if kind == "plane" else grid
        equation = fd.DiracPoisson(grid) if kind == "poisson" else fd.Dirac(grid, 2 * np.sin(grid.x))
        return fd.stepper(equation, fd.rough_data(grid, 2.2, seed=0), 1e-6, scheme).advance

    for words in map(str.split, sys.stdin):
        if words == ["schemes"]:
            print(*fd.SCHEMES, flush=True)
            continue
        if len(words) > 1:
            job = stepping(*words)
        job(1 if len(words) > 1 else int(words[0]))
        print(flush=True)


if __name__ == "__main__":
    serve()
