"""One time interval (leg) in the evolution of a perturbation, by differences of the stepper or by an implicit step."""

import math
from dataclasses import replace

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import new_engine
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.model import Model
from fastdirac.physics.terms.base import FieldValue
from fastdirac.states.operator.linear_maps import Map, as_complex, as_reals, inner, norm
from fastdirac.states.operator.linear_systems import gmres
from fastdirac.states.stability.discretisations import KEPT
from fastdirac.states.stability.linearisation import Linearisation

_LEG = 2.0  # over the energy scale: an unstable state must stay close to itself for so long
_SMALL = 1e-7  # the relative size of the perturbation, between rounding and nonlinearity
_MOST_WORK = 1e9  # steps times points for one flow: most of a minute
_IMPLICIT_COST = 100  # of an implicit step, in steps of the stepper


def _is_nonrelativistic(problem: Linearisation) -> bool:
    """Whether the other side of the gap is out of reach of every mode of the grid, as in atomic units."""
    background = problem.operator.background
    from_edge = abs(abs(problem.state.omega - background.far[ONE]) - background.mass)
    return background.highest_kinetic_energy + problem.unit + from_edge < background.mass


def suits_the_stepper(problem: Linearisation) -> bool:
    """A vector potential acts by way of the other side of the gap, so a splitting would have to resolve mc²."""
    background = problem.operator.background
    may_couple = any(background.local[which].any() for which in background.currents + background.further)
    return not (_is_nonrelativistic(problem) and may_couple)


def _time_step(problem: Linearisation) -> float:
    """Accurate, and so short that no two modes resonate with it: they would seem to grow."""
    operator, background = problem.operator, problem.operator.background
    fields = float(np.max(sum(np.abs(well) for well in operator.wells)))
    fields += sum(abs(background.far[which]) for which in background.currents + background.further)
    fastest = background.kinetic_energy(KEPT * math.pi / min(operator.spacings)) + fields + problem.size
    if not _is_nonrelativistic(problem):
        fastest += 2 * background.mass
    return min(math.pi / fastest, problem.discretisation.refinement.step / problem.unit)


def affordable_time(problem: Linearisation) -> float:
    step = _time_step(problem) if suits_the_stepper(problem) else 0.5 / problem.unit / _IMPLICIT_COST
    return _MOST_WORK / math.prod(problem.operator.grid.shape) * step


def _damper(problem: Linearisation, time: float) -> Map:
    """For the highest modes, and for the other side of the gap if it takes no part: no step resolves it then."""
    operator = problem.operator
    damping = np.exp(-time * problem.damping) * problem.is_kept[0]
    if not _is_nonrelativistic(problem) or not suits_the_stepper(problem):
        return lambda modes: damping * modes
    side = 1 if problem.state.omega > operator.background.far[ONE] else -1
    return operator.times([damping * part for part in hamiltonian.projector(operator.far_symbol, side)])


def _stepper_model(problem: Linearisation) -> Model:
    """With the layer, and with no constant in V or S for the splitting to get wrong."""
    model, far = problem.operator.model, problem.operator.background.far
    fields: dict[str, FieldValue] = {"absorption": problem.layer}
    for name, which in (("potential", ONE), ("scalar_potential", BETA)):
        rest = model.field_at(name, 0.0) + hamiltonian.free_symbol(model)[which] - far[which]
        fields[name] = rest if rest.any() else 0.0
    return replace(model, mass=far[BETA] / model.c**2).with_fields(fields)


class StepperLeg:
    """The difference between two runs of `echo4`: from the state, and from the perturbed state."""

    def __init__(self, problem: Linearisation) -> None:
        self._problem = problem
        self.time = _LEG / problem.unit
        self._steps = math.ceil(self.time / _time_step(problem))
        self._engine = new_engine(_stepper_model(problem), self.time / self._steps, "echo4", 0, "auto", 1, KEPT)
        self._damp = _damper(problem, self.time)
        self._phi = problem.operator.to_space(problem.state.modes)
        self._size = _SMALL * norm(self._phi)
        self._base = self._advanced(self._phi)
        self._turn = np.exp(1j * np.angle(np.vdot(self._base, self._phi)))  # e^{iωt}, with the stepper's own error

    def _advanced(self, phi: Complexes) -> Complexes:
        self._engine.set_state(phi)
        self._engine.advance(self._steps)
        return self._engine.get_state()

    def __call__(self, eta: Complexes) -> Complexes:
        """For a vector of norm 1."""
        operator = self._problem.operator
        change = self._advanced(self._phi + self._size * operator.to_space(eta)) - self._base
        return self._damp(operator.to_modes(change * (self._turn / self._size)))

    def eigenvalue(self, factor: complex, pair: Complexes) -> complex:
        """The factor of a leg tells Im μ only up to whole turns, and the Rayleigh quotient tells those."""
        (real, imaginary), (rate_of_real, rate_of_imaginary) = pair, self._problem.rate(pair)
        frequency = (inner(real, rate_of_imaginary) - inner(imaginary, rate_of_real)) / norm(pair) ** 2
        turns = round((frequency * self.time - np.angle(factor)) / (2 * math.pi))
        return complex((np.log(factor) + 2j * math.pi * turns) / self.time)


class ImplicitLeg:
    """One step τ of the implicit midpoint rule, which turns μ into the factor (1 + τμ/2)/(1 − τμ/2).

    That keeps the sign of Re μ, but slows the growth of a mode that oscillates. At twice the energy scale it is halved,
    so the leg counts as half of its time.
    """

    def __init__(self, problem: Linearisation) -> None:
        self._problem, operator = problem, problem.operator
        self.time = self._half_step = 0.5 / problem.unit
        self._damp = _damper(problem, 2 * self._half_step)

        def turn(energy: Reals) -> Reals:
            return self._half_step * (energy - problem.state.omega)

        # The preconditioner is 1/(1 + i·turn) for the far fields.
        self._real = operator.times(hamiltonian.function_of(operator.far_symbol, lambda e, _: 1 / (1 + turn(e) ** 2)))
        self._turn = operator.times(hamiltonian.function_of(operator.far_symbol, lambda e, _: turn(e)))

    def _unknown(self, reals: Reals) -> Complexes:
        scaled = self._real(as_complex(reals, self._problem.operator.shape))
        return scaled - 1j * self._turn(scaled)

    def __call__(self, eta: Complexes) -> Complexes:
        def image(reals: Reals) -> Reals:
            middle = self._unknown(reals)
            return as_reals(middle - self._half_step * self._problem.rate(middle))

        return self._damp(2 * self._unknown(gmres(image, as_reals(eta), 10 * _SMALL)) - eta)

    def eigenvalue(self, factor: complex, pair: Complexes) -> complex:
        return (factor - 1) / (factor + 1) / self._half_step


def leg_for(problem: Linearisation) -> StepperLeg | ImplicitLeg:
    return StepperLeg(problem) if suits_the_stepper(problem) else ImplicitLeg(problem)
