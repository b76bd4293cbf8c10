"""The one door to the search. It chooses between trials and the exact scheme (docs/linear.md)."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.runs.records import Result, Setup
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.solving.driver import carrying
from fastdirac.solving.errors import BlowUpError, ToleranceError
from fastdirac.solving.solution import Solution, result_of
from fastdirac.solving.tolerance.exact import ExactRun, is_static_and_linear
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.solving.tolerance.search import SPARE_WORK, Search

MOST_STEPS = 10**8  # or a tenth of that if a term depends on time
_TRIALS_COST = 3  # of all trials, over that of the last


def meet_tolerance(
    setup: Setup,
    phi: Complexes,
    schemes: list[Scheme],
    threads: int,
    with_snapshots: bool,
    count: Callable[[float], object],
    may_be_exact: bool = True,
) -> Result | ExactRun:
    """The trial that meets the setup's tolerance, or an exact run that is yet to be made, or `ToleranceError`."""
    stops, setup = setup.observing.times if setup.observing else np.empty(0), setup._replace(observing=None)
    has_exact = CHEBYSHEV in schemes and is_static_and_linear(setup.model)
    tried = [scheme for scheme in schemes if not (has_exact and scheme is CHEBYSHEV)] or schemes
    search = Search(setup, phi, tried, threads=threads, with_snapshots=with_snapshots, count=count)
    most = max(MOST_STEPS / 10 if setup.model.driven else MOST_STEPS, 10 * setup.schedule.steps)
    try:
        with carrying(lambda: search.best and search.best_trial()):  # for what comes between two trials
            try:
                if has_exact and may_be_exact:
                    return _cheaper_of(search, most, ExactRun(setup, stops, phi))
                return search.run(most)
            except Obstacle as found:
                raise ToleranceError(search.tol, found.cause, Solution(search.best_trial()), found.cure) from None
    except BaseException as error:
        if isinstance(carried := getattr(error, "solution", None), Solution) and not with_snapshots:
            # Saved and resumed, it would fill the snapshots that it passed with its last state.
            result = result_of(carried)
            unsaved = result.setup._replace(schedule=result.setup.schedule.unsaved())
            vars(error)["solution"] = Solution(result._replace(setup=unsaved))
        raise


def _cheaper_of(search: Search, most: float, exact: ExactRun) -> Result | ExactRun:
    """The trials may spend what the exact scheme costs, so that a wrong choice costs at most twice as much."""
    if not (exact.bound <= search.tol and exact.cost <= most * search.schemes[0].transforms[0]):
        return _beyond_the_bound(search, most, exact)
    are_trials_cheaper = CHEBYSHEV not in search.schemes and _TRIALS_COST * search.least_cost() < exact.cost
    if are_trials_cheaper and (result := search.run_within(most, budget=exact.cost)):
        return result
    if exact.bound * exact.growth <= search.tol:
        return exact
    with suppress(BlowUpError):  # gain can overflow, and the trials then say so
        result = exact.run(search.threads, search.with_snapshots, search.count)
        if exact.is_met_by(result):
            return result
    return search.run(most)


def _beyond_the_bound(search: Search, most: float, exact: ExactRun) -> Result:
    """If the trials cannot meet the tolerance either, the exact scheme may still give the best answer."""
    try:
        return search.run(most)
    except Obstacle:
        if exact.bound < search.best_error and exact.cost * search.phi.size < SPARE_WORK:
            with suppress(BlowUpError):
                search.best = exact.run(search.threads, search.with_snapshots, search.count)
        raise
