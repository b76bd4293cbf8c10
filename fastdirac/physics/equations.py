"""`Dirac` and `DiracPoisson`: their arguments, checked and turned into terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.basics.units import without_units
from fastdirac.physics import vectors
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.grid import AnyGrid, checked_grid
from fastdirac.physics.model import Model
from fastdirac.physics.modulated import Modulated
from fastdirac.physics.shapes import checked_components, default_components
from fastdirac.physics.terms.base import FieldValue, Term
from fastdirac.physics.terms.fields import checked_field
from fastdirac.physics.terms.further import Argument, checked_terms, terms_of
from fastdirac.physics.terms.keywords import (
    FIELDS,
    LABELS,
    POSITIVE,
    Numbers,
    fields_of,
    keyword_terms,
    label_of,
    place_in_words,
)
from fastdirac.physics.terms.poisson import POISSON, Poisson
from fastdirac.physics.terms.users import UsersArgument

Given: TypeAlias = ArrayLike | Function


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation:
    """The common base of the equations, which are immutable."""

    scalar_potential: Given = 0.0
    vector_potential: Given | tuple[Given, ...] = 0.0
    c: float = 1.0
    density_coupling: float = 0.0
    current_coupling: float = 0.0
    power: float = 1.0
    components: int = None  # type: ignore[assignment]  # None stands for the grid's default until it is checked
    terms: Sequence[Argument] = ()

    if TYPE_CHECKING:  # each equation has these in its own order
        grid: AnyGrid = NotImplemented
        potential: Given = 0.0
        absorption: Given = 0.0
        mass: float = 1.0
        coupling: float = 1.0

    def __post_init__(self) -> None:
        vars(self)["components"] = checked_components(self.components, len(checked_grid(self.grid).axes))
        if callable(self.mass) or (isinstance(self.mass, np.ndarray) and self.mass.size > 1):
            got = "a function" if callable(self.mass) else f"an array of shape {self.mass.shape}"
            raise TypeError(
                f"mass must be a real number, not {got}; for a mass m that varies, pass mass=0 and "
                "scalar_potential=m·c², and for a potential, pass potential="
            )
        for name in Numbers._fields:
            read = checks.positive_number if name in POSITIVE else checks.real_number
            vars(self)[name] = read(name, getattr(self, name))
        checks.real_number("mass * c**2", self.mass * self.c * self.c)
        for name in LABELS:
            vars(self)[name] = self._checked_keyword(name, getattr(self, name))
        vars(self)["terms"] = checked_terms(self.terms, self.grid, self.components)

    @property
    def _dimensions(self) -> Dimensions:
        return Dimensions(axes=len(self.grid.axes), components=self.components)

    def _checked_keyword(self, name: str, value: Given) -> FieldValue | tuple[FieldValue, ...]:
        count = len(fields_of(name, self._dimensions))
        if count > 1 and isinstance(value, Modulated):
            example = f"(A{', 0' * (count - 1)})"
            raise TypeError(f"here {name} has {count} directions; give a tuple with a field for each: {example}")
        if count == 1 or callable(value):
            return checked_field(LABELS[name], value, self.grid)
        if np.isscalar(value := without_units(name, value)) and value == 0:
            return (0.0,) * count
        parts = vectors.as_vector(name, value, count, len(self.grid.axes))
        return tuple(checked_field(LABELS[name], part, self.grid) for part in parts)

    def _own_terms(self) -> tuple[Term, ...]:
        """Those that all equations of its class have."""
        return ()

    @staticmethod
    def _own_arguments(terms: Sequence[Term]) -> dict[str, Any] | None:
        """The inverse; or None if these terms are not those of its class."""
        return {}

    @cached_property
    def _model(self) -> Model:
        found: dict[str, FieldValue] = {}
        for keyword in LABELS:
            names = fields_of(keyword, self._dimensions)
            value = getattr(self, keyword)
            if len(names) == 1:
                value = (value,)
            elif callable(value):
                value = vectors.split_function(value, len(names))
            found.update(zip(names, value, strict=True))
        numbers = Numbers._make(getattr(self, name) for name in Numbers._fields)
        terms = (*keyword_terms(self._dimensions, numbers, found), *self._own_terms(), *terms_of(self.terms))
        return Model(grid=self.grid, components=self.components, mass=self.mass, c=self.c, terms=terms)

    def potential_at(self, t: float) -> Reals:
        """Evaluate the external potential V on the grid.

        Parameters
        ----------
        t : float
            The time.

        Returns
        -------
        ndarray
            The values of V, read-only, with shape ``grid.shape``. They exclude any self-consistent potential.
        """
        return self._model.field_at("potential", t)

    def __repr__(self) -> str:
        def shown(value: object) -> str:
            if isinstance(value, tuple):
                return f"({', '.join(map(shown, value))})"
            return "<array>" if isinstance(value, np.ndarray) else repr(value)

        always = [field.name for field in fields(self) if not field.kw_only][1:]
        changed = {label_of(name).name for name in self._model.present if name in FIELDS}
        defaults = {field.name: field.default for field in fields(self) if field.name not in (*LABELS, "grid")}
        defaults = {name: defaults[name] for name in (*Numbers._fields, *defaults)}
        defaults["components"] = default_components(len(self.grid.axes))
        changed |= {name for name, default in defaults.items() if getattr(self, name) != default}
        keywords = [name for name in (*LABELS, *defaults) if name in changed - set(always)]
        arguments = ", ".join(f"{name}={shown(getattr(self, name))}" for name in always + keywords)
        return f"{type(self).__name__}({self.grid}, {arguments})"

    def __reduce__(self) -> tuple[object, ...]:
        return restored_equation, (type(self), arguments_of(self))


@dataclass(frozen=True, eq=False, repr=False)
class Dirac(Equation):
    """The nonlinear Dirac equation on a periodic grid.

    The spinor Φ satisfies::

        i ∂t Φ = [−ic α·∇ + (mc² + S) β + V − A·α − iΓ + λ g |g|^(κ−1) β + λρ ρ + λj j·α] Φ

    Here α and β are the matrices of `dirac_matrices`, ρ = Φ†Φ is the density, g = Φ†βΦ is the scalar density, and
    j = Φ†αΦ is the current. An equation is immutable, and its arguments are available as attributes.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The spatial grid.
    potential : float, array_like or callable, optional
        The electric potential V. It is a number, a real array of the grid's shape, or a function ``V(t, x)``,
        ``V(t, x, y)`` or ``V(t, x, y, z)`` that returns either. An array is copied, and may have length 1 along an axis
        on which it does not depend. A function may be plain Python or compiled with ``@njit``. A `Modulated` field is
        faster than a function.
    mass : float, optional
        The mass m.
    coupling : float, optional
        The coupling constant λ of the scalar (Soler) nonlinearity. The default is 1, so a linear equation needs
        ``coupling=0``.
    scalar_potential : float, array_like or callable, optional
        The Lorentz scalar potential S, in any of the forms of ``potential``.
    vector_potential : float, array_like, callable or tuple of these, optional
        The vector potential A. With two components it is a single field in one dimension and a pair (Ax, Ay) in two.
        With four components it is a triple (Ax, Ay, Az) on every grid. One function may return the whole pair or
        triple.
    absorption : float, array_like or callable, optional
        The absorption rate Γ, in any of the forms of ``potential``. A negative rate is gain. See `absorbing_layer`.
    c : float, optional
        The speed of light.
    density_coupling : float, optional
        The coupling constant λρ of the density nonlinearity.
    current_coupling : float, optional
        The coupling constant λj of the current nonlinearity.
    power : float, optional
        The exponent κ of the scalar nonlinearity. The default of 1 makes it cubic.
    components : {2, 4}, optional
        The number of spinor components. The default is 2 in one and two dimensions. Three dimensions require 4.
    terms : list of MatrixPotential or Nonlinearity, optional
        Up to 12 further terms of the Hamiltonian.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> grid = Grid(64)
    >>> Dirac(grid, potential=2 * np.sin(grid.x), c=137.036).mass
    1.0
    """

    grid: AnyGrid
    potential: Given = 0.0
    mass: float = 1.0
    coupling: float = 1.0
    _: KW_ONLY
    absorption: Given = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class DiracPoisson(Equation):
    """The Dirac–Poisson system on a periodic grid.

    This is the equation of `Dirac` with an additional, self-consistent potential U, which is added to V. It has zero
    mean and solves::

        −ΔU = strength · (|Φ|² − mean |Φ|²)

    The system has no ``absorption``, and its ``terms`` must be Hermitian.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The spatial grid.
    mass : float, optional
        The mass m.
    coupling : float, optional
        The coupling constant λ of the scalar nonlinearity.
    strength : float, optional
        The factor on the self-consistent potential. If it is negative, the charge attracts itself.
    potential, scalar_potential, vector_potential : optional
        The external fields V, S and A, as for `Dirac`.
    c, density_coupling, current_coupling, power, components, terms : optional
        As for `Dirac`.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> DiracPoisson(Grid(64), coupling=0).coupling
    0.0
    """

    grid: AnyGrid
    mass: float = 1.0
    coupling: float = 1.0
    _: KW_ONLY
    potential: Given = 0.0
    strength: float = 1.0

    absorption = 0.0  # not an argument

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["strength"] = checks.real_number("strength", self.strength)
        for name in self._model.lossy_terms if self.terms else ():
            raise ValueError(
                f"DiracPoisson has no gain or loss, but the matrix of {place_in_words(name)} is not Hermitian"
            )

    def _own_terms(self) -> tuple[Term, ...]:
        return (POISSON.with_numbers([self.strength]),)

    @staticmethod
    def _own_arguments(terms: Sequence[Term]) -> dict[str, Any] | None:
        return next(({"strength": term.strength} for term in terms if isinstance(term, Poisson)), None)

    def _identity(self) -> tuple[object, ...]:
        return tuple(map(_comparable, arguments_of(self).values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DiracPoisson) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.grid, self.mass, self.coupling))


def _comparable(value: Any) -> object:
    if isinstance(value, UsersArgument):
        return type(value), *(_comparable(getattr(value, member.name)) for member in fields(value))  # type: ignore[arg-type]
    if isinstance(value, Modulated):
        return _comparable((value.static, value.parts))
    if isinstance(value, tuple):
        return tuple(map(_comparable, value))
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def restored_equation(kind: type[Equation], arguments: Mapping[str, Any]) -> Equation:
    return kind(**arguments)


def checked_equation(equation: object) -> Equation:
    return checks.instance("equation", equation, Equation, "Dirac(grid, ...) or DiracPoisson(grid, ...)")


def arguments_of(equation: Equation) -> dict[str, Any]:
    return {field.name: getattr(equation, field.name) for field in fields(equation)}


def model_of(equation: Equation) -> Model:
    return equation._model  # noqa: SLF001


def own_arguments_in(kind: type[Equation], terms: Sequence[Term]) -> dict[str, Any] | None:
    """Those that only this class has; or None if it lacks these terms."""
    return kind._own_arguments(terms)  # noqa: SLF001
