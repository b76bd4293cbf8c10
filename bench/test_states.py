"""States, families and spectra."""

import numpy as np
import pytest

import fastdirac as fd

GRATING = {"coupling": 0, "density_coupling": -1.5, "current_coupling": 0.5}


def soler(n, half, plane=False, **terms):
    line = fd.Grid(n, -half, half)
    return fd.Dirac(fd.Grid2D(line, line) if plane else line, coupling=-1, **terms)


def cube(n, half):
    return fd.Dirac(fd.Grid3D(*[fd.Grid(n, -half, half)] * 3), coupling=-1)


def atom(grid):
    return fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), c=137.036)


def finding(equation, omega, **options):
    return lambda: fd.stationary_state(equation, omega, **options)


def judging(*arguments, **options):
    state = finding(*arguments, **options)()
    return lambda: fd.stability(state)


JOBS = {
    "A state on 1024 points, ω = 0.2": lambda: finding(soler(1024, 40), 0.2),
    "A state on 256², ω = 0.5": lambda: finding(soler(256, 30, True), 0.5),
    "A state on 256², ω = 0.2": lambda: finding(soler(256, 30, True), 0.2),
    "A state on 128², ω = 0.1": lambda: finding(soler(128, 22, True), 0.1),
    "A vortex on 256², ω = 0.8": lambda: finding(soler(256, 30, True), 0.8, vorticity=1),
    "A family of 50 on 1024 points": lambda: lambda: fd.family(soler(1024, 40), np.linspace(0.95, 0.2, 50)),
    "A spectrum on 512 points": lambda: judging(soler(512, 32, power=3), 0.9),
    "A gap soliton's spectrum on 512 points, ω = −0.05": lambda: judging(
        fd.Dirac(fd.Grid(512, -30, 30), **GRATING), -0.05
    ),
    "A vortex's spectrum on 128²": lambda: judging(soler(128, 20, True), 0.8, vorticity=1),
    "A stable state's spectrum on 128²": lambda: judging(soler(128, 20, True), 0.8),
    "A spectrum on 128², ω = 0.1": lambda: judging(soler(128, 22, True), 0.1),
    "A state on 64³, ω = 0.95": lambda: finding(cube(64, 22), 0.95),
    "Its spectrum, which is unstable": lambda: judging(cube(64, 22), 0.95),
    "Four levels of an atom on 4096 points": lambda: lambda: fd.levels(atom(fd.Grid(4096, -40, 40)), count=4),
}


@pytest.mark.cases("job", list(JOBS), list(JOBS)[:1])
def test_states(benchmark, job):
    fd.stability(fd.stationary_state(soler(128, 16), 0.5))  # the imports
    fd.echo4(soler(128, 20, True, absorption=0.1), np.ones((2, 128, 128)), 0.01, 0.01)  # and the kernels
    benchmark.group = "states"
    benchmark.pedantic(JOBS[job]())
