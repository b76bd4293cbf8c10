"""Calling compiled code by an address that is known only at run time."""

import ctypes
from collections.abc import Callable, Sequence
from inspect import isbuiltin
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from fastdirac.lanes.kernel import Kernel, intrinsic
from fastdirac.lanes.values import INT32, INT64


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
def try_in_python(_: Any, address: Any, number: Any) -> Any:
    """For the address of a tuple (function, list): whether ``function(number)`` returned. The list gets what it raised.

    A ctypes callback would drop what a signal's handler raises before the function can enter a ``try``.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)

        def call(name: str, result: Any, *given: Any) -> None:
            kind = ir.FunctionType(result, [each.type for each in given])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)

        gil, pair = python.gil_ensure(), builder.inttoptr(args[0], python.pyobj)
        argument = python.float_from_double(args[1])
        value = python.call_function_objargs(python.tuple_getitem(pair, 0), [argument])
        with builder.if_then(cgutils.is_null(builder, value), likely=False):
            slots = [cgutils.alloca_once(builder, python.pyobj) for _ in range(3)]
            call("PyErr_Fetch", ir.VoidType(), *slots)
            call("PyErr_NormalizeException", ir.VoidType(), *slots)
            kind, error, traceback = map(builder.load, slots)
            with builder.if_then(cgutils.is_not_null(builder, traceback)):
                call("PyException_SetTraceback", INT32, error, traceback)
            python.list_append(python.tuple_getitem(pair, 1), error)
            for each in (kind, error, traceback):
                python.decref(each)
        python.decref(value)
        python.decref(argument)
        python.gil_release(gil)
        return cgutils.is_not_null(builder, value)

    return types.boolean(types.int64, types.float64), codegen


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


def address_of(compiled: Any) -> int:
    """That of the code of one of a dispatcher's overloads, or 0 if another function has taken its name.

    Closures of one factory that were cached by different processes can have the same symbols, and the last to be
    loaded gets them. Numba noted the address of the wrapper while it was the right one.
    """
    noted = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCFunction_GetFunction", ctypes.pythonapi))
    names, find = compiled.fndesc, compiled.library.get_pointer_to_function
    with global_compiler_lock:
        is_own = isbuiltin(compiled.entry_point) and noted(compiled.entry_point) == find(
            names.llvm_cpython_wrapper_name
        )
        return int(find(names.llvm_func_name)) if is_own else 0
