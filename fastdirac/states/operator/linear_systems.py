"""Linear systems with T + H − ω or its linearisation, by SciPy's GMRES.

The preconditioner is the inverse of T − ω for the far fields, with its signs. That leaves the identity plus a term
that acts only near the state, for which GMRES converges superlinearly. MINRES, which needs a positive preconditioner,
takes fifteen times the iterations for a strongly relativistic state in two dimensions.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics import hamiltonian
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import Map, as_complex, as_reals, inner, norm, scipy, without

_MOST_VECTORS, _FEWEST_VECTORS = 500, 30  # that GMRES keeps before it restarts
_KRYLOV_BYTES = 2**30  # for those vectors, as far as the fewest allow
_MOST_ITERATIONS = 1000  # Newton's method corrects what they leave


class Condition(NamedTuple):
    """The equation ⟨of_modes, δΦ⟩ + of_omega · δω = value, which makes up for ω as a further unknown."""

    of_modes: Complexes
    of_omega: float
    value: float


def gmres(apply: Callable[[Reals], Reals], right: Reals, rtol: float) -> Reals:
    size = float(np.linalg.norm(right))
    if not size:
        return np.zeros_like(right)
    vectors = int(np.clip(_KRYLOV_BYTES // right.nbytes, _FEWEST_VECTORS, _MOST_VECTORS))
    require_memory(vectors * right.nbytes, f"the {vectors} vectors of GMRES", "use a coarser grid")
    sparse = scipy("sparse.linalg")
    matrix = sparse.LinearOperator((right.size, right.size), apply, dtype=float)
    solution, _ = sparse.gmres(matrix, right / size, rtol=rtol, restart=vectors, maxiter=_MOST_ITERATIONS // vectors)
    return np.asarray(size * solution)


class LinearSystem:
    """A map that is T − ω in its highest modes, restricted to the vectors orthogonal to the ``frozen`` directions."""

    def __init__(self, operator: Operator, apply: Map, omega: float, frozen: Sequence[Complexes] = ()) -> None:
        self._apply, self._shape, self._frozen = apply, operator.shape, np.array(frozen)

        def inverse(energy: Reals, _: int) -> Reals:
            return np.asarray(np.copysign(1 / np.hypot(energy - omega, operator.blur), energy - omega))

        self._preconditioner = operator.times(hamiltonian.function_of(operator.far_symbol, inverse))

    def _unknown(self, reals: Reals) -> Complexes:
        """The preconditioner acts on the right, so that GMRES measures the true residual."""
        return without(self._frozen, self._preconditioner(as_complex(reals, self._shape)))

    def solve(self, right: Complexes, rtol: float) -> Complexes:
        def image(reals: Reals) -> Reals:
            return as_reals(without(self._frozen, self._apply(self._unknown(reals))))

        return self._unknown(gmres(image, as_reals(without(self._frozen, right)), rtol))

    def solve_bordered(
        self, right: Complexes, modes: Complexes, condition: Condition, unit: float, rtol: float
    ) -> tuple[Complexes, float]:
        """δΦ and δω with J δΦ − δω Φ = right, and the condition. This system is regular at a fold, where J is not.

        ``modes`` is Φ, and ``unit`` is its energy scale, with which the last row is made as large as the others.
        """
        size = norm(modes)
        row_size = math.hypot(norm(condition.of_modes) / unit, condition.of_omega / size)

        def image(reals: Reals) -> Reals:
            change, omega_change = self._unknown(reals[:-1]), reals[-1] / size
            rows = without(self._frozen, self._apply(change) - omega_change * modes)
            last_row = inner(condition.of_modes, change) + condition.of_omega * omega_change
            return np.append(as_reals(rows), last_row / row_size)

        found = gmres(image, np.append(as_reals(without(self._frozen, right)), condition.value / row_size), rtol)
        return self._unknown(found[:-1]), float(found[-1]) / size
