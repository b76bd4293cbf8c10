"""The linearisation about a stationary state on one discretisation, and its eigenvalues by LAPACK.

    (Φ + η) e^{−iωt}:        ∂t η = −i [(T + H − ω) η + H′[η] Φ] − Γ η − D η,        η ∝ e^{μt}

Three errors of a periodic grid look like growth, and each has its remedy here. Radiation cannot leave the box, so
η gets an absorbing layer Γ. The spectrum is cut off, so D damps the modes near the cut. And the phase and the
position give double eigenvalues at 0, which an error ε would split by √ε, so they are removed exactly.
"""

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics.grid import relative_wavenumbers, wavenumbers_of
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, norm, orthonormal, scipy, without
from fastdirac.states.operator.newton import ON_THE_WAY, Iterate, Stalled, fixed_charge, newton
from fastdirac.states.operator.symmetries import null_directions
from fastdirac.states.stability.discretisations import KEPT, UNDAMPED, Discretisation

FINEST = 2e-4  # of the state's energy scale: the resolution that the layer and the damping allow
_SAME_STATE = 0.25  # the most by which a state may change, relative to its norm, when its grid changes


def by_falling_real_part(values: Complexes) -> np.ndarray:
    return np.argsort(values, kind="stable")[::-1]


def _refined(operator: Operator, start: Iterate) -> Iterate:
    """At the same frequency; or with the same charge, since the new grid may move a level or a fold past ω."""
    for constraint in (None, fixed_charge(operator, operator.charge(start.modes))):
        try:
            found = newton(operator, start, 10 * ON_THE_WAY, constraint)
        except Stalled:
            continue
        if norm(found.modes - start.modes) < _SAME_STATE * norm(start.modes):
            return found
    raise Stalled("the state does not persist on a finer grid and in a longer box", start)


def size_and_unit(operator: Operator, modes: Complexes) -> tuple[float, float]:
    """The size of the nonlinear terms, which is about the fastest possible growth; and the unit of all rates here."""
    size = float(operator.nonlinear_size(operator.to_space(modes)).max())
    return size, max(size, operator.energy_scale(modes))


class Linearisation:
    def __init__(self, discretisation: Discretisation, phi: Complexes, omega: float) -> None:
        """``phi`` is on the user's grid."""
        self.discretisation = discretisation
        self.operator = operator = Operator(discretisation.model())
        self.state = _refined(operator, Iterate(operator.to_modes(discretisation.from_user(phi)), omega))
        modes, background = self.state.modes, operator.background
        self._jacobian = operator.jacobian(modes, self.state.omega)
        self.size, self.unit = size_and_unit(operator, modes)
        self.noise = FINEST * self.unit  # a real part below this is no sign of growth
        self.finest = max(self.noise, discretisation.hidden_growth)  # the resolution of an exact solver

        energy = min(2 * self.unit, background.highest_kinetic_energy)  # of the fastest radiation that matters
        speed = background.c**2 * background.wavenumber(energy) / (energy + background.mass)
        self.layer = discretisation.layer(speed)
        shares = (k * dx / np.pi for k, dx in zip(wavenumbers_of(operator.grid), operator.spacings, strict=True))
        radius = np.sqrt(sum(share**2 for share in shares))
        ramp = np.clip((radius - UNDAMPED) / (KEPT - UNDAMPED), 0, 1)
        self.damping = discretisation.refinement.damping * self.size * ramp**2

        # Each symmetry g is an eigenvector with μ = 0, and ⟨ig, η⟩ is conserved: the charge or the momentum.
        self.is_kept = np.broadcast_to(relative_wavenumbers(operator.grid) <= KEPT, operator.shape)
        self.symmetries = null_directions(operator, modes * self.is_kept)
        self.removed = orthonormal([*self.symmetries, *(1j * each for each in self.symmetries)])

    def rate(self, vectors: Complexes) -> Complexes:
        """∂t η, also for a stack."""
        absorbed = self.operator.to_modes(self.layer * self.operator.to_space(vectors))
        return np.asarray(-1j * self._jacobian(vectors) - absorbed - self.damping * vectors)

    def perturbation(self, value: complex, pair: Complexes) -> Complexes:
        """A real perturbation on the user's grid, from the real and imaginary part of an eigenvector.

        It gets back its parts along the symmetries, which the eigenvalue problem leaves out.
        """
        rates, pair = self.rate(pair), pair.copy()
        for symmetry in self.symmetries:
            share = complex(inner(symmetry, rates[0]), inner(symmetry, rates[1])) / value
            pair[0] += share.real * symmetry
            pair[1] += share.imag * symmetry
        return self.discretisation.to_user(self.operator.to_space(max(pair, key=norm)))


def real_unknowns(problem: Linearisation) -> int:
    return 2 * int(problem.is_kept.sum())


class DenseSpectrum:
    """All eigenvalues, from the whole matrix."""

    def __init__(self, problem: Linearisation) -> None:
        self.problem = problem
        size = real_unknowns(problem)
        require_memory(40 * size**2, "the matrix of the linearisation and its factors", "use a coarser grid")
        matrix = self._as_rows(problem.rate(self._as_vectors(np.eye(size)))).T
        removed = self._as_rows(np.array(problem.removed))
        matrix = matrix - removed.T @ (removed @ matrix)
        self._matrix = matrix - (matrix @ removed.T) @ removed
        values = scipy("linalg").eigvals(self._matrix)
        self.values: Complexes = values[by_falling_real_part(values)]
        self.resolution = problem.finest
        self.is_bounded = True

    def _as_rows(self, vectors: Complexes) -> Reals:
        return np.ascontiguousarray(vectors[:, self.problem.is_kept]).view(float)

    def _as_vectors(self, rows: Reals) -> Complexes:
        vectors = np.zeros((len(rows), *self.problem.is_kept.shape), complex)
        vectors[:, self.problem.is_kept] = rows.view(complex)
        return vectors

    def eigenvector(self, index: int) -> Complexes:
        """Its real and its imaginary part, by inverse iteration."""
        shift = self.values[index] + 1e-9 * self.problem.unit
        factors = scipy("linalg").lu_factor(self._matrix - shift * np.eye(len(self._matrix)))
        vector = np.random.default_rng(0).normal(size=len(self._matrix))
        for _ in range(2):
            vector = scipy("linalg").lu_solve(factors, vector / np.linalg.norm(vector))
        parts = self._as_vectors(np.array([vector.real, vector.imag]))
        return np.array([without(self.problem.removed, part) for part in parts])
