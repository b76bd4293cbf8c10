"""`make_stepper`: a stepper from arrays and numbers alone, which compiled code can call."""

import inspect
import math
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import overload
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.engine import allocation, given_fields, timeloop
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.fourier import plan
from fastdirac.fourier.geometry import shape_of, simd_serves
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.physics.equations import Dirac, DiracPoisson
from fastdirac.physics.grid import Grid, Grid2D
from fastdirac.physics.terms import COMPONENTS, FIELDS, OPTIONAL, Numbers
from fastdirac.schemes import REGISTRY, default_scheme
from fastdirac.schemes.form import Form
from fastdirac.steppers.arguments import constant_of, or_default, parts_of_field
from fastdirac.steppers.embedding import as_stepper, put_field
from fastdirac.steppers.lookup import finder
from fastdirac.steppers.stepper import Stepper, stepper

_LENGTHS = "length must be a number or, in the plane, a tuple (along x, along y)"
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
    array = checks.numeric_array("phi0", phi0).squeeze()
    field = checks.spinor("phi0", array, array.shape[1:] if array.ndim == 3 else None)
    if isinstance(length, tuple) and not len(length) == field.ndim - 1 == 2:
        raise TypeError(f"{_LENGTHS}, not {length}")
    lengths = length if isinstance(length, tuple) else (length,) * (field.ndim - 1)
    lines = [
        Grid(n, 0, checks.positive_number("length", each)) for n, each in zip(field.shape[1:], lengths, strict=True)
    ]
    if poisson and (potential is not None or absorption is not None):
        raise ValueError(_NO_ABSORPTION if potential is None else _NO_POTENTIAL)
    equation = (DiracPoisson if poisson else Dirac)(Grid2D(*lines) if lines[1:] else lines[0], **terms)
    return stepper(equation, field, dt, scheme, t_start=t_start, fft=fft, dealias=dealias)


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
        raise ValueError(
            "fft='simd' needs, from 64 up, a power of two or whole vectors with factors 3 and 5; use fft='auto'"
        )
    return shape_of(nx, ny, fft != "rocket" and simd_serves(nx, ny))


def _candidates(scheme: Any, defaults: set[str]) -> tuple[tuple[str, ...], str]:
    """While typing: the schemes that this argument can name, and the message if it names none."""
    unknown = f"unknown scheme. The choices are {', '.join(REGISTRY)}"
    if cgutils.is_nonelike(scheme):
        return tuple(sorted(defaults)), unknown
    if not isinstance(name := constant_of(scheme), str):
        return tuple(REGISTRY), unknown
    try:
        return (checks.choice("scheme", name, REGISTRY),), unknown
    except ValueError as error:  # raised at run time: after a typing error, Numba would try all schemes
        return tuple(REGISTRY)[:1], str(error)


_V, _S, _A, _GAMMA = map(COMPONENTS.index, FIELDS)


@overload(make_stepper, prefer_literal=True, **OVERLOAD)
def _make_stepper(*arguments: Any, **keywords: Any) -> Any:
    bound = inspect.signature(make_stepper).bind(*arguments, **keywords)
    bound.apply_defaults()
    given = bound.arguments
    if not (isinstance(given["phi0"], types.Array) and given["phi0"].ndim in (2, 3)):
        raise TypingError(f"phi0 must be an array of shape (2, n) or (2, nx, ny), not {given['phi0']}")
    plane = given["phi0"].ndim == 3
    has_lengths = isinstance(given["length"], types.BaseTuple)
    if has_lengths and not (plane and len(given["length"]) == 2):
        raise TypingError(f"{_LENGTHS}, not {given['length']}")
    present = [name for name in (*FIELDS, *OPTIONAL) if not cgutils.is_nonelike(given[name])]
    terms = frozenset(present + ["plane"] * plane)
    parts = {name: parts_of_field(name, given[name], 1 + plane) for name in present if name in FIELDS}
    arrays = {name for name in parts if any(isinstance(part, types.Array) for part in parts[name])}
    settable = given_fields.bits_of(arrays, plane)
    if_cubic, if_not = default_scheme(Form(terms - {"power"})).name, default_scheme(Form(terms)).name
    names, unknown = _candidates(given["scheme"], {if_cubic, if_not})
    no_poisson = _NO_POTENTIAL if "potential" in terms else _NO_ABSORPTION if "absorption" in terms else ""
    flag = False if no_poisson else constant_of(given["poisson"])
    kinds = (bool(flag),) if isinstance(flag, bool | int) else (False, True)
    find = finder(names, kinds, terms, unknown)
    kernels = plan.kernels_for_any_plane if plane else plan.kernels_for_any_line
    sides = inline((lambda length: length) if has_lengths else lambda length: (length, length))

    def make(  # type: ignore[no-untyped-def]
        phi0, dt, scheme=None, length=2 * math.pi, potential=None, mass=1.0, coupling=1.0, poisson=False,
        t_start=0.0, fft="auto", dealias=False, scalar_potential=None, vector_potential=None, absorption=None,
        c=1.0, density_coupling=None, current_coupling=None, power=None,
    ):  # fmt: skip
        if poisson and no_poisson:
            raise ValueError(no_poisson)
        kappa = float(or_default(power, 1))
        optional = float(or_default(density_coupling, 0)), float(or_default(current_coupling, 0)), kappa
        how = float(dt), float(t_start), kept_fraction(dealias), float(sides(length)[0]), float(sides(length)[1])
        numbers = (float(mass), float(coupling), float(c), *optional)
        _check_numbers((*how, *numbers))
        shape = _checked_shape(len(phi0), phi0.shape[1] if plane else 1, phi0.shape[-1], plane, fft)
        name = or_default(scheme, if_cubic if kappa == 1 else if_not)
        recipe, program, first_node, last_node = find(name, bool(poisson), optional)
        can_set, settings = settable | (0 if poisson else 1 << _V), (*how, first_node, last_node, *numbers)
        memory = allocation.new_memory(recipe, program, can_set, settings, shape, kernels(shape))
        made = as_stepper(memory, phi0)
        put_field(made, _V, potential)
        put_field(made, _S, scalar_potential)
        put_field(made, _A, vector_potential)
        put_field(made, _GAMMA, absorption)
        timeloop.restart(memory, float(t_start), float(dt), 0, 0.0)
        made.set_state(phi0)
        return made

    return make
