"""Two operations on binary digits that processors have and Python lacks."""

from typing import Any

from llvmlite import ir
from numba import types

from fastdirac.lanes.kernel import intrinsic
from fastdirac.lanes.values import INT64, Index, Lanes, emit, splat


def _mirror(builder: Any, number: Any) -> Any:
    return builder.fmul(builder.uitofp(builder.bitreverse(number), ir.DoubleType()), ir.DoubleType()(2.0**-64))


@intrinsic
def log2(_: Any, number: Any) -> Any:
    """⌊log₂ number⌋ for a positive integer."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(INT64(63), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), codegen


@intrinsic
def mirrored(_: Any, number: Any) -> Any:
    """The binary digits of a number, mirrored at the point: 6 = 110₂ gives 0.011₂."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _mirror(builder, args[0])

    return types.float64(types.int64), codegen


def mirrored_lanes(number: Index) -> Lanes:
    """The same in traced code, in every lane."""
    return Lanes(splat(_mirror(emit(), number.value)))
