"""T + H of a static equation, and its linearisation, as maps on spectra."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.coulomb import cure_for_singularity
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import k_squared, require_states, volume_of, wavenumbers_of
from fastdirac.physics.hamiltonian import Coefficients
from fastdirac.physics.model import Model
from fastdirac.physics.requirements import require_hermitian
from fastdirac.physics.terms.keywords import label_of
from fastdirac.states.operator.background import Background
from fastdirac.states.operator.linear_maps import Map, inner, scipy
from fastdirac.states.static_field import without_field

_HELD = 40  # states' worth of memory, at most, in any of the iterative solvers
_SPIKE = 30  # times its neighbours, and the highest kinetic energy; a pole that `coulomb` makes has about 3


def density_of(phi: Complexes) -> Reals:
    return np.asarray((phi.real**2 + phi.imag**2).sum(axis=0))


def operator_of(equation: Equation, task: str, treat: Callable[[Model], Model] = without_field) -> "Operator":
    """``task`` names, in errors, what needs an equation that is static and keeps its charge.

    ``treat`` takes any wave field out of the model. By default it is left out, as in the equation's linear part.
    """
    return operator_for(model_of(checked_equation(equation)), task, treat)


def operator_for(model: Model, task: str, treat: Callable[[Model], Model] = without_field) -> "Operator":
    for name in model.driven:
        raise ValueError(
            f"{task} needs static fields, but the {label_of(name).name} is a function or a Modulated field; "
            "pass an array, or the equation without its drive"
        )
    require_hermitian(model, task)
    require_states(model.grid, model.components, _HELD, task)
    _require_no_spike(operator := Operator(treat(model)), task)
    return operator


def _require_no_spike(operator: "Operator", task: str) -> None:
    """On a line, a spike may stand for a delta function. In more dimensions it stands for nothing."""
    sizes, axes = np.asarray(sum(np.abs(well) for well in operator.wells)), range(len(operator.grid.axes))
    index = np.unravel_index(sizes.argmax(), sizes.shape)
    beside = max(np.roll(sizes, step, axis)[index] for axis in axes for step in (-1, 1))
    if len(axes) > 1 and sizes[index] > _SPIKE * max(beside, operator.background.highest_kinetic_energy):
        point = [line.x[j] for line, j in zip(operator.grid.axes, index, strict=True)]
        raise ValueError(
            f"{task} needs fields that the grid resolves, but they have a spike of {sizes[index]:.3g} beside values of "
            f"{beside:.3g}. {cure_for_singularity(point)}"
        )


class Operator:
    """The far values of the fields are applied to the modes together with T, and only the rest in space.

    So a large constant in V or S cancels against ω before it can cause a rounding error.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.grid, self.shape = model, model.grid, model.spinor_shape
        self._fft, self._axes = scipy("fft"), range(-len(self.grid.shape), 0)
        self.spacings = [line.dx for line in self.grid.axes]
        self.background = background = Background(model)
        self.couplings = model.nonlinear_terms
        self._take_wavenumbers(wavenumbers_of(self.grid))
        self.wells = [local - far for local, far in zip(background.local, background.far, strict=True)]

    def with_bloch_vector(self, vector: Reals) -> "Operator":
        """For the periodic parts of the states exp(iq·x) u(x), on which T has k + q in the place of k."""
        shifted = copy.copy(self)
        shifted._take_wavenumbers(list(map(np.add, wavenumbers_of(self.grid), vector)))  # noqa: SLF001
        return shifted

    def _take_wavenumbers(self, wavenumbers: Sequence[Reals]) -> None:
        self._free_symbol = hamiltonian.free_symbol(self.model, wavenumbers)
        self.far_symbol = self.symbol_with(self.background.far)

    def symbol_with(self, uniform: Sequence[float]) -> list[Reals | float]:
        """T, mode by mode, with these uniform coefficients of a `Background`, which include the mass.

        It leaves out any further matrices, so that it has two eigenvalues. That is enough for a preconditioner.
        """
        symbol = [free + field for free, field in zip(self._free_symbol, uniform, strict=False)]
        symbol[BETA] = uniform[BETA]
        return symbol

    def to_modes(self, phi: Complexes) -> Complexes:
        return np.asarray(self._fft.fftn(phi, axes=self._axes, norm="ortho"))

    def to_space(self, modes: Complexes) -> Complexes:
        return np.asarray(self._fft.ifftn(modes, axes=self._axes, norm="ortho"))

    def times(self, matrix: Coefficients) -> Map:
        return hamiltonian.multiplier(self.grid, matrix)

    def charge(self, modes: Complexes) -> float:
        return inner(modes, modes) * volume_of(self.grid) / math.prod(self.grid.shape)

    def with_charge(self, modes: Complexes, charge: float) -> Complexes:
        return modes * math.sqrt(charge / self.charge(modes))

    def nonlinear_part(self, phi: Complexes) -> list[Reals | float]:
        """Of H, for a state in space."""
        return hamiltonian.nonlinear_part(self.model, phi)

    def nonlinear_size(self, phi: Complexes) -> Reals:
        """The norm of that matrix at each point."""
        matrix = self.nonlinear_part(phi)
        size = np.abs(matrix[ONE]) + hamiltonian.norm_bound(hamiltonian.traceless(matrix))
        return np.broadcast_to(size, self.grid.shape)

    def energy_scale(self, modes: Complexes) -> float:
        """A state's unit of energy: the root mean square, over its density, of the terms that give it its shape."""
        phi = self.to_space(modes)
        density = density_of(phi)
        nonlinear = math.sqrt(np.average(self.nonlinear_size(phi) ** 2, weights=density))
        return math.hypot(nonlinear, self.background.variation(density)) or self.background.box_quantum

    def rounding(self, modes: Complexes) -> float:
        """The error of a state's `defect`, over its norm."""
        kinetic = self.background.c * math.sqrt(np.average(k_squared(self.grid), weights=density_of(modes)))
        local = np.max(self.nonlinear_size(self.to_space(modes)) + sum(np.abs(well) for well in self.wells))
        return float(np.finfo(float).eps * (kinetic + local))

    def linear(self, omega: float) -> Map:
        """η → (T + H − ω) η, without the nonlinear terms."""
        return self._shifted(omega, self.wells)

    def defect(self, modes: Complexes, omega: float) -> Complexes:
        """(T + H(Φ) − ω) Φ, which vanishes for a stationary state."""
        return self._shifted(omega, self._in_space(self.to_space(modes)))(modes)

    def jacobian(self, modes: Complexes, omega: float) -> Map:
        """η → (T + H(Φ) − ω) η + H′[η] Φ, the derivative of the `defect`."""
        return self._shifted(omega, self._in_space(phi := self.to_space(modes)), linearised_at=phi)

    def _in_space(self, phi: Complexes) -> Coefficients:
        return list(map(np.add, self.wells, self.nonlinear_part(phi)))

    def _shifted(self, omega: float, in_space: Coefficients, linearised_at: Complexes | None = None) -> Map:
        further = self.background.far[len(self.far_symbol) :]
        in_modes = self.times([self.far_symbol[ONE] - omega, *self.far_symbol[1:], *further])
        pointwise = self.times(in_space)
        changes = []
        if linearised_at is not None:
            changes = [hamiltonian.nonlinear_change(self.model, term, linearised_at) for term in self.couplings]

        def apply(vector: Complexes) -> Complexes:
            eta = self.to_space(vector)
            total = pointwise(eta)
            for change in changes:
                total += change(eta)
            return self.to_modes(total) + in_modes(vector)

        return apply

    @property
    def blur(self) -> float:
        """The energy within which the far fields say nothing about the levels. It keeps the preconditioners finite."""
        further = self.background.far[len(self.far_symbol) :]
        return self.background.spread + self.background.box_quantum + math.hypot(*further)
