"""`Model`: the plain record of an equation, which the layers pass to each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.physics.algebra import ALGEBRAS, ONE, Dimensions
from fastdirac.physics.grid import AnyGrid, points_of
from fastdirac.physics.modulated import Modulated, Modulation, with_arrays
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms.base import DensityTerm, FieldValue, GeneratedTerm, GivenTerm, Term, state_layout
from fastdirac.physics.terms.wave_field import WaveField, wave_field_in

MOST_ENVELOPES = 8  # that the time loop evaluates; a `Modulated` field beyond them is sampled as any function is


class LossRates(NamedTuple):
    """Bounds on the eigenvalues of the Γ in H − iΓ, at each point. They are negative where there is gain."""

    least: Reals
    most: Reals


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
        return not any(isinstance(term, GeneratedTerm | WaveField) for term in self.terms)

    @cached_property
    def wave_field(self) -> WaveField | None:
        return wave_field_in(self.terms)

    @cached_property
    def lossy_terms(self) -> dict[str, GivenTerm]:
        """Those that change the charge."""
        return {name: term for name, term in self.given_terms.items() if not term.is_hermitian}

    @property
    def is_hermitian(self) -> bool:
        return all(term.is_hermitian for term in self.terms)

    @cached_property
    def fields(self) -> dict[str, FieldValue]:
        return {term.name: term.field for term in self.terms if term.field is not None}

    @cached_property
    def present(self) -> tuple[str, ...]:
        """The fields that the engine holds: all but the keywords that are the number 0."""
        return tuple(term.name for term in self.terms if term.field is not None and not term.is_default)

    @cached_property
    def matrix_count(self) -> int:
        """The length of the lists that hold H: they end with the α, unless a term has a further matrix."""
        algebra = ALGEBRAS[self.components]
        has_further = any(which >= algebra.size for term in self.terms for which in term.matrix.support)
        return len(algebra.basis) if has_further else algebra.size

    @cached_property
    def in_the_free_energy(self) -> list[str]:
        """The fields that only shift the mass or the momentum where they are uniform: S, A and the like."""
        usual = set(self.dimensions.matrices) - {ONE}
        terms = (term for term in self.given_terms.values() if term.is_hermitian and term.name in self.present)
        return [term.name for term in terms if term.matrix.support <= usual]

    @cached_property
    def driven(self) -> dict[str, Function]:
        """The fields that depend on time."""
        return {name: value for name, value in self.fields.items() if callable(value)}

    @cached_property
    def modulated(self) -> dict[str, Modulated]:
        """Those of them that are sampled through their envelopes."""
        found, room = {}, MOST_ENVELOPES
        for name, field in self.driven.items():
            if isinstance(field, Modulated) and len(field.parts) <= room:
                found[name], room = field, room - len(field.parts)
        return found

    @cached_property
    def modulations(self) -> list[tuple[str, Modulation]]:
        """Their parts, each with the name of its field."""
        return [(name, part) for name, field in self.modulated.items() for part in field.parts]

    @cached_property
    def static(self) -> dict[str, Reals]:
        """The fields that do not depend on time, as given: a number has the shape ()."""
        return {name: np.asarray(value) for name, value in self.fields.items() if not callable(value)}

    def sample(self, name: str, t: float) -> Reals:
        """Values that broadcast to the grid."""
        if name in self.static:
            return self.static[name]
        return functions.values_at(self.given_terms[name].label, self.driven[name], t, *points_of(self.grid))

    def field_at(self, name: str, t: float) -> Reals:
        """Read-only, and of the grid's shape."""
        return np.broadcast_to(self.sample(name, t), self.grid.shape)

    def loss_rates(self, values_of: Callable[[str], Reals]) -> LossRates:
        """From these values of the fields."""
        least = most = np.zeros(())
        for name, term in self.lossy_terms.items():
            one, other = (rate * values_of(name) for rate in term.matrix.loss_rates)
            least, most = least + np.minimum(one, other), most + np.maximum(one, other)
        return LossRates(np.asarray(least), np.asarray(most))

    @cached_property
    def static_loss_rates(self) -> LossRates:
        return self.loss_rates(lambda name: self.static.get(name, np.zeros(())))

    @property
    def has_driven_losses(self) -> bool:
        return not self.lossy_terms.keys().isdisjoint(self.driven)

    def with_fields(self, fields: Mapping[str, FieldValue]) -> "Model":
        """With other values for some of them."""

        def changed(term: Term) -> Term:
            return term.with_field(fields[term.name]) if term.name in fields else term

        return replace(self, terms=tuple(map(changed, self.terms)))

    def on(self, grid: AnyGrid, move: Callable[[Reals], Reals]) -> "Model":
        """On another grid of the same box, to which ``move`` brings values. A function still gets its own points."""

        def moved_values(values: Reals) -> Reals:
            return move(np.broadcast_to(values, self.grid.shape)) if values.ndim else values

        def moved(name: str, field: FieldValue) -> FieldValue:
            if isinstance(field, Modulated):
                return with_arrays(field, moved_values)
            if callable(field):
                return lambda t, *_: moved_values(self.sample(name, t))
            return field if isinstance(field, float) else moved_values(field)

        return replace(self, grid=grid).with_fields({name: moved(name, field) for name, field in self.fields.items()})

    def frozen_at(self, t: float) -> "Model":
        """With static fields that have the values of that time."""

        def frozen(values: Reals) -> FieldValue:
            return np.array(values) if values.ndim else float(values)

        return self.with_fields({name: frozen(self.sample(name, t)) for name in self.driven})
