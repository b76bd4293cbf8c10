"""Which terms an equation has: all that a scheme's code depends on. Their values stay data."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from fastdirac.physics.algebra import BETA, ONE, Dimensions
from fastdirac.physics.grid import GRID_NAMES
from fastdirac.physics.model import Model
from fastdirac.physics.terms import FIELDS, NONLINEARITIES, OPTIONAL, fields_of, term_of

# The bits of a form. A pickled `RefusalError` holds them, so the first ten keep their places.
_FIRST_BITS = (*list(FIELDS)[:5], *OPTIONAL[:3], "poisson", "Grid2D")
_BITS = tuple(dict.fromkeys((*_FIRST_BITS, "Grid3D", "components", *FIELDS, *OPTIONAL)))


class Form(NamedTuple):
    dimensions: Dimensions
    terms: frozenset[str] = frozenset()  # fields, optional numbers, and "poisson"
    driven: frozenset[str] = frozenset()  # the fields that depend on time

    @staticmethod
    @cache
    def having(dimensions: Dimensions, terms: frozenset[str], driven: frozenset[str] = frozenset()) -> Form:
        """With what these terms imply: a vector has all its directions, and without Poisson there is a V to set."""
        fields = {each for name in terms & FIELDS.keys() for each in fields_of(term_of(name).name, dimensions)}
        if "poisson" not in terms or "vector_potential" in fields:  # ULI averages A together with V
            fields.add("potential")
        return Form(dimensions, terms | fields, driven)

    @staticmethod
    def of(model: Model) -> Form:
        terms = model.present | {"poisson"} if model.poisson else model.present
        return Form.having(model.dimensions, terms, frozenset(model.driven))

    def has(self, *names: str) -> bool:
        """Any of them."""
        return not self.terms.isdisjoint(names)

    @property
    def features(self) -> frozenset[str]:
        """All that a scheme may refuse: the terms, the kind of grid, and "components" if there are more than two."""
        axes, components = self.dimensions
        return self.terms | {GRID_NAMES[axes - 1]} | ({"components"} if components > 2 else set())

    @property
    def commutes(self) -> bool:
        """Whether H is Hermitian and made of 1 and β alone, so that its flow keeps ρ and g, and hence H."""
        fields = [field for name, field in FIELDS.items() if self.has(name)]
        matrices = {field.matrix for field in fields}
        if not self.dimensions.spans_all_matrices:  # or else j·α can be written with 1 and β: see hamiltonian.py
            present = [term for term in NONLINEARITIES if term.strength not in OPTIONAL or self.has(term.strength)]
            matrices.update(*(term.matrices for term in present))
        return matrices <= {ONE, BETA} and not any(field.factor.imag for field in fields)

    @property
    def bits(self) -> int:
        def as_bits(names: frozenset[str]) -> int:
            return sum(1 << place for place, name in enumerate(_BITS) if name in names)

        return as_bits(self.features) | as_bits(self.driven) << len(_BITS)

    @staticmethod
    def from_bits(bits: int) -> Form:
        def as_names(bits: int) -> frozenset[str]:
            return frozenset(name for place, name in enumerate(_BITS) if bits >> place & 1)

        features = as_names(bits)
        axes = max([1] + [count for count, name in enumerate(GRID_NAMES, 1) if name in features])
        dimensions = Dimensions(axes, components=4 if "components" in features else 2)
        return Form(dimensions, features - {*GRID_NAMES, "components"}, driven=as_names(bits >> len(_BITS)))
