"""Checks on input. Each returns a clean value, or names the argument, the fault and the cure."""

import difflib
import importlib
import inspect
import math
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Kind = TypeVar("Kind")


def parameters_if_called_with_two(function: Any) -> list[inspect.Parameter] | None:
    """A function's parameters, as far as they are known; None if it cannot take two arguments."""
    if getattr(function, "nin", 2) != 2:  # a ufunc such as np.sin would take the second for its output
        return None
    try:
        signature = inspect.signature(getattr(function, "py_func", getattr(function, "pyfunc", function)))
        signature.bind(0.0, 0.0)
    except ValueError:  # no signature to be had: the first call will tell
        return []
    except TypeError:
        return None
    return list(signature.parameters.values())


def _scalar(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def real_number(name: str, value: Any) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__} {value!r:.40}")
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}; it must be finite")
    return float(value)


def positive_number(name: str, value: Any, cure: str = "") -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} is {number:g}; it must be positive{cure}")
    return number


def integer(name: str, value: Any, least: int) -> int:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__} {value!r:.40}")
    if int(value) < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    return int(value)


def instance(name: str, value: Any, kind: type[Kind], wanted: str) -> Kind:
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
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; give each one value a grid point") from None
    if array.dtype.kind not in "biufc":
        cure = "; pass its .final" if hasattr(value, "final") else ""
        raise TypeError(f"{name} must be an array of numbers, not {type(value).__name__} {value!r:.40}{cure}")
    return array


def finite_array(name: str, array: NDArray[Any], dtype: type[Any]) -> NDArray[Any]:
    """As an aligned C-ordered array in native byte order. It is a copy only if it has to be."""
    with np.errstate(over="ignore"):
        clean: NDArray[Any] = np.require(array, dtype, ["C", "A", "E"])
    if not np.isfinite(clean).all():
        where = tuple(int(j) for j in np.argwhere(~np.isfinite(clean))[0])
        raise ValueError(f"{name} holds NaN or infinity, first at index {where}; every value must be finite")
    return clean


def match_grid(name: str, array: NDArray[Any], n: int) -> None:
    if array.shape[-1:] != (n,):
        end_point = array.shape[-1:] == (n + 1,)
        cure = "a periodic grid leaves out its right end point" if end_point else "sample it on grid.x, or resample it"
        raise ValueError(f"{name} has shape {array.shape} but the grid has {n} points; {cure}")


def spinor(name: str, value: Any, n: int | None, stacked: bool = False) -> Complexes:
    """A field of shape (2, n) or, if ``stacked``, (..., 2, n). ``n=None`` allows any size."""
    array = numeric_array(name, value)
    if array.ndim < 2 or array.shape[-2] != 2 or (array.ndim > 2 and not stacked):
        transposed = array.ndim == 2 and array.shape[1] == 2
        cure = f"pass its transpose, {name}.T" if transposed else "stack the two components as [phi1, phi2]"
        raise ValueError(f"{name} has shape {array.shape} but must have shape (2, {n or 'n'}); {cure}")
    if n is not None:
        match_grid(name, array, n)
    return finite_array(name, array, np.complex128)


def real_field(name: str, value: Any, n: int) -> Reals:
    """A real number, as an array of shape (), or n real values."""
    array = numeric_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex but must be real; take .real if the imaginary part is only rounding")
    if array.ndim > 1:
        raise ValueError(f"{name} has shape {array.shape} but must be a number or have shape ({n},)")
    if array.ndim:
        match_grid(name, array, n)
    return finite_array(name, array, np.float64)


def optional_module(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with fastdirac's {extra!r} extra; "
            f'in the checkout, run: pip install ".[{extra}]"'
        ) from error
