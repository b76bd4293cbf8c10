"""How a store describes its run: the attributes and coordinates that xarray shows."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation, is_driven
from fastdirac.physics.grid import Grid
from fastdirac.solving.solution import Setup, Solution

if TYPE_CHECKING:
    import xarray

FORMAT, FORMAT_VERSION = "fastdirac", 1
DIMENSIONS = ("t", "component", "x")
DRIVEN, STATIC, POISSON = "time-dependent", "static", "self-consistent"


class StoreError(ValueError):
    """A store is damaged, foreign, too new, or in use."""


def _potential_kind(equation: Equation) -> str:
    return DRIVEN if is_driven(equation) else STATIC if isinstance(equation, Dirac) else POISSON


def attributes(setup: Setup) -> dict[str, Any]:
    equation, grid = setup.equation, setup.equation.grid
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": version("fastdirac"),
        "equation": "Dirac" if isinstance(equation, Dirac) else "DiracPoisson",
        "potential_kind": _potential_kind(equation),
        "mass": equation.mass,
        "coupling": equation.coupling,
        "n": grid.n,
        "start": grid.start,
        "stop": grid.stop,
        "scheme": setup.scheme,
        "fft": setup.fft,
        "dt": setup.schedule.dt,
        "t_start": setup.schedule.t_start,
    }


def variables(setup: Setup) -> dict[str, tuple[str, Any]]:
    """The one-dimensional arrays: name → (dimension, values)."""
    equation, schedule = setup.equation, setup.schedule
    listed = {
        "t": ("t", schedule.save_times),
        "step": ("t", schedule.save_steps),
        "component": ("component", np.array([1, 2], np.int64)),
        "x": ("x", equation.grid.x),
    }
    if isinstance(equation, Dirac) and not is_driven(equation):
        listed["potential"] = ("x", equation.potential_at(0))
    return listed


def missing_potential(t: float, x: Reals) -> Reals:
    """Stands in for the function of a loaded run, which a store cannot hold."""
    raise ValueError("this run has a time-dependent potential, which a store cannot hold; pass it in as potential=")


def equation_from(described: Mapping[str, Any], potential: Any) -> Equation:
    grid = Grid(described["n"], described["start"], described["stop"])
    if described["potential_kind"] == POISSON:
        return DiracPoisson(grid, described["mass"], described["coupling"])
    return Dirac(grid, potential, described["mass"], described["coupling"])


def to_dataset(solution: Solution) -> xarray.Dataset:
    setup, saved = solution._setup, len(solution.t)
    listed = {
        name: (axis, values[:saved] if axis == "t" else values) for name, (axis, values) in variables(setup).items()
    }
    dataset: xarray.Dataset = checks.optional_module("xarray", "io").Dataset(
        {"phi": (DIMENSIONS, np.asarray(solution.phi)), **listed}, attrs=attributes(setup)
    )
    return dataset
