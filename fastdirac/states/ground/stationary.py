"""`stationary_state`, and the checks of its arguments and its results, which families share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import per_axis
from fastdirac.physics.shapes import checked_spinor, spinor_of
from fastdirac.states.continuation import arclength
from fastdirac.states.ground import given_charge
from fastdirac.states.ground.nonlinear_shift import balanced, frequency
from fastdirac.states.ground.positions import is_at, middle_of
from fastdirac.states.ground.search import GroundSearch, NoGroundState
from fastdirac.states.ground.vorticity import WrongWinding, require_winding, winding_of
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import operator_of
from fastdirac.states.operator.linear_maps import norm
from fastdirac.states.operator.newton import ON_THE_WAY, Iterate, Stalled, fixed_charge, newton, polished
from fastdirac.states.results import ConvergenceError, Family, State
from fastdirac.states.static_field import with_field_at_rest

TOL = 1e-10


class StateFinder:
    """The checked arguments that say which state is wanted."""

    def __init__(
        self,
        equation: Equation,
        guess: ArrayLike | State | None,
        vorticity: int,
        center: ArrayLike | None,
        tol: float,
    ) -> None:
        self.equation, self.operator = equation, operator_of(equation, "a stationary state", with_field_at_rest)
        if not self.operator.couplings:
            raise ValueError(
                "this equation is linear, so it has states only at its levels; levels(equation) finds them"
            )
        grid = self.operator.grid
        self.center = None if center is None else per_axis("center", center, grid)
        self.tol = checks.positive_number("tol", tol)
        self.vorticity = checks.integer("vorticity", vorticity, -max(grid.shape))
        if self.vorticity and len(grid.axes) == 1:
            raise ValueError(f"vorticity is {self.vorticity}, but there are no vortices in one dimension; use a Grid2D")
        if self.vorticity and len(grid.axes) == 3:
            raise ValueError("vorticity is for two dimensions; in three, give a guess with the desired phase winding")
        self.winding: int | None = self.vorticity
        self.guess: Complexes | None = None
        self.guess_omega = guess.omega if isinstance(guess, State) and guess.equation is equation else None
        if guess is not None:
            phi = checked_spinor(
                "guess", guess.phi if isinstance(guess, State) else spinor_of(guess), grid.shape, equation.components
            )
            if not phi.any():
                raise ValueError("guess is zero everywhere; leave it out, or give it the shape of the state")
            self.guess = self.operator.to_modes(phi)
            self.winding = self.vorticity or winding_of(grid, phi)

    def require_gap(self, omegas: ArrayLike) -> None:
        """Where the fields vary on most of the box, a guess may know of other gaps that they open."""
        background, frequencies = self.operator.background, np.atleast_1d(np.asarray(omegas))
        lower, upper = (round(edge, 12) + 0.0 for edge in background.gap)
        outside = frequencies[(frequencies <= lower) | (frequencies >= upper)]
        if outside.size and (self.guess is None or not background.has_other_gaps()):
            gap = f"the gap is {lower:.10g} < omega < {upper:.10g}" if lower < upper else "these fields leave no gap"
            gap = gap if background.mass else "without mass there is no gap"
            cure = (
                "" if background.is_open() else "; if the fields open another, give a guess, such as one of the levels"
            )
            raise ValueError(f"omega is {outside[0]:.10g}, but a localised state lies in the gap, and {gap}{cure}")

    def at_frequency(self, omega: float) -> Iterate:
        operator = self.operator
        if self.guess is None:
            return self._ground_state(lambda search: search.at_frequency(omega))
        if self.guess_omega is not None:
            return arclength.Walk(operator, Iterate(self.guess, self.guess_omega)).to(omega)
        starts = [modes for modes in (self.guess, balanced(operator, self.guess, omega)) if modes is not None]
        start = min(starts, key=lambda modes: norm(operator.defect(modes, omega)) / norm(modes))
        return newton(operator, Iterate(start, omega), max(self.tol, ON_THE_WAY))

    def with_charge(self, charge: float) -> Iterate:
        operator = self.operator
        if self.guess is None:
            return self._ground_state(lambda search: search.with_charge(charge))
        if self.guess_omega is not None:
            start = Iterate(self.guess, self.guess_omega)
            return given_charge.continued_to_charge(
                operator, start, charge, given_charge.way_to_charge(operator, start, charge)
            )
        modes = operator.with_charge(self.guess, charge)
        return newton(operator, Iterate(modes, frequency(operator, modes)), ON_THE_WAY, fixed_charge(operator, charge))

    def _ground_state(self, find: Callable[[GroundSearch], Iterate]) -> Iterate:
        """If there is no state at the centre, another one comes with a warning."""
        try:
            found = find(GroundSearch(self.operator, self.vorticity, self.center))
        except (Stalled, NoGroundState):
            if self.center is None or not self.operator.background.spread:
                raise
            found = find(GroundSearch(self.operator, self.vorticity, None))
        if not is_at(self.operator, found.modes, self.center):
            place = ", ".join(f"{x:.4g}" for x in middle_of(self.operator, found.modes))
            message = (
                f"no state was found at the given center, where the fields may push it away; this one is at {place}"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=users_level())
        return found

    def state(self, found: Iterate) -> State:
        return State(self.equation, self.operator.to_space(found.modes), found.omega, found.residual)

    def finished(self, found: Iterate, charge: float | None = None) -> State:
        """With the residual and the winding that were asked for."""
        constraint = None if charge is None else fixed_charge(self.operator, charge)
        found = polished(self.operator, found, self.tol, constraint)
        if self.winding is not None:
            require_winding(self.operator, found, self.winding)
        return self.state(found)

    def complaint(self, state: State) -> str:
        return finite_size.of_state(self.operator, self.operator.to_modes(state.phi), state.omega)

    @contextmanager
    def reporting(self, wish: str, states: list[State] | None = None) -> Iterator[None]:
        """Turn a failure into a `ConvergenceError`, which keeps the ``states`` so far."""
        try:
            yield
        except NoGroundState as refusal:
            raise ValueError(*refusal.args) from None
        except Stalled as stalled:
            last = self.state(stalled.last)
            is_conclusive = isinstance(stalled, given_charge.ChargeOutOfReach)
            cure = _cure(stalled) if is_conclusive else self.complaint(last) or _cure(stalled)
            message = f"no state was found {wish}: {stalled}; {cure}. The last iterate is this error's .state"
            message += ", and the states before it are its .family" if states else ""
            raise ConvergenceError(message, last, None if states is None else Family(states)) from None


def _cure(stalled: Stalled) -> str:
    if isinstance(stalled, arclength.Fold):
        return "use continuation to trace a branch through its folds"
    if isinstance(stalled, given_charge.ChargeOutOfReach):
        return "ask for a charge that the branch has, or give a guess for another branch"
    if isinstance(stalled, arclength.Lost):
        return "another branch needs a guess"
    if stalled.last.residual > 1e-5 or isinstance(stalled, WrongWinding):
        return "try another center, or a guess"
    return "use more points, or a larger tol"


def stationary_state(
    equation: Equation,
    omega: float | None = None,
    guess: ArrayLike | State | None = None,
    vorticity: int = 0,
    center: ArrayLike | None = None,
    tol: float = TOL,
    *,
    charge: float | None = None,
) -> State:
    """Find a stationary state of a nonlinear equation, a profile Φ such that ``Φ exp(−iωt)`` is a solution.

    Without ``guess`` or ``center``, the result is the ground state. With the energy E and the charge Q, this is the
    state of least action E − ωQ at a given frequency, or of least energy at a given charge. For states that bifurcate
    from the lower edge of the spectral gap, the signs of the action and the energy are reversed. This function requires
    the ``states`` extra.

    Parameters
    ----------
    equation : Dirac, DiracPoisson or DiracKleinGordon
        A nonlinear equation with static fields and no absorption.
    omega : float, optional
        The frequency ω, which must lie in the spectral gap. Give exactly one of ``omega`` and ``charge``.
    guess : array_like or State, optional
        An initial guess of shape ``(components, *grid.shape)``. Its amplitude is adjusted, so an eigenstate from
        `levels` is suitable. A `State` of the same equation is continued along its branch.
    vorticity : int, optional
        The winding number of the larger component around the centre, in two dimensions only.
    center : float or sequence of float, optional
        The position at which to look for the state if there is no guess, with one entry for each axis.
    tol : float, optional
        The largest allowed `State.residual`.
    charge : float, optional
        The charge ``∫|Φ|²`` of the state, as an alternative to ``omega``.

    Returns
    -------
    State
        The profile with its frequency, charge and energy.

    Raises
    ------
    ValueError
        If ω lies outside the gap, or no such state exists for the couplings of the equation.
    ConvergenceError
        If no state is found. The exception holds the last iterate in its attribute ``state``.

    Warns
    -----
    AccuracyWarning
        If the box is too short or the grid is too coarse for the state, if the state reaches a boundary at which a
        field jumps, or if it is not at ``center``.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> equation = Dirac(Grid(256, -40, 40), coupling=-1)
    >>> round(stationary_state(equation, omega=0.8).charge, 9)
    1.5
    >>> round(stationary_state(equation, charge=1.5).omega, 9)
    0.8
    """
    if (omega is None) == (charge is None):
        raise TypeError(f"give exactly one of omega and charge, not {'neither' if omega is None else 'both'}")
    finder = StateFinder(equation, guess, vorticity, center, tol)
    if charge is not None:
        charge = checks.positive_number("charge", charge)
        with finder.reporting(f"with charge = {charge:.10g}"):
            state = finder.finished(finder.with_charge(charge), charge)
    else:
        finder.require_gap(omega := checks.real_number("omega", omega))
        with finder.reporting(f"at omega = {omega:.10g}"):
            state = finder.finished(finder.at_frequency(omega))
    finite_size.warn([finder.complaint(state)])
    return state
