"""`stationary_state` and `family`."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.callers import users_level
from fastdirac.basics.checks import Complexes
from fastdirac.engine.errors import AccuracyWarning
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import per_axis, require_states
from fastdirac.physics.hamiltonian import JX, JY, RHO, G
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.states.newton import Iterate, Stalled, continued, newton
from fastdirac.states.operator import Operator, norm
from fastdirac.states.origins import Origin, balanced, first_state, origin
from fastdirac.states.results import ConvergenceError, Family, State
from fastdirac.states.winding import winding_of

_TOL = 1e-10


class _Search:
    """The checked arguments that both calls share."""

    def __init__(self, equation: Equation, guess: ArrayLike | State | None, vorticity: int, center: ArrayLike) -> None:
        self.operator = operator = Operator(equation, "a stationary state")
        if not operator.couplings:
            raise ValueError(
                "this equation is linear, so it has states only at its levels; levels(equation) finds them"
            )
        self.grid, self.center = operator.grid, per_axis("center", center, operator.grid)
        self.vorticity = checks.integer("vorticity", vorticity, -max(self.grid.shape))
        if self.vorticity and len(self.grid.shape) == 1:
            raise ValueError(f"vorticity is {self.vorticity}, but the line has no vortices; use a Grid2D")
        self.winding: int | None = self.vorticity
        self.guess: Complexes | None = None
        self.guess_omega = guess.omega if isinstance(guess, State) and guess.equation is equation else None
        if guess is not None:
            self.guess = checks.spinor("guess", guess.phi if isinstance(guess, State) else guess, self.grid.shape)
            if not self.guess.any():
                raise ValueError("guess is zero everywhere; leave it out, or give it the shape of the state")
            self.winding = self.vorticity or winding_of(self.grid, self.guess)

    def require_gap(self, omega: float) -> None:
        """Where the fields vary on most of the box, a guess may know of gaps that they open."""
        operator = self.operator
        middle, mass = operator.far[RHO], abs(operator.far[G])
        changes = np.abs(operator.given[RHO] - middle) + np.abs(np.abs(operator.local_mass) - mass)
        is_open = np.median(changes) <= mass / 100 and not any(np.ptp(operator.given[j]) for j in (JX, JY))
        if abs(omega - middle) >= mass and (self.guess is None or (is_open and not operator.model.poisson)):
            gap = (
                f"the gap is {middle - mass:g} < omega < {middle + mass:g}" if mass else "without mass there is no gap"
            )
            cure = "" if is_open else "; if the fields open another, give a guess, such as one of the levels"
            raise ValueError(f"omega is {omega:g}, but a localised state lies in the gap, and {gap}{cure}")

    def first(self, omega: float, tol: float) -> Iterate:
        operator = self.operator
        if self.guess is not None:
            modes = operator.to_modes(self.guess)
            if self.guess_omega is not None:
                return continued(operator, Iterate(modes, self.guess_omega, 0), omega, tol)
            starts = [each for each in (modes, balanced(operator, modes, omega)) if each is not None]
            return newton(
                operator, min(starts, key=lambda v: norm(operator.shifted(omega, v)(v)) / norm(v)), omega, tol
            )
        origins = [origin(operator, side, self.vorticity, self.center, omega) for side in (+1, -1)]
        failure = None
        for start in sorted(origins, key=lambda each: (not each.binding, abs(omega - each.energy))):
            try:
                if self._leads_to(start, omega) and (near := first_state(operator, start, omega, self.vorticity)):
                    return continued(operator, near, omega, tol)
            except Stalled as stalled:
                failure = failure or stalled
        raise failure or ValueError(self._why_none(origins, omega))

    def _is_solers(self) -> bool:
        """Its waves grow without bound towards the middle of the gap."""
        return [each.density for each in self.operator.couplings] == [G]

    def _leads_to(self, start: Origin, omega: float) -> bool:
        is_past_middle = self._is_solers() and (omega - self.operator.far[RHO]) * start.side <= 0
        return (omega - start.energy) * start.direction > 0 and bool(start.binding or not is_past_middle)

    def _why_none(self, origins: Sequence[Origin], omega: float) -> str:
        ranges = [
            f"omega {'above' if each.direction > 0 else 'below'} the level {each.energy:.6g}"
            if each.binding
            else f"omega between {self.operator.far[RHO]:g} and {each.energy:g}"
            for each in origins
            if each.direction and (each.binding or (self._is_solers() and each.direction == -each.side))
        ]
        found = f"needs {' or '.join(ranges)}" if ranges else "does not exist, since they bind no wave"
        return (
            f"no ground state has omega = {omega:g}: with these couplings it {found}. Turn the sign of the coupling, "
            "or for a state that begins at another level, give that level as guess"
        )

    def state(self, found: Iterate) -> State:
        return State(self.operator.equation, self.operator.to_space(found.modes), found.omega, found.residual)

    def checked(self, found: Iterate) -> State:
        state = self.state(found)
        winding = winding_of(self.grid, state.phi)
        if self.winding is not None and (winding or 0) != self.winding:
            got = "no clear winding" if winding is None else f"winding {winding}"
            raise Stalled(f"the iteration came to a state of {got}, not {self.winding}", found)
        return state

    def complaint(self, state: State) -> str:
        return self.operator.misfit(self.operator.to_modes(state.phi), state.omega)

    @contextmanager
    def reporting(self, omega: float, states: list[State] | None = None) -> Iterator[None]:
        try:
            yield
        except Stalled as stalled:
            last, kept = self.state(stalled.last), None if states is None else Family(states)
            cure = (
                "try another center, or a guess"
                if last.residual > 1e-5 or "winding" in str(stalled)
                else "use more points, or a larger tol"
            )
            cure = self.complaint(last) or (cure if last.omega == omega else "another branch needs a guess")
            message = (
                f"no state was found at omega = {omega:g}: {stalled}; {cure}. The last iterate is this error's .state"
            )
            message += ", and the states before it are its .family" if kept else ""
            raise ConvergenceError(message, last, kept) from None


def _warn(complaints: list[str]) -> None:
    if found := [complaint for complaint in complaints if complaint]:
        others = f" (and so for {len(found) - 1} more of the family)" * (len(found) > 1)
        warnings.warn(found[0] + others, AccuracyWarning, stacklevel=users_level())


def stationary_state(
    equation: Equation,
    omega: float,
    guess: ArrayLike | State | None = None,
    vorticity: int = 0,
    center: ArrayLike = 0,
    tol: float = _TOL,
) -> State:
    """The state Φ for which Φ e^{−iωt} solves a nonlinear equation. It needs the extra ``states``.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        With static fields, and no absorption.
    omega : float
        Within the gap.
    guess : array of shape (2, n) or (2, nx, ny), or a State, optional
        Its size is adjusted, so a linear level will do. A state of this equation is continued to ``omega``. Without a
        guess, the result is the ground state.
    vorticity : int
        In the plane, how often the larger component winds around the centre.
    center : float or, in the plane, a pair
        Where to look without a guess. If it is 0 and a well is elsewhere, the state is in the well.
    tol : float
        The largest ``residual``.

    Raises
    ------
    ValueError
        If ω is outside the gap, or the couplings have no such state.
    ConvergenceError
        If none is found. It has the last iterate as ``state``.

    Warns
    -----
    AccuracyWarning
        If the box is too short for the state, or the grid too coarse.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> round(stationary_state(Dirac(Grid(256, -40, 40), coupling=-1), omega=0.8).charge, 9)
    1.5
    """
    search, omega = _Search(equation, guess, vorticity, center), checks.real_number("omega", omega)
    search.require_gap(omega)
    with search.reporting(omega):
        state = search.checked(search.first(omega, checks.positive_number("tol", tol)))
    _warn([search.complaint(state)])
    return state


def family(
    equation: Equation,
    omegas: ArrayLike,
    guess: ArrayLike | State | None = None,
    vorticity: int = 0,
    center: ArrayLike = 0,
    *,
    tol: float = _TOL,
    progress: bool | None = None,
) -> Family:
    """The state at the first of ``omegas``, followed through the others in their order, by smaller steps where needed.

    The other arguments are those of `stationary_state`, and ``progress`` is as for `solve`.

    Raises
    ------
    ConvergenceError
        At a fold, or where the family ends. It has the states so far as ``family``, as Ctrl-C's has too.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> family(Dirac(Grid(512, -40, 40), coupling=-1), [0.8, 0.6]).charge.round(6)
    array([1.5     , 2.666667])
    """
    search, tol = _Search(equation, guess, vorticity, center), checks.positive_number("tol", tol)
    array = checks.flattened(checks.numeric_array("omegas", omegas))
    if array.ndim != 1 or not array.size or array.dtype.kind in "bc":
        raise TypeError(f"omegas must be a list of one or more real frequencies, not {omegas!r:.40}")
    frequencies, states = checks.finite_array("omegas", array, np.float64).tolist(), list[State]()
    for omega in frequencies:
        search.require_gap(omega)
    require_states(search.grid, len(frequencies), "a family")
    found = None
    try:
        with progress_bar(checked_progress(progress), "family", "state", len(frequencies)) as count:
            for omega in frequencies:
                with search.reporting(omega, states):
                    found = continued(search.operator, found, omega, tol) if found else search.first(omega, tol)
                    states.append(search.checked(found))
                count(1)
        _warn(list(map(search.complaint, states)))
    except BaseException as error:
        vars(error).setdefault("family", Family(states))
        raise
    return Family(states)
