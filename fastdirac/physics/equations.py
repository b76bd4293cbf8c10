"""i ∂t Φ = −iα ∂x Φ + mβΦ + VΦ + λ(|φ1|² − |φ2|²)βΦ, with V given or self-consistent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks, functions
from fastdirac.basics.checks import Reals
from fastdirac.physics.grid import Grid, checked_grid, read_only, resample

PotentialFunction = Callable[[float, Reals], ArrayLike]

POTENTIAL = functions.Term(
    "potential", "V", "an imaginary part is absorption, V − iΓ: pass the real part, and absorption=-V.imag"
)


class Equation:
    """What the two equations share. They are immutable."""

    grid: Grid
    mass: float
    coupling: float

    def __post_init__(self) -> None:
        checked_grid(self.grid)
        vars(self).update({name: checks.real_number(name, getattr(self, name)) for name in ("mass", "coupling")})

    def _on(self, grid: Grid) -> "Equation":
        """The same equation on a finer or coarser grid."""
        arrays = {name: resample(value, grid) for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, grid=grid, **arrays)  # type: ignore[type-var]


@dataclass(frozen=True, eq=False, repr=False)
class Dirac(Equation):
    """The nonlinear Dirac equation with a given potential.

    Parameters
    ----------
    grid : Grid
    potential : float, real array of shape (n,), or function V(t, x)
        An array is copied, and may be one row or column.
        A function, plain or ``@njit``, returns a number or n real values.
    mass, coupling : float
        m and λ.

    Examples
    --------
    >>> grid = Grid(64)
    >>> Dirac(grid, potential=2 * np.sin(grid.x)).mass
    1.0
    """

    grid: Grid
    potential: ArrayLike | PotentialFunction = 0.0
    mass: float = 1.0
    coupling: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if callable(self.potential):
            functions.check_arguments(POTENTIAL, self.potential)
        else:
            values = checks.real_field("potential", self.potential, self.grid.n, POTENTIAL.if_complex)
            vars(self)["potential"] = read_only(values.copy()) if values.ndim else float(values)

    def potential_at(self, t: float) -> Reals:
        """V at time ``t``, read-only, of shape (n,)."""
        values = self.potential
        if callable(values):
            values = functions.values_at(POTENTIAL, values, t, self.grid.x)
        return np.broadcast_to(np.asarray(values), self.grid.n)

    def __repr__(self) -> str:
        shown = "<array>" if isinstance(self.potential, np.ndarray) else repr(self.potential)
        return f"Dirac({self.grid}, potential={shown}, mass={self.mass}, coupling={self.coupling})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Dirac, (self.grid, self.potential, self.mass, self.coupling)


@dataclass(frozen=True)
class DiracPoisson(Equation):
    """The Dirac–Poisson system: −∂xx V = |Φ|² − mean |Φ|², with mean V = 0.

    Parameters
    ----------
    grid : Grid
    mass, coupling : float
        m and λ.

    Examples
    --------
    >>> DiracPoisson(Grid(64), coupling=0).coupling
    0.0
    """

    grid: Grid
    mass: float = 1.0
    coupling: float = 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        return DiracPoisson, (self.grid, self.mass, self.coupling)


def checked_equation(equation: Any) -> Equation:
    return checks.instance("equation", equation, Equation, "Dirac(grid, ...) or DiracPoisson(grid, ...)")


def is_driven(equation: Equation) -> TypeGuard[Dirac]:
    return isinstance(equation, Dirac) and callable(equation.potential)
