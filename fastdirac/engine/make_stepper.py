"""`make_stepper`: a stepper from arrays and numbers alone, which compiled code can call."""

import inspect
import math
from collections.abc import Callable
from functools import cache
from itertools import cycle
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import overload
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.engine import allocation, given_fields, timeloop
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.engine.embedding import as_stepper, as_values, require_field
from fastdirac.engine.errors import NOT_FINITE, FieldError, RefusalError, ShapeError
from fastdirac.engine.layout import recipe_of
from fastdirac.engine.programs import program_for
from fastdirac.engine.stepper import Stepper, stepper
from fastdirac.fourier import plan
from fastdirac.fourier.geometry import shape_of, simd_serves
from fastdirac.lanes.addresses import compiled_addresses
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.physics.equations import Dirac, DiracPoisson
from fastdirac.physics.grid import Grid, Grid2D
from fastdirac.physics.terms import ALONG_Y, COMPONENTS, FIELDS, OPTIONAL, Numbers, term_of
from fastdirac.schemes import REGISTRY, default_scheme
from fastdirac.schemes.form import Form

_NO_POTENTIAL = "Dirac–Poisson computes its own potential; leave potential out, or set poisson=False"
_NO_ABSORPTION = "Dirac–Poisson has no absorption; leave it out, or set poisson=False"


def make_stepper(
    phi0: ArrayLike,
    dt: float,
    scheme: str | None = None,
    length: float | tuple[float, float] = 2 * math.pi,
    potential: ArrayLike | None = None,
    mass: float = 1.0,
    coupling: float = 1.0,
    poisson: bool = False,
    t_start: float = 0.0,
    fft: str = "auto",
    dealias: bool | float = False,
    scalar_potential: ArrayLike | None = None,
    vector_potential: Any = None,
    absorption: ArrayLike | None = None,
    c: float = 1.0,
    density_coupling: float | None = None,
    current_coupling: float | None = None,
    power: float | None = None,
) -> Stepper:
    """The same as `stepper`, without a grid or an equation, so that ``@njit`` code can call it.

    Parameters
    ----------
    phi0 : array, shape (2, n) or (2, nx, ny)
    dt : float
    scheme : str, optional
        A constant compiles that scheme alone; a variable compiles them all.
    length : float or, in the plane, a tuple of two
        Of the periodic box.
    potential, scalar_potential, vector_potential, absorption : float or real array, optional
    mass, coupling, c, density_coupling, current_coupling, power : float
        As for `Dirac`. A term that is left out is not compiled.
    poisson : bool
        Solve the Dirac–Poisson system, without ``potential`` or ``absorption``.
    t_start, fft, dealias
        As for `solve`.

    Examples
    --------
    >>> make_stepper([[1] * 64, [0] * 64], 0.1, "strang", mass=0.5)
    <Stepper strang: n=64, dt=0.1, t=0, fft='simd'>
    """
    terms = {
        name: value for name, value in locals().items() if name in (*FIELDS, *Numbers._fields) and value is not None
    }
    array = checks.numeric_array("phi0", phi0)
    field = checks.spinor("phi0", array, array.shape[1:] if array.ndim == 3 else None)
    lengths = length if isinstance(length, tuple) and field.ndim == 3 else (length,) * (field.ndim - 1)
    lines = [
        Grid(n, 0, checks.positive_number("length", each)) for n, each in zip(field.shape[1:], lengths, strict=True)
    ]
    if poisson and (potential is not None or absorption is not None):
        raise ValueError(_NO_ABSORPTION if potential is None else _NO_POTENTIAL)
    equation = (DiracPoisson if poisson else Dirac)(Grid2D(*lines) if lines[1:] else lines[0], **terms)
    return stepper(equation, field, dt, scheme, t_start=t_start, fft=fft, dealias=dealias)


@cache
def _index_among(names: tuple[str, ...]) -> Callable[[str], int]:
    """A compiled ``names.index``, which is negative for a name that is not there."""
    if not names:
        return inline(lambda name: -1)
    last, number, before = names[-1], len(names) - 1, _index_among(names[:-1])
    return inline(lambda name: number if name == last else before(name))


