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
        The arguments of an equation that it does not support, and the kinds of grid: "Grid2D" or "Grid3D".
    """

    title: str
    order: int
    derivatives: int
    refuses: tuple[str, ...] = ()

    def serves(self, equation: Equation) -> bool:
        """Whether it can solve this equation."""
        return Form.of(model_of(checked_equation(equation))).features.isdisjoint(self.refuses)

    def __str__(self) -> str:
        limits = f"; not for {', '.join(self.refuses)}" if self.refuses else ""
        return f"{self.title}: order {self.order} in H^r for data in H^(r+{self.derivatives}){limits}"


SCHEMES: Mapping[str, SchemeInfo] = MappingProxyType(
    {
        name: SchemeInfo(
            scheme.title,
            scheme.order,
            scheme.derivatives,
            tuple(scheme.refuses),
        )
        for name, scheme in REGISTRY.items()
    }
)
