"""`SCHEMES`: the public descriptions of the schemes."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form


@dataclass(frozen=True)
class SchemeInfo:
    """The description of a time-stepping scheme. The values of `SCHEMES` are of this class.

    Attributes
    ----------
    title : str
        The full name of the scheme.
    order : int
        The order of convergence in time.
    derivatives : int
        The additional regularity that the scheme needs. It attains its order in the H^r norm for solutions in
        H^(r + derivatives).
    refuses : tuple of str
        What the scheme does not support. These are names of arguments of the equation, and the grid classes "Grid2D"
        and "Grid3D".
    """

    title: str
    order: int
    derivatives: int
    refuses: tuple[str, ...] = ()

    def serves(self, equation: Equation) -> bool:
        """Return whether the scheme supports an equation.

        Parameters
        ----------
        equation : Dirac or DiracPoisson
            The equation to check.

        Returns
        -------
        bool
            True if the scheme can solve it.
        """
        form = Form.of(model_of(checked_equation(equation)))
        namesakes = [REGISTRY[name] for name, info in SCHEMES.items() if info == self]
        return form.features.isdisjoint(self.refuses) and not any(scheme.refusal(form) for scheme in namesakes)

    def __str__(self) -> str:
        limits = f"; not for {', '.join(self.refuses)}" if self.refuses else ""
        return f"{self.title}: order {self.order} in H^r for data in H^(r+{self.derivatives}){limits}"


#: The available schemes, as a read-only mapping from each name to its `SchemeInfo`.
SCHEMES: Mapping[str, SchemeInfo] = MappingProxyType(
    {
        name: SchemeInfo(
            scheme.title,
            scheme.order,
            scheme.derivatives,
            scheme.supports.refused_keywords,
        )
        for name, scheme in REGISTRY.items()
    }
)
