"""One aligned array, cut into fields by traced code, and seen as records and arrays by Numba code."""

from collections.abc import Callable, Container
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from fastdirac.lanes.fields import WINDOW, Window, WindowType
from fastdirac.lanes.kernel import inline, intrinsic
from fastdirac.lanes.processor import LINE, WIDTH
from fastdirac.lanes.values import INT64


def lay_out(layout: Any, wanted: Container[str], allot: Callable[[Any], Any]) -> Any:
    """Fill a (nested) NamedTuple class of fields with what ``allot`` gives for each, in order.

    A member ``Annotated[Field, "name"]`` is None unless that name is wanted.
    """
    if get_origin(layout) is Annotated:
        member, name = get_args(layout)
        return lay_out(member, wanted, allot) if name in wanted else None
    if not hasattr(layout, "_fields"):
        return allot(layout)
    return layout(*(lay_out(member, wanted, allot) for member in get_type_hints(layout, include_extras=True).values()))


@inline
def whole_lines(words: int) -> int:
    """Rounded up, so that what follows starts on a cache line."""
    return (words + LINE - 1) // LINE * LINE


@inline
def aligned_zeros(words: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line."""
    raw = np.zeros(words + LINE)
    start = -np.int64(raw.ctypes.data) % (8 * LINE) // 8
    return raw[start : start + words]


@intrinsic
def whole(_: Any, array: Any) -> Any:
    """A window on all of a contiguous float64 array."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0])
        return cgutils.pack_struct(builder, [builder.bitcast(data.data, WINDOW.elements[0]), data.nitems])

    return WindowType(Window)(array), codegen


@intrinsic
def rest(_: Any, window: Any, start: Any) -> Any:
    """The words of a window from ``start`` on."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, words = cgutils.unpack_tuple(builder, args[0], 2)
        return cgutils.pack_struct(builder, [builder.gep(pointer, [args[1]]), builder.sub(words, args[1])])

    return window(window, types.int64), codegen


def record_view(dtype: np.dtype[Any]) -> Callable[[Any], Any]:
    """A compiled function that shows the front of a window as one record."""

    def typer(_: Any, window: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(builder.extract_value(args[0], 0), context.get_value_type(signature.return_type))

        return from_dtype(dtype)(window), codegen

    return intrinsic(typer)


def _array(context: Any, builder: Any, kind: Any, pointer: Any, shape: list[Any]) -> Any:
    array, size = context.make_array(kind)(context, builder), INT64(kind.dtype.bitwidth // 8)
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.bitcast(pointer, array.data.type), shape, strides, size, None)
    return array._getvalue()


def _viewer(dtype: Any) -> Callable[..., Any]:
    """A compiled function that shows a window as an array that owns nothing."""

    def typer(_: Any, window: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer, words = cgutils.unpack_tuple(builder, args[0], 2)
            return _array(context, builder, dtype[::1], pointer, [builder.sdiv(words, INT64(dtype.bitwidth // 64))])

        return dtype[::1](window), codegen

    return intrinsic(typer)


as_reals, as_integers, as_complexes = _viewer(types.float64), _viewer(types.int64), _viewer(types.complex128)


@intrinsic
def array_at(_: Any, address: Any, shape: Any) -> Any:
    """The contiguous real array of this shape at an address. It owns nothing."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, sides = builder.inttoptr(args[0], WINDOW.elements[0]), cgutils.unpack_tuple(builder, args[1])
        return _array(context, builder, signature.return_type, pointer, sides)

    array = types.Array(types.float64, len(shape), "C")
    return array(types.int64, types.UniTuple(types.int64, len(shape))), codegen


@inline
def get(field: Window, place: int) -> complex:
    words, word = as_reals(field), np.uint64(place + (place & -WIDTH))
    return complex(words[word], words[word + np.uint64(WIDTH)])


@inline
def put(field: Window, place: int, value: complex) -> None:
    words, word = as_reals(field), np.uint64(place + (place & -WIDTH))
    words[word], words[word + np.uint64(WIDTH)] = value.real, value.imag
