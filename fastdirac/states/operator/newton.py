"""Newton's method for (T + H(Φ) − ω) Φ = 0, at a fixed ω or with ω as a further unknown."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, norm, without
from fastdirac.states.operator.linear_systems import Condition, LinearSystem
from fastdirac.states.operator.symmetries import moved, null_directions

ON_THE_WAY = 1e-8  # the residual of states that are only passed or compared

_LONGEST_STEP = 0.3  # of the state's norm, over which the linearisation can be trusted
_MOST_ITERATIONS = 60
_PATIENCE = 10  # iterations without a new lowest residual; a step along a soft mode raises it for a few
_LOOSEST, _TIGHTEST = 3e-2, 1e-4  # tolerances of the linear solves


class Iterate(NamedTuple):
    modes: Complexes
    omega: float
    residual: float = math.inf  # ‖(T + H − ω)Φ‖ / ‖Φ‖, over the state's energy scale


Constraint = Callable[[Iterate], Condition]


class Stalled(Exception):
    def __init__(self, cause: str, last: Iterate) -> None:
        super().__init__(cause)
        self.last = last


def fixed_charge(operator: Operator, charge: float) -> Constraint:
    def condition(here: Iterate) -> Condition:
        missing = charge / operator.charge(here.modes) - 1
        return Condition(of_modes=2 * here.modes, of_omega=0.0, value=missing * inner(here.modes, here.modes))

    return condition


def _linear_tolerance(residual: float, tol: float, rounding: float) -> float:
    """Proportional to the residual, for quadratic convergence; but no tighter than is needed, or than is possible."""
    wanted = min(_LOOSEST, max(residual, _TIGHTEST, 0.2 * tol / residual))
    return max(wanted, rounding / residual)


def _step(
    operator: Operator,
    here: Iterate,
    defect: Complexes,
    frozen: Sequence[Complexes],
    condition: Condition | None,
    rtol: float,
) -> Iterate:
    jacobian = LinearSystem(operator, operator.jacobian(here.modes, here.omega), here.omega, frozen)
    if condition is None:
        step, omega_step = jacobian.solve(-defect, rtol), 0.0
    else:
        step, omega_step = jacobian.solve_bordered(
            -defect, here.modes, condition, operator.energy_scale(here.modes), rtol
        )
    length = norm(step) / norm(here.modes)
    share = _LONGEST_STEP / max(length, _LONGEST_STEP)
    return Iterate(moved(operator, here.modes, share * step), here.omega + share * omega_step)


def iterates(
    operator: Operator, start: Iterate, tol: float, constraint: Constraint | None = None, may_slide: bool = False
) -> Iterator[Iterate]:
    """Newton's iterates with their residuals, up to the first that meets ``tol``.

    Unless a state ``may_slide``, it keeps its place in uniform fields, and the weak force that pulls it towards the
    grid's points does not count as residual.
    """
    here = start
    while True:
        frozen = null_directions(operator, here.modes)[: 1 if may_slide else None]
        unit = operator.energy_scale(here.modes)
        defect = without(frozen, operator.defect(here.modes, here.omega))
        residual = norm(defect) / (norm(here.modes) * unit)
        goal = tol
        condition = None if constraint is None else constraint(here)
        if condition is not None:
            residual += abs(condition.value) / inner(here.modes, here.modes)
            goal += 4 * float(np.spacing(abs(here.omega))) / unit  # ω cannot be adjusted more finely
        yield (here := here._replace(residual=residual))
        if residual <= goal:
            return
        rtol = _linear_tolerance(residual, tol, operator.rounding(here.modes) / unit)
        here = _step(operator, here, defect, frozen, condition, rtol)


def newton(
    operator: Operator, start: Iterate, tol: float, constraint: Constraint | None = None, may_slide: bool = False
) -> Iterate:
    """The solution near ``start``; or `Stalled`."""
    lowest, waited = math.inf, 0
    for count, here in enumerate(iterates(operator, start, tol, constraint, may_slide)):
        waited = 0 if here.residual < 0.9 * lowest else waited + 1
        lowest = min(lowest, here.residual)
        if count > _MOST_ITERATIONS or waited > _PATIENCE:
            if norm(here.modes) < norm(start.modes) / 10:
                raise Stalled("Newton's method converged towards the zero solution", here)
            raise Stalled(f"Newton's method stalled at a residual of {lowest:.1e}", here)
    return here


def corrected(operator: Operator, start: Iterate, tol: float, constraint: Constraint) -> Iterate | None:
    """The solution that is clearly the nearest to ``start``: each iteration must halve the residual. Or None."""
    before = math.inf
    for here in iterates(operator, start, tol, constraint):
        if not here.residual < before / 2:
            return None
        before = here.residual
    return here


def polished(operator: Operator, start: Iterate, tol: float, constraint: Constraint | None = None) -> Iterate:
    """A solution of the whole discrete equation. The state finds its shape first, and then its place on the grid."""
    found = newton(operator, start, max(tol, ON_THE_WAY), constraint)
    if constraint is not None:
        found = newton(operator, found, tol, constraint, may_slide=True)
    return newton(operator, found, tol, may_slide=True)
