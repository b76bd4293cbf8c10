"""`make_stepper`: a stepper from arrays and numbers alone, which compiled code can call."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.extending import overload
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.engine import state, stepping
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.engine.layout import Hooks, Recipe, Settings, recipe_of, words_needed
from fastdirac.engine.numba_stepper import as_spinor, as_stepper
from fastdirac.engine.stepper import Stepper, stepper
from fastdirac.fourier.plan import simd_serves
from fastdirac.lanes.addresses import compiled_address
from fastdirac.lanes.kernel import OVERLOAD, Memory, SpinorIn, inline, kernel
from fastdirac.lanes.memory import aligned_zeros
from fastdirac.physics.equations import Dirac, DiracPoisson
from fastdirac.physics.grid import Grid
from fastdirac.schemes import REGISTRY

_NO_POTENTIAL = "Dirac–Poisson computes its own potential; leave potential out, or set poisson=False"


def make_stepper(
    phi0: ArrayLike,
    dt: float,
    scheme: str = "uli2",
    length: float = 2 * math.pi,
    potential: ArrayLike | None = None,
    mass: float = 1.0,
    coupling: float = 1.0,
    poisson: bool = False,
    t_start: float = 0.0,
    fft: str = "auto",
    dealias: bool | float = False,
) -> Stepper:
    """The same as `stepper`, without a Grid or an equation, so that ``@njit`` code can call it.

    Parameters
    ----------
    phi0 : array, shape (2, n)
    dt : float
    scheme : str
        A constant compiles that scheme alone; a variable compiles them all.
    length : float
        Of the periodic interval.
    potential : float or real array of shape (n,), optional
    mass, coupling : float
    poisson : bool
        Solve the Dirac–Poisson system.
    t_start, fft, dealias
        As for `solve`.

    Examples
    --------
    >>> make_stepper([[1] * 64, [0] * 64], 0.1, "strang", mass=0.5)
    <Stepper strang: n=64, dt=0.1, t=0, fft='simd'>
    """
    field = checks.spinor("phi0", phi0, None)
    grid = Grid(field.shape[1], 0, checks.positive_number("length", length))
    if poisson and potential is not None:
        raise ValueError(_NO_POTENTIAL)
    given = 0 if potential is None else potential
    equation = DiracPoisson(grid, mass, coupling) if poisson else Dirac(grid, given, mass, coupling)
    return stepper(equation, field, dt, scheme, t_start=t_start, fft=fft, dealias=dealias)


@kernel
def _create(phi0: SpinorIn, settings: Settings, recipe: Recipe, hooks: Hooks) -> Memory:
    n, simd, _, dt, mass, coupling, length, t_start, dealias = settings
    if phi0.shape[0] != 2 or n < 4:
        raise ValueError("phi0 must have shape (2, n) with n at least 4")
    if simd and not simd_serves(n):
        raise ValueError("fft='simd' needs a power of two from 64 up; use fft='auto'")
    if not (math.isfinite(dt) and dt != 0):
        raise ValueError("dt must be finite and not 0")
    if not (math.isfinite(length) and length > 0):
        raise ValueError("length must be finite and positive")
    if not (math.isfinite(mass) and math.isfinite(coupling) and math.isfinite(t_start)):
        raise ValueError("mass, coupling and t_start must be finite")
    if not 0 < dealias <= 1:
        raise ValueError("dealias must be True, False, or a fraction above 0 and at most 1")
    memory = aligned_zeros(words_needed(n, simd, recipe.work_lines))
    stepping.initialize(memory, settings, recipe, hooks)
    state.set_state(memory, phi0)
    return memory


@cache
def _look_up(names: tuple[str, ...], unknown: str) -> Callable[[Any], tuple[Recipe, Hooks]]:
    """A compiled function that finds one of these schemes by name."""
    name, recipe = names[0], recipe_of(REGISTRY[names[0]])
    prepare, use_potential, step, close = (compiled_address(getattr(REGISTRY[name], hook)) for hook in Hooks._fields)
    search_on = _look_up(names[1:], unknown) if len(names) > 1 else None

    def search(scheme: Any) -> tuple[Recipe, Hooks]:
        if scheme != name:
            if search_on is None:
                raise ValueError(unknown)
            return search_on(scheme)
        return recipe, Hooks(prepare(), use_potential(), step(), close())

    return inline(search)


def _constant(argument: Any) -> Any:
    return getattr(argument, "literal_value", getattr(argument, "value", argument))


@overload(make_stepper, prefer_literal=True, **OVERLOAD)
def _make_stepper(phi0: Any, dt: Any, scheme: Any = "uli2", *others: Any, **keywords: Any) -> Any:
    name, names, unknown = _constant(scheme), tuple(REGISTRY), f"unknown scheme. The choices are {', '.join(REGISTRY)}"
    if isinstance(name, str):
        try:
            names = (checks.choice("scheme", name, REGISTRY),)
        except ValueError as error:  # raised at run time: after a typing error, Numba would try all schemes
            names, unknown = names[:1], str(error)
    look_up = _look_up(names, unknown)

    def make(
        phi0: Any,
        dt: Any,
        scheme: Any = "uli2",
        length: Any = 2 * math.pi,
        potential: Any = None,
        mass: Any = 1.0,
        coupling: Any = 1.0,
        poisson: Any = False,
        t_start: Any = 0.0,
        fft: Any = "auto",
        dealias: Any = False,
    ) -> Any:
        field = as_spinor(phi0)
        if fft != "auto" and fft != "simd" and fft != "rocket":
            raise ValueError("unknown fft. The choices are auto, simd, rocket")
        n = field.shape[1]
        simd = fft == "simd" or (fft == "auto" and simd_serves(n))
        numbers = float(dt), float(mass), float(coupling), float(length), float(t_start), kept_fraction(dealias)
        recipe, hooks = look_up(scheme)
        made = as_stepper(_create(field, Settings(n, simd, bool(poisson), *numbers), recipe, hooks))
        if potential is not None:
            if poisson:
                raise ValueError(_NO_POTENTIAL)
            made.set_potential(potential)
        return made

    return make
