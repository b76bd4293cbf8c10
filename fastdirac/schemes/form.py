"""Which terms an equation has: all that a scheme's code depends on. Their values stay data."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from fastdirac.physics.grid import Grid2D
from fastdirac.physics.model import Model
from fastdirac.physics.terms import ALONG_Y, COMPONENTS, OPTIONAL

_NAMES = (*COMPONENTS, *OPTIONAL, "poisson", "plane")


class Form(NamedTuple):
    terms: frozenset[str]  # of `_NAMES`
    driven: frozenset[str] = frozenset()

    @staticmethod
    @cache
    def having(terms: frozenset[str], driven: frozenset[str] = frozenset()) -> Form:
        """With what these terms imply: without Poisson there is always a V to set, and A has all its components."""
        vector = bool(terms & {"vector_potential", ALONG_Y})
        implied = {
            "potential": vector or "poisson" not in terms,
            "vector_potential": vector,
            ALONG_Y: vector and "plane" in terms,
        }
        return Form(terms | {name for name, holds in implied.items() if holds}, driven)

    @staticmethod
    def of(model: Model) -> Form:
        kinds = {"poisson": model.poisson, "plane": isinstance(model.grid, Grid2D)}
        return Form.having(model.present | {name for name, holds in kinds.items() if holds}, frozenset(model.driven))

    def has(self, *names: str) -> bool:
        """Any of them."""
        return not self.terms.isdisjoint(names)

    @property
    def commutes(self) -> bool:
        """Whether H is made of 1 and β alone, so that its flow keeps ρ and g, and hence H."""
        return not self.has("vector_potential", "absorption") and (
            self.has("plane") or not self.has("current_coupling")
        )

    @property
    def bits(self) -> int:
        return sum(1 << (_NAMES.index(name) + j * len(_NAMES)) for j, names in enumerate(self) for name in names)

    @staticmethod
    def from_bits(bits: int) -> Form:
        terms, driven = (
            frozenset(name for j, name in enumerate(_NAMES) if part >> j & 1) for part in (bits, bits >> len(_NAMES))
        )
        return Form(terms, driven)