@cache
def _look_up(
    names: tuple[str, ...], kinds: tuple[bool, ...], terms: frozenset[str], unknown: str
) -> Callable[..., Any]:
    """A compiled function that finds the recipe, program and nodes, by a scheme's name and ``poisson``.

    A scheme that refuses one of the optional numbers still serves its default, which is known only at run time.
    """
    schemes = [REGISTRY[name] for name in names for _ in kinds]
    unserved = [terms & set(OPTIONAL) & set(scheme.refuses) for scheme in schemes]
    forms = [Form.having(terms - left | set(["poisson"] * kind)) for left, kind in zip(unserved, cycle(kinds))]
    numbers, bits = np.array([list(REGISTRY).index(scheme.name) for scheme in schemes]), Form(terms).bits
    checked, defaults = (
        np.array([[term in left for term in OPTIONAL] for left in unserved]),
        tuple(getattr(Numbers(), term) for term in OPTIONAL),
    )
    recipes = np.array([allocation.flat(recipe_of(*pair)) for pair in zip(schemes, forms, strict=True)])
    nodes = np.array([(scheme.nodes[0], scheme.nodes[-1]) for scheme in schemes])
    programs = compiled_addresses(
        [None if s.refusal(form) else program_for(s, form) for s, form in zip(schemes, forms, strict=True)]
    )

    count, index_of = len(kinds), _index_among(names)

    def search(name: Any, poisson: Any, optional: Any) -> Any:
        found = index_of(name) * count + (poisson if count == 2 else 0)
        if found < 0:
            raise ValueError(unknown)
        for j in range(len(defaults)):
            if not programs()[found] or (checked[found, j] and optional[j] != defaults[j]):
                raise RefusalError(numbers[found], bits)
        return recipes[found], programs()[found], nodes[found, 0], nodes[found, 1]

    return inline(search)


def _constant(argument: Any) -> Any:
    return getattr(argument, "literal_value", getattr(argument, "value", argument))


def _or(value: Any, default: Any) -> Any:
    """In compiled code: ``default if value is None else value``, settled while typing."""


@overload(_or, **OVERLOAD)
def _compiled_or(value: Any, default: Any) -> Any:
    return (lambda value, default: default) if cgutils.is_nonelike(value) else lambda value, default: value


def _put(made: Any, component: int, field: Any) -> None:
    """In compiled code: give a new stepper one of its fields, unless that is None."""


@overload(_put, prefer_literal=True, **OVERLOAD)
def _compiled_put(made: Any, component: Any, field: Any) -> Any:
    if cgutils.is_nonelike(field):
        return lambda made, component, field: None
    name, second = term_of(COMPONENTS[component.literal_value]).name, COMPONENTS.index(ALONG_Y)

    def put_both(made: Any, component: Any, field: Any) -> None:
        _put(made, component, field[0])
        _put(made, second, field[1])

    def put(made: Any, component: Any, field: Any) -> None:
        if made._misfit(field) != made._shape:
            raise ShapeError(name, made._shape, made._misfit(field))
        if not given_fields.put_field(made._memory, component, as_values(field), False):
            raise FieldError(component, NOT_FINITE)

    if isinstance(field, types.BaseTuple) and name == "vector_potential" and made.axes == len(field) == 2:
        return put_both
    require_field(name, field, made.axes)
    return put


@inline
def _check_numbers(settings: Any) -> None:
    dt, t_start, dealias, length_x, length_y, mass, coupling, c, density_coupling, current_coupling, power = settings
    if not (math.isfinite(dt) and dt != 0):
        raise ValueError("dt must be finite and not 0")
    if not (0 < length_x < math.inf and 0 < length_y < math.inf):
        raise ValueError("length must be finite and positive")
    if not (math.isfinite(mass) and math.isfinite(coupling) and math.isfinite(t_start)):
        raise ValueError("mass, coupling and t_start must be finite")
    if not (math.isfinite(density_coupling) and math.isfinite(current_coupling)):
        raise ValueError("density_coupling and current_coupling must be finite")
    if not (0 < c < math.inf and 0 < power < math.inf):
        raise ValueError("c and power must be finite and positive")
    if not 0 < dealias <= 1:
        raise ValueError("dealias must be True, False, or a fraction above 0 and at most 1")


