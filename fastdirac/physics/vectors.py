"""Arguments that are vectors, and users' functions that return one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function

_WANTED = {
    2: "in two dimensions, {name} has two components: give a pair (along x, along y)",
    3: "here {name} has three components: give a triple (along x, along y, along z)",
}


def as_vector(name: str, value: Any, count: int, axes: int) -> tuple[Any, ...]:
    """Its ``count`` parts, each a number or values on a grid with so many axes."""
    if not (isinstance(value, tuple | list) or np.ndim(value) in (1, 1 + axes)) or len(value) != count:
        given = f"a sequence of length {len(value)}" if isinstance(value, tuple | list) else f"{value!r:.40}"
        raise ValueError(f"{_WANTED[count].format(name=name)}, not {given}")
    return tuple(value[j] for j in range(count))


class VectorPart(NamedTuple):
    """One part of a function that returns a vector."""

    function: Function
    axis: int
    parts: int = 2

    def __call__(self, t: float, *points: Reals) -> Any:
        value = functions.call_faithfully(self.function, t, *points)
        return as_vector("the vector_potential's value", value, self.parts, len(points))[self.axis]


def split_function(function: Function, count: int) -> tuple[VectorPart, ...]:
    return tuple(VectorPart(function, axis, count) for axis in range(count))


def joined(parts: Sequence[Any]) -> object:
    """The argument that has these parts: a scalar, a tuple, or the function that `split_function` took."""
    if len(parts) == 1:
        return parts[0]
    return parts[0].function if all(isinstance(part, VectorPart) for part in parts) else tuple(parts)
