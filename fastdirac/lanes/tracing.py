"""`traced`: turn a Python function of lanes, indices and fields into a Numba intrinsic."""

from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import cgutils

from fastdirac.lanes.fields import WindowType
from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import INT64, TARGET, Index, Lanes, Target, emit, splat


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
    return _Opaque()


class _Opaque:
    """A member that traced code cannot read, such as a flag inside a tuple."""

    def __bool__(self) -> bool:
        raise TypeError("pass a flag to a traced function as an argument of its own")


def _trace(function: Callable[..., None], done: list[Any], waiting: list[tuple[Any, Any]]) -> None:
    if not waiting:
        return function(*done)
    (kind, value), *rest = waiting
    if isinstance(kind, types.BooleanLiteral):
        return _trace(function, [*done, kind.literal_value], rest)
    if not isinstance(kind, types.Boolean):
        return _trace(function, [*done, _wrap(kind, value)], rest)
    with emit().if_else(value) as branches:
        for branch, flag in zip(branches, (True, False), strict=True):
            with branch:
                _trace(function, [*done, flag], rest)


def traced(function: Callable[..., None]) -> Callable[..., None]:
    """Run ``function`` at compile time, wherever a kernel calls it, to write its code there.

    Numbers arrive as `Lanes`, integers as `Index`, windows as their class, and tuples as tuples of
    those. A boolean arrives as a Python ``True`` or ``False``: both versions are written, and one
    test in front of them picks at run time.
    """

    def typer(_: Any, *kinds: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
            overrun = cgutils.alloca_once_value(builder, INT64(0)) if context.enable_boundscheck else None
            token = TARGET.set(Target(context, builder, overrun))
            try:
                values = cgutils.unpack_tuple(builder, args[0], len(kinds))
                _trace(function, [], list(zip(kinds, values, strict=True)))
            finally:
                TARGET.reset(token)
            if overrun is not None:
                cgutils.do_boundscheck(context, builder, builder.load(overrun), INT64(1))

        return types.none(types.StarArgTuple.from_types(kinds)), codegen

    typer.__name__ = function.__name__
    return intrinsic(typer)


def flatten(nested: Any) -> Iterator[Any]:
    """The members of nested tuples."""
    if isinstance(nested, tuple):
        for member in nested:
            yield from flatten(member)
    else:
        yield nested


def _unwrap(kind: Any, value: Any) -> Any:
    context, builder, _ = TARGET.get()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unwrap(*pair) for pair in zip(kind, value, strict=True)])
    return value.value


def call(kernel: Kernel, *arguments: Any) -> None:
    """In traced code, call a kernel with indices, windows and tuples of them."""
    kernel.emit_call(*TARGET.get()[:2], [_unwrap(*pair) for pair in zip(kernel.signature.args, arguments, strict=True)])
