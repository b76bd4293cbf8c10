"""`Model`: the plain record of an equation, which the layers pass to each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.grid import AnyGrid, points_of
from fastdirac.physics.terms import OPTIONAL, Numbers, term_of

FieldValue: TypeAlias = float | Reals | Function


@dataclass(frozen=True, eq=False)
class Model:
    grid: AnyGrid
    numbers: Numbers
    fields: Mapping[str, FieldValue]  # by the names in `FIELDS`
    poisson: bool
    components: int

    @property
    def dimensions(self) -> Dimensions:
        return Dimensions(axes=len(self.grid.shape), components=self.components)

    @property
    def spinor_shape(self) -> tuple[int, ...]:
        return self.components, *self.grid.shape

    @property
    def rest_energy(self) -> float:
        """|m|c²."""
        return abs(self.numbers.mass) * self.numbers.c * self.numbers.c

    @cached_property
    def present(self) -> frozenset[str]:
        """The fields that are not the number 0, and the optional numbers that are not at their defaults."""
        given = [name for name, value in self.fields.items() if not isinstance(value, float) or value]
        changed = [name for name in OPTIONAL if getattr(self.numbers, name) != getattr(Numbers(), name)]
        return frozenset(given + changed)

    @cached_property
    def driven(self) -> dict[str, Function]:
        """The fields that depend on time."""
        return {name: value for name, value in self.fields.items() if callable(value)}

    @cached_property
    def static(self) -> dict[str, Reals]:
        """The others, as given: a number has the shape ()."""
        return {name: np.asarray(value) for name, value in self.fields.items() if not callable(value)}

    def sample(self, name: str, t: float) -> Reals:
        """Values that broadcast to the grid."""
        if name in self.static:
            return self.static[name]
        return functions.values_at(term_of(name), self.driven[name], t, *points_of(self.grid))

    def on(self, grid: AnyGrid, move: Callable[[Reals], Reals]) -> "Model":
        """On another grid of the same box, to which ``move`` brings values. A function still gets its own points."""

        def moved_sample(name: str, t: float) -> Reals:
            values = self.sample(name, t)
            return move(np.broadcast_to(values, self.grid.shape)) if values.ndim else values

        def moved(name: str, field: FieldValue) -> FieldValue:
            if callable(field):
                return lambda t, *_: moved_sample(name, t)
            return field if isinstance(field, float) else moved_sample(name, 0.0)

        return replace(self, grid=grid, fields={name: moved(name, field) for name, field in self.fields.items()})

    def frozen_at(self, t: float) -> "Model":
        """With static fields that have the values of that time."""

        def frozen(values: Reals) -> FieldValue:
            return np.array(values) if values.ndim else float(values)

        return replace(self, fields={**self.fields, **{name: frozen(self.sample(name, t)) for name in self.driven}})

    def field_at(self, name: str, t: float) -> Reals:
        """Read-only, and of the grid's shape."""
        return np.broadcast_to(self.sample(name, t), self.grid.shape)
