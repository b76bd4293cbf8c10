"""T + H of a static equation, on spectra, in the forms that SciPy's solvers take.

A vector here is the orthonormal spectrum of a state, on which T and the preconditioners cost no transform. The
linearisation is linear over the reals only, so its solvers see the real and imaginary parts side by side.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import require_states
from fastdirac.physics.hamiltonian import JX, JY, RHO, G, Matrix
from fastdirac.physics.placing import complaint_of_fit
from fastdirac.physics.terms import term_of

Map = Callable[[Complexes], Complexes]

_HELD = 40  # states' worth of memory, at most, in any of the iterative solvers
_CUT_OFF = 1e-3  # of the peak, at the far side of the box or the highest mode: the charge is off by about its square
_MOST_ITERATIONS = 400  # of MINRES; Newton's method mends what they leave


def scipy(part: str) -> ModuleType:
    return checks.optional_module(f"scipy.{part}", "states")


def norm(vector: Complexes) -> float:
    return math.sqrt(inner(vector, vector))


def inner(a: Complexes, b: Complexes) -> float:
    return float(np.einsum("i,i", a.ravel().view(float), b.ravel().view(float)))  # BLAS would wake its threads


class Operator:
    def __init__(self, equation: Equation, task: str) -> None:
        self.equation, self.model = equation, (model := model_of(checked_equation(equation)))
        self.grid, self.shape, self._fft = model.grid, (2, *model.grid.shape), scipy("fft")
        for name in model.driven:
            raise ValueError(f"{task} needs static fields, but the {term_of(name).name} is a function; pass an array")
        if model.static["absorption"].any():
            raise ValueError(f"{task} needs an equation without absorption; use dataclasses.replace(…, absorption=0)")
        require_states(self.grid, _HELD, task)
        self.free, self.couplings = hamiltonian.free_symbol(model), hamiltonian.couplings(model)
        self.given = hamiltonian.given_part(model, model.static.__getitem__)
        self.local_mass = self.free[G] + self.given[G]
        # Far from any well or wall, the fields have the values that they have on most of the box.
        self.far = [float(np.median(part)) for part in self.given]
        self.far[G] = math.copysign(np.median(np.abs(self.local_mass)), np.median(self.local_mass))
        self.far[RHO] *= abs(self.far[RHO]) > 1e-12 * abs(self.far[G])  # the tail of a well, which messages would show
        self.far_symbol = self.far[RHO], self.free[JX] + self.far[JX], self.free[JY] + self.far[JY], self.far[G]
        changes = [*self.given[:G], self.local_mass]
        self.spread = math.hypot(*(np.sqrt(np.mean((a - b) ** 2)) for a, b in zip(changes, self.far, strict=True)))

    def to_modes(self, phi: Complexes) -> Complexes:
        return np.asarray(self._fft.fftn(phi, axes=range(-len(self.grid.shape), 0), norm="ortho"))

    def to_space(self, modes: Complexes) -> Complexes:
        return np.asarray(self._fft.ifftn(modes, axes=range(-len(self.grid.shape), 0), norm="ortho"))

    def times(self, matrix: Matrix) -> Map:
        return hamiltonian.multiplier(self.grid, matrix)

    def nonlinear_part(self, phi: Complexes) -> list[Reals | float]:
        """Of H, for a state in space."""
        densities, matrix = hamiltonian.densities(self.grid, phi), list[Reals | float]([0.0] * 4)
        for which, field, _ in self.couplings:
            matrix[which] = matrix[which] + field(densities[which])
        return matrix

    def shifted(self, omega: float, modes: Complexes | None = None, linearised: bool = False) -> Map:
        """η → (T + H − ω) η, with the H of this state or the linear one; ``linearised`` adds H′[η] Φ."""
        in_space, changes = self.given, []
        if modes is not None:
            phi = self.to_space(modes)
            in_space = list(map(np.add, in_space, self.nonlinear_part(phi)))
            densities = hamiltonian.densities(self.grid, phi)
            for each in self.couplings if linearised else ():
                turned = self.times(np.eye(4)[each.density])(phi)  # σΦ
                changes.append((2 * turned.conj(), each.change(densities[each.density]), turned))
        free, local = self.times([-omega, *self.free[1:]]), self.times(in_space)
        component = -1 - len(self.grid.shape)

        def apply(vector: Complexes) -> Complexes:
            total = local(eta := self.to_space(vector))
            for row, change, turned in changes:
                total += np.expand_dims(change((row * eta).real.sum(axis=component)), component) * turned
            return self.to_modes(total) + free(vector)

        return apply

    def preconditioner(self, omega: float, power: float = 1) -> Map:
        """|T − ω|^−power for the far fields, where what they leave out keeps it finite."""
        floor = self.spread**2 + (1e-4 * self.scale(omega)) ** 2
        return self.times(
            hamiltonian.function_of(self.far_symbol, lambda e, _: ((e - omega) ** 2 + floor) ** (-power / 2))
        )

    def scale(self, omega: float) -> float:
        """The unit of energy: half the gap, as a rule."""
        return max(abs(self.far[G]), abs(omega - self.far[RHO]), self.spread) or 1.0

    def misfit(self, modes: Complexes, omega: float) -> str:
        """In words, if the box is too short for this state or the grid too coarse."""
        return complaint_of_fit(f"state at omega = {omega:g}", self.grid, self.to_space(modes), _CUT_OFF, _CUT_OFF)

    def over_reals(self, apply: Map) -> Any:
        def on_reals(vector: Reals) -> Reals:
            return apply(np.ascontiguousarray(vector).ravel().view(complex).reshape(self.shape)).ravel().view(float)

        return scipy("sparse.linalg").LinearOperator((2 * math.prod(self.shape),) * 2, on_reals, dtype=float)

    def solved(self, apply: Map, right: Complexes, omega: float, rtol: float) -> Complexes:
        """By MINRES, for a symmetric map that is T − ω in its highest modes."""
        matrix, inverse, size = self.over_reals(apply), self.over_reals(self.preconditioner(omega)), norm(right) or 1
        found, _ = scipy("sparse.linalg").minres(
            matrix, right.ravel().view(float) / size, M=inverse, rtol=rtol, maxiter=_MOST_ITERATIONS
        )
        return np.asarray(size * found.view(complex).reshape(self.shape))
