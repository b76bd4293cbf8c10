"""`pair_creation`: its arguments, and its stages."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import naming_the_limit, require_memory
from fastdirac.pairs.fit import warn_of_misfit
from fastdirac.pairs.results import Pairs
from fastdirac.pairs.rounds import Rounds
from fastdirac.pairs.sea import state_count
from fastdirac.pairs.steps import converged_course, exact_course
from fastdirac.pairs.trace import PROBES, Totals, Trace
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import size_in_words, volume_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms import NONLINEARITIES
from fastdirac.runs.planning import plan_run
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.studies.pools import AnyExecutor

_STEP_SHARE = 0.35  # of the tolerance; the sampling has the rest
_NO_PAIRS = 1e-20  # for each state: fewer count as none, since no relative error could be met for a number that is 0
_LEAST_TOL = 1e-10  # above the rounding errors of a number


def _checked_model(equation: Equation) -> Model:
    model = model_of(checked_equation(equation))
    if model.poisson:
        raise ValueError(
            "pair_creation needs a linear equation, but the potential of DiracPoisson depends on the state"
        )
    if hamiltonian.couplings(model):
        cure = ", ".join(f"{term.strength}=0" for term in NONLINEARITIES if getattr(model.numbers, term.strength))
        raise ValueError(f"pair_creation needs a linear equation, in which the states do not interact; give it {cure}")
    if "absorption" in model.driven or model.static["absorption"].any():
        raise ValueError(
            "pair_creation needs an equation without absorption, which would empty the vacuum itself; "
            "use a box that is long enough for the pairs"
        )
    return model


def _require_room(model: Model, times: int, workers: int) -> None:
    """A round of probes and of their images, the engines, and the sums of each worker and of the caller."""
    states = 4 * PROBES + 4 * min(workers, PROBES)
    size = math.prod(model.grid.shape) * (16 * model.components * states + 16 * times * (4 + min(workers, PROBES)))
    what = f"a batch of states and {times} saved times on {size_in_words(model.grid)} points"
    require_memory(size, what, "save fewer times, or use a coarser grid")


def _computed(model: Model, schedule: Schedule, tol: float, trace: Trace) -> tuple[Totals, Reals, int]:
    """The totals and their errors at the saved times after the start, and the steps of a run."""

    def allowed(numbers: Reals) -> float:
        return max(tol * float(numbers.max()), _NO_PAIRS * state_count(model))

    if model.driven:
        course, probed, step_errors = converged_course(
            model, schedule, tol, trace.probe, lambda numbers: _STEP_SHARE * allowed(numbers)
        )
    else:
        probed = trace.probe(course := exact_course(schedule))
        step_errors = np.zeros(len(probed.numbers))
    totals, errors = trace.estimate(course, probed, lambda numbers: (1 - _STEP_SHARE) * allowed(numbers))
    steps = sum(span.steps for span in course.spans)
    if totals.number.max() <= _NO_PAIRS * state_count(model):
        return Totals(*map(np.zeros_like, totals)), errors + step_errors + totals.number, steps
    return totals, errors + step_errors, steps


def pair_creation(
    equation: Equation,
    t_end: float,
    *,
    t_start: float = 0,
    tol: float = 1e-3,
    save_at: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    antiparticles: bool = False,
    seed: int = 0,
    executor: AnyExecutor = None,
    progress: bool | None = None,
) -> Pairs:
    """Compute the mean number, spectrum and density of the pairs that external fields create from the vacuum.

    In the vacuum at ``t_start``, all free states of negative energy are filled. Particles are counted in the free
    states of positive energy. If the potential S or A is uniform in space at a given time, the free states at that time
    include it. While any other field is present, the number includes virtual pairs and depends on this definition of a
    particle.

    Parameters
    ----------
    equation : Dirac
        A linear equation (``coupling=0`` and no other nonlinear term) without absorption.
    t_end : float
        The final time.
    t_start : float, optional
        The time at which the state is the vacuum.
    tol : float, optional
        The largest allowed error in the number of pairs on this grid, relative to the largest number at the saved
        times. It covers both the random sampling of the vacuum and the time step.
    save_at : array_like or int, optional
        The times at which to count the pairs, or a number of equal intervals. The default is the initial and final
        time.
    breaks : array_like, optional
        Times that no step may cross. Jumps of the fields are detected without them.
    antiparticles : bool, optional
        If True, return the occupation and density of the antiparticles (the holes in the negative-energy states)
        instead of those of the particles.
    seed : int, optional
        The seed of the random states. The same seed gives the same result on any executor.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to propagate the states, as for `sweep`. The default is one thread for each core.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Pairs
        The number, occupation and density at the saved times.

    Raises
    ------
    ValueError
        If the equation is nonlinear or has absorption, or if ``tol`` cannot be met.

    Warns
    -----
    AccuracyWarning
        If a field jumps at the periodic boundary, if the grid is too coarse for the momenta of the pairs, or if the box
        is so short that the pairs can travel around it and meet the field again.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> pulse = Dirac(Grid(256, -20, 20), coupling=0, vector_potential=lambda t, x: -2 * np.tanh(t))
    >>> round(float(pair_creation(pulse, t_start=-10, t_end=10).number[-1]), 1)
    3.9
    """
    model = _checked_model(equation)
    if not _LEAST_TOL <= (tol := checks.real_number("tol", tol)) < 1:
        raise ValueError(f"tol is {tol:g}; it is a relative error, and must be below 1 and at least {_LEAST_TOL:g}")
    schedule = plan_run(t_start, t_end, None, save_at, exact=True, breaks=breaks)
    if not schedule.save_times.size:
        raise ValueError("save_at is empty; give the times at which the pairs are to be counted")
    sign, seed = (+1 if checks.flag("antiparticles", antiparticles) else -1), checks.integer("seed", seed, 0)

    t, is_later = schedule.save_times.copy(), schedule.save_times != schedule.t_start
    with naming_the_limit(), progress_bar(checked_progress(progress), "pair creation", "run", None) as count:
        rounds = Rounds(equation, executor, count)
        _require_room(model, len(t), rounds.workers())
        number, error = np.zeros((2, len(t)))
        occupation, density = np.zeros((2, len(t), *model.grid.shape))
        if is_later.any():
            trace = Trace(rounds, sign, state_count(model), int(is_later.sum()), seed)
            try:
                totals, error[is_later], steps = _computed(model, schedule, tol, trace)
            except Obstacle as found:
                raise ValueError(f"the tolerance {tol:g} cannot be met: {found.cause}; {found.cure}") from None
            number[is_later], occupation[is_later], density[is_later] = totals
    density *= math.prod(model.grid.shape) / volume_of(model.grid)
    pairs = Pairs(equation, t=t, number=number, error=error, occupation=occupation, density=density, runs=rounds.runs)
    if is_later.any():
        warn_of_misfit(model, pairs, schedule, steps)
    return pairs
