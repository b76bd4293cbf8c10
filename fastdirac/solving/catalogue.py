"""`SCHEMES`: what users may know of each scheme."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form


@dataclass(frozen=True)
class SchemeInfo:
    """A scheme's description.

    Attributes
    ----------
    title : str
    order : int
    derivatives : int
        The order holds in H^r for solutions in H^(r + derivatives).
    refuses : tuple of str
        The arguments of an equation that it cannot serve, and "Grid2D" if it has no form in the plane.
    """

    title: str
    order: int
    derivatives: int
    refuses: tuple[str, ...] = ()

    def serves(self, equation: Equation) -> bool:
        """Whether it can solve this equation."""
        return not Form.of(model_of(checked_equation(equation))).has(
            *("plane" if name == "Grid2D" else name for name in self.refuses)
        )

    def __str__(self) -> str:
        limits = f"; not for {', '.join(self.refuses)}" if self.refuses else ""
        return f"{self.title}: order {self.order} in H^r for data in H^(r+{self.derivatives}){limits}"


SCHEMES: Mapping[str, SchemeInfo] = MappingProxyType(
    {
        name: SchemeInfo(
            scheme.title,
            scheme.order,
            scheme.derivatives,
            tuple("Grid2D" if term == "plane" else term for term in scheme.refuses),
        )
        for name, scheme in REGISTRY.items()
    }
)
