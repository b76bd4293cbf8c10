"""A barrier for threads that run the same kernel. It uses none of Numba's threading layers."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import intrinsic, kernel
from fastdirac.lanes.values import INT32, INT64

_SPINS = 20_000  # some tens of microseconds, after which a waiting thread lets others run

_YIELD = "fastdirac.yield"
if sys.platform == "win32":
    _system_yield = ctypes.windll.kernel32.SwitchToThread
else:
    _system_yield = ctypes.CDLL(None).sched_yield
binding.add_symbol(_YIELD, ctypes.cast(_system_yield, ctypes.c_void_p).value)


def _counter(builder: Any, table: Any) -> Any:
    return builder.bitcast(builder.extract_value(table, 0), INT64.as_pointer())


@intrinsic
def _arrive(_: Any, table: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _counter(builder, args[0]), INT64(1), "acq_rel")

    return types.int64(table), codegen


@intrinsic
def _arrivals(_: Any, table: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_counter(builder, args[0]), "acquire", 8)

    return types.int64(table), codegen


@intrinsic
def _give_way(_: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(INT32, []), _YIELD), [])

    return types.none(), codegen


@kernel
def wait_for_team(counter: Window, team: int) -> None:
    """Return once ``team`` threads have called. The counter starts at zero and only grows.

    A thread that fails makes it hugely negative, and then nobody waits.
    """
    goal = (_arrive(counter) // team + 1) * team
    spins = 0
    while 0 <= _arrivals(counter) < goal:
        spins += 1
        if spins > _SPINS:
            _give_way()
