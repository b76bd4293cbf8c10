"""Fields in memory: windows on one aligned array, read and written a block at a time.

A block of a `Field` is a cache line of eight real parts, then one of eight imaginary parts. A
*place* numbers single values: block ``place // 8``, lane ``place % 8``. A window is a bare pointer
and a length, so passing one costs no reference count; its owner must outlive it.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from fastdirac.lanes.values import (
    INT64,
    TARGET,
    VECTOR,
    WIDTH,
    Index,
    Integer,
    Lanes,
    Number,
    emit,
    shuffle,
    splat,
    vector,
)

WINDOW = ir.LiteralStructType([ir.DoubleType().as_pointer(), INT64])


class Window:
    """A run of 64-bit words. With ``NUMBA_BOUNDSCHECK=1`` every access is checked."""

    LINES = 1  # cache lines a block

    def __init__(self, value: Any) -> None:
        self.value = value
        self.pointer, self.words = emit().extract_value(value, 0), emit().extract_value(value, 1)

    def address(self, word: Integer, item: Any) -> Any:
        _, builder, overrun = TARGET.get()
        start = Index.of(word)
        if overrun is not None:  # a branch at each access would take LLVM minutes to compile
            end = start + (WIDTH if item == VECTOR else 1)
            outside = builder.or_(start.compare("<", 0), end.compare(">", Index(self.words)))
            builder.store(builder.or_(builder.load(overrun), builder.zext(outside, INT64)), overrun)
            start = Index(builder.select(outside, INT64(0), start.value))
        return builder.bitcast(builder.gep(self.pointer, [start.value], inbounds=True), item.as_pointer())

    def read(self, word: Integer, item: Any = VECTOR) -> Any:
        return emit().load(self.address(word, item), align=8)

    def write(self, word: Integer, part: Any) -> None:
        emit().store(vector(part), self.address(word, VECTOR), align=8)


class Table(Window):
    """Integers, one a word."""

    def __getitem__(self, entry: Integer) -> Index:
        return Index(self.read(entry, INT64))


class RealField(Window):
    """Real numbers, eight a block."""

    def __getitem__(self, block: Integer) -> Lanes:
        return Lanes(self.read(block * WIDTH))

    def __setitem__(self, block: Integer, value: Lanes) -> None:
        self.write(block * WIDTH, value.re)


class Field(Window):
    """Complex numbers, eight a block."""

    LINES = 2

    def __getitem__(self, block: Integer) -> Lanes:
        return Lanes(self.read(block * 2 * WIDTH), self.read(block * 2 * WIDTH + WIDTH))

    def __setitem__(self, block: Integer, value: Number) -> None:
        self.write(block * 2 * WIDTH, Lanes.of(value).re)
        self.write(block * 2 * WIDTH + WIDTH, Lanes.of(value).im)

    def broadcast(self, block: Integer, lane: int) -> Lanes:
        """One value in every lane."""
        words = (block * 2 * WIDTH + lane + offset for offset in (0, WIDTH))
        return Lanes(*(splat(self.read(word, ir.DoubleType())) for word in words))


class Interleaved(Window):
    """Complex numbers as NumPy lays them out, read and written eight at a time from any entry."""

    LINES = 2

    def __getitem__(self, entry: Integer) -> Lanes:
        low, high = self.read(entry * 2), self.read(entry * 2 + WIDTH)
        return Lanes(*(shuffle(low, high, range(part, 2 * WIDTH, 2)) for part in (0, 1)))

    def __setitem__(self, entry: Integer, value: Lanes) -> None:
        order = [lane + part for lane in range(WIDTH) for part in (0, WIDTH)]
        self.write(entry * 2, shuffle(value.re, value.im, order[:WIDTH]))
        self.write(entry * 2 + WIDTH, shuffle(value.re, value.im, order[WIDTH:]))


class WindowType(types.Type):
    """Numba's type for one kind of window."""

    def __init__(self, kind: type[Window]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


@register_model(WindowType)
class _WindowModel(models.StructModel):
    def __init__(self, manager: Any, window: WindowType) -> None:
        super().__init__(manager, window, [("pointer", types.CPointer(types.float64)), ("words", types.int64)])
