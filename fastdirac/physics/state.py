"""A state is a set of named fields. They are the rows of one complex array, and the spinor comes first.

A wave field and its rate are real, so they share their rows, as the real and the imaginary part.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes

SPINOR, FIELD, RATE = "phi", "field", "rate"


class Member(NamedTuple):
    name: str
    rows: int  # its components, or its directions

    @property
    def is_real(self) -> bool:
        return self.name in (FIELD, RATE)

    @property
    def shape(self) -> tuple[int, ...]:
        """At one point. A single direction has no axis."""
        return (self.rows,) if self.rows > 1 else ()


class StateLayout(NamedTuple):
    members: tuple[Member, ...]

    @staticmethod
    def of(components: int, *further: Member) -> "StateLayout":
        return StateLayout((Member(SPINOR, components), *further))

    @property
    def with_own_rows(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.name != RATE)

    @property
    def rows(self) -> int:
        return sum(member.rows for member in self.with_own_rows)

    @property
    def further(self) -> tuple[Member, ...]:
        """All but the spinor."""
        return self.members[1:]

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    def spinor(self, state: Complexes) -> Complexes:
        return state[: self.members[0].rows]

    def wave(self, state: Complexes) -> Complexes:
        """field + i · rate, with an axis for the directions even if there is only one."""
        return state[self.members[0].rows : self.rows]

    def split(self, state: Complexes, is_stack: bool = False) -> dict[str, NDArray[Any]]:
        """Views, by name, in the shapes that users see. A stack has a leading axis."""
        leading, components = (slice(None),) * is_stack, self.members[0].rows
        views: dict[str, NDArray[Any]] = {SPINOR: state[(*leading, slice(components))]}
        if self.further:
            wave = state[(*leading, slice(components, None) if self.further[0].shape else components)]
            views |= {FIELD: wave.real, RATE: wave.imag}
        return views

    def joined(self, members: Mapping[str, Any]) -> Complexes:
        """The inverse of `split`, for one state. A field may broadcast to its shape."""
        state = np.empty((self.rows, *members[SPINOR].shape[1:]), complex)
        for name, view in self.split(state).items():
            view[...] = members[name]
        return state
