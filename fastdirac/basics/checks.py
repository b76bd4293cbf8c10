"""Input validation. Each check returns a clean value, or raises an error that names the argument and the remedy."""

import difflib
import importlib.metadata
import inspect
import itertools
import math
import numbers
from collections.abc import Callable, Iterable
from decimal import Decimal
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.interrupts import is_from_handler, suppress_unless_signal, uninterrupted
from fastdirac.basics.machine import require_memory
from fastdirac.basics.units import unit_of, without_units

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Hint = Callable[[tuple[int, ...]], str]  # what to say of the entry with this index
Kind = TypeVar("Kind")


def _signature(function: Any) -> inspect.Signature | None:
    with suppress_unless_signal(ValueError):
        return inspect.signature(getattr(function, "py_func", getattr(function, "pyfunc", function)))
    return None


def takes(function: Any, count: int) -> bool:
    """Whether it can be called with so many arguments. If it has no signature, the first call will tell."""
    if getattr(function, "nin", count) != count:  # a ufunc such as np.sin would take the second for its output
        return False
    try:
        if signature := _signature(function):
            signature.bind(*[0.0] * count)
    except TypeError:
        return False
    return True


def positional_parameters(function: Any) -> list[inspect.Parameter]:
    """As far as the user named them: a ufunc's are called x, whatever it is meant for."""
    signature = None if isinstance(function, np.ufunc) else _signature(function)
    parameters = signature.parameters.values() if signature else ()
    return [parameter for parameter in parameters if parameter.kind < parameter.VAR_POSITIONAL]


def _one_value(value: Any, name: str = "a value", wanted: str = "plain numbers") -> Any:
    """The Python scalar in an array of one element, whichever library made it. Anything else stays as it is."""
    if type(value) in (float, int, bool):
        return value
    value = value if isinstance(value, list | tuple) else without_units(name, value, wanted)
    if not hasattr(type(value), "__array__") or np.ma.is_masked(value):
        return value
    if any(length != 1 for length in getattr(value, "shape", ())):  # a lazy array need not be computed
        return value
    array = np.asarray(value)
    return array.item() if array.size == 1 and array.dtype.kind in "biufcO" else value


def _is_real(value: object) -> bool:
    if type(value) in (float, int):  # the abstract classes are slow to ask
        return True
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def _described(value: object) -> str:
    return f"{type(value).__name__} {value!r:.40}"


def flag(name: str, value: object) -> bool:
    truth = _one_value(value, name, "True or False")
    if not isinstance(truth, bool):
        raise TypeError(f"{name} must be True or False, not {_described(value)}")
    return truth


def is_true(answer: object) -> bool:
    """Whether a callback said True. What it returns by the way, such as a count or a string, is no answer."""
    return unit_of(answer) is None and _one_value(answer) is True


def is_count(value: Any) -> bool:
    """Whether this is one integer, where a list is allowed too. ``[4]`` is a list, and 4.0 may be meant as a time."""
    number = None
    with suppress_unless_signal(TypeError):  # a unit is refused by the caller, who knows the name
        number = _one_value(value)
    return _is_real(number) and isinstance(number, numbers.Integral) and np.ndim(value) == 0


def real_number(name: str, value: object) -> float:
    given = _one_value(value, name, "a real number")
    if not _is_real(given):
        raise TypeError(f"{name} must be a real number, not {_described(value)}")
    try:
        number = float(given)
    except OverflowError:
        raise ValueError(f"{name} is too large for double precision") from None
    if not math.isfinite(number):
        raise ValueError(f"{name} is {number}; it must be finite")
    return number


def positive_number(name: str, value: object, cure: str = "") -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} is {number:g}; it must be positive{cure}")
    return number


def integer(name: str, value: object, least: int) -> int:
    """A whole number, which may come as a float: 256.0 and 1e3 will do."""
    number = _one_value(value, name, "an integer")
    if not _is_real(number) or not (isinstance(number, numbers.Integral) or float(number).is_integer()):
        raise TypeError(f"{name} must be an integer, not {_described(value)}")
    if int(number) < least:
        raise ValueError(f"{name} is {int(number)}; it must be at least {least}")
    return int(number)


def instance(name: str, value: object, kind: type[Kind], wanted: str) -> Kind:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {wanted}, not {type(value).__name__}")
    return value


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    known = list(options)
    if instance(name, value, str, f"a name, one of {', '.join(known)}") not in known:
        nearest = difflib.get_close_matches(value.lower(), known, n=1, cutoff=0.4)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ValueError(f"unknown {name} {value!r}.{hint} The choices are {', '.join(known)}")
    return str(value)


