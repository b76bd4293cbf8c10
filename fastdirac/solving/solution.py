"""The result of a run, and the exceptions that carry a partial one."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.stepper import Checkpoint
from fastdirac.physics import observables
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import Grid
from fastdirac.solving.schedule import Schedule

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


class Setup(NamedTuple):
    """What is solved, and how."""

    equation: Equation
    scheme: str
    fft: str
    schedule: Schedule


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The snapshots of a run, and its last state.

    Attributes
    ----------
    t : array, shape (count,)
        The saved times, in the order of the run.
    phi : array, shape (count, 2, n)
        The snapshots. Those in a store are read when indexed; ``phi[:]`` reads them all.
    final : array, shape (2, n)
        The state at ``t_final``, saved or not.
    t_final : float
        ``t_end``, unless the run ended early.
    dt, steps
        The step used, negative for a run backwards, and the number taken.
    status : str
        "finished", "stopped" (by the callback), "interrupted", "blew up", "failed" or "unfinished".
    seconds : float
        The wall time of the call that computed it, without compilation.
    equation, grid, scheme, fft
        What was solved, and how.
    """

    _setup: Setup
    phi: Any
    _last: Complexes
    steps: int
    _checkpoint: Checkpoint
    status: str
    seconds: float

    @cached_property
    def t(self) -> Reals:
        return self._setup.schedule.save_times[: len(self.phi)].copy()

    @cached_property
    def final(self) -> Complexes:
        return self._last.copy()

    @property
    def t_final(self) -> float:
        return self._setup.schedule.time_of(self.steps)

    @property
    def dt(self) -> float:
        return self._setup.schedule.dt

    @property
    def equation(self) -> Equation:
        return self._setup.equation

    @property
    def grid(self) -> Grid:
        return self.equation.grid

    @property
    def scheme(self) -> str:
        return self._setup.scheme

    @property
    def fft(self) -> str:
        return self._setup.fft

    def __repr__(self) -> str:
        return (
            f"<Solution of {type(self.equation).__name__} on {self.grid.n} points by {self.scheme}: "
            f"t = {self._setup.schedule.t_start:g} to {self.t_final:g} in {self.steps} steps of {self.dt:g}, "
            f"{len(self.phi)} saved, {self.status}>"
        )

    def _each(self, measure: Callable[[Complexes, float], Any], *shape: int) -> Reals:
        """One snapshot at a time, so that a store need not fit in memory."""
        values = np.empty((len(self.t), *shape))
        for j, t in enumerate(self.t):
            values[j] = measure(self.phi[j], t)
        return values

    def density(self) -> Reals:
        """|Φ|² of every snapshot, of shape (count, n)."""
        return self._each(lambda phi, _: observables.density(phi), self.grid.n)

    def current(self) -> Reals:
        """Φ*αΦ of every snapshot, of shape (count, n)."""
        return self._each(lambda phi, _: observables.current(phi), self.grid.n)

    def charge(self) -> Reals:
        """The charge of every snapshot."""
        return self._each(lambda phi, _: observables.charge(self.equation, phi))

    def energy(self) -> Reals:
        """The energy of every snapshot."""
        return self._each(lambda phi, t: observables.energy(self.equation, phi, t))

    # The methods below reach up to layers with optional dependencies, and import them on use.

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the density over space and time, and return the axes."""
        from fastdirac.plots import plot_density

        return plot_density(self, ax)

    def plot_snapshot(self, index: int = -1, ax: Axes | None = None) -> Axes:
        """Draw |φ1|², |φ2|² and their sum for one snapshot, and return the axes."""
        from fastdirac.plots import plot_snapshot

        return plot_snapshot(self, index, ax)

    def plot_spectrum(self, index: int = -1, ax: Axes | None = None) -> Axes:
        """Draw the size of one snapshot's Fourier coefficients, and return the axes."""
        from fastdirac.plots import plot_spectrum

        return plot_spectrum(self, index, ax)

    def plot_drift(self, ax: Axes | None = None) -> Axes:
        """Draw the change of charge and energy since the first snapshot, and return the axes."""
        from fastdirac.plots import plot_drift

        return plot_drift(self, ax)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a Zarr store that `load` reads and `resume` continues."""
        from fastdirac.storage.writing import save_solution

        save_solution(self, path, overwrite)

    def to_xarray(self) -> xarray.Dataset:
        """The snapshots in memory, laid out as ``xarray.open_zarr`` shows a store."""
        from fastdirac.storage.description import to_dataset

        return to_dataset(self)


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
