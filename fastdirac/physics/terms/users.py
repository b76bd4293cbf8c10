"""What the terms that users write have in common. Each is a public *argument*, from which a `Term` is made."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.physics.algebra import Values
from fastdirac.physics.grid import AnyGrid, read_only
from fastdirac.physics.terms.base import Term
from fastdirac.physics.terms.keywords import place_in_words


class UsersArgument(ABC):
    """A frozen dataclass that has a ``matrix``."""

    matrix: Any

    @abstractmethod
    def _checked(self, name: str, grid: AnyGrid, components: int) -> Self:
        """With its own read-only arrays, as the term of this name in an equation."""

    @abstractmethod
    def _term(self, name: str) -> Term:
        """For one that is checked."""

    def _in_words(self, name: str) -> str:
        return f"{place_in_words(name)}, a {type(self).__name__},"

    def _checked_matrix(self, name: str, components: int) -> Complexes:
        what = f"the matrix of {self._in_words(name)}"
        matrix = checks.numeric_array(what, self.matrix)
        if matrix.shape != (components, components):
            cure = "; give the equation components=4" if matrix.shape == (4, 4) else ""
            raise ValueError(
                f"{what} has shape {matrix.shape}, but a spinor with {components} components needs "
                f"{(components, components)}{cure}"
            )
        return read_only(checks.finite_array(what, matrix, np.complex128).copy())

    def __repr__(self) -> str:
        values = (getattr(self, member.name) for member in fields(self))  # type: ignore[arg-type]
        shown = ("<array>" if isinstance(value, np.ndarray | list) else repr(value) for value in values)
        return f"{type(self).__name__}({', '.join(shown)})"


def checked_argument(argument: UsersArgument, name: str, grid: AnyGrid, components: int) -> UsersArgument:
    return argument._checked(name, grid, components)  # noqa: SLF001


def term_of(argument: UsersArgument, name: str) -> Term:
    return argument._term(name)  # noqa: SLF001


@dataclass(frozen=True)
class UsersTerm(Term):
    """The weights of its matrix are data too, so only the places of their zeros are compiled."""

    argument: UsersArgument | None = field(default=None, kw_only=True)

    @abstractmethod
    def as_argument(self) -> UsersArgument:
        """With the field that it has now."""

    @property
    def arguments(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def numbers(self) -> dict[str, float]:
        return super().numbers | {f"weight_{place}": number for place, number in enumerate(self.matrix.numbers)}

    def with_numbers(self, numbers: Iterable[Values]) -> Self:
        waiting = iter(numbers)
        own = {name: next(waiting) for name in super().numbers}
        return replace(self, matrix=self.matrix.with_numbers(waiting), **own)

    @property
    def structure(self) -> Self:
        return replace(super().structure, argument=None)
