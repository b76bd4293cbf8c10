"""`Pairs`: the result of `pair_creation`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.equations import Equation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The pairs that the fields of ``equation`` create from the vacuum.

    Attributes
    ----------
    t : array, shape (count,)
        The saved times.
    number, error : arrays, shape (count,)
        The mean number of pairs, and the estimate of its error from the sampling and the time step.
    occupation : array, shape (count, *grid.shape)
        The mean number of particles in each Fourier mode, in NumPy's order. The spins are summed.
    density : array, shape (count, *grid.shape)
        Their density in space, whose integral is ``number``.
    runs : int
        How many states were advanced, including those for the choice of the step.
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

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the number against time, and return the axes."""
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
        """Draw the occupation at one saved time, and return the axes.

        In three dimensions it is summed ``along`` an axis, or taken ``at`` one wavenumber of that axis.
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
        """Draw the density at one saved time, and return the axes. The arguments are those of `Solution.plot`."""
        view, row, ax = plots.View(self.equation.grid, None, along, at), self._row(index), plots.axes_or_new(ax)
        values, where = view.of_points(self.density[row])
        plots.draw_values(ax, values, [line.x for line in view.lines], view.names, f"density{where}")
        ax.set(title=f"t = {self.t[row]:g}")
        return ax
