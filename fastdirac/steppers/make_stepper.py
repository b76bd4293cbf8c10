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
from fastdirac.engine.padding import padded_sides
from fastdirac.fourier import plan
from fastdirac.fourier.tiling import shape_of, simd_serves
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.equations import Dirac, DiracPoisson
from fastdirac.physics.grid import Grid, grid_of
from fastdirac.physics.shapes import checked_components, checked_spinor, require_no_field, shape_in_words
from fastdirac.physics.terms.keywords import FIELD_NAMES, LABELS, OPTIONAL, Numbers, fields_of
from fastdirac.schemes import REGISTRY, default_scheme
from fastdirac.schemes.form import Form
from fastdirac.steppers.arguments import constant_of, or_default, parts_of_term
from fastdirac.steppers.embedding import as_stepper
from fastdirac.steppers.lookup import finder
from fastdirac.steppers.setters import installer
from fastdirac.steppers.stepper import Stepper, stepper

_LENGTHS = "length must be a number or, in two or three dimensions, a tuple with one for each axis"
_NO_POTENTIAL = "Dirac–Poisson computes its own potential; leave potential out, or set poisson=False"
_NO_ABSORPTION = "Dirac–Poisson has no absorption; leave it out, or set poisson=False"


def make_stepper(
    phi0: ArrayLike,
    dt: float,
    scheme: str | None = None,
    length: float | tuple[float, ...] = 2 * math.pi,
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
    components: int | None = None,
) -> Stepper:
    """Create a `Stepper` from arrays and numbers alone.

    Unlike `stepper`, this function needs no grid or equation object, so it can be called from ``@njit`` code. Optional
    terms that are omitted are not compiled.

    Parameters
    ----------
    phi0 : array_like
        The initial data, with shape ``(components, n)``, ``(components, nx, ny)`` or ``(4, nx, ny, nz)``. Their shape
        determines the number of dimensions and grid points.
    dt : float
        The time step. A negative step integrates backwards.
    scheme : str, optional
        The name of the scheme, with the same default as `solve` has for a given ``dt``. In compiled code, a constant
        string compiles only that scheme, whereas a variable compiles all of them.
    length : float or tuple of float, optional
        The length of the periodic box, for all axes or for each axis. The default is 2π.
    potential, scalar_potential, absorption : float or array_like, optional
        The static fields V, S and Γ, as for `Dirac`.
    vector_potential : float, array_like or tuple of these, optional
        The static vector potential A, as for `Dirac`.
    mass, coupling, c, density_coupling, current_coupling, power : float, optional
        As for `Dirac`.
    poisson : bool, optional
        If True, solve the Dirac–Poisson system. ``potential`` and ``absorption`` must then be omitted.
    t_start, fft, dealias : optional
        As for `solve`.
    components : {2, 4}, optional
        As for `Dirac`. In compiled code it must be a constant.

    Returns
    -------
    Stepper
        A stepper that holds ``phi0`` at ``t_start``.

    Examples
    --------
    >>> make_stepper([[1] * 64, [0] * 64], 0.1, "strang", mass=0.5)
    <Stepper strang: n=64, dt=0.1, t=0, fft='simd'>
    """
    terms = {
        name: value for name, value in locals().items() if name in (*LABELS, *Numbers._fields) and value is not None
    }
    require_no_field("phi0", phi0)
    array = checks.numeric_array("phi0", phi0).squeeze()
    sides = array.shape[1:] if array.ndim in (3, 4) else None
    axes = len(sides) if sides else 1
    field = checked_spinor("phi0", array, sides, checked_components(components, axes))
    if isinstance(length, tuple) and not len(length) == axes > 1:
        raise TypeError(f"{_LENGTHS}, not {length}")
    lengths = length if isinstance(length, tuple) else (length,) * axes
    axes_of_grid = zip(field.shape[1:], lengths, strict=True)
    grid = grid_of([Grid(n, 0, checks.positive_number("length", each)) for n, each in axes_of_grid])
    if poisson and (potential is not None or absorption is not None):
        raise ValueError(_NO_ABSORPTION if potential is None else _NO_POTENTIAL)
    equation = (DiracPoisson if poisson else Dirac)(grid, components=len(field), **terms)
    return stepper(equation, field, dt, scheme, t_start=t_start, fft=fft, dealias=dealias)


@inline
def _check_numbers(dt: float, t_start: float, dealias: float, lengths: Any, numbers: Numbers) -> None:
    if not (math.isfinite(dt) and dt != 0):
        raise ValueError("dt must be finite and not 0")
    for length in lengths:
        if not 0 < length < math.inf:
            raise ValueError("length must be finite and positive")
    if not (math.isfinite(numbers.mass) and math.isfinite(numbers.coupling) and math.isfinite(t_start)):
        raise ValueError("mass, coupling and t_start must be finite")
    if not (math.isfinite(numbers.density_coupling) and math.isfinite(numbers.current_coupling)):
        raise ValueError("density_coupling and current_coupling must be finite")
    if not (0 < numbers.c < math.inf and 0 < numbers.power < math.inf):
        raise ValueError("c and power must be finite and positive")
    if not 0 < dealias <= 1:
        raise ValueError("dealias must be True, False, or a fraction above 0 and at most 1")


@inline
def _checked_shape(sides: tuple[int, int, int], fft: str) -> Any:
    if fft != "auto" and fft != "simd" and fft != "rocket":
        raise ValueError("unknown fft. The choices are auto, simd, rocket")
    if fft == "simd" and not simd_serves(sides):
        raise ValueError(
            "fft='simd' needs a size from 64 up (16 in 3D) that is a power of two, or a multiple of the SIMD width "
            "(4 or 8) with no prime factor above 5; use fft='auto'"
        )
    return shape_of(sides, fft != "rocket" and simd_serves(sides))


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