@inline
def _checked_shape(components: int, nx: int, ny: int, plane: bool, fft: str) -> Any:
    if components != 2 or ny < 4 or (plane and nx < 4):
        raise ValueError("phi0 must have shape (2, n) or (2, nx, ny), with at least 4 points a side")
    if fft != "auto" and fft != "simd" and fft != "rocket":
        raise ValueError("unknown fft. The choices are auto, simd, rocket")
    if fft == "simd" and not simd_serves(nx, ny):
        raise ValueError("fft='simd' needs a power of two from 64 up; use fft='auto'")
    return shape_of(nx, ny, fft != "rocket" and simd_serves(nx, ny))


_V, _S, _A, _GAMMA = map(COMPONENTS.index, FIELDS)


@overload(make_stepper, prefer_literal=True, **OVERLOAD)
def _make_stepper(*arguments: Any, **keywords: Any) -> Any:
    bound = inspect.signature(make_stepper).bind(*arguments, **keywords)
    bound.apply_defaults()
    given = bound.arguments
    if not (isinstance(given["phi0"], types.Array) and given["phi0"].ndim in (2, 3)):
        raise TypingError(f"phi0 must be an array of shape (2, n) or (2, nx, ny), not {given['phi0']}")
    plane = given["phi0"].ndim == 3
    terms = frozenset(
        [name for name in (*FIELDS, *OPTIONAL) if not cgutils.is_nonelike(given[name])] + ["plane"] * plane
    )
    vector = given["vector_potential"]
    if plane and "vector_potential" in terms and not isinstance(vector, types.BaseTuple):
        raise TypingError(f"in the plane, vector_potential must be a tuple (along x, along y), not {vector}")
    parts = {name: given[name] if isinstance(given[name], types.BaseTuple) else [given[name]] for name in FIELDS}
    arrays = {name for name in FIELDS if any(isinstance(part, types.Array) for part in parts[name])}
    settable = sum(1 << j for j, name in enumerate(COMPONENTS[: len(FIELDS) + plane]) if term_of(name).name in arrays)
    default = default_scheme(Form(terms)).name
    name = default if cgutils.is_nonelike(given["scheme"]) else _constant(given["scheme"])
    names, unknown = tuple(REGISTRY), f"unknown scheme. The choices are {', '.join(REGISTRY)}"
    if isinstance(name, str):
        try:
            names = (checks.choice("scheme", name, REGISTRY),)
        except ValueError as error:  # raised at run time: after a typing error, Numba would try all schemes
            names, unknown = names[:1], str(error)
    no_poisson = _NO_POTENTIAL if "potential" in terms else _NO_ABSORPTION if "absorption" in terms else ""
    flag = False if no_poisson else _constant(given["poisson"])
    kinds = (bool(flag),) if isinstance(flag, bool | int) else (False, True)
    look_up = _look_up(names, kinds, terms, unknown)
    kernels = plan.kernels_for_any_plane if plane else plan.kernels_for_any_line
    sides = inline(
        (lambda length: length) if isinstance(given["length"], types.BaseTuple) else lambda length: (length, length)
    )

    def make(  # type: ignore[no-untyped-def]
        phi0, dt, scheme=None, length=2 * math.pi, potential=None, mass=1.0, coupling=1.0, poisson=False,
        t_start=0.0, fft="auto", dealias=False, scalar_potential=None, vector_potential=None, absorption=None,
        c=1.0, density_coupling=None, current_coupling=None, power=None,
    ):  # fmt: skip
        if poisson and no_poisson:
            raise ValueError(no_poisson)
        optional = float(_or(density_coupling, 0)), float(_or(current_coupling, 0)), float(_or(power, 1))
        how = float(dt), float(t_start), kept_fraction(dealias), float(sides(length)[0]), float(sides(length)[1])
        numbers = (float(mass), float(coupling), float(c), *optional)
        _check_numbers((*how, *numbers))
        shape = _checked_shape(len(phi0), phi0.shape[1] if plane else 1, phi0.shape[-1], plane, fft)
        recipe, program, first_node, last_node = look_up(_or(scheme, default), bool(poisson), optional)
        can_set, settings = settable | (0 if poisson else 1 << _V), (*how, first_node, last_node, *numbers)
        made = as_stepper(allocation.new_memory(recipe, program, can_set, settings, shape, kernels(shape)), phi0)
        _put(made, _V, potential)
        _put(made, _S, scalar_potential)
        _put(made, _A, vector_potential)
        _put(made, _GAMMA, absorption)
        timeloop.restart(made._memory, float(t_start), float(dt))
        made.set_state(phi0)
        return made

    return make
