"""The leading eigenvalues of a linearisation that is too large for LAPACK, from its flow in time.

Noise is advanced leg by leg, by differences of the compiled stepper. A growing mode comes to stand out, and the last
few legs give its eigenvalue by Rayleigh and Ritz's method. If the noise has not grown after the time t, no mode grows
much faster than 1/t. That bound is the evidence for stability.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.creation import new_engine
from fastdirac.physics import hamiltonian
from fastdirac.physics.hamiltonian import RHO, G
from fastdirac.physics.model import Model
from fastdirac.states.linearisation import Linearisation, by_falling_real_part
from fastdirac.states.operator import density_of
from fastdirac.states.regrid import KEPT
from fastdirac.states.vectors import as_reals, inner, norm, scipy, without

_LEG = 2.0  # over the energy scale: an unstable state must stay close to itself for so long
_WINDOW = 20  # legs whose vectors are kept
_UNLUCKY = 0.01  # noise has less than this share of its typical part along a given mode once in a hundred times
_SMALL = 1e-7  # the relative size of the perturbation, between rounding and nonlinearity
_STANDS_OUT = 6  # e-foldings, after which no faster mode can be hidden behind a growing one
_MOST_WORK = 1e9  # steps times points for one flow: most of a minute
_HOPELESS = 30  # e-foldings at the goal, after which something grows but no eigenvalue settles


def is_nonrelativistic(problem: Linearisation) -> bool:
    """Whether the other side of the gap is out of reach of every mode of the grid, as in atomic units."""
    background = problem.operator.background
    from_edge = abs(abs(problem.state.omega - background.far[RHO]) - background.mass)
    return background.grid_reach + problem.unit + from_edge < background.mass


def time_step(problem: Linearisation) -> float:
    """Accurate, and so short that no two modes resonate with it, unless they are damped: they would seem to grow."""
    operator, background = problem.operator, problem.operator.background
    fields = float(np.max(sum(np.abs(well) for well in operator.wells)))
    fields += sum(abs(background.far[which]) for which in background.currents)
    fastest = background.kinetic_energy(KEPT * math.pi / min(operator.spacings)) + fields + problem.size
    if not is_nonrelativistic(problem):
        fastest += 2 * background.mass
    return min(math.pi / fastest, problem.discretisation.refinement.step / problem.unit)


def _stepper_model(problem: Linearisation) -> tuple[Model, float]:
    """With the layer, and with no constant in V or S for the splitting to get wrong; and the frequency there."""
    model, far = problem.operator.model, problem.operator.background.far
    wells = problem.operator.wells
    fields = {**model.fields, "absorption": problem.layer}
    for name, which in (("potential", RHO), ("scalar_potential", G)):
        fields[name] = np.array(wells[which]) if wells[which].any() else 0.0
    numbers = model.numbers._replace(mass=far[G] / model.numbers.c**2)
    return replace(model, numbers=numbers, fields=fields), problem.state.omega - far[RHO]


class _Leg:
    """η → η after one leg."""

    def __init__(self, problem: Linearisation) -> None:
        self._problem, operator = problem, problem.operator
        self.time = _LEG / problem.unit
        self.steps = math.ceil(self.time / time_step(problem))
        model, omega = _stepper_model(problem)
        self._engine = new_engine(model, self.time / self.steps, "echo4", 0, "auto", 1, KEPT)
        self._phi = operator.to_space(problem.state.modes)
        self._size = _SMALL * norm(self._phi)
        self._base = self._advanced(self._phi)
        self._turn = np.exp(1j * np.angle(np.vdot(self._base, self._phi)))  # e^{iωt}, with the stepper's own error

        damping = np.exp(-self.time * problem.damping)
        if is_nonrelativistic(problem):  # the steps are too long for the other side, which takes no part
            own_side = hamiltonian.projector(operator.far_symbol, 1 if omega > 0 else -1)
            self._damp = operator.times([damping * part for part in own_side])
        else:
            self._damp = lambda modes: damping * modes

    def _advanced(self, phi: Complexes) -> Complexes:
        self._engine.set_state(phi)
        self._engine.advance(self.steps)
        return self._engine.get_state()

    def __call__(self, eta: Complexes) -> Complexes:
        """For a vector of norm 1."""
        operator = self._problem.operator
        change = self._advanced(self._phi + self._size * operator.to_space(eta)) - self._base
        return without(self._problem.removed, self._damp(operator.to_modes(change * (self._turn / self._size))))


def affordable_time(problem: Linearisation) -> float:
    return _MOST_WORK / math.prod(problem.operator.grid.shape) * time_step(problem)


class FlowSpectrum:
    """The leading eigenvalues. No other grows faster than ``resolution``, or than the first of them.

    The flow ends when it bounds all growth by ``goal``, when a growing mode stands out, or at the time ``longest``.
    """

    def __init__(self, problem: Linearisation, goal: float, longest: float, count: Callable[[int], object]) -> None:
        self.problem, self._leg = problem, _Leg(problem)
        self._vectors = deque[Complexes](maxlen=_WINDOW + 1)  # of norm 1
        self._factors = deque[float](maxlen=_WINDOW)  # by which each of them grew to the next
        self.resolution = problem.finest
        self.is_bounded = False

        log_growth, legs = self._start_with_noise(), 0
        while True:
            for _ in range(max(_WINDOW, legs // 8)):
                log_growth += self._advance()
                legs += 1
                count(1)
            time = legs * self._leg.time
            bound = log_growth / time
            self.is_bounded = bound <= goal
            if self.is_bounded or time > min(longest, _HOPELESS / goal):
                self.resolution = max(bound, problem.finest)
                self._find_eigenvalues()
                return
            if math.prod(self._factors) > 1:
                self._find_eigenvalues()
                if self.values.size and self.values[0].real * time > _STANDS_OUT and self._is_dominant():
                    return

    def _advance(self) -> float:
        """By one leg. Return the logarithm of the growth."""
        eta = self._leg(self._vectors[-1])
        self._factors.append(norm(eta))
        self._vectors.append(eta / self._factors[-1])
        return math.log(self._factors[-1])

    def _start_with_noise(self) -> float:
        """Where the state is. Return the logarithm of its size over the least part that a mode has in it."""
        problem, operator = self.problem, self.problem.operator
        density = density_of(operator.to_space(problem.state.modes))
        noise = np.random.default_rng(0).normal(size=(*operator.shape, 2)).view(complex)[..., 0]
        eta = without(problem.removed, operator.to_modes(noise * density**0.25))
        self._vectors.append(eta / norm(eta))
        dimension = 2 * len(eta) * np.sqrt(density / density.max()).sum()
        return math.log(math.sqrt(dimension) / _UNLUCKY)

    def _is_dominant(self) -> bool:
        """Whether the first eigenvalue accounts for the growth of the last legs."""
        recent = sum(map(math.log, self._factors)) / (_WINDOW * self._leg.time)
        return bool(recent < 1.05 * self.values[0].real)

    def _find_eigenvalues(self) -> None:
        """The Ritz values of a leg on the span of the last vectors, as far as they have converged."""
        rows = np.array([as_reals(vector) for vector in self._vectors])
        triangle = scipy("linalg").qr(rows.T, mode="r")[0][: len(rows)]  # the vectors, in an orthonormal basis
        before, after = triangle[:, :-1], triangle[:, 1:] * np.array(self._factors)
        basis, sizes, mixing = scipy("linalg").svd(before, full_matrices=False)
        is_signal = sizes > 100 * _SMALL * sizes[0]
        to_basis = mixing[is_signal].T / sizes[is_signal]
        factors, vectors = scipy("linalg").eig(basis[:, is_signal].T @ after @ to_basis)
        weights = to_basis @ vectors
        residuals = np.linalg.norm(after @ weights - before @ weights * factors, axis=0)
        with np.errstate(divide="ignore"):
            has_converged = residuals < np.clip(0.02 * np.abs(np.log(np.abs(factors))), 1e-4, 1e-3)

        shape = self.problem.operator.shape
        pairs = [
            (np.array([column.real, column.imag]) @ rows[:-1]).view(complex).reshape(2, *shape)
            for column in weights.T[has_converged]
        ]
        values = np.array(list(map(self._eigenvalue, factors[has_converged], pairs)), complex)
        order = by_falling_real_part(values)
        self.values: Complexes = values[order]
        self._pairs = [pairs[index] for index in order]

    def _eigenvalue(self, factor: complex, pair: Complexes) -> complex:
        """The factor of a leg tells Im λ only up to whole turns, and the Rayleigh quotient tells those."""
        (real, imaginary), (rate_of_real, rate_of_imaginary) = pair, self.problem.rate(pair)
        frequency = (inner(real, rate_of_imaginary) - inner(imaginary, rate_of_real)) / norm(pair) ** 2
        turns = round((frequency * self._leg.time - np.angle(factor)) / (2 * math.pi))
        return complex((np.log(factor) + 2j * math.pi * turns) / self._leg.time)

    def eigenvector(self, index: int) -> Complexes:
        """Its real and its imaginary part."""
        return np.asarray(self._pairs[index])
