"""`pair_creation`: its arguments, and its stages."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.machine import naming_the_limit
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.pairs.counting import Count, Evidence, Question, require_room
from fastdirac.pairs.fit import complaints_of_fit
from fastdirac.pairs.results import Pairs
from fastdirac.pairs.store import PairStore, pair_store
from fastdirac.pairs.switching import of_switching, of_zero_modes
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.model import Model
from fastdirac.physics.requirements import require_hermitian, require_linear
from fastdirac.runs.planning import plan_run
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.storage.folder import PathLike
from fastdirac.studies.pools import AnyExecutor

_LEAST_TOL = 1e-10  # above the rounding errors of a number
_ARRAYS = ("t", "number", "error", "occupation", "density")


def _checked_model(equation: Equation) -> Model:
    model = model_of(checked_equation(equation))
    require_linear(model, "pair_creation")
    if "absorption" in model.lossy_terms:
        raise ValueError(
            "pair_creation needs an equation without absorption, which would empty the vacuum itself; "
            "use a box that is long enough for the pairs"
        )
    require_hermitian(model, "pair_creation")
    return model


def _checked_question(tol: float, antiparticles: bool, seed: int, vacuum: str, fermi_energy: float | None) -> Question:
    if not _LEAST_TOL <= (tol := checks.real_number("tol", tol)) < 1:
        raise ValueError(f"tol is {tol:g}; it is a relative error, and must be below 1 and at least {_LEAST_TOL:g}")
    if checks.choice("vacuum", vacuum, ("free", "fields")) == "free" and fermi_energy is not None:
        raise ValueError('fermi_energy is given, but the free vacuum has none; pass vacuum="fields" too')
    return Question(
        tol=tol,
        antiparticles=checks.flag("antiparticles", antiparticles),
        seed=checks.integer("seed", seed, 0),
        vacuum=vacuum,
        fermi_energy=None if fermi_energy is None else checks.real_number("fermi_energy", fermi_energy),
    )


@contextmanager
def _carrying_the_estimate(count: Count, tol: float) -> Iterator[None]:
    """An exception that leaves the block gets the estimate so far as ``pairs``, or None."""
    try:
        try:
            yield
        except Obstacle as found:
            raise ValueError(f"the tolerance {tol:g} cannot be met: {found.cause}; {found.cure_without_dt}") from None
    except BaseException as error:
        with suppress(AttributeError, MemoryError):  # an exception may refuse attributes
            error.pairs = pairs = count.so_far()  # type: ignore[attr-defined]
            if pairs:
                error.add_note(f"The estimate so far is {pairs}; see this exception's .pairs")
        raise


def _stored(store: PairStore | None, equation: Equation) -> tuple[Pairs, Evidence] | None:
    if not (store and (result := store.result())):
        return None
    arrays, numbers = result
    return Pairs(equation, **arrays, runs=numbers["runs"]), Evidence(numbers["steps"], numbers["of_zero_modes"])


def _warn(pairs: Pairs, evidence: Evidence, schedule: Schedule, vacuum: str) -> None:
    model = model_of(pairs.equation)
    complaints = complaints_of_fit(model, pairs, schedule, evidence.steps) if evidence.steps else []
    if vacuum == "free" and pairs.number[-1]:
        complaints.append(of_switching(model, pairs, schedule.t_start))
    complaints.append(of_zero_modes(pairs, evidence.of_zero_modes))
    if message := ". Also, ".join(filter(None, complaints)):
        warnings.warn(message, AccuracyWarning, stacklevel=users_level())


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
    vacuum: str = "free",
    fermi_energy: float | None = None,
    output: PathLike | None = None,
) -> Pairs:
    """Compute the mean number, spectrum and density of the pairs that external fields create from the vacuum.

    In the vacuum at ``t_start``, all states of negative energy are filled. Particles are counted in the states of
    positive energy. By default these are the free states, which suits fields that vanish at the start and at the end.
    For a field that is on at either time, such as a static well, pass ``vacuum="fields"``.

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
    vacuum : {"free", "fields"}, optional
        "free" fills and counts the plane waves, with any S or A that is uniform in space. "fields" fills and counts the
        eigenstates of the whole operator, with the fields of that time. Its result does not depend on the gauge.
    fermi_energy : float, optional
        With ``vacuum="fields"``, the energy that parts the filled states from the empty ones. It must lie in a gap of
        the spectrum at the start and at every saved time. By default the vacuum is neutral.
    output : str or Path, optional
        A Zarr store for the work. The same call with the same ``output`` goes on where an earlier one was stopped, or
        returns its result.

    Returns
    -------
    Pairs
        The number, occupation and density at the saved times.

    Raises
    ------
    ValueError
        If the equation is nonlinear or has absorption, if ``tol`` cannot be met, or if the vacuum of the fields is
        ambiguous. An exception that ends the work, including KeyboardInterrupt, holds the estimate so far in its
        attribute ``pairs``.
    StoreError
        If ``output`` belongs to another problem.

    Warns
    -----
    AccuracyWarning
        If a field jumps at the periodic boundary, if the grid is too coarse for the momenta of the pairs, if the box is
        so short that the pairs can travel around it and meet the field again, or if much of the number comes from the
        definition of the free vacuum.

    Examples
    --------
    >>> import numpy as np
    >>> from fastdirac import Dirac, Grid
    >>> pulse = Dirac(Grid(256, -20, 20), coupling=0, vector_potential=lambda t, x: -2 * np.tanh(t))
    >>> round(float(pair_creation(pulse, t_start=-10, t_end=10).number[-1]), 1)
    3.9
    """
    model = _checked_model(equation)
    question = _checked_question(tol, antiparticles, seed, vacuum, fermi_energy)
    schedule = plan_run(t_start, t_end, None, save_at, exact=True, breaks=breaks)
    if not schedule.save_times.size:
        raise ValueError("save_at is empty; give the times at which the pairs are to be counted")
    progress = checked_progress(progress)
    require_room(model, len(schedule.save_times), executor)

    with naming_the_limit(), pair_store(output, model, schedule, question._asdict()) as store:
        if not (found := _stored(store, equation)):
            with progress_bar(progress, "pair creation", "run", None) as on_runs:
                count = Count(equation, schedule, question, executor, store, on_runs)
                with _carrying_the_estimate(count, question.tol):
                    found = pairs, evidence = count.run()
            if store:
                store.finish(
                    {name: getattr(pairs, name) for name in _ARRAYS}, {"runs": pairs.runs, **evidence._asdict()}
                )
    _warn(*found, schedule, question.vacuum)
    return found[0]
