"""Newton's method for (T + H(Φ) − ω) Φ = 0, and continuation in ω."""

import math
from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.states.operator import Operator, norm

_REACH = 0.3  # of the state's norm: the most that a step of either kind may move it
_NEAR = 3e-3  # a residual from which plain Newton steps converge
_COARSE, _INNER, _FINE = 1e-2, 1e-5, 1e-14  # MINRES's tolerances, which it takes relative to the size of the solution
_ON_THE_WAY = 1e-5  # the residual at frequencies that are only passed
_MANY = 20  # steps to one frequency, after which a state that has outgrown its grid or box is not followed
_SHORTEST = 1e-5  # step in ω, of the unit of energy


class Iterate(NamedTuple):
    modes: Complexes
    omega: float
    residual: float  # ‖(T + H − ω)Φ‖ / ‖Φ‖, in the unit of energy


class Stalled(Exception):
    def __init__(self, cause: str, last: Iterate) -> None:
        super().__init__(cause)
        self.last = last


def newton(operator: Operator, modes: Complexes, omega: float, tol: float, most: int = 40) -> Iterate:
    """The phase and the position are null directions of the Jacobian, which MINRES leaves alone."""
    first, residuals, patience, rtol = norm(modes), list[float](), most // 4, _INNER
    while True:
        defect = operator.shifted(omega, modes)(modes)
        last = Iterate(modes, omega, norm(defect) / (norm(modes) * operator.scale(omega)))
        residuals.append(last.residual)
        if last.residual <= tol:
            return last
        if norm(modes) < first / 30:
            raise Stalled("Newton's method fell towards zero", last)
        earlier, recent = residuals[:-patience], residuals[-patience:]
        if len(residuals) > most or not min(recent) < 0.9 * min(earlier, default=math.inf):
            raise Stalled(f"Newton's method stalled at a residual of {min(residuals):.1e}", last)
        jacobian = operator.shifted(omega, modes, linearised=True)
        # A step along a soft mode, such as a ring's radius, spoils the shape, which a coarse solve mends alone.
        # And the grid pins the position so weakly that only a fine one feels it.
        has_fallen = last.residual < min(residuals[-2:-1], default=0) / 10
        is_pinned = last.residual < _ON_THE_WAY and not has_fallen and len(residuals) > 1
        rtol = _COARSE if last.residual > _NEAR and (rtol != _COARSE or has_fallen) else _FINE if is_pinned else _INNER
        step = operator.solved(jacobian, defect, omega, rtol)
        modes = modes - step * min(1, _REACH * norm(modes) / (norm(step) or 1))


def continued(operator: Operator, start: Iterate, omega: float, tol: float) -> Iterate:
    """Along the tangent and back by Newton. A step is halved if that fails, or lands so far off that it may stray."""
    here, longest, steps = start, math.inf, 0
    while here.omega != omega:
        if (steps := steps + 1) > _MANY and (steps > 10 * _MANY or operator.misfit(here.modes, here.omega)):
            raise Stalled(f"the family changes without end near omega = {here.omega:.6g}", here)
        jacobian = operator.shifted(here.omega, here.modes, linearised=True)
        tangent = operator.solved(jacobian, here.modes, here.omega, _INNER)
        longest = min(2 * longest, _REACH * norm(here.modes) / norm(tangent))
        while True:
            if longest < min(_SHORTEST * operator.scale(omega), abs(omega - here.omega)):
                raise Stalled(f"the family folds back or ends near omega = {here.omega:.6g}", here)
            goal = (
                omega if abs(omega - here.omega) <= longest else here.omega + math.copysign(longest, omega - here.omega)
            )
            predicted = here.modes + (goal - here.omega) * tangent
            try:
                found = newton(operator, predicted, goal, max(tol, _ON_THE_WAY), most=12)
                if norm(found.modes - predicted) < _REACH / 2 * norm(here.modes):
                    break
            except Stalled:
                pass
            longest = abs(goal - here.omega) / 2
        here = found
    return newton(operator, here.modes, omega, tol)
