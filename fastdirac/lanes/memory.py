"""Cutting an array into windows, and reaching single values, from Numba code."""

from collections.abc import Callable
from typing import Any, get_type_hints

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from fastdirac.lanes.fields import WINDOW, Field, Table, Window, WindowType
from fastdirac.lanes.kernel import inline, intrinsic, numba_type
from fastdirac.lanes.values import INT64, WIDTH

LINE_BYTES = 8 * WIDTH


def lines_per_block(layout: Any) -> int:
    """How many cache lines a block of every field in a (nested) NamedTuple takes."""
    if issubclass(layout, Window):
        return int(layout.LINES)
    return sum(lines_per_block(member) for member in get_type_hints(layout).values())


@inline
def aligned_zeros(words: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line."""
    raw = np.zeros(words + WIDTH)
    start = -np.int64(raw.ctypes.data) % LINE_BYTES // 8
    return raw[start : start + words]


def _window(builder: Any, pointer: Any, words: Any) -> Any:
    return cgutils.pack_struct(builder, [builder.bitcast(pointer, WINDOW.elements[0]), words])


@intrinsic
def whole(_: Any, array: Any) -> Any:
    """A window on all of a contiguous float64 array."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0])
        return _window(builder, data.data, data.nitems)

    return WindowType(Window)(array), codegen


@intrinsic
def carve(_: Any, layout: Any, memory: Any, blocks: Any) -> Any:
    """Cut the fields of a NamedTuple class from the front of a window; return them and the rest.

    ``blocks`` is the size of every field, or a tuple with a size for each member.
    """
    result = numba_type(layout.instance_class)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, words = cgutils.unpack_tuple(builder, args[1], 2)

        def cut(member: Any, size: Any) -> Any:
            nonlocal pointer, words
            if not isinstance(member, WindowType):
                return context.make_tuple(builder, member, [cut(part, size) for part in member])
            taken = builder.mul(size, INT64(member.kind.LINES * WIDTH))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, taken, builder.add(words, INT64(1)))
            window = _window(builder, pointer, taken)
            pointer, words = builder.gep(pointer, [taken]), builder.sub(words, taken)
            return window

        each = isinstance(blocks, types.BaseTuple)
        sizes = cgutils.unpack_tuple(builder, args[2]) if each else [args[2]] * len(result)
        fields = context.make_tuple(builder, result, [cut(*pair) for pair in zip(result, sizes, strict=True)])
        return context.make_tuple(builder, signature.return_type, [fields, _window(builder, pointer, words)])

    return types.Tuple([result, memory])(layout, memory, blocks), codegen


def record_view(dtype: np.dtype[Any]) -> Callable[[Any], Any]:
    """A compiled function that shows the front of an array as one record."""

    def typer(_: Any, array: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(array)(context, builder, args[0]).data
            return builder.bitcast(data, context.get_value_type(signature.return_type))

        return from_dtype(dtype)(array), codegen

    return intrinsic(typer)


def _viewer(window: Any, dtype: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, words = cgutils.unpack_tuple(builder, args[0], 2)
        array = context.make_array(signature.return_type)(context, builder)
        size = INT64(dtype.bitwidth // 8)
        data = builder.bitcast(pointer, array.data.type)
        populate_array(array, data, [builder.sdiv(words, INT64(dtype.bitwidth // 64))], [size], size, None)
        return array._getvalue()

    return dtype[::1](window), codegen


@intrinsic
def as_array(_: Any, window: Any) -> Any:
    """A window's words, as an array that owns nothing."""
    return _viewer(window, types.int64 if window.kind is Table else types.float64)


@intrinsic
def as_entries(_: Any, window: Any) -> Any:
    """A window as an array of NumPy's complex numbers."""
    return _viewer(window, types.complex128)


@inline
def get(field: Field, place: int) -> complex:
    words, word = as_array(field), np.uint64(place + (place & -WIDTH))
    return complex(words[word], words[word + np.uint64(WIDTH)])


@inline
def put(field: Field, place: int, value: complex) -> None:
    words, word = as_array(field), np.uint64(place + (place & -WIDTH))
    words[word], words[word + np.uint64(WIDTH)] = value.real, value.imag
