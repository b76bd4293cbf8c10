"""Calling compiled code by an address that is known only at run time."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import INT64


def compiled_address(target: Kernel) -> Callable[[], int]:
    """A function that gives a kernel's address in compiled code."""

    def typer(_: Any) -> Any:
        return types.int64(), lambda context, builder, *_: builder.ptrtoint(target.declare(context, builder), INT64)

    return intrinsic(typer)


def call_by_address(model: Kernel) -> Callable[..., Any]:
    """A compiled ``call(address, *arguments)`` for kernels that have the signature of ``model``."""

    def typer(_: Any, address: Any, *given: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return model.emit_call(context, builder, cgutils.unpack_tuple(builder, args[1], len(given)), args[0])

        return model.signature.return_type(types.int64, types.StarArgTuple.from_types(given)), codegen

    return intrinsic(typer)


@intrinsic
def call_with_buffer(_: Any, address: Any, number: Any, window: Any) -> Any:
    """Call the C function ``void f(double number, double *buffer)``."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arguments = [args[1], builder.extract_value(args[2], 0)]
        function_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(args[0], function_type.as_pointer()), arguments)

    return types.none(types.int64, types.float64, window), codegen
