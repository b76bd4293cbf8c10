"""Users' arguments in compiled code: checked while typing."""

from collections.abc import Collection
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import overload

from fastdirac.lanes.kernel import OVERLOAD

_SHAPES = {1: "(n,)", 2: "(nx, ny)", 3: "(nx, ny, nz)"}
_VECTORS = {
    2: "in two dimensions, {} must be a tuple (along x, along y)",
    3: "with four components, {} must be a tuple (along x, along y, along z)",
}


def constant_of(argument: Any) -> Any:
    """While typing: the value of a literal or of a default. Any other argument stays a type."""
    return getattr(argument, "literal_value", getattr(argument, "value", argument))


def parts_of_term(name: str, value: Any, possible: Collection[int], axes: int) -> list[Any]:
    """While typing: the checked type of each field of a term, which has one of the ``possible`` numbers of them."""
    is_tuple = isinstance(value, types.BaseTuple) and max(possible) > 1
    parts = list(value) if is_tuple else [value]
    if len(parts) not in possible or (is_tuple and len(parts) == 1):
        raise TypingError(f"{_VECTORS[min(count for count in possible if count > 1)].format(name)}, not {value}")
    for part in parts:
        is_array = isinstance(part, types.Array) and part.ndim == axes and part.dtype not in types.complex_domain
        if not (is_array or isinstance(part, types.Integer | types.Float)):
            raise TypingError(f"{name} must be a real number or a real array of shape {_SHAPES[axes]}, not {part}")
    return parts


def or_default(value: Any, default: Any) -> Any:
    """In compiled code: ``default if value is None else value``, settled while typing."""


@overload(or_default, **OVERLOAD)
def _or_default(value: Any, default: Any) -> Any:
    return (lambda value, default: default) if cgutils.is_nonelike(value) else lambda value, default: value
