"""Fields in memory: windows on one aligned array, read and written a block at a time.

A block of a `Field` is a vector of real parts, then one of imaginary parts. A *place* numbers single
values: block ``place // WIDTH``, lane ``place % WIDTH``. A window is a bare pointer and a length, so
passing one costs no reference count; its owner must outlive it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from fastdirac.lanes.processor import LINE, WIDTH
from fastdirac.lanes.values import (
    INT32,
    INT64,
    TARGET,
    VECTOR,
    Index,
    Integer,
    Lanes,
    Number,
    emit,
    splat,
    transpose,
    unzipped,
    vector,
    zipped,
)

WINDOW = ir.LiteralStructType([ir.DoubleType().as_pointer(), INT64])
_HALF = ir.VectorType(ir.DoubleType(), 2)
_BYTES = ir.IntType(8).as_pointer()
Kind = TypeVar("Kind", bound="Window")


class Window:
    """A run of 64-bit words. With ``NUMBA_BOUNDSCHECK=1`` every access is checked."""

    PARTS = 1  # vectors a block

    def __init__(self, value: Any) -> None:
        self.value = value
        self.pointer, self.words = emit().extract_value(value, 0), emit().extract_value(value, 1)

    def address(self, word: Integer, item: Any) -> Any:
        _, builder, overrun = TARGET.get()
        start = Index.of(word)
        if overrun is not None:  # a branch at each access would take LLVM minutes to compile
            end = start + getattr(item, "count", 1)
            outside = builder.or_(start.compare("<", 0), end.compare(">", Index(self.words)))
            builder.store(builder.or_(builder.load(overrun), builder.zext(outside, INT64)), overrun)
            start = Index(builder.select(outside, INT64(0), start.value))
        return builder.bitcast(builder.gep(self.pointer, [start.value], inbounds=True), item.as_pointer())

    def part(self, kind: type[Kind], start: Integer, words: Integer | None = None) -> Kind:
        """A window on some of these words; by default, on all from ``start``."""
        size = Index(self.words) - start if words is None else Index.of(words)
        if TARGET.get().overrun is not None:
            self.address(size + start - 1, INT64)
        pointer = emit().gep(self.pointer, [Index.of(start).value])
        return kind(cgutils.pack_struct(emit(), [pointer, size.value]))

    def number(self, word: Integer) -> Lanes:
        """One real value in every lane."""
        return Lanes(splat(self.read(word, ir.DoubleType())))

    def put_number(self, word: Integer, value: Lanes) -> None:
        """The first of the lanes."""
        emit().store(
            emit().extract_element(value.real_vector(), INT32(0)), self.address(word, ir.DoubleType()), align=8
        )

    def read(self, word: Integer, item: Any = VECTOR) -> Any:
        return emit().load(self.address(word, item), align=8)

    def write(self, word: Integer, part: Any) -> None:
        emit().store(vector(part), self.address(word, VECTOR), align=8)


class Table(Window):
    """Integers, one a word."""

    def __getitem__(self, entry: Integer) -> Index:
        return Index(self.read(entry, INT64))


class RealField(Window):
    """Real numbers, a vector a block."""

    def __getitem__(self, block: Integer) -> Lanes:
        return Lanes(self.read(block * WIDTH))

    def __setitem__(self, block: Integer, value: Lanes) -> None:
        self.write(block * WIDTH, value.real_vector())


class Field(Window):
    """Complex numbers, two vectors a block."""

    PARTS = 2

    def __getitem__(self, block: Integer) -> Lanes:
        return Lanes(self.read(block * 2 * WIDTH), self.read(block * 2 * WIDTH + WIDTH))

    def __setitem__(self, block: Integer, value: Number) -> None:
        self.write(block * 2 * WIDTH, Lanes.of(value).re)
        self.write(block * 2 * WIDTH + WIDTH, Lanes.of(value).im)

    def prefetch(self, block: Integer) -> None:
        """Ask for a block to be brought into the second-level cache. It is not read, so it may lie beyond the end."""
        signature = ir.FunctionType(ir.VoidType(), [_BYTES, INT32, INT32, INT32])
        hint = emit().module.declare_intrinsic("llvm.prefetch", [_BYTES], signature)
        for_reading, second_level, of_data = INT32(0), INT32(2), INT32(1)
        for word in range(0, 2 * WIDTH, LINE):
            pointer = emit().gep(self.pointer, [Index.of(block * 2 * WIDTH + word).value])
            emit().call(hint, [emit().bitcast(pointer, _BYTES), for_reading, second_level, of_data])

    def transposed(self, blocks: Sequence[Integer]) -> list[Lanes]:
        """A square of numbers. Narrow vectors are loaded in halves, which spares half of the shuffles."""
        if WIDTH != 4:
            return transpose([self[block] for block in blocks])

        def halves(word: int, *pair: Integer) -> Any:
            low, high = (self.read(block * 2 * WIDTH + word, _HALF) for block in pair)
            return emit().shuffle_vector(low, high, ir.Constant(ir.VectorType(INT32, 4), [0, 1, 2, 3]))

        mixed = [Lanes(*(halves(word + part, *blocks[j::2]) for part in (0, WIDTH))) for word in (0, 2) for j in (0, 1)]
        return transpose(mixed, stages=1)

    def put_real(self, block: Integer, value: Lanes) -> None:
        """Leave the imaginary parts alone."""
        self.write(block * 2 * WIDTH, value.real_vector())

    def broadcast(self, block: Integer, lane: int) -> Lanes:
        """One value in every lane."""
        return self.number(block * 2 * WIDTH + lane) + 1j * self.number(block * 2 * WIDTH + WIDTH + lane)


class Interleaved(Window):
    """Complex numbers as NumPy lays them out, read and written a block at a time from any entry."""

    PARTS = 2

    def __getitem__(self, entry: Integer) -> Lanes:
        return unzipped(Lanes(self.read(entry * 2)), Lanes(self.read(entry * 2 + WIDTH)))

    def __setitem__(self, entry: Integer, value: Lanes) -> None:
        first, second = zipped(value)
        self.write(entry * 2, first.re)
        self.write(entry * 2 + WIDTH, second.re)


class WindowType(types.Type):
    """Numba's type for one kind of window."""

    def __init__(self, kind: type[Window]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


@register_model(WindowType)
class _WindowModel(models.StructModel):
    def __init__(self, manager: Any, window: WindowType) -> None:
        super().__init__(manager, window, [("pointer", types.CPointer(types.float64)), ("words", types.int64)])
