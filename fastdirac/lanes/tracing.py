"""`traced`: turn a Python function of lanes, indices and fields into a Numba intrinsic."""

from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import cgutils

from fastdirac.lanes.fields import Window, WindowType
from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import INT64, TARGET, Index, Integer, Lanes, Target, emit, splat


def _wrap(kind: Any, value: Any) -> Any:
    """A Numba value as the Python object that stands for it."""
    context, builder, _ = TARGET.get()
    if isinstance(kind, WindowType):
        return kind.kind(value)
    if isinstance(kind, types.Integer):
        return Index(context.cast(builder, value, kind, types.int64))
    if isinstance(kind, types.Float):
        return Lanes(splat(value))
    if isinstance(kind, types.Complex):
        return Lanes(*(splat(part) for part in cgutils.unpack_tuple(builder, value, 2)))
    if isinstance(kind, types.BaseTuple):
        members = [_wrap(*pair) for pair in zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)]
        return kind.instance_class(*members) if isinstance(kind, types.BaseNamedTuple) else tuple(members)
    raise TypeError(f"traced code cannot take {kind}")


def traced(function: Callable[..., None], **constants: Any) -> Callable[..., None]:
    """Run ``function`` at compile time, wherever a kernel calls it, to write its code there.

    Numbers arrive as `Lanes`, integers as `Index`, windows as their class, and tuples as tuples of
    those. The ``constants`` are passed as they are.
    """

    def typer(_: Any, *kinds: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
            overrun = cgutils.alloca_once_value(builder, INT64(0)) if context.enable_boundscheck else None
            token = TARGET.set(Target(context, builder, overrun))
            try:
                values = cgutils.unpack_tuple(builder, args[0], len(kinds))
                function(*map(_wrap, kinds, values), **constants)
            finally:
                TARGET.reset(token)
            if overrun is not None:
                cgutils.do_boundscheck(context, builder, builder.load(overrun), INT64(1))

        return types.none(types.StarArgTuple.from_types(kinds)), codegen

    typer.__name__ = function.__name__
    return intrinsic(typer)


def flatten(nested: Any) -> Iterator[Any]:
    """The members of nested tuples, but for those that are None."""
    if isinstance(nested, tuple):
        for member in nested:
            yield from flatten(member)
    elif nested is not None:
        yield nested


def _as_argument(argument: Window | Integer | Lanes) -> Any:
    if isinstance(argument, Lanes):
        return emit().extract_element(argument.real_vector(), INT64(0))
    return (Index.of(argument) if isinstance(argument, int) else argument).value


def call(kernel: Kernel, *arguments: Window | Integer | Lanes, address: Index | None = None) -> Any:
    """In traced code, call a kernel or, given an address, another with the same signature.

    For a number it takes the first of the lanes, and its result comes back as the arguments of `traced` do.
    """
    context, builder, _ = TARGET.get()
    result = kernel.emit_call(
        context, builder, list(map(_as_argument, arguments)), address.value if address is not None else None
    )
    kind = kernel.signature.return_type
    return None if kind == types.none else _wrap(kind, result)
