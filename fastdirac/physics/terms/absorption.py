"""−iΓ, which removes charge at the rate 2Γ. Where Γ is negative, that is gain. It has no energy."""

from dataclasses import dataclass

import numpy as np

from fastdirac.physics.algebra import ONE
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.terms.base import GivenTerm


@dataclass(frozen=True)
class Absorption(GivenTerm):
    def __post_init__(self) -> None:
        if self.matrix != gamma(ONE, -1j):
            raise ValueError(f"the absorption {self.name} must have the matrix −i")

    @property
    def is_hermitian(self) -> bool:
        return not (callable(self.values) or np.any(self.values))
