"""Section 5 of the paper: three figures for both equations, and three more for the schemes that it lacks."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastdirac.physics.equations import Dirac, DiracPoisson, Equation
from fastdirac.physics.grid import AnyGrid, Grid, Grid2D, points_of, size_in_words
from fastdirac.physics.rough import rough_data
from fastdirac.plots import blank_figure
from fastdirac.solving.verdict import quiet
from fastdirac.studies.convergence import convergence
from fastdirac.studies.report import Convergence

EQUATIONS = {
    "dirac": "given potential V = 2 sin x",
    "dirac-poisson": "Dirac–Poisson",
    "dirac-plane": "given potential V = 2 sin x cos y",
}


class Experiment(NamedTuple):
    name: str
    theta: float
    r: int
    schemes: tuple[str, ...]
    powers: range = range(4, 11)  # the steps are 2^−power
    subject: str = ""  # of a figure that is not the paper's
    confined: bool = False
    equations: tuple[str, ...] = ("dirac", "dirac-poisson")
    against: tuple[str, ...] = ("dt", "time")  # a figure for each

    @property
    def title(self) -> str:
        if self.subject:
            return f"{self.subject}: θ = {self.theta}"
        return f"{self.name.replace('figure', 'Figure ')} of the paper: θ = {self.theta}"

    def grid(self, n: int) -> AnyGrid:
        """The plane has the fewest points, from n up, that make a square of a power of two."""
        side = Grid(max(4, 2 ** math.ceil(math.log2(n) / 2)))
        return Grid2D(side, side) if "dirac-plane" in self.equations else Grid(n)


EXPERIMENTS = (
    Experiment("figure1", 2.4, 2, ("uli1", "lie", "ei1", "fd1")),
    Experiment("figure2", 2.2, 1, ("uli2", "strang", "ei2", "fd2")),
    Experiment("figure3", 1.4, 1, ("uli2", "strang", "ei2", "fd2")),
    Experiment(
        "picard2", 1.4, 1, ("picard2", "uli2", "strang"), range(4, 9), "The Picard integrator on data with |k| < n/4",
        confined=True,
    ),
    Experiment(
        "echo", 1.4, 1, ("uli2", "picard2", "split4", "echo2", "echo4"), range(2, 8),
        "The echo splittings on the roughest data", equations=("dirac",), against=("time",),
    ),
    Experiment(
        "plane", 2.3, 1, ("strang", "split4", "echo2", "echo4"), range(1, 8), "Rough data in two dimensions",
        equations=("dirac-plane",), against=("time",),
    ),
)  # fmt: skip


def _equation(name: str, grid: AnyGrid) -> Equation:
    if name == "dirac-poisson":
        return DiracPoisson(grid)
    return Dirac(grid, 2 * np.sin(grid.x) * math.prod(map(np.cos, points_of(grid)[1:])))


def _reference(experiment: Experiment, grid: AnyGrid, reference_dt: float | None) -> tuple[str, float]:
    """Splitting is free of resonance, at twice the reference step too, once dt · k_max < π/2."""
    n = grid.shape[0]
    if isinstance(grid, Grid2D):
        return "split4", min(2.0**-9, 1 / n)
    if experiment.confined:  # picard2's errors fall below those of Strang's cheap reference
        return "split4", min(2.0**-11, 4 / n)
    return "strang", min(2.0**-14, 2 / n) if reference_dt is None else reference_dt


def measure(
    experiment: Experiment, n: int, seeds: range, reference_dt: float | None
) -> Iterator[tuple[str, Convergence]]:
    """The study for each of its equations."""
    grid, steps = experiment.grid(n), [2.0**-power for power in experiment.powers]
    max_mode = max(1, (n - 1) // 4) if experiment.confined else None
    draws = [rough_data(grid, experiment.theta, seed, max_mode) for seed in seeds]
    scheme, dt = _reference(experiment, grid, reference_dt)
    for name in experiment.equations:
        with quiet(), ThreadPoolExecutor(1) as alone:  # runs side by side blur each other's times
            study = convergence(
                _equation(name, grid), draws, 1.0, steps, experiment.schemes,
                r=experiment.r, reference_scheme=scheme, reference_dt=dt, progress=False,
                executor=None if "dt" in experiment.against else alone,
            )  # fmt: skip
        yield name, study


def draw(experiment: Experiment, n: int, studies: dict[str, Convergence], folder: Path) -> None:
    for against in experiment.against:
        figure = blank_figure(4 + 3 * len(studies), 4.2)
        axes = figure.subplots(1, len(studies), sharey=True, squeeze=False)[0]
        for ax, (name, study) in zip(axes, studies.items(), strict=True):
            study.plot(ax, against).set_title(EQUATIONS[name])
        figure.suptitle(f"{experiment.title}, n = {size_in_words(experiment.grid(n))}")
        figure.savefig(folder / f"{experiment.name}{'-time' if against == 'time' else ''}.png", dpi=110)
