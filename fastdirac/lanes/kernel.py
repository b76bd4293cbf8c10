"""The two decorators for compiled code: `kernel` and `inline`.

Numba copies a callee into each caller and optimises it again. A kernel is instead compiled once,
on first use, for the types in its annotations, and compiled callers reach it by symbol. So compile
times add up rather than multiply, and every caller runs the same instructions and gets identical results.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.errors import TypingError
from numba.extending import register_jitable
from numpy.typing import NDArray

from fastdirac.basics.garbage import without_garbage_collection
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.lanes.cache import FINGERPRINT, KernelCache
from fastdirac.lanes.fields import Window, WindowType
from fastdirac.lanes.pipeline import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Options left unset are inherited from the first caller, whose fastmath would make NaN look finite.
OPTIONS = {"fastmath": False, "error_model": "numpy", "parallel": False, "no_cfunc_wrapper": True}

# For `overload`. Unless told not to be strict, Numba wants a typer and its lambda annotated alike.
OVERLOAD = {"jit_options": OPTIONS, "strict": False}

Memory = Annotated[NDArray[np.float64], types.float64[::1]]
SpinorIn = Annotated[NDArray[np.complex128], types.Array(types.complex128, 2, "A", readonly=True)]

_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64, complex: types.complex128}


def numba_type(annotation: Any) -> Any:
    """Numba's type for a Python annotation."""
    if annotation is type(None):
        return types.none
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(member) for member in get_args(annotation)])
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if issubclass(annotation, Window):
        return WindowType(annotation)
    members = get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([numba_type(member) for member in members], annotation)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = numba.extending.intrinsic(typer)
    return compiled


def inline(function: Function) -> Function:
    """A small helper: plain Python when called from Python, merged into compiled callers."""
    register_jitable(forceinline=True, pipeline_class=HelperCompiler, **OPTIONS)(function)
    return function


class Kernel:
    """A separately compiled and cached function, callable from Python and from compiled code.

    One of a family is named "family.variant", where ``family(variant)`` in its module gives it.
    """

    def __init__(self, function: Callable[..., Any], name: str = "") -> None:
        self.function, self.name = function, name or function.__name__
        function.__qualname__ = self.name  # from which Numba makes its symbols
        update_wrapper(self, function)
        self.symbol = f"{function.__module__}.{self.name}"
        self.address = 0  # until it is compiled

    @cached_property
    def signature(self) -> Any:
        hints = get_type_hints(self.function, include_extras=True)
        return numba_type(hints.pop("return"))(*map(numba_type, hints.values()))

    def compile(self) -> int:
        """Compile this kernel, or load it from the cache, unless that is done; return its address."""
        if not self.address:
            with uninterrupted(), global_compiler_lock, without_garbage_collection():  # Numba would lose a signal
                self.address = self.address or self._build()
        return self.address

    def _build(self) -> int:
        if numba.config.DISABLE_JIT:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, but fastdirac's kernels exist only as compiled code; unset it. "
                "To debug an @njit function of your own, call its .py_func: steppers work in plain Python too"
            )
        internal = any(_holds_window(kind) for kind in (*self.signature.args, self.signature.return_type))
        options = {"nogil": True, "no_cpython_wrapper": internal, **OPTIONS}
        self.dispatcher = numba.njit(pipeline_class=KernelCompiler, **options)(self.function)
        with suppress(RuntimeError):  # no folder is writable
            self.dispatcher._cache = KernelCache(self.function, self.symbol)
        self.dispatcher.compile(self.signature)
        self.dispatcher.disable_compile()
        result = self.dispatcher.overloads[self.signature.args]
        address: int = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        binding.add_symbol(self.symbol, address)
        return address

    def __call__(self, *arguments: Any) -> Any:
        self.compile()
        return self.dispatcher(*arguments)

    @cached_property
    def link(self) -> _KernelLink:
        return _KernelLink.to(self)

    def declare(self, context: Any, builder: Any) -> Any:
        """Declare this kernel in the caller's module, and tie the caller's cache entry to it."""
        self.compile()
        context.declare_env_global(builder.module, self.link.env_name)
        function_type = context.call_conv.get_function_type(self.signature.return_type, self.signature.args)
        return cgutils.get_or_insert_function(builder.module, function_type, self.symbol)

    def emit_call(self, context: Any, builder: Any, arguments: Any, address: Any = None) -> Any:
        """Call this kernel or, given an address, another with the same signature."""
        result, kinds = self.signature.return_type, self.signature.args
        if address is None:
            callee = self.declare(context, builder)
        else:
            callee = builder.inttoptr(address, context.call_conv.get_function_type(result, kinds).as_pointer())
        status, value = context.call_conv.call_function(builder, callee, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    @cached_property
    def _numba_type_(self) -> Any:
        """Makes Numba see a kernel as an intrinsic that calls it."""

        def typer(typing: Any, *given: Any) -> Any:
            for kind, wanted in zip(given, self.signature.args, strict=True):
                if typing.can_convert(kind, wanted) is None:
                    raise TypingError(f"{self.name} needs {wanted} where it got {kind}")

            def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                values = cgutils.unpack_tuple(builder, args[0], len(given))
                triples = zip(values, given, self.signature.args, strict=True)
                return self.emit_call(context, builder, [context.cast(builder, *triple) for triple in triples])

            return self.signature.return_type(types.StarArgTuple.from_types(given)), codegen

        typer.__name__ = self.name.partition(".")[0]
        self._intrinsic = intrinsic(typer)
        typing_context = numba.core.registry.cpu_target.typing_context
        typing_context.refresh()
        return typing_context.resolve_value_type(self._intrinsic)


def kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function)


def _holds_window(kind: Any) -> bool:
    return any(map(_holds_window, kind)) if isinstance(kind, types.BaseTuple) else isinstance(kind, WindowType)


class _KernelLink(Environment):
    """A caller's dependence on a kernel.

    Numba pickles into a cache entry every environment that the function or any callee names.
    Unpickling this one loads the kernel, or turns the entry into a cache miss if it is stale.
    """

    @classmethod
    def to(cls, target: Kernel) -> _KernelLink:
        link = cls(target.function.__globals__)
        link.target, link.env_name = target, f"_ZN08NumbaEnv.{target.symbol}"
        cls._memo[link.env_name] = link
        return link

    def __reduce__(self) -> tuple[Any, ...]:
        return relink, (self.target.function.__module__, self.target.name, FINGERPRINT)


def relink(module: str, name: str, fingerprint: str) -> Environment:
    if fingerprint != FINGERPRINT:
        raise OSError("compiled against another fastdirac")  # Numba takes an OSError for a miss
    family, _, variant = name.partition(".")
    found = getattr(importlib.import_module(module), family)
    target: Kernel = found(variant) if variant else found
    target.compile()
    return target.link
