"""`Model`: the plain record of an equation, which the layers pass to each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.grid import AnyGrid, points_of
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms.base import DensityTerm, FieldValue, GeneratedTerm, GivenTerm, Term, state_layout


@dataclass(frozen=True, eq=False)
class Model:
    """i ∂t Φ = (T + H) Φ, where T has the mass and c, and H is the sum of the terms."""

    grid: AnyGrid
    components: int
    mass: float
    c: float
    terms: tuple[Term, ...]  # with one for each keyword, even if it is 0

    @property
    def dimensions(self) -> Dimensions:
        return Dimensions(axes=len(self.grid.shape), components=self.components)

    @property
    def spinor_shape(self) -> tuple[int, ...]:
        return self.components, *self.grid.shape

    @cached_property
    def state(self) -> StateLayout:
        return state_layout(self.components, self.terms)

    @property
    def state_shape(self) -> tuple[int, ...]:
        return self.state.rows, *self.grid.shape

    @property
    def rest_energy(self) -> float:
        """|m|c²."""
        return abs(self.mass) * self.c * self.c

    @cached_property
    def given_terms(self) -> dict[str, GivenTerm]:
        return {term.name: term for term in self.terms if isinstance(term, GivenTerm)}

    @cached_property
    def nonlinear_terms(self) -> list[DensityTerm]:
        return [term for term in self.terms if isinstance(term, DensityTerm) and not term.is_linear]

    @property
    def is_linear(self) -> bool:
        return all(term.is_linear for term in self.terms)

    @property
    def is_local(self) -> bool:
        """Whether H at a point depends only on the state at that point."""
        return not any(isinstance(term, GeneratedTerm) for term in self.terms)

    @cached_property
    def lossy_terms(self) -> dict[str, GivenTerm]:
        """Those that change the charge."""
        return {name: term for name, term in self.given_terms.items() if not term.is_hermitian}

    @property
    def is_hermitian(self) -> bool:
        return all(term.is_hermitian for term in self.terms)

    @cached_property
    def fields(self) -> dict[str, FieldValue]:
        return {name: term.values for name, term in self.given_terms.items()}

    @cached_property
    def present(self) -> tuple[str, ...]:
        """The fields that are not the number 0."""
        return tuple(name for name, term in self.given_terms.items() if not term.is_default)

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
        return functions.values_at(self.given_terms[name].label, self.driven[name], t, *points_of(self.grid))

    def field_at(self, name: str, t: float) -> Reals:
        """Read-only, and of the grid's shape."""
        return np.broadcast_to(self.sample(name, t), self.grid.shape)

    def loss_rate(self, values_of: Callable[[str], Reals]) -> Reals:
        """The Γ in H − iΓ, from these values of the fields. It is negative where there is gain."""
        return np.asarray(sum((-term.factor.imag * values_of(name) for name, term in self.lossy_terms.items()), 0.0))

    @cached_property
    def static_loss_rate(self) -> Reals:
        return self.loss_rate(lambda name: self.static.get(name, np.zeros(())))

    @property
    def has_driven_losses(self) -> bool:
        return not self.lossy_terms.keys().isdisjoint(self.driven)

    def with_fields(self, fields: Mapping[str, FieldValue]) -> "Model":
        """With other values for some of them."""

        def changed(term: Term) -> Term:
            is_chosen = term.name in fields
            return replace(term, values=fields[term.name]) if isinstance(term, GivenTerm) and is_chosen else term

        return replace(self, terms=tuple(map(changed, self.terms)))

    def on(self, grid: AnyGrid, move: Callable[[Reals], Reals]) -> "Model":
        """On another grid of the same box, to which ``move`` brings values. A function still gets its own points."""

        def moved_sample(name: str, t: float) -> Reals:
            values = self.sample(name, t)
            return move(np.broadcast_to(values, self.grid.shape)) if values.ndim else values

        def moved(name: str, field: FieldValue) -> FieldValue:
            if callable(field):
                return lambda t, *_: moved_sample(name, t)
            return field if isinstance(field, float) else moved_sample(name, 0.0)

        return replace(self, grid=grid).with_fields({name: moved(name, field) for name, field in self.fields.items()})

    def frozen_at(self, t: float) -> "Model":
        """With static fields that have the values of that time."""

        def frozen(values: Reals) -> FieldValue:
            return np.array(values) if values.ndim else float(values)

        return self.with_fields({name: frozen(self.sample(name, t)) for name in self.driven})
