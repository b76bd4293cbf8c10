"""The result of a run, and the exceptions that carry a partial one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fastdirac import plots
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics import observables
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import AnyGrid, size_in_words
from fastdirac.runs.records import Result
from fastdirac.storage.description import to_dataset
from fastdirac.storage.folder import PathLike
from fastdirac.storage.snapshots import Snapshots
from fastdirac.storage.writing import save_result

if TYPE_CHECKING:
    import xarray
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The snapshots of a run, and its last state.

    Attributes
    ----------
    t : array, shape (count,)
        The saved times, in the order of the run.
    phi : array, shape (count, components, *grid.shape)
        The snapshots. Those in a store are read when indexed; ``phi[:]`` reads them all.
    observed : dict of arrays, each of shape (count, ...)
        The values of ``observe``, by its keys.
    observed_t : array, shape (count,)
        Their times.
    final : array, shape (components, *grid.shape)
        The state at ``t_final``, saved or not.
    t_final : float
        ``t_end``, unless the run ended early.
    dt, steps
        The step used, or with breaks the longest, negative for a run backwards, and the number taken.
    status : str
        "finished", "stopped" (by the callback), "interrupted", "blew up", "failed" or "unfinished".
    error : float or None
        With ``tol``, the estimated relative error in time, at the worst saved time.
    space_error : float or None
        With ``check_grid``, the relative distance from the run on half the points, at the worst saved time.
    grid_error : float or None
        The relative norm of the outer tenth of the modes in use, at its largest during the run.
    seconds : float
        The wall time of the call that computed it, without compilation.
    equation, grid, scheme, fft, dealias
        What was solved, and how. ``dealias`` is the fraction of the highest wavenumber that was kept.
    """

    _result: Result

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases kept the members of the result in the solution itself."""
        if "_result" not in state:
            members = ("_setup", "phi", "_last", "steps", "_checkpoint", "status", "seconds")
            state["_result"] = Result(*map(state.pop, members))
        vars(self).update(state)

    @cached_property
    def t(self) -> Reals:
        return self._result.setup.schedule.save_times[: len(self.phi)].copy()

    @property
    def phi(self) -> Complexes | Snapshots:
        return cast("Complexes | Snapshots", self._result.snapshots)

    @cached_property
    def observed(self) -> dict[str, Reals | Complexes]:
        return {name: values.copy() for name, values in (self._result.observed or {}).items()}

    @cached_property
    def observed_t(self) -> Reals:
        observing, count = self._result.setup.observing, max(map(len, self.observed.values()), default=0)
        return observing.times[:count].copy() if observing else np.empty(0)

    @cached_property
    def final(self) -> Complexes:
        return self._result.last.copy()

    @property
    def t_final(self) -> float:
        return self._result.t_final

    @property
    def dt(self) -> float:
        return self._result.setup.schedule.dt

    @property
    def steps(self) -> int:
        return self._result.steps

    @property
    def status(self) -> str:
        return self._result.status

    @property
    def seconds(self) -> float:
        return self._result.seconds

    @property
    def equation(self) -> Equation:
        return self._result.setup.equation

    @property
    def grid(self) -> AnyGrid:
        return self.equation.grid

    @property
    def scheme(self) -> str:
        return self._result.setup.scheme

    @property
    def fft(self) -> str:
        return self._result.setup.fft

    @property
    def dealias(self) -> float:
        return self._result.setup.dealias

    @property
    def error(self) -> float | None:
        return accuracy.error if (accuracy := self._result.setup.accuracy) else None

    @property
    def space_error(self) -> float | None:
        return self._result.setup.space_error

    @property
    def grid_error(self) -> float | None:
        return seen.edge if (seen := self._result.checkpoint.diagnostics) else None

    def __repr__(self) -> str:
        return (
            f"<Solution of {type(self.equation).__name__} on {size_in_words(self.grid)} points by {self.scheme}: "
            f"t = {self._result.setup.schedule.t_start:g} to {self.t_final:g} in {self.steps} steps of {self.dt:g}, "
            f"{len(self.phi)} saved, {self.status}>"
        )

    def __str__(self) -> str:
        accuracy, seen = self._result.setup.accuracy, self._result.checkpoint.diagnostics
        found = ["error not estimated (tol= does that)"]
        if accuracy and accuracy.error is not None:
            found = [f"estimated error {accuracy.error:.1e} in H^{accuracy.r:g} (tol {accuracy.tol:g})"]
        if self.space_error is not None:
            found.append(f"distance from half the points {self.space_error:.1e}")
        if seen:
            beyond = " beyond what absorption allows" if "absorption" in self._result.setup.model.present else ""
            found += [f"charge drift {seen.drift:+.1e}{beyond}", f"outermost modes {seen.edge:.1e}"]
        return f"{self!r}\n{', '.join(found)}"

    def _each(self, measure: Callable[[Complexes, float], float | Reals], *shape: int) -> Reals:
        """One snapshot at a time, so that a store need not fit in memory."""
        count = len(self.t)
        require_memory(
            8 * count * math.prod(shape), f"the values for {count} snapshots", "take those of phi one by one"
        )
        values = np.empty((count, *shape))
        for j, t in enumerate(self.t):
            values[j] = measure(self.phi[j], t)
        return values

    def density(self) -> Reals:
        """|Φ|² of every snapshot, of shape (count, *grid.shape)."""
        return self._each(lambda phi, _: observables.density(phi, self.grid), *self.grid.shape)

    def current(self) -> Reals:
        """Φ*αΦ of every snapshot, each shaped as `fastdirac.current` gives it."""
        directions = len(self._result.setup.model.dimensions.alphas)
        shape = (directions, *self.grid.shape) if directions > 1 else self.grid.shape
        return self._each(lambda phi, _: observables.current(phi, self.grid), *shape)

    def charge(self) -> Reals:
        """The charge of every snapshot."""
        return self._each(lambda phi, _: observables.charge(self.equation, phi))

    def energy(self) -> Reals:
        """The energy of every snapshot."""
        return self._each(lambda phi, t: observables.energy(self.equation, phi, t))

    def plot(
        self, ax: Axes | None = None, *, aspect: plots.Aspect = None, along: str = "z", at: float | None = None
    ) -> Axes:
        """Draw the density over space and time in one dimension, or else that of the last snapshot; return the axes.

        ``aspect`` is matplotlib's: "equal", "auto" or a number. By default the plane has its true proportions, unless
        one side is over three times the other.

        In three dimensions, the picture shows the density integrated ``along`` the axis "x", "y" or "z". With ``at``,
        it shows the slice at the grid point nearest to that coordinate. The other pictures take these arguments too.
        """
        return plots.plot_density(self, ax, plots.View(self.grid, aspect, along, at))

    def plot_snapshot(
        self,
        index: int = -1,
        ax: Axes | None = None,
        *,
        aspect: plots.Aspect = None,
        along: str = "z",
        at: float | None = None,
    ) -> Axes:
        """Draw the density of one snapshot, in one dimension with that of each component, and return the axes."""
        return plots.plot_snapshot(self, index, ax, plots.View(self.grid, aspect, along, at))

    def plot_spectrum(
        self,
        index: int = -1,
        ax: Axes | None = None,
        *,
        aspect: plots.Aspect = None,
        along: str = "z",
        at: float | None = None,
    ) -> Axes:
        """Draw the size of one snapshot's Fourier coefficients, and return the axes. Here ``at`` is a wavenumber."""
        return plots.plot_spectrum(self, index, ax, plots.View(self.grid, aspect, along, at))

    def plot_drift(self, ax: Axes | None = None) -> Axes:
        """Draw the change of charge and energy since the first snapshot, and return the axes.

        Both are relative. Where the parts of the energy all but cancel, it is relative to their sizes added up.
        """
        return plots.plot_drift(self, ax)

    def plot_observed(self, ax: Axes | None = None, *, names: str | Iterable[str] | None = None) -> Axes:
        """Draw the observed values against time, by default all of them, and return the axes."""
        return plots.plot_observed(self.observed_t, self.observed, names, ax)

    def animate(
        self,
        ax: Axes | None = None,
        *,
        fps: float = 20,
        scale: str | None = None,
        aspect: plots.Aspect = None,
        along: str = "z",
        at: float | None = None,
    ) -> FuncAnimation:
        """`plot_snapshot` for each snapshot in turn, at ``fps`` frames a second.

        ``scale`` is "shared" for one linear scale, "frame" for each frame's own, or "log". By default it is "shared",
        or "log" if the peak changes more than twenty times.

        Keep the result, and call its ``save("run.gif")``, or ``to_jshtml()`` for a notebook, or ``pyplot.show()``.
        A stored run is read one snapshot at a time.
        """
        return plots.animate(self, ax, fps, scale, plots.View(self.grid, aspect, along, at))

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a Zarr store that `load` reads and `resume` continues."""
        save_result(self._result, path, overwrite)

    def to_xarray(self) -> xarray.Dataset:
        """The snapshots in memory, laid out as ``xarray.open_zarr`` shows a store."""
        return to_dataset(self._result)


def result_of(solution: Solution) -> Result:
    return solution._result  # noqa: SLF001


class BlowUpError(ArithmeticError):
    """The state is not finite at ``time``. ``solution`` ends with the last finite state."""

    def __init__(self, time: float, solution: Solution) -> None:
        super().__init__(time, solution)
        self.time, self.solution = time, solution

    def __str__(self) -> str:
        return (
            f"{self.solution.scheme} blew up at t = {self.time:.12g}, in step {self.solution.steps + 1}; "
            "try a smaller dt or a splitting scheme. This error's .solution ends with the last finite state"
        )


class ToleranceError(ArithmeticError):
    """``tol`` cannot be met. ``solution`` is the best trial, and ``error`` its estimate, or infinity."""

    def __init__(self, tol: float, obstacle: str, solution: Solution, cure: str = "ask for a larger tol") -> None:
        super().__init__(tol, obstacle, solution, cure)
        self.tol, self.solution = tol, solution
        self.error = math.inf if solution.error is None else solution.error

    def __str__(self) -> str:
        best = self.solution
        if self.error < math.inf:
            reached = f"The best accuracy reached is about {self.error:.1e}, by {best.scheme} in {best.steps} steps"
        else:
            fate = f"blew up after t = {best.t_final:.6g}" if best.status == "blew up" else "has an unknown error"
            reached = f"No accuracy was reached: the best run, by {best.scheme}, {fate}"
        verdict = f"the tolerance {self.tol:g} cannot be met: {self.args[1]}"
        return f"{verdict}. {reached}, and is this error's .solution; {self.args[3]}"
