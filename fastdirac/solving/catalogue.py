"""`SCHEMES`: what users may know of each scheme."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from fastdirac.schemes import REGISTRY


@dataclass(frozen=True)
class SchemeInfo:
    """A scheme's description.

    Attributes
    ----------
    title : str
    order : int
    derivatives : int
        The order holds in H^r for solutions in H^(r + derivatives).
    """

    title: str
    order: int
    derivatives: int

    def __str__(self) -> str:
        return f"{self.title}: order {self.order} in H^r for data in H^(r+{self.derivatives})"


SCHEMES: Mapping[str, SchemeInfo] = MappingProxyType(
    {name: SchemeInfo(scheme.title, scheme.order, scheme.derivatives) for name, scheme in REGISTRY.items()}
)
