"""`traced`: turn a Python function of lanes, indices and fields into a Numba intrinsic."""

from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import cgutils

from fastdirac.lanes.fields import WindowType
from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import TARGET, Index, Lanes, Target, emit, splat


def _wrap(kind: Any, value: Any) -> Any:
    """A Numba value as the Python object that stands for it."""
    context, builder = TARGET.get()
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


def _variadic(name: str, generate: Callable[[list[tuple[Any, Any]]], None]) -> Callable[..., None]:
    def typer(_: Any, *kinds: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
            token = TARGET.set(Target(context, builder))
            try:
                generate(list(zip(kinds, cgutils.unpack_tuple(builder, args[0], len(kinds)), strict=True)))
            finally:
                TARGET.reset(token)

        return types.none(types.StarArgTuple.from_types(kinds)), codegen

    typer.__name__ = name
    return intrinsic(typer)


def traced(function: Callable[..., None]) -> Callable[..., None]:
    """Run ``function`` at compile time, wherever a kernel calls it, to write its code there.

    Numbers arrive as `Lanes`, integers as `Index`, windows as their class, and tuples as tuples of
    those. A boolean arrives as a Python ``True`` or ``False``: both versions are written, and one
    test in front of them picks at run time.
    """
    return _variadic(function.__name__, lambda arguments: _trace(function, [], arguments))


def _flatten(arguments: list[tuple[Any, Any]]) -> Iterator[Any]:
    for kind, value in arguments:
        if isinstance(kind, WindowType):
            yield value
        else:
            yield from _flatten(list(zip(kind, cgutils.unpack_tuple(emit(), value, len(kind)), strict=True)))


def for_each_field(kernel: Kernel) -> Callable[..., None]:
    """Let a kernel whose last argument is a field take any number of fields and tuples of them."""

    def generate(arguments: list[tuple[Any, Any]]) -> None:
        shared = len(kernel.signature.args) - 1
        for field in _flatten(arguments[shared:]):
            kernel.emit_call(*TARGET.get(), [*(value for _, value in arguments[:shared]), field])

    return _variadic(kernel.name, generate)
