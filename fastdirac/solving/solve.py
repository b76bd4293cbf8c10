"""`solve`, and the thin wrapper of each scheme."""

import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from time import perf_counter
from types import MappingProxyType
from typing import Any, Protocol

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.engine.stepper import bytes_needed, compile_scheme, stepper, transform_for
from fastdirac.physics.equations import Equation, checked_equation, is_driven
from fastdirac.schemes import REGISTRY
from fastdirac.solving.driver import Callback, Driver, checked_callback
from fastdirac.solving.progress import checked_progress
from fastdirac.solving.recorder import MemoryRecorder, Recorder
from fastdirac.solving.schedule import plan_run
from fastdirac.solving.solution import PathLike, Setup, Solution

CHECKPOINT_SECONDS = 60.0
_SPARE_STATES = 4  # the data, the last state, and a checkpoint with its history


def solve(
    equation: Equation,
    phi0: ArrayLike,
    t_end: float,
    dt: float,
    scheme: str = "uli2",
    *,
    save_at: ArrayLike | None = None,
    t_start: float = 0.0,
    fft: str = "auto",
    threads: int = 1,
    progress: bool | None = None,
    callback: Callback | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Solution:
    """Integrate an equation from ``t_start`` to ``t_end``.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
    phi0 : array, shape (2, n)
        The data at ``t_start``. They are never changed.
    t_end : float
        One before ``t_start`` runs backwards.
    dt : float
        The longest step. The run takes the fewest equal steps that land on ``t_end``, 10¹⁰ at most.
    scheme : str
        A key of `SCHEMES`.
    save_at : list of times, or a count of equal intervals, optional
        A time between steps goes to the nearest step. By default, the first and last state.
    t_start : float
    fft : "auto", "simd" or "rocket"
        "auto" takes the SIMD transform for powers of two from 64 up.
    threads : int
        The most threads to use. The result has the same bits for any number.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or a notebook.
    callback : function callback(t, phi), optional
        Runs at each saved time, on a copy. Returning ``True`` stops the run.
    output : path, optional
        Stream the snapshots to this Zarr store, from which `resume` can go on.
    overwrite : bool
        Allow ``output`` to replace a store.
    checkpoint_every : float
        Seconds of wall time between the checkpoints of ``output``.

    Returns
    -------
    Solution

    Raises
    ------
    BlowUpError
        If the state stops being finite. This and any other exception that ends a run under way,
        KeyboardInterrupt too, has what was computed in its attribute ``solution``.

    Examples
    --------
    >>> import fastdirac as fd
    >>> grid = fd.Grid(256)
    >>> solution = fd.solve(fd.Dirac(grid), fd.rough_data(grid, 2.2, seed=0), t_end=1, dt=0.1, save_at=2)
    >>> solution.t, solution.phi.shape
    (array([0. , 0.5, 1. ]), (3, 2, 256))
    """
    n = checked_equation(equation).grid.n
    phi, scheme = checks.spinor("phi0", phi0, n), checks.choice("scheme", scheme, REGISTRY)
    setup = Setup(equation, scheme, transform_for(n, fft), plan_run(t_start, t_end, dt, save_at))
    threads, callback, progress = (
        checks.integer("threads", threads, 1),
        checked_callback(callback),
        checked_progress(progress),
    )
    held = len(setup.schedule.save_steps) if output is None else 0
    require_memory(
        bytes_needed(n, scheme, fft) + (held + _SPARE_STATES) * phi.nbytes,
        f"the work arrays and {held} snapshots of {n} points",
        "save fewer times, stream them to disk with output=, or use a coarser grid",
    )
    destination: AbstractContextManager[Recorder]
    if output is None:
        destination = nullcontext(MemoryRecorder(setup))
    else:
        from fastdirac.storage.writing import new_store  # it needs an extra

        if is_driven(equation) and setup.schedule.steps:  # a faulty V(t, x) must not cost an old store
            equation.potential_at(setup.schedule.t_start + REGISTRY[scheme].nodes[0] * setup.schedule.dt)
        destination = new_store(output, setup, overwrite, checkpoint_every)
    with destination as recorder:
        compile_scheme(scheme)
        started = perf_counter()
        run = stepper(equation, phi, setup.schedule.dt, scheme, t_start=t_start, fft=fft, threads=threads)
        recorder.begin(run, phi)
        return Driver(run, phi, recorder, callback).run(progress, started)


@dataclass(frozen=True)
class SchemeInfo:
    """A scheme's description.

    Attributes
    ----------
    title : str
    order : int
    derivatives : int
        The order holds in H^r for solutions in H^(r + derivatives).
    """

    title: str
    order: int
    derivatives: int

    def __str__(self) -> str:
        return f"{self.title}: order {self.order} in H^r for data in H^(r+{self.derivatives})"


SCHEMES: Mapping[str, SchemeInfo] = MappingProxyType(
    {name: SchemeInfo(scheme.title, scheme.order, scheme.derivatives) for name, scheme in REGISTRY.items()}
)


class Wrapper(Protocol):
    def __call__(self, equation: Equation, phi0: ArrayLike, t_end: float, dt: float, **options: Any) -> Solution: ...


def wrapper(name: str) -> Wrapper:
    """`solve` with its scheme fixed."""

    def solve_with_scheme(equation: Equation, phi0: ArrayLike, t_end: float, dt: float, **options: Any) -> Solution:
        return solve(equation, phi0, t_end, dt, name, **options)

    signature, function = inspect.signature(solve), solve_with_scheme
    function.__name__ = function.__qualname__ = name
    function.__module__ = "fastdirac"
    function.__doc__ = f"`solve` with scheme={name!r}, the {SCHEMES[name]}."
    vars(function)["__signature__"] = signature.replace(
        parameters=[parameter for parameter in signature.parameters.values() if parameter.name != "scheme"]
    )
    return function
