"""`family` and `continuation`: the states along one branch."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics.equations import Equation
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.states.continuation import arclength
from fastdirac.states.ground.stationary import TOL, StateFinder
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.newton import Iterate
from fastdirac.states.results import ConvergenceError, Family, State


def _checked_frequencies(name: str, omegas: ArrayLike, wanted: str) -> Reals:
    array = checks.flattened(checks.numeric_array(name, omegas))
    if array.ndim != 1 or not array.size or array.dtype.kind in "bc":
        raise TypeError(f"{name} must be {wanted}, not {omegas!r:.40}")
    return checks.finite_array(name, array, np.float64)


@contextmanager
def _keeping(states: list[State], folds: dict[int, float] | None = None) -> Iterator[None]:
    """Whatever ends the work, Ctrl-C included, carries the states so far as its ``family``."""
    try:
        yield
    except BaseException as error:
        if isinstance(error, ConvergenceError) or not hasattr(error, "family"):
            vars(error)["family"] = Family(states, folds)
        raise


def family(
    equation: Equation,
    omegas: ArrayLike,
    guess: ArrayLike | State | None = None,
    vorticity: int = 0,
    center: ArrayLike | None = None,
    *,
    tol: float = TOL,
    progress: bool | None = None,
) -> Family:
    """Compute the stationary states of one branch at a list of frequencies.

    The first state is found as by `stationary_state`, and the others by continuation from it. This function requires
    the ``states`` extra.

    Parameters
    ----------
    equation : Dirac, DiracPoisson or DiracKleinGordon
        A nonlinear equation with static fields and no absorption.
    omegas : array_like
        The frequencies, in the order in which to compute the states.
    guess, vorticity, center : optional
        These select the first state, as for `stationary_state`.
    tol : float, optional
        The largest allowed residual of each state.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Family
        The states, in the order of ``omegas``.

    Raises
    ------
    ConvergenceError
        If the branch ends or reaches a fold (turning point). Use `continuation` to pass folds. This exception, like a
        KeyboardInterrupt, holds the states found so far in its attribute ``family``.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> family(Dirac(Grid(512, -40, 40), coupling=-1), [0.8, 0.6]).charge.round(6)
    array([1.5     , 2.666667])
    """
    finder = StateFinder(equation, guess, vorticity, center, tol)
    frequencies = _checked_frequencies("omegas", omegas, "a list of one or more real frequencies")
    size = 16 * int(np.prod(finder.operator.shape)) * len(frequencies)
    require_memory(size, f"the {len(frequencies)} states of a family", "give fewer omegas, or use a coarser grid")
    finder.require_gap(frequencies)
    states: list[State] = []
    walk = None
    with _keeping(states), progress_bar(checked_progress(progress), "family", "state", len(frequencies)) as count:
        for omega in frequencies.tolist():
            with finder.reporting(f"at omega = {omega:.10g}", states):
                walk = walk or arclength.Walk(finder.operator, finder.at_frequency(omega))
                states.append(finder.finished(walk.to(omega)))
            count(1)
        finite_size.warn(map(finder.complaint, states), "family")
    return Family(states)


def _checked_range(omega_range: ArrayLike, omega: float) -> tuple[float, float]:
    wanted = "a pair of frequencies, (lowest, highest)"
    ends = _checked_frequencies("omega_range", omega_range, wanted)
    if len(ends) != 2:
        raise TypeError(f"omega_range must be {wanted}, not {omega_range!r:.40}")
    lowest, highest = sorted(ends.tolist())
    if not lowest <= omega <= highest:
        raise ValueError(
            f"omega_range is ({lowest:.10g}, {highest:.10g}), but the state has omega = {omega:.10g}; widen the range "
            "to include it"
        )
    return lowest, highest


def _within(arcs: Iterator[arclength.Arc], lowest: float, highest: float) -> Iterator[tuple[Iterate, float | None]]:
    """The end of each step, with the fold that it passed if any; and last the state at the end of the range."""
    for arc in arcs:
        fold = None if arc.fold is None else arc.omega_at(arc.fold)
        # ω is monotonic on either side of a fold. Each part has its places, and the fold that lies behind it.
        parts = [(0.0, 1.0, None)] if arc.fold is None else [(0.0, arc.fold, None), (arc.fold, 1.0, fold)]
        for begin, end, passed in parts:
            if not lowest <= arc.omega_at(end) <= highest:
                limit = lowest if arc.omega_at(end) < lowest else highest
                if place := arc.place_of(limit, [begin, end]):  # at 0, the state before is on the limit already
                    yield arc.at(place)._replace(omega=limit), passed
                return
        yield arc.end.state, fold


def continuation(
    state: State,
    omega_range: ArrayLike,
    direction: int = +1,
    max_states: int = 200,
    *,
    tol: float = TOL,
    progress: bool | None = None,
) -> Family:
    """Trace the branch of a stationary state through its folds by pseudo-arclength continuation.

    The continuation stops where the branch leaves ``omega_range``, or where its charge falls to zero at an energy level
    of the linear equation. Where it crosses another branch, it stays on the original one. This function requires the
    ``states`` extra.

    Parameters
    ----------
    state : State
        The starting state, from `stationary_state` or from a `family`.
    omega_range : pair of float
        The lowest and the highest frequency.
    direction : {+1, -1}, optional
        +1 starts towards larger frequencies, and -1 towards smaller ones.
    max_states : int, optional
        The maximum number of states. If the branch needs more, the continuation stops early with an `AccuracyWarning`.
    tol : float, optional
        The largest allowed residual of each state.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Family
        The states in their order along the branch. `Family.folds` holds the frequencies of the folds that were passed.

    Raises
    ------
    ConvergenceError
        If the continuation fails, or the states no longer fit the box or the grid. The exception holds the states found
        so far in its attribute ``family``.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid, stationary_state
    >>> state = stationary_state(Dirac(Grid(256, -40, 40), coupling=-1), omega=0.8)
    >>> branch = continuation(state, (0.6, 0.9), direction=-1)
    >>> branch[-1].omega, branch.folds.size
    (0.6, 0)
    """
    checks.instance("state", state, State, "a result of stationary_state, or one state of a family")
    lowest, highest = _checked_range(omega_range, state.omega)
    if checks.real_number("direction", direction) not in (+1, -1):
        raise ValueError(f"direction is {direction!r}; pass +1 to start towards larger omega, or -1 for smaller")
    max_states = checks.integer("max_states", max_states, 1)
    finder = StateFinder(state.equation, state, 0, None, tol)
    finder.winding = None  # beyond a fold, a branch may change its shape in any way
    start = Iterate(finder.operator.to_modes(state.phi), state.omega)
    states, folds = [state], dict[int, float]()

    with _keeping(states, folds), progress_bar(checked_progress(progress), "continuation", "state", None) as count:
        with finder.reporting("further along this branch", states), suppress(arclength.Ended):
            for found, fold in _within(arclength.follow(finder.operator, start, int(direction)), lowest, highest):
                if len(states) == max_states:
                    message = (
                        f"the branch is still within omega_range after max_states = {max_states}, at omega = "
                        f"{states[-1].omega:.10g}; raise max_states, unless the branch is a closed loop"
                    )
                    warnings.warn(message, AccuracyWarning, stacklevel=users_level())
                    break
                states.append(finder.finished(found))
                if fold is not None:
                    folds[len(states) - 1] = fold
                count(1)
        finite_size.warn(map(finder.complaint, states), "branch")
    return Family(states, folds)
