"""Numbers that write LLVM instructions as Python computes with them.

A formula run once on these values, at compile time, leaves its vector code behind. Python
constants fold as it runs, so ``-1j * z`` is a swap and a real factor costs two products, not four.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba.core import cgutils

from fastdirac.lanes.processor import WIDTH

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INT32, INT64 = ir.IntType(32), ir.IntType(64)

Part: TypeAlias = Any  # an LLVM vector of doubles, or a Python float that is known at compile time


class Target(NamedTuple):
    """Where instructions go: Numba's target context and the builder of the current function."""

    context: Any
    builder: Any
    overrun: Any  # with bounds checks on: a flag that an access outside its window sets


TARGET: ContextVar[Target] = ContextVar("target")


def emit() -> Any:
    return TARGET.get().builder


def call_llvm(name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return emit().call(cgutils.get_or_insert_function(emit().module, signature, name), arguments)


def vector(part: Part) -> Any:
    return ir.Constant(VECTOR, [part] * WIDTH) if isinstance(part, float) else part


def shuffle(first: Part, second: Part, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INT32, WIDTH), list(order))
    return emit().shuffle_vector(vector(first), vector(second), mask)


def splat(scalar: Any) -> Any:
    return shuffle(emit().insert_element(vector(0.0), scalar, INT32(0)), 0.0, [0] * WIDTH)


def _negate(a: Part) -> Part:
    return -a if isinstance(a, float) else emit().fneg(a)


def _add(a: Part, b: Part) -> Part:
    if isinstance(a, float):
        if isinstance(b, float):
            return a + b
        a, b = b, a
    if isinstance(b, float) and b == 0:
        return a
    return emit().fadd(a, vector(b), flags=("contract",))


def _multiply(a: Part, b: Part) -> Part:
    if isinstance(a, float):
        if isinstance(b, float):
            return a * b
        a, b = b, a
    if isinstance(b, float) and b in (0, 1, -1):
        return 0.0 if b == 0 else a if b == 1 else _negate(a)
    return emit().fmul(a, vector(b), flags=("contract",))


class Lanes:
    """`WIDTH` complex numbers: a vector of real parts and a vector of imaginary parts."""

    def __init__(self, re: Part, im: Part = 0.0) -> None:
        self.re, self.im = re, im

    @staticmethod
    def of(value: Number) -> Lanes:
        return value if isinstance(value, Lanes) else Lanes(float(value.real), float(value.imag))

    @property
    def real(self) -> Lanes:
        return Lanes(self.re)

    @property
    def imag(self) -> Lanes:
        return Lanes(self.im)

    @property
    def is_real(self) -> bool:
        """As far as is known at compile time."""
        return isinstance(self.im, float) and self.im == 0

    @property
    def is_zero(self) -> bool:
        return self.is_real and isinstance(self.re, float) and self.re == 0

    def real_vector(self) -> Any:
        """For an operation on real numbers, which would drop an imaginary part."""
        if not self.is_real:
            raise TypeError("this operation needs real lanes; take .real if that is meant")
        return vector(self.re)

    def compare(self, relation: str, other: Number) -> Any:
        """A mask for `where` or `everywhere`, which is false where either is NaN."""
        return emit().fcmp_ordered(relation, self.real_vector(), Lanes.of(other).real_vector())

    def as_index(self) -> Index:
        """Of a whole number that is the same in every lane."""
        return Index(emit().fptosi(emit().extract_element(self.real_vector(), INT32(0)), INT64))

    def conjugate(self) -> Lanes:
        return Lanes(self.re, _negate(self.im))

    def shuffled(self, other: Lanes, order: Sequence[int]) -> Lanes:
        """Pick half of the numbers of ``self`` followed by ``other``."""
        return Lanes(shuffle(self.re, other.re, order), shuffle(self.im, other.im, order))

    def __neg__(self) -> Lanes:
        return Lanes(_negate(self.re), _negate(self.im))

    def __add__(self, other: Number) -> Lanes:
        z = Lanes.of(other)
        return Lanes(_add(self.re, z.re), _add(self.im, z.im))

    def __sub__(self, other: Number) -> Lanes:
        return self + -Lanes.of(other)

    def __rsub__(self, other: Number) -> Lanes:
        return -self + other

    def __mul__(self, other: Number) -> Lanes:
        if not isinstance(other, Lanes | complex | float | int):
            return NotImplemented
        z = Lanes.of(other)
        return Lanes(
            _add(_multiply(self.re, z.re), _negate(_multiply(self.im, z.im))),
            _add(_multiply(self.re, z.im), _multiply(self.im, z.re)),
        )

    def __truediv__(self, real: Lanes | float) -> Lanes:
        return self * (Lanes(emit().fdiv(vector(1.0), real.real_vector())) if isinstance(real, Lanes) else 1 / real)

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value at compile time; use where() or choose()")

    def __eq__(self, other: object) -> bool:
        raise TypeError("lanes have no value at compile time; use compare()")

    __radd__ = __add__
    __rmul__ = __mul__


