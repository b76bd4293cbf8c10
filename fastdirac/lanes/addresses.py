"""Calling compiled code by an address that is known only at run time."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import INT64


def compiled_addresses(targets: Sequence[Kernel | None]) -> Callable[[], tuple[int, ...]]:
    """A function that gives these kernels' addresses in compiled code, with 0 for None."""
    result = types.UniTuple(types.int64, len(targets))

    def codegen(context: Any, builder: Any, *_: Any) -> Any:
        found = [
            builder.ptrtoint(target.declare(context, builder), INT64) if target else INT64(0) for target in targets
        ]
        return context.make_tuple(builder, result, found)

    return intrinsic(lambda _: (result(), codegen))


def call_by_address(model: Kernel) -> Callable[..., Any]:
    """A compiled ``call(address, *arguments)`` for kernels that have the signature of ``model``."""

    def typer(_: Any, address: Any, *given: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return model.emit_call(context, builder, cgutils.unpack_tuple(builder, args[1], len(given)), args[0])

        return model.signature.return_type(types.int64, types.StarArgTuple.from_types(given)), codegen

    return intrinsic(typer)


@intrinsic
def call_c_function(_: Any, address: Any, number: Any) -> Any:
    """Call ``void f(double number)``."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function_type = ir.FunctionType(ir.VoidType(), [args[1].type])
        builder.call(builder.inttoptr(args[0], function_type.as_pointer()), [args[1]])

    return types.none(types.int64, types.float64), codegen


def try_by_address(result: Any) -> Callable[..., Any]:
    """A compiled ``call(address, *arguments)`` for a user's ``@njit`` function that returns this type.

    It gives whether the function returned, and its value. An exception is dropped.
    """

    def typer(_: Any, address: Any, *given: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            callee = builder.inttoptr(args[0], context.call_conv.get_function_type(result, given).as_pointer())
            arguments = cgutils.unpack_tuple(builder, args[1], len(given))
            status, value = context.call_conv.call_function(builder, callee, result, given, arguments)
            with cgutils.if_unlikely(builder, status.is_python_exc):  # from a block in object mode
                python = context.get_python_api(builder)
                gil = python.gil_ensure()
                python.err_clear()
                python.gil_release(gil)
            value = builder.select(status.is_error, cgutils.get_null_value(value.type), value)
            return context.make_tuple(builder, signature.return_type, [builder.not_(status.is_error), value])

        return types.Tuple([types.boolean, result])(types.int64, types.StarArgTuple.from_types(given)), codegen

    return intrinsic(typer)
