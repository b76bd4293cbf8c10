"""A state is a set of named fields. They are the rows of one complex array, and the spinor comes first."""

from itertools import accumulate, pairwise
from typing import NamedTuple

from fastdirac.basics.checks import Complexes

SPINOR = "phi"


class Member(NamedTuple):
    name: str
    rows: int  # its components


class StateLayout(NamedTuple):
    members: tuple[Member, ...]

    @staticmethod
    def of(components: int, *further: Member) -> "StateLayout":
        return StateLayout((Member(SPINOR, components), *further))

    @property
    def rows(self) -> int:
        return sum(member.rows for member in self.members)

    @property
    def further(self) -> tuple[Member, ...]:
        """All but the spinor."""
        return self.members[1:]

    @property
    def slices(self) -> dict[str, slice]:
        ends = pairwise(accumulate((member.rows for member in self.members), initial=0))
        return {member.name: slice(*pair) for member, pair in zip(self.members, ends, strict=True)}

    def split(self, state: Complexes) -> dict[str, Complexes]:
        """Views, by name."""
        return {name: state[rows] for name, rows in self.slices.items()}

    def spinor(self, state: Complexes) -> Complexes:
        return state[: self.members[0].rows]
