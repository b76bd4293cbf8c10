"""`DiracKleinGordon` and `MaxwellDirac`: the equations with a field that evolves with the spinor."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.equations import Equation, Given, model_of
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import Term
from fastdirac.physics.terms.keywords import TERM_NAMES, place_in_words
from fastdirac.physics.terms.poisson import POISSON
from fastdirac.physics.terms.wave_field import KLEIN_GORDON, KleinGordonField, MaxwellField, maxwell_field
from fastdirac.physics.transverse import transverse_part
from fastdirac.physics.whole_state import checked_wave_member


@dataclass(frozen=True, eq=False, repr=False)
class DiracKleinGordon(Equation):
    """The Dirac–Klein–Gordon system on a periodic grid.

    The spinor obeys the equation of `Dirac` with the further term yχβ, where the real scalar field χ satisfies::

        c⁻² ∂tt χ − Δχ + M²c² χ + g₂χ² + g₃χ³ = −y Φ†βΦ

    Its state is a `CoupledState`. The schemes "lie", "strang", "split4", "echo2" and "echo4" support it.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The spatial grid.
    yukawa : float, optional
        The coupling constant y.
    field_mass : float, optional
        The mass M of the field, which may be 0.
    self_interaction : pair of float, optional
        The constants (g₂, g₃).
    coupling : float, optional
        The coupling constant λ of Soler's term. Unlike for `Dirac`, the default is 0.
    absorption : float, array_like or callable, optional
        The absorption rate Γ. It damps the field too, by the term −2Γ ∂t χ in ∂tt χ.
    potential, scalar_potential, vector_potential : optional
        The external fields V, S and A, as for `Dirac`.
    mass, c, density_coupling, current_coupling, power, components, terms : optional
        As for `Dirac`.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> DiracKleinGordon(Grid(64), field_mass=2).self_interaction
    (0.0, 0.0)
    """

    grid: AnyGrid
    _: KW_ONLY
    yukawa: float = 1.0
    field_mass: float = 1.0
    self_interaction: tuple[float, float] = (0.0, 0.0)
    mass: float = 1.0
    coupling: float = 0.0
    potential: Given = 0.0
    absorption: Given = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["yukawa"] = checks.real_number("yukawa", self.yukawa)
        vars(self)["field_mass"] = mass = checks.real_number("field_mass", self.field_mass)
        if mass < 0:
            raise ValueError(
                f"field_mass is {mass:g}, but must be at least 0; for a double well, measure the field from one of its "
                "minima, and give self_interaction"
            )
        checks.real_number("(field_mass * c**2)**2", (mass * self.c * self.c) * (mass * self.c * self.c))
        pair = checks.numeric_array("self_interaction", self.self_interaction)
        if pair.shape != (2,):
            raise TypeError(f"self_interaction must be a pair of numbers (g2, g3), not {self.self_interaction!r:.40}")
        vars(self)["self_interaction"] = tuple(checks.real_number("self_interaction", each) for each in pair)

    def _own_terms(self) -> tuple[Term, ...]:
        return (KLEIN_GORDON.with_numbers([self.yukawa, self.field_mass, *self.self_interaction]),)

    @staticmethod
    def _own_arguments(terms: Sequence[Term]) -> dict[str, Any] | None:
        for term in terms:
            if isinstance(term, KleinGordonField):
                pair = term.quadratic, term.cubic
                return {"yukawa": term.yukawa, "field_mass": term.mass, "self_interaction": pair}
        return None


_NO_LOSSES = "Gauss's law needs a conserved charge"


@dataclass(frozen=True, eq=False, repr=False)
class MaxwellDirac(Equation):
    """The Maxwell–Dirac system on a periodic grid, in Coulomb's gauge.

    The spinor obeys the equation of `Dirac` with the further terms U − A·α, where::

        −ΔU = e² (ρ − mean ρ),        c⁻² ∂tt A − ΔA = e² j⊥,        ∇·A = 0

    Here j⊥ is the transverse part of the current j = Φ†αΦ, including its mean. Like all potentials in the package, U
    and A are energies. The state is a `CoupledState`, whose field is A. The schemes "lie", "strang", "split4", "echo2"
    and "echo4" support it. The system has no ``absorption``, and its ``terms`` must be Hermitian.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The spatial grid.
    charge_squared : float, optional
        The square e² of the charge, in Heaviside–Lorentz units. In atomic units it is 4π.
    coupling : float, optional
        The coupling constant λ of Soler's term. Unlike for `Dirac`, the default is 0.
    components : {2, 4}, optional
        As for `Dirac`. A has the directions of the current, so light in one dimension needs four components.
    potential, scalar_potential, vector_potential : optional
        External fields, as for `Dirac`. They add to those that evolve, and may be in any gauge.
    mass, c, density_coupling, current_coupling, power, terms : optional
        As for `Dirac`.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> MaxwellDirac(Grid(64), charge_squared=4 * np.pi, c=137.036, components=4).coupling
    0.0
    """

    grid: AnyGrid
    _: KW_ONLY
    charge_squared: float = 1.0
    mass: float = 1.0
    coupling: float = 0.0
    potential: Given = 0.0
    absorption: Given = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        cure = "; for no field of its own, use Dirac"
        vars(self)["charge_squared"] = checks.positive_number("charge_squared", self.charge_squared, cure)
        for name in model_of(self).lossy_terms:
            if name in TERM_NAMES:
                raise ValueError(f"the matrix of {place_in_words(name)} is not Hermitian, but {_NO_LOSSES}")
            raise ValueError(f"MaxwellDirac takes no absorption, since {_NO_LOSSES}; use a longer box")
        vars(self)["absorption"] = 0.0  # for an array of zeros
        del vars(self)["_model"]

    def _own_terms(self) -> tuple[Term, ...]:
        return replace(POISSON, strength=self.charge_squared), maxwell_field(self._dimensions, self.charge_squared)

    @staticmethod
    def _own_arguments(terms: Sequence[Term]) -> dict[str, Any] | None:
        return next(({"charge_squared": term.charge_squared} for term in terms if isinstance(term, MaxwellField)), None)

    def transverse_part(self, field: ArrayLike) -> Reals:
        """Return the part of a vector field that can serve as the field or the rate of a `CoupledState`.

        It has no divergence, and lacks the highest mode of each axis with an even number of points. It keeps the mean.

        Parameters
        ----------
        field : array_like or tuple
            A real vector field, in any of the forms that `CoupledState` accepts.

        Returns
        -------
        ndarray
            The transverse part, with the shape that `current` has.
        """
        model = model_of(self)
        member = model.state.further[0]
        values = np.broadcast_to(checked_wave_member("field", field, model), (member.rows, *self.grid.shape))
        return transverse_part(self.grid, values).reshape(*member.shape, *self.grid.shape)
