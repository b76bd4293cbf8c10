"""Users' functions of the time and the points: checking their arguments, calling them, and checking their values."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks, closures
from fastdirac.basics.checks import Reals
from fastdirac.basics.units import without_units

Function: TypeAlias = Callable[..., Any]  # of the time and the points

_DOUBLE = np.dtype(float)
_TIME_WORDS = re.compile(r"tt?|ts|times?|tau|τ|now")
_SPACE_WORDS = re.compile(r"([xyz])(\1|s)?|xi|ξ|pos|positions?|points?|coords?|coordinates?|space|grid")


class Label(NamedTuple):
    """How messages name a field."""

    name: str  # its keyword
    symbol: str = "f"
    if_complex: str = ""  # the cure for complex values


class AbsentFunction(ABC):
    """It stands for a function that a store could not hold."""

    @abstractmethod
    def error(self) -> Exception: ...

    def __call__(self, t: float, x: Reals | None = None, y: Reals | None = None, z: Reals | None = None) -> Reals:
        raise self.error()


def _suggests(words: re.Pattern[str], name: str) -> bool:
    return any(words.fullmatch(word) for word in re.split(r"[\d_]+", name.lower()))


def _out_of_order(names: Sequence[str], coordinates: Sequence[str]) -> bool:
    """Whether the names show it. (z, x) and (x0, x1) do not: in optics and in relativity the first is the time."""
    if not names:
        return False
    first, *rest = names
    if first in coordinates or any(
        name in coordinates and name != own for name, own in zip(rest, coordinates, strict=False)
    ):
        return True
    if _suggests(_TIME_WORDS, first):
        return False
    unspatial = [name for name in rest if not _suggests(_SPACE_WORDS, name)]
    return any(_suggests(_SPACE_WORDS, first) or _suggests(_TIME_WORDS, name) for name in unspatial)


def check_arguments(label: Label, function: Function, coordinates: Sequence[str] = ("x",)) -> None:
    """Refuse a function that does not take (t, *coordinates). V(x, t) and V(x, depth=2) would run, and be wrong."""
    count = 1 + len(coordinates)
    parameters = checks.positional_parameters(function)[:count]
    names = [parameter.name for parameter in parameters]
    extras = [
        parameter
        for parameter in parameters[1:]
        if parameter.default is not parameter.empty and parameter.name not in coordinates
    ]
    fits = checks.takes(function, count) and not extras
    if fits and not _out_of_order(names, coordinates):
        return
    points, first = ", ".join(coordinates), names[0] if names else ""
    of_time = f"for a function of t alone, pass lambda t, {points}: {label.symbol}(t)"
    of_points = f"for a function of {points} alone, pass {label.symbol}({', '.join(f'grid.{c}' for c in coordinates)})"
    timed = any(_suggests(_TIME_WORDS, name) for name in names)
    if timed and _out_of_order(names, coordinates):
        cure = "put its arguments in that order"
    elif timed and len(names) - len(extras) == 1:
        cure = of_time
    elif timed:
        cure = "give it just these arguments, and bind any others with a lambda or functools.partial"
    elif _suggests(_SPACE_WORDS, first):
        cure = f"put the time first or, {of_points}"
    else:
        cure = f"{of_points}; {of_time}"
    has = f", but its arguments begin ({', '.join(names)})" if names else ""
    raise TypeError(
        f"the function given as {label.name} must take the time and then the points, "
        f"{label.symbol}(t, {points}){has}; {cure}"
    )


def _guesses_its_type(function: object) -> TypeGuard[Function]:
    """Without ``otypes``, np.vectorize casts all values to the type of the first: after a 0, 0.5 becomes 0."""
    return isinstance(function, np.vectorize) and function.otypes is None


def unboxed(values: Any) -> Any:
    """An array of Python objects in the type that holds them all."""
    is_boxed = type(values) is np.ndarray and values.dtype == object
    return np.array(without_units("the function's value", values.tolist())) if is_boxed else values


def _call_without_cast(function: Any, /, *arguments: Any, **keywords: Any) -> Any:
    if (function.signature or "").partition("->")[2].count("(") <= 1:
        boxing = np.vectorize(function.pyfunc, [object], excluded=function.excluded, signature=function.signature)
        boxed = boxing(*arguments, **keywords)
        if not isinstance(np.ravel(boxed)[0], tuple):
            return unboxed(boxed)
    return function(*arguments, **keywords)  # it has several outputs


def _call_with(function: FunctionType, values: dict[str, Function], /, *arguments: object, **keywords: object) -> Any:
    """Call it with other values for some of its variables. What it assigns to its globals still reaches them."""
    copy = closures.with_values(function, values)
    before = closures.named_globals(copy)
    try:
        return copy(*arguments, **keywords)
    finally:
        after = closures.named_globals(copy).items()
        function.__globals__.update({name: value for name, value in after if before.get(name, after) is not value})


class FunctionProxy:
    """It stands for a user's function."""

    def __init__(self, function: Function) -> None:
        self.__wrapped__ = function

    def __call__(self, /, *arguments: object, **keywords: object) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("__wrapped__"), name)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)


def _faithful(function: Function) -> Function:
    """The function, with np.vectorize's cast taken out of it and out of the functions that it names."""
    if _guesses_its_type(function):
        return partial(_call_without_cast, function)
    if isinstance(function, FunctionProxy):
        return _faithful(function.__wrapped__)
    if type(function) is partial:
        return partial(_faithful(function.func), *function.args, **function.keywords)
    if isinstance(function, FunctionType):
        named = closures.outside_values(function).items()
        if mended := {name: _faithful(value) for name, value in named if _guesses_its_type(value)}:
            return partial(_call_with, function, mended)
    return function


def _value_name(label: Label, t: float) -> str:
    return f"the {label.name}'s value at t = {t:g}"


def note_term_and_time(error: Exception, label: Label, t: float) -> None:
    error.add_note(f"while computing {_value_name(label, t)}")


def is_plain(value: object, shape: tuple[int, ...]) -> bool:
    """Whether a function's value needs no conversion."""
    return type(value) is np.ndarray and value.dtype is _DOUBLE and value.shape == shape


def checked_value(label: Label, returned: Any, t: float, shape: tuple[int, ...]) -> Reals:
    return checks.real_field(_value_name(label, t), unboxed(returned), shape, label.if_complex)


def values_at(label: Label, function: Function, t: float, *points: NDArray[np.float64]) -> Reals:
    """Call it on copies of the points. The finite real values that come back broadcast against the points."""
    try:
        returned = call_faithfully(function, t, *(axis.copy() for axis in points))
    except Exception as error:
        note_term_and_time(error, label, t)
        raise
    return checked_value(label, returned, t, np.broadcast_shapes(*(axis.shape for axis in points)))


def call_faithfully(function: Function, *arguments: object) -> Any:
    """Call it without the cast that np.vectorize would give its values."""
    return _faithful(function)(*arguments)


def faithful_caller(function: Function) -> Function:
    """The same, for those who call it at every step."""
    return function if _faithful(function) is function else partial(call_faithfully, function)
