"""`Pairs`: the result of `pair_creation`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.exporting import datasets
from fastdirac.physics.equations import Equation

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The pairs created from the vacuum, as returned by `pair_creation`.

    Attributes
    ----------
    equation : Dirac
        The equation whose fields create the pairs.
    t : ndarray
        The saved times, with shape ``(count,)``.
    number : ndarray
        The mean number of pairs, with shape ``(count,)``.
    error : ndarray
        The estimated absolute error of ``number``, from the random sampling and the time step, with shape ``(count,)``.
    occupation : ndarray
        The mean number of particles in each Fourier mode, summed over spin, in the order of ``numpy.fft``, with shape
        ``(count, *grid.shape)``.
    density : ndarray
        The spatial density of the particles, whose integral is ``number``, with shape ``(count, *grid.shape)``.
    runs : int
        The number of states that were propagated, including those used to choose the time step.
    """

    equation: Equation
    t: Reals
    number: Reals
    error: Reals
    occupation: Reals
    density: Reals
    runs: int

    def __repr__(self) -> str:
        return f"<Pairs: {self.number[-1]:.6g} ± {self.error[-1]:.1g} at t = {self.t[-1]:g}, from {self.runs} runs>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `number`, `error`, `density` and `occupation`, the last with ascending wavenumbers."""
        modes = datasets.modes_of(self.equation)
        variables: dict[str, datasets.Variable] = {
            "number": (("t",), self.number),
            "error": (("t",), self.error),
            "density": (("t", *datasets.space_of(self.equation)), self.density),
            "occupation": (("t", *modes), np.fft.fftshift(self.occupation, axes=range(1, 1 + len(modes)))),
        }
        return datasets.dataset(self.equation, variables, {"t": (("t",), self.t)}, runs=int(self.runs))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the number of pairs against time, with its error as a shaded band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        ax = plots.axes_or_new(ax)
        (line,) = ax.plot(self.t, self.number, "o-" if len(self.t) < 20 else "-")
        ax.fill_between(self.t, self.number - self.error, self.number + self.error, color=line.get_color(), alpha=0.3)
        ax.set(xlabel="t", ylabel="number of pairs")
        return ax

    def _row(self, index: int) -> int:
        if (row := checks.integer("index", index, -len(self.t))) >= len(self.t):
            raise IndexError(f"index is {row} but there are {len(self.t)} saved times")
        return row

    def plot_spectrum(
        self, index: int = -1, ax: Axes | None = None, *, along: str = "z", at: float | None = None
    ) -> Axes:
        """Plot the occupation of the Fourier modes at one saved time.

        Parameters
        ----------
        index : int, optional
            The index of the saved time. The default is the last.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        along : {"x", "y", "z"}, optional
            In three dimensions, the axis over which the occupation is summed.
        at : float, optional
            In three dimensions, show the slice at this wavenumber of the axis ``along`` instead of the sum.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        view, row, ax = plots.View(self.equation.grid, None, along, at), self._row(index), plots.axes_or_new(ax)
        values, where = view.of_modes(self.occupation[row])
        wavenumbers = [np.fft.fftshift(line.k) for line in view.lines]
        plots.draw_values(ax, np.fft.fftshift(values), wavenumbers, view.wavenumber_names, f"occupation{where}")
        ax.set(title=f"t = {self.t[row]:g}")
        return ax

    def plot_density(
        self, index: int = -1, ax: Axes | None = None, *, along: str = "z", at: float | None = None
    ) -> Axes:
        """Plot the density of the particles at one saved time.

        Parameters
        ----------
        index : int, optional
            The index of the saved time. The default is the last.
        ax, along, at : optional
            As for `Solution.plot`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        view, row, ax = plots.View(self.equation.grid, None, along, at), self._row(index), plots.axes_or_new(ax)
        values, where = view.of_points(self.density[row])
        plots.draw_values(ax, values, [line.x for line in view.lines], view.names, f"density{where}")
        ax.set(title=f"t = {self.t[row]:g}")
        return ax