Number: TypeAlias = Lanes | complex


def _integer_operator(name: str) -> Callable[[Index, Integer], Index]:
    return lambda self, other: Index(getattr(emit(), name)(self.value, Index.of(other).value))


class Index:
    """A 64-bit integer that is known only at run time."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @staticmethod
    def of(value: Integer) -> Index:
        return value if isinstance(value, Index) else Index(INT64(value))

    def as_lanes(self) -> Lanes:
        return Lanes(splat(emit().sitofp(self.value, ir.DoubleType())))

    def at_most(self, other: Integer) -> Index:
        return Index(emit().select(self.compare("<", other), self.value, Index.of(other).value))

    def compare(self, relation: str, other: Integer) -> Any:
        """A condition for `when` or `choose`; the relation is one of <, <=, ==, !=, >=, >."""
        return emit().icmp_signed(relation, self.value, Index.of(other).value)

    def __bool__(self) -> bool:
        raise TypeError("an index has no value at compile time; use when() or either()")

    __add__ = __radd__ = _integer_operator("add")
    __sub__ = _integer_operator("sub")
    __mul__ = __rmul__ = _integer_operator("mul")
    __floordiv__ = _integer_operator("sdiv")
    __mod__ = _integer_operator("srem")
    __rshift__ = _integer_operator("ashr")
    __and__ = _integer_operator("and_")


Integer: TypeAlias = Index | int


def transpose(rows: Sequence[Lanes], stages: int = WIDTH.bit_length() - 1) -> list[Lanes]:
    """Transpose a square of numbers, or begin to."""
    result = list(rows)
    for bit in (1, 2, 4)[:stages]:
        # Neighbours first, then whole pairs: these shuffles need no register for their pattern.
        low = [j - j % 2 + j % 2 * WIDTH if bit == 1 else 2 * j - j % 2 for j in range(WIDTH)]
        high = [j + min(bit, 2) for j in low]
        for j in range(WIDTH):
            if not j & bit:
                a, b = result[j], result[j + bit]
                result[j], result[j + bit] = a.shuffled(b, low), a.shuffled(b, high)
    return result


def unzipped(first: Lanes, second: Lanes) -> Lanes:
    """Two consecutive blocks of real numbers, read as real and imaginary parts in turn."""
    return Lanes(*(shuffle(first.real_vector(), second.real_vector(), range(part, 2 * WIDTH, 2)) for part in (0, 1)))


def zipped(z: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `unzipped`."""
    order = [lane + part for lane in range(WIDTH) for part in (0, WIDTH)]
    return Lanes(shuffle(z.re, z.im, order[:WIDTH])), Lanes(shuffle(z.re, z.im, order[WIDTH:]))


def each_lane(values: Sequence[float]) -> Lanes:
    return Lanes(ir.Constant(VECTOR, [float(value) for value in values]))


def multiply_add(z: Lanes, factor: float, addend: Lanes) -> Lanes:
    """z·factor + addend, fused even where the compiler would rather share the product."""
    pairs = (z.re, addend.re), (z.im, addend.im)
    return Lanes(
        *(call_llvm(f"llvm.fmuladd.v{WIDTH}f64", VECTOR, vector(a), vector(factor), vector(b)) for a, b in pairs)
    )
