"""Loops and branches in traced code."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils

from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.values import VECTOR, Index, Integer, Lanes, Number, emit, vector

Option = TypeVar("Option", Lanes, Field, RealField)


def loop(count: Integer) -> Iterator[Index]:
    """``for i in loop(count)`` writes its body once, inside a loop that runs ``count`` times."""
    with cgutils.for_range(emit(), Index.of(count).value) as counter:
        yield Index(counter.index)


@contextmanager
def when(condition: Any) -> Iterator[None]:
    with emit().if_then(condition if isinstance(condition, ir.Value) else ir.IntType(1)(condition)):
        yield


def either(condition: Any) -> Iterator[bool]:
    """``for flag in either(condition)`` writes its body for True and for False; one of them will run."""
    if isinstance(condition, bool):
        yield condition
        return
    with emit().if_else(condition) as branches:
        for branch, flag in zip(branches, (True, False), strict=True):
            with branch:
                yield flag


def choose(condition: Any, usual: Callable[[], Lanes], rare: Callable[[], Lanes]) -> Lanes:
    """``usual() if condition else rare()``, decided at run time."""
    builder, outcomes = emit(), []
    with builder.if_else(condition, likely=True) as branches:
        for branch, compute in zip(branches, (usual, rare), strict=True):
            with branch:
                outcomes.append((compute(), builder.block))
    re, im = builder.phi(VECTOR), builder.phi(VECTOR)
    for value, block in outcomes:
        re.add_incoming(vector(value.re), block)
        im.add_incoming(vector(value.im), block)
    return Lanes(re) if all(value.is_real for value, _ in outcomes) else Lanes(re, im)


def where(mask: Any, chosen: Number, others: Number) -> Lanes:
    """Lane by lane if ``mask`` compares lanes, and for all at once if it compares indices."""
    a, b = Lanes.of(chosen), Lanes.of(others)
    re = emit().select(mask, vector(a.re), vector(b.re))
    return Lanes(re) if a.is_real and b.is_real else Lanes(re, emit().select(mask, vector(a.im), vector(b.im)))


def index_where(condition: Any, chosen: Integer, other: Integer) -> Index:
    return Index(emit().select(condition, Index.of(chosen).value, Index.of(other).value))


def everywhere(mask: Any) -> Any:
    return emit().icmp_signed("==", emit().bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(-1))


def pick(index: Index, options: Sequence[Option]) -> Option:
    """``options[index]``."""
    picked: Any = options[0]
    for number, option in enumerate(options[1:], start=1):
        here = index.compare("==", number)
        picked = (
            where(here, option, picked)
            if isinstance(option, Lanes)
            else type(option)(emit().select(here, option.value, picked.value))
        )
    return picked  # type: ignore[no-any-return]


class Variable:
    """Real lanes that a loop can change."""

    def __init__(self, first: Number = 0) -> None:
        self._slot = cgutils.alloca_once(emit(), VECTOR)
        self.value = Lanes.of(first)

    @property
    def value(self) -> Lanes:
        return Lanes(emit().load(self._slot))

    @value.setter
    def value(self, new: Lanes) -> None:
        emit().store(new.real_vector(), self._slot)
