"""Small changes to a stationary state, and two ways to their eigenvalues.

    (Φ + η) e^{−iωt}:        ∂t η = −i [(T + H − ω) η + H′[η] Φ] − Γ η,        η ∝ e^{λt}

On a periodic grid stable states seem to grow, from radiation that cannot leave and from the edge of the spectrum. So η
gets an absorbing layer Γ, and keeps only its lower modes; eigenvectors that live at that cut-off are discarded.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.engine.creation import new_engine
from fastdirac.physics import observables
from fastdirac.physics.absorbing import absorbing_layer
from fastdirac.physics.grid import lines_of, reach_of, wavenumbers_of
from fastdirac.physics.hamiltonian import RHO, G, free_frequencies
from fastdirac.physics.means import mean_position
from fastdirac.physics.scales import static_frequency
from fastdirac.states.operator import Map, Operator, inner, norm, scipy
from fastdirac.states.results import State

_KEPT = 2 / 3  # of the highest wavenumber, at most
_ENOUGH = 512  # points: of a finer line, only the modes are kept that the state needs, or as many as these have
_LAYER = 1 / 6  # of the box, at each end
_DENSE = 2800  # real unknowns, up to which LAPACK takes the whole matrix
# In units of the size of the nonlinear terms, which bounds the growth:
_FINEST, _FINEST_BY_FLOW = 1e-4, 3e-3  # the resolutions that rounding, and the stepper's error, allow
_LEG = 3  # the time of one flow, which must stay linear and close to an unstable state
_STAGES = ((2, 1), (10, 2))  # the legs of a product, and the restarts of Arnoldi's method: a quick look, and a long one
_VECTORS, _WANTED = 36, 6
_AMPLIFIED = 12  # e-foldings, after which a growing mode would have stood out of the others and converged


class Eigenpair(NamedTuple):
    value: complex
    vector: Complexes  # two spectra (a, b), which stand for the perturbation Re(e^{λt}) a − Im(e^{λt}) b


class Linearisation:
    def __init__(self, state: State) -> None:
        self.state, self.operator = state, (operator := Operator(state.equation, "stability"))
        self.modes, self.reach = operator.to_modes(state.phi), reach_of(operator.grid)
        self.jacobian = operator.shifted(state.omega, self.modes, linearised=True)
        parts = operator.nonlinear_part(state.phi)
        self.size = float((np.abs(parts[RHO]) + np.sqrt(sum(np.square(part) for part in parts[1:]))).max())
        sizes = np.abs(self.modes).max(axis=0)
        needed = 1.3 * float(self.reach[sizes > 1e-7 * sizes.max()].max())
        self.kept = min(_KEPT, max(needed, _KEPT * _ENOUGH / max(operator.grid.shape)))
        self.layer = self._layer()
        self.of_box, self.of_grid = self._false_growth()
        self.resolution = _FINEST * self.size + self.of_box + self.of_grid

    def _false_growth(self) -> tuple[float, float]:
        """The phase and the position give double eigenvalues at 0, which an error ε of the matrix moves by √ε.

        The layer and the state's residual are such errors, the more so where dQ/dω vanishes and four eigenvalues meet.
        And the cut-off pins the position: what it takes from ∂Φ has an energy, which acts on the state as a spring.
        """
        operator, omega, modes = self.operator, self.state.omega, self.modes
        defect = norm(operator.shifted(omega, modes)(modes)) / norm(modes)
        absorbed = float(np.average(self.layer, weights=observables.density(self.state.phi)))
        tails = [1j * k * modes * (self.reach > self.kept) / norm(modes) for k in wavenumbers_of(operator.grid)]
        spring = max(norm(tail) * norm(self.jacobian(tail)) for tail in tails)
        of_grid = 3 * operator.model.numbers.c * math.sqrt(spring / operator.scale(omega))
        slope = abs(2 * inner(modes, operator.solved(self.jacobian, modes, omega, 1e-8))) / norm(modes) ** 2
        error = (defect + absorbed) / self.size
        return 3 * self.size * math.sqrt(error / (min(1, self.size * slope) + math.sqrt(error) + 1e-30)), of_grid

    def _layer(self) -> Reals:
        """Opposite the state, and strong enough for the speed of its radiation. An axis that it fills has none."""
        grid, mass = self.operator.grid, abs(self.operator.far[G])
        lines, density = lines_of(grid), observables.density(self.state.phi)
        profiles = [np.moveaxis(density, axis, 0).reshape(line.n, -1).sum(axis=1) for axis, line in enumerate(lines)]
        widths = [_LAYER * line.length * (p.min() < p.max() / 100) for line, p in zip(lines, profiles, strict=True)]
        speed = self.operator.model.numbers.c * math.sqrt(1 - (mass / (mass + 3 * self.size)) ** 2)
        strength = 5 * speed / min(filter(None, widths), default=math.inf)
        center = np.atleast_1d(mean_position(grid, self.state.phi))
        shifts = [round((x - line.start) / line.dx - line.n / 2) for line, x in zip(lines, center, strict=True)]
        return np.roll(absorbing_layer(grid, widths if lines[1:] else widths[0], strength), shifts, range(len(lines)))

    def _rate(self, vectors: Complexes) -> Complexes:
        return -1j * self.jacobian(vectors) - self.operator.to_modes(self.layer * self.operator.to_space(vectors))

    def _share_beyond(self, vectors: Complexes, reach: float) -> float:
        return norm(vectors * (self.reach > reach)) / norm(vectors)

    def _is_sound(self, pair: Eigenpair) -> bool:
        return self._share_beyond(pair.vector, 0.8 * self.kept) < 0.5

    def eigenpairs(self, count: Callable[[int], object]) -> Iterator[Eigenpair]:
        """It may make the resolution coarser, before it gives the first."""
        if 4 * np.count_nonzero(self.reach <= self.kept) <= _DENSE:
            return filter(self._is_sound, self._by_lapack())
        self.resolution += _FINEST_BY_FLOW * self.size
        for legs, restarts in _STAGES:
            found, time = self._by_arnoldi(legs, restarts, count)
            sound = list(filter(self._is_sound, found))
            if len(sound) == _WANTED or any(pair.value.real > self.resolution for pair in sound):
                return iter(sound)
        self.resolution = max(self.resolution, _AMPLIFIED / time)
        return iter(sound)

    def _by_lapack(self) -> Iterator[Eigenpair]:
        chosen = np.broadcast_to(self.reach <= self.kept, self.operator.shape)
        size = 2 * int(chosen.sum())
        require_memory(40 * size**2, "the matrix of the linearisation and its eigenvectors", "use a coarser grid")

        def spectra(rows: Reals) -> Complexes:
            full = np.zeros((len(rows), *chosen.shape), complex)
            full[:, chosen] = np.ascontiguousarray(rows).view(complex)
            return full

        blocks = np.array_split(np.eye(size), min(size, math.ceil(size * chosen.size / 2**19)))
        rows = [np.ascontiguousarray(self._rate(spectra(block))[:, chosen]).view(float) for block in blocks]
        values, vectors = scipy("linalg").eig(np.vstack(rows).T, overwrite_a=True)
        for value, vector in zip(values, vectors.T, strict=True):
            yield Eigenpair(value, spectra(np.array([vector.real, vector.imag])))

    def _one_leg(self) -> Map:
        """The flow of η, by differences of the stepper. Its steps are too short to resonate with any mode."""
        model, phi, time = self.operator.model, self.state.phi, _LEG / self.size
        fastest = free_frequencies(model)[self.reach <= self.kept].max() - abs(self.operator.free[G])
        steps = math.ceil(time * max((fastest + static_frequency(model, phi)) / 2.5, 3 * self.size))
        absorbing = replace(model, fields={**model.fields, "absorption": self.layer})
        engine = new_engine(absorbing, time / steps, "echo4", 0, "auto", 1, self.kept)

        def flown(start: Complexes) -> Complexes:
            engine.set_state(start)
            engine.advance(steps)
            return np.asarray(engine.get_state() * np.exp(1j * self.state.omega * time))

        def leg(eta: Complexes) -> Complexes:
            small = 1e-7 * norm(phi) / (norm(eta) or 1)
            return (flown(phi + small * eta) - base) / small

        base = flown(phi)
        return leg

    def _by_arnoldi(self, legs: int, restarts: int, count: Callable[[int], object]) -> tuple[list[Eigenpair], float]:
        """Those leading eigenvalues of the flow that converge, and the time flown in all."""
        leg, time, calls, arpack = self._one_leg(), legs * _LEG / self.size, [], scipy("sparse.linalg")

        def flow(eta: Complexes) -> Complexes:
            for _ in range(legs):
                eta = leg(eta)
            calls.append(count(1))
            return eta

        noise = np.random.default_rng(0).normal(size=2 * self.modes.size).view(complex).reshape(self.modes.shape)
        start = flow(noise * np.sqrt(observables.density(self.state.phi))).ravel().view(float)
        try:
            matrix = self.operator.over_reals(flow)
            factors, vectors = arpack.eigs(matrix, _WANTED, v0=start, ncv=_VECTORS, maxiter=restarts, tol=1e-4)
        except arpack.ArpackNoConvergence as error:  # neutral modes crowd the unit circle
            factors, vectors = error.eigenvalues, error.eigenvectors
        above_noise = np.flatnonzero(np.abs(factors) > 1e-5 * np.abs(factors).max(initial=0))
        return [self._from_flow(factors[j], vectors[:, j], time) for j in above_noise], len(calls) * time

    def _from_flow(self, factor: complex, vector: Complexes, time: float) -> Eigenpair:
        """The factor tells Im λ only up to whole turns, and the Rayleigh quotient tells those."""
        pair = self.operator.to_modes(np.array([vector.real, vector.imag]).view(complex).reshape(2, *self.modes.shape))
        (a, b), (rate_of_a, rate_of_b) = pair, self._rate(pair)
        frequency = (inner(a, rate_of_b) - inner(b, rate_of_a)) / norm(pair) ** 2
        turns = round((frequency * time - np.angle(factor)) / (2 * math.pi))
        return Eigenpair((np.log(factor) + 2j * math.pi * turns) / time, pair)