_SETTABLE_V = 1 << FIELD_NAMES.index("potential")
_LENGTHS_OF: dict[int, Any] = {  # by the size of the tuple; the header has room for three
    0: lambda length: (float(length), float(length), float(length)),
    2: lambda length: (float(length[0]), float(length[1]), 1.0),
    3: lambda length: (float(length[0]), float(length[1]), float(length[2])),
}


def _dimensions_of(phi0: Any, components: Any) -> Dimensions:
    """While typing."""
    if not (isinstance(phi0, types.Array) and phi0.ndim in (2, 3, 4)):
        raise TypingError(f"phi0 must be an array of shape (2, n) or (2, nx, ny), or have 4 components, not {phi0}")
    count = None if cgutils.is_nonelike(components) else constant_of(components)
    if isinstance(count, types.Type):
        raise TypingError("in compiled code, components must be the constant 2 or 4")
    try:
        return Dimensions(phi0.ndim - 1, checked_components(count, phi0.ndim - 1))
    except (TypeError, ValueError) as error:
        raise TypingError(str(error)) from None


def _settable(given: dict[str, Any], keywords: frozenset[str], dimensions: Dimensions) -> int:
    """While typing: the bits of the terms that are given as arrays."""
    arrays = []
    for term in keywords.intersection(LABELS):
        parts = parts_of_term(term, given[term], [len(fields_of(term, dimensions))], dimensions.axes)
        if any(isinstance(part, types.Array) for part in parts):
            arrays.append(term)
    return given_fields.bits_of(arrays, dimensions)


@overload(make_stepper, prefer_literal=True, **OVERLOAD)
def _make_stepper(*arguments: Any, **keywords: Any) -> Any:
    """All that the arguments' types decide is settled here, and ``make`` is what gets compiled."""
    bound = inspect.signature(make_stepper).bind(*arguments, **keywords)
    bound.apply_defaults()
    given = bound.arguments
    axes, component_count = dimensions = _dimensions_of(given["phi0"], given["components"])
    wrong_shape = f"phi0 must have shape {shape_in_words(dimensions)}, with at least 4 points along each axis"
    if component_count == 2:
        wrong_shape += "; for four components, pass components=4"
    length_count = len(given["length"]) if isinstance(given["length"], types.BaseTuple) else 0
    if isinstance(given["length"], types.BaseTuple) and not length_count == axes > 1:
        raise TypingError(f"{_LENGTHS}, not {given['length']}")
    lengths_of = inline(_LENGTHS_OF[length_count])

    keywords_given = frozenset(name for name in (*LABELS, *OPTIONAL) if not cgutils.is_nonelike(given[name]))
    settable = _settable(given, keywords_given, dimensions)
    install_v, install_s, install_a, install_gamma = (installer(term, given[term], axes) for term in LABELS)

    if_cubic = default_scheme(Form.of_arguments(dimensions, keywords_given - {"power"})).name
    if_not_cubic = default_scheme(Form.of_arguments(dimensions, keywords_given)).name
    names, unknown = _candidates(given["scheme"], {if_cubic, if_not_cubic})
    no_poisson = ""
    if keywords_given & {"potential", "absorption"}:
        no_poisson = _NO_POTENTIAL if "potential" in keywords_given else _NO_ABSORPTION
    flag = False if no_poisson else constant_of(given["poisson"])
    find = finder(
        names, (bool(flag),) if isinstance(flag, bool | int) else (False, True), dimensions, keywords_given, unknown
    )
    kernels = plan.kernels_for_any_shape(axes)

    def make(  # type: ignore[no-untyped-def]
        phi0, dt, scheme=None, length=2 * math.pi, potential=None, mass=1.0, coupling=1.0, poisson=False,
        t_start=0.0, fft="auto", dealias=False, scalar_potential=None, vector_potential=None, absorption=None,
        c=1.0, density_coupling=None, current_coupling=None, power=None, components=None,
    ):  # fmt: skip
        if poisson and no_poisson:
            raise ValueError(no_poisson)
        numbers = Numbers(
            mass=float(mass),
            coupling=float(coupling),
            c=float(c),
            density_coupling=float(or_default(density_coupling, 0)),
            current_coupling=float(or_default(current_coupling, 0)),
            power=float(or_default(power, 1)),
        )
        fraction, lengths = kept_fraction(dealias), lengths_of(length)
        _check_numbers(float(dt), float(t_start), fraction, lengths, numbers)
        if len(phi0) != component_count or min(phi0.shape[1:]) < 4:
            raise ValueError(wrong_shape)
        shape = _checked_shape(padded_sides(phi0.shape[1:]), fft)

        name = or_default(scheme, if_cubic if numbers.power == 1 else if_not_cubic)
        recipe, programs, nodes, of_terms = find(name, bool(poisson), numbers)
        settings = (float(dt), float(t_start), fraction, *nodes, numbers.mass, numbers.c, *lengths)
        can_set = settable if poisson else settable | _SETTABLE_V
        memory = allocation.new_memory(recipe, programs, can_set, settings, of_terms, shape, kernels(shape))
        made = as_stepper(memory, phi0)
        install_v(made, potential)
        install_s(made, scalar_potential)
        install_a(made, vector_potential)
        install_gamma(made, absorption)
        timeloop.restart(memory, float(t_start), float(dt), 0, 0.0)
        made.set_state(phi0)
        return made

    return make
