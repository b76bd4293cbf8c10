"""How a store describes its run: each key with its check, and the way from a run to the keys and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.engine.core import TRANSFORMS
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.engine.header import Watch
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation
from fastdirac.physics.grid import Grid
from fastdirac.schemes import REGISTRY
from fastdirac.storage.errors import StoreError as StoreError  # pickles name it here

if TYPE_CHECKING:
    import xarray

Keys = Mapping[str, Any]
Check = Callable[[str, Any], Any]

FORMAT_VERSION = 2
FORMAT = {"format": "fastdirac", "format_version": FORMAT_VERSION}
STATIC, DRIVEN, POISSON = "static", "time-dependent", "self-consistent"
EQUATIONS: dict[str, Callable[..., Equation]] = {"Dirac": Dirac, "DiracPoisson": DiracPoisson}
STATUSES = ("finished", "stopped", "interrupted", "blew up", "failed", "unfinished")

_count: Check = partial(checks.integer, least=0)


def _one_of(*options: str) -> Check:
    return partial(checks.choice, options=options)


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _numbers(name: str, values: Any) -> list[float]:
    return [checks.real_number(name, value) for value in checks.instance(name, values, list, "a list")]


# A key that a store lacks reaches its check as None, so the check of a newer key supplies its default.
NUMBERS = ("mass", "coupling")  # of the equation
TERMS = ("potential",)  # of the equation: an array in the store, or a function that the user passes again
GRID: dict[str, Check] = {"n": _count, "start": checks.real_number, "stop": checks.real_number}
SETTINGS: dict[str, Check] = {
    "scheme": _one_of(*REGISTRY),
    "fft": _one_of(*TRANSFORMS),
    "dealias": lambda _, value: kept_fraction(value),
}  # of the setup
DESCRIPTION: dict[str, Check] = {
    "package_version": partial(checks.instance, kind=str, wanted="a string"),
    "equation": _one_of(*EQUATIONS),
    **{f"{term}_kind": _one_of(STATIC, DRIVEN, POISSON) for term in TERMS},
    **dict.fromkeys(NUMBERS, checks.real_number),
    **GRID,
    **SETTINGS,
    "dt": checks.real_number,
    "t_start": checks.real_number,
    "tol": _optional(checks.positive_number),
    "r": _optional(checks.real_number),
}
PROGRESS: dict[str, Check] = {  # renewed at each checkpoint
    "slot": _count,
    "step": _count,
    "started": partial(checks.instance, kind=bool, wanted="true or false"),
    "saved": _count,
    "status": _one_of(*STATUSES),
    "planned": _count,
    "steps": _count,
    "t_end": checks.real_number,
    "ends": _optional(_numbers),
    "error": _optional(checks.real_number),
    **dict.fromkeys(Watch._fields, _optional(checks.real_number)),
}


class Described(Protocol):
    """What a store needs of a setup, besides the attributes named in `SETTINGS`."""

    @property
    def equation(self) -> Equation: ...

    @property
    def schedule(self) -> Any:
        """It has t_start, t_end, dt, steps, save_steps, save_times and ends."""

    @property
    def accuracy(self) -> Any:
        """None, or it has tol, r and error."""


class Result(Protocol):
    """What a dataset needs of a solution."""

    @property
    def _setup(self) -> Described: ...

    @property
    def phi(self) -> Any: ...


def _kind(equation: Equation, term: str) -> str:
    return POISSON if isinstance(equation, DiracPoisson) else DRIVEN if callable(getattr(equation, term)) else STATIC


def describe(setup: Described) -> dict[str, Any]:
    """The keys of `DESCRIPTION`."""
    equation = setup.equation
    if (
        equation._present - {"potential"}
        or equation.c != 1
        or len(equation.grid.shape) > 1
        or (isinstance(equation, DiracPoisson) and equation._present)
    ):
        raise NotImplementedError("a store cannot hold this equation's terms")
    return {
        "package_version": version("fastdirac"),
        "equation": "Dirac" if isinstance(equation, Dirac) else "DiracPoisson",
        **{f"{term}_kind": _kind(equation, term) for term in TERMS},
        **{name: getattr(equation, name) for name in NUMBERS},
        **{name: getattr(equation.grid, name) for name in GRID},
        **{name: getattr(setup, name) for name in SETTINGS},
        "dt": setup.schedule.dt,
        "t_start": setup.schedule.t_start,
        **({"tol": setup.accuracy.tol, "r": setup.accuracy.r} if setup.accuracy else {}),
    }


def space(described: Keys) -> dict[str, int]:
    """The dimensions of the grid, with their lengths. Every shape in a store follows from these."""
    return {"x": described["n"]}


def terms_of_kind(described: Keys, kind: str) -> list[str]:
    return [term for term in TERMS if described[f"{term}_kind"] == kind]


def equation_from(described: Keys, terms: Keys) -> Equation:
    grid = Grid(**{name: described[name] for name in GRID})
    if ("potential" in terms) != (described["equation"] == "Dirac"):
        raise ValueError(f"{described['equation']} has no {described['potential_kind']} potential")
    return EQUATIONS[described["equation"]](grid, **terms, **{name: described[name] for name in NUMBERS})


def missing_potential(t: float, x: Reals) -> Reals:
    """Stands in for the function of a loaded run, which a store cannot hold. Pickles name it."""
    raise ValueError("this run has a time-dependent potential, which a store cannot hold; pass it in as potential=")


def variables(setup: Described) -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
    """What xarray shows beside phi: name → (dimensions, values)."""
    equation, described = setup.equation, describe(setup)
    axes = space(described)
    return {
        "t": (("t",), setup.schedule.save_times),
        "step": (("t",), setup.schedule.save_steps),
        "component": (("component",), np.array([1, 2], np.int64)),
        **{axis: ((axis,), getattr(equation.grid, axis).ravel()) for axis in axes},
        **{
            term: (tuple(axes), np.broadcast_to(getattr(equation, term), tuple(axes.values())))
            for term in terms_of_kind(described, STATIC)
        },
    }


def to_dataset(solution: Result) -> xarray.Dataset:
    """A dataset that shares no memory with the solution."""
    module, described = checks.optional_module("xarray", "io"), describe(solution._setup)
    listed = {"phi": (("t", "component", *space(described)), np.array(solution.phi))}
    for name, (dimensions, values) in variables(solution._setup).items():
        listed[name] = dimensions, np.array(values[: len(solution.phi)] if "t" in dimensions else values)
    dataset: xarray.Dataset = module.Dataset(listed, attrs={**FORMAT, **described})
    return dataset
