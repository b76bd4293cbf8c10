"""The arguments of `solve` and `resume`, checked before any work is done."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.machine import MemoryLimitError, default_threads, require_memory
from fastdirac.engine.creation import bytes_needed, transform_for
from fastdirac.engine.cutoff import VISIBLE, complaint_of_cut, kept_fraction
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import AnyGrid, require_states, size_in_words
from fastdirac.physics.whole_state import AnyState, checked_state
from fastdirac.runs.observing.hooks import Callback, Observe
from fastdirac.runs.planning import plan_run, times_to_observe
from fastdirac.runs.records import Accuracy, Observing, Setup
from fastdirac.schemes import able_schemes, scheme_for
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.form import Form
from fastdirac.schemes.series import require_feasible_series
from fastdirac.solving.grid_check import halved
from fastdirac.solving.progress import checked_progress
from fastdirac.solving.tolerance.choice import candidates
from fastdirac.solving.verdict import complaint_of_step

DEFAULT_TOL = 1e-6
_SPARE_STATES = 4  # the data, the last state, and a checkpoint with its history


class Options(NamedTuple):
    """What does not change the answer."""

    threads: int
    progress: bool | None
    callback: Callback | None
    observe: Observe


class Request(NamedTuple):
    setup: Setup  # with `tol`, its scheme and its steps are yet to be chosen
    phi: Complexes  # the whole initial state
    schemes: list[Scheme]  # to choose from
    in_memory: bool  # the snapshots
    checked_in: float | None  # the r of the norm in which the grid is checked, if it is
    complaints: list[str]  # for the verdict


def _check_callback(name: str, callback: object) -> None:
    names = [parameter.name for parameter in checks.positional_parameters(callback)] if callable(callback) else []
    swapped = names[1:2] in (["t"], ["time"]) and names[0] not in ("t", "time")
    if swapped or not checks.takes(callback, 2):
        call = "callback" if name == "callback" else "f"
        raise TypeError(f"{name} must be a function of two arguments, {call}(t, phi), not {callback!r:.60}")


def checked_options(
    threads: int | None, progress: bool | None, callback: Callback | None, observe: Observe | None
) -> Options:
    if callback is not None:
        _check_callback("callback", callback)
    if not isinstance(observe := {} if observe is None else observe, Mapping):
        raise TypeError(f'observe must be a dict such as {{"name": lambda t, phi: …}}, not {type(observe).__name__}')
    for name, function in observe.items():
        _check_callback(f"observe[{checks.instance('a key of observe', name, str, 'a string')!r}]", function)
    most_threads = default_threads() if threads is None else checks.integer("threads", threads, 1)
    return Options(most_threads, checked_progress(progress), callback, dict(observe))


def with_observing(request: Request, observe: Observe, observe_at: ArrayLike | None) -> Request:
    if not observe:
        if observe_at is not None:
            raise ValueError("observe_at is given, but there is nothing to observe; pass observe={name: function} too")
        return request
    observing = Observing(tuple(observe), times_to_observe(request.setup.schedule, observe_at))
    return request._replace(setup=request.setup._replace(observing=observing))


def checked_request(
    *,
    equation: Equation,
    phi0: AnyState,
    t_start: float,
    t_end: float,
    dt: float | None,
    scheme: str | None,
    tol: float | None,
    r: float,
    dealias: bool | float,
    save_at: ArrayLike | None,
    breaks: ArrayLike | None,
    fft: str,
    check_grid: bool,
    in_memory: bool,
) -> Request:
    grid = checked_equation(equation).grid
    model = model_of(equation)
    require_states(grid, model.state.rows, _SPARE_STATES, "a run")  # before the data are copied
    phi = checked_state("phi0", phi0, model)
    fraction = kept_fraction(dealias)
    accuracy = _accuracy(grid, DEFAULT_TOL if tol is None and dt is None else tol, r)
    schedule = plan_run(t_start, t_end, dt, save_at, exact=accuracy is not None, breaks=breaks)
    span = abs(schedule.t_end - schedule.t_start)
    if accuracy and scheme is None:
        schemes = candidates(able_schemes(Form.of(model)), model, span)
    else:
        schemes = [scheme_for(equation, scheme)]
    setup = Setup(
        equation=equation,
        scheme=schemes[0].name,
        fft=transform_for(grid, fft),
        schedule=schedule,
        dealias=fraction,
        accuracy=accuracy,
    )
    if schemes == [CHEBYSHEV]:
        require_feasible_series(setup.model, span)
    schemes = _with_room(setup, schemes, in_memory)

    if accuracy:
        complaints = [complaint_of_cut(model, phi, fraction, accuracy.r, min(VISIBLE, accuracy.tol))]
    else:
        complaints = [complaint_of_step(checks.real_number("dt", dt), span), complaint_of_cut(model, phi, fraction)]
    checked_in = None
    if checks.flag("check_grid", check_grid):
        halved(grid)  # it refuses a grid that it cannot halve
        checked_in = checks.real_number("r", r)
    return Request(
        setup=setup, phi=phi, schemes=schemes, in_memory=in_memory, checked_in=checked_in, complaints=complaints
    )


def _accuracy(grid: AnyGrid, tol: float | None, r: float) -> Accuracy | None:
    r = checks.real_number("r", r)
    if tol is None:
        return None
    if (tol := checks.positive_number("tol", tol)) >= 1:
        raise ValueError(f"tol is {tol:g}; it is a relative error, and must be below 1")
    if abs(r) * math.log1p(sum((math.pi / line.dx) ** 2 for line in grid.axes)) > 500:
        raise ValueError(f"r is {r:g}, and the H^r norm overflows on this grid; use a smaller r")
    return Accuracy(tol, r)


def _with_room(setup: Setup, schemes: list[Scheme], in_memory: bool) -> list[Scheme]:
    """Frames take much memory. Where they are only a candidate and do not fit, the other schemes do the work."""
    needed = [scheme for scheme in schemes if scheme is schemes[0] or not scheme.has_frames]
    with suppress(MemoryLimitError):
        _require_room(setup, schemes, in_memory)
        return schemes
    _require_room(setup, needed, in_memory)
    return needed


def _require_room(setup: Setup, schemes: list[Scheme], in_memory: bool) -> None:
    grid, held = setup.equation.grid, len(setup.schedule.save_steps) if in_memory else 0
    state = 16 * math.prod(setup.model.state_shape)
    history = max(len(scheme.history) - 1 if scheme.has_frames else 0 for scheme in schemes)  # in a checkpoint
    work = max(bytes_needed(setup.model, scheme.name, setup.fft) for scheme in schemes) + history * state
    runs = 2 if setup.accuracy else 1  # a side engine, and the best trial so far
    require_memory(
        runs * (work + (held + _SPARE_STATES) * state),
        f"the work arrays and {held} snapshots of {size_in_words(grid)} points",
        "save fewer times, stream them to disk with output=, or use a coarser grid",
    )
