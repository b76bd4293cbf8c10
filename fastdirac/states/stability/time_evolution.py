"""The leading eigenvalues of a linearisation that is too large for LAPACK, from its flow in time.

Noise is advanced leg by leg (`legs`). A growing mode comes to stand out, and the last
few legs give its eigenvalue by Rayleigh and Ritz's method. If the noise has not grown after the time t, no mode grows
much faster than 1/t. That bound is the evidence for stability.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.states.operator.dirac_operator import density_of
from fastdirac.states.operator.linear_maps import as_reals, norm, scipy, without
from fastdirac.states.stability.linearisation import Linearisation, by_falling_real_part
from fastdirac.states.stability.perturbation_steps import leg_for

_WINDOW = 20  # legs whose vectors are kept
_UNLUCKY = 0.01  # noise has less than this share of its typical part along a given mode once in a hundred times
_NOISE = 1e-5  # the relative error of a leg
_STANDS_OUT = 6  # e-foldings, after which no faster mode can be hidden behind a growing one
HOPELESS = 30  # e-foldings at the goal, after which something grows but no eigenvalue settles


class FlowSpectrum:
    """The leading eigenvalues. No other grows faster than ``resolution``, or than the first of them.

    The flow ends when it bounds all growth by ``goal``, when a growing mode stands out, or at the time ``longest``.
    """

    def __init__(self, problem: Linearisation, goal: float, longest: float, count: Callable[[int], object]) -> None:
        self.problem, self._leg = problem, leg_for(problem)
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
            if self.is_bounded or time > min(longest, HOPELESS / goal):
                self.resolution = max(bound, problem.finest)
                self._find_eigenvalues()
                return
            if math.prod(self._factors) > 1:
                self._find_eigenvalues()
                if self.values.size and self.values[0].real * time > _STANDS_OUT:
                    return

    def _advance(self) -> float:
        """By one leg. Return the logarithm of the growth."""
        eta = without(self.problem.removed, self._leg(self._vectors[-1]))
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

    def _find_eigenvalues(self) -> None:
        """The Ritz values of a leg on the span of the last vectors, as far as they have converged."""
        rows = np.array([as_reals(vector) for vector in self._vectors])
        triangle = scipy("linalg").qr(rows.T, mode="r")[0][: len(rows)]  # the vectors, in an orthonormal basis
        before, after = triangle[:, :-1], triangle[:, 1:] * np.array(self._factors)
        basis, sizes, mixing = scipy("linalg").svd(before, full_matrices=False)
        is_signal = sizes > _NOISE * sizes[0]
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
        values = np.array(list(map(self._leg.eigenvalue, factors[has_converged], pairs)), complex)
        order = by_falling_real_part(values)
        self.values: Complexes = values[order]
        self._pairs = [pairs[index] for index in order]

    def eigenvector(self, index: int) -> Complexes:
        """Its real and its imaginary part."""
        return np.asarray(self._pairs[index])
