"""Section 5 of the paper: three figures for both equations, and a fourth for picard2."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastdirac.physics.equations import Dirac, DiracPoisson
from fastdirac.physics.grid import Grid
from fastdirac.physics.rough import rough_data
from fastdirac.plots import blank_figure
from fastdirac.studies.convergence import convergence
from fastdirac.studies.report import Convergence

EQUATIONS = {"dirac": "given potential V = 2 sin x", "dirac-poisson": "Dirac–Poisson"}


class Experiment(NamedTuple):
    name: str
    theta: float
    r: int
    schemes: tuple[str, ...]
    finest: int = 10  # the steps are 2⁻⁴ … 2^−finest
    in_paper: bool = True

    @property
    def title(self) -> str:
        if self.in_paper:
            return f"{self.name.replace('figure', 'Figure ')} of the paper: θ = {self.theta}"
        return f"Not from the paper: θ = {self.theta}, data confined to |k| < n/4"


EXPERIMENTS = (
    Experiment("figure1", 2.4, 2, ("uli1", "lie", "ei1", "fd1")),
    Experiment("figure2", 2.2, 1, ("uli2", "strang", "ei2", "fd2")),
    Experiment("figure3", 1.4, 1, ("uli2", "strang", "ei2", "fd2")),
    Experiment("picard2", 1.4, 1, ("picard2", "uli2", "strang"), finest=8, in_paper=False),
)


def measure(
    experiment: Experiment, n: int, seeds: range, reference_dt: float | None
) -> Iterator[tuple[str, Convergence]]:
    """The study for each of the `EQUATIONS`."""
    grid, steps = Grid(n), [2.0**-power for power in range(4, experiment.finest + 1)]
    max_mode = None if experiment.in_paper else max(1, (n - 1) // 4)
    draws = [rough_data(grid, experiment.theta, seed, max_mode) for seed in seeds]
    # Splitting is free of resonance, at twice the reference step too, once dt · n/2 < π/2.
    scheme, dt = "strang", min(2.0**-14, 2 / n) if reference_dt is None else reference_dt
    if not experiment.in_paper:  # picard2's errors fall below those of Strang's cheap reference
        scheme, dt = "split4", min(2.0**-11, 4 / n)
    for name, equation in zip(EQUATIONS, (Dirac(grid, 2 * np.sin(grid.x)), DiracPoisson(grid)), strict=True):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the reference's own error")  # the table says it
            study = convergence(
                equation, draws, 1.0, steps, experiment.schemes,
                r=experiment.r, reference_scheme=scheme, reference_dt=dt, progress=False,
            )  # fmt: skip
        yield name, study


def draw(experiment: Experiment, n: int, studies: dict[str, Convergence], folder: Path) -> None:
    for against, suffix in (("dt", ""), ("time", "-time")):
        figure = blank_figure(10, 4.2)
        for ax, (name, study) in zip(figure.subplots(1, 2, sharey=True), studies.items(), strict=True):
            study.plot(ax, against).set_title(EQUATIONS[name])
        figure.suptitle(f"{experiment.title}, n = {n}")
        figure.savefig(folder / f"{experiment.name}{suffix}.png", dpi=110)