def numeric_array(name: str, value: Any) -> NDArray[Any]:
    if np.ma.is_masked(value := without_units(name, value)):
        raise ValueError(f"{name} has masked entries; fill them first")
    if isinstance(value, range):
        count = max(0, -((value.start - value.stop) // value.step))  # len may overflow
        require_memory(64 * count, f"the {count} entries of {name}", "give fewer")
        value = np.arange(value.start, value.stop, value.step)
    elif not isinstance(value, np.ndarray) and isinstance(size := getattr(value, "nbytes", None), int):
        require_memory(size, f"the entries of {name}", "give fewer")  # it may be lazy
    try:
        array = np.asarray(value)
    except ValueError as error:
        if is_from_handler(error):
            raise
        raise ValueError(f"{name} has rows of different lengths; each row needs one value per grid point") from None
    if array.dtype.kind not in "biufc":
        cure = "; pass its .final" if hasattr(value, "final") else ""
        raise TypeError(f"{name} must be an array of numbers, not {_described(value)}{cure}")
    return array


def finite_array(name: str, array: NDArray[Any], dtype: type[Any], hint: Hint | None = None) -> NDArray[Any]:
    """As an aligned C-ordered array in native byte order. It is a copy only if it has to be."""
    clean = array
    if not (array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned):
        require_memory(array.size * (np.dtype(dtype).itemsize + 1), f"the {array.size} entries of {name}", "give fewer")
        with np.errstate(over="ignore"):
            clean = np.array(array, dtype, order="C")
    if not np.isfinite(clean).all():
        where = tuple(int(j) for j in np.argwhere(~np.isfinite(clean))[0])
        message = f"{name} holds NaN or infinity, first at index {where}; every value must be finite"
        raise ValueError(". ".join(filter(None, [message, hint and hint(where)])))
    return clean


def match_grid(name: str, array: NDArray[Any], n: int) -> None:
    if array.shape[-1:] != (n,):
        end_point = array.shape[-1:] == (n + 1,)
        cure = "a periodic grid leaves out its right end point" if end_point else "sample it on grid.x, or resample it"
        raise ValueError(f"{name} has shape {array.shape} but the grid has {n} points; {cure}")


def cure_for_axes(array: NDArray[Any], shape: tuple[int, ...]) -> str:
    """For values that do not fit a grid of several axes."""
    names, last = "xyz"[: len(shape)], array.shape[-len(shape) :]
    coordinates = [f"grid.{name}" for name in names]
    if array.ndim < len(shape) or (array.ndim > len(shape) and array.squeeze().ndim == 1):
        shapes = [f"({', '.join(f'n{name}' if name == own else '1' for name in names)})" for own in names]
        return (
            f"one axis could be {' or '.join(names)}: build it from {' or '.join(coordinates)}, "
            f"or give it shape {' or '.join(shapes)}"
        )
    for order in itertools.permutations(shape):
        if all(has in (1, wanted) for has, wanted in zip(last, order, strict=True)) and order != shape:
            listed = ", ".join(names)
            return f'it seems transposed: the axes are ({listed}), as np.meshgrid({listed}, indexing="ij") gives them'
    if last == tuple(n + 1 for n in shape):
        return "a periodic grid leaves out its right end points"
    return f"sample it on {' and '.join(coordinates)}, or resample it"


def flattened(array: NDArray[Any]) -> NDArray[Any]:
    """A vector with further axes of length one, as MATLAB's files hold it, as that vector. Others stay as they are."""
    return array.reshape(-1) if array.ndim > 1 and array.squeeze().ndim <= 1 else array


def _fitted(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Without surplus axes of length one, if there is just one way to drop them that fits the grid."""
    if len(shape) == 1 or (array.size == 1 and array.ndim != len(shape)):
        return array.reshape(()) if array.size == 1 else flattened(array)
    fitting = {
        sides
        for sides in itertools.combinations(array.shape, len(shape))
        if math.prod(sides) == array.size and all(has in (1, wanted) for has, wanted in zip(sides, shape, strict=True))
    }
    return array.reshape(*fitting) if len(fitting) == 1 else array


def real_field(
    name: str, value: object, shape: int | tuple[int, ...], if_complex: str = "", if_infinite: Hint | None = None
) -> Reals:
    """A real number, as an array of shape (), or real values on a grid of this shape.

    On a grid of several axes, values that are constant along an axis may have length 1 there.
    """
    array, shape = numeric_array(name, value), shape if isinstance(shape, tuple) else (shape,)
    if array.dtype.kind == "c":
        cures = filter(None, [if_complex, "take .real if the imaginary part is only rounding"])
        raise TypeError(f"{name} is complex but must be real; {'; or '.join(cures)}")
    if (array := _fitted(array, shape)).ndim == len(shape) == 1:
        match_grid(name, array, shape[0])
    elif array.ndim and (
        array.ndim != len(shape) or any(has not in (1, wanted) for has, wanted in zip(array.shape, shape, strict=True))
    ):
        cure = f"; {cure_for_axes(array, shape)}" if len(shape) > 1 else ""
        raise ValueError(f"{name} has shape {array.shape} but must be a number or have shape {shape}{cure}")
    return finite_array(name, array, np.float64, if_infinite)


def _packages_of(extra: str) -> list[str]:
    """Its requirements, as the installed metadata list them."""
    listed = (each.partition(";") for each in importlib.metadata.requires("fastdirac") or ())
    return [requirement.strip() for requirement, _, marker in listed if f'extra == "{extra}"' in marker]


def optional_module(module: str, extra: str) -> ModuleType:
    try:
        with uninterrupted():  # the import system takes a handler's TimeoutError for a missing file
            return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        quoted = " ".join(f'"{each}"' for each in _packages_of(extra) or [package])
        raise ImportError(
            f"this needs {package}, which comes with fastdirac's {extra!r} extra. Run: pip install {quoted} "
            f'(or, in a checkout: pip install ".[{extra}]")'
        ) from error
