"""The plotting methods of `Solution`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fastdirac.plots import runs
from fastdirac.plots.runs import Plottable
from fastdirac.plots.view import Aspect, Colours, View

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes


class PlottingMethods:
    def plot(
        self: Plottable,
        ax: Axes | None = None,
        *,
        aspect: Aspect = None,
        along: str = "z",
        at: float | None = None,
        scale: str = "linear",
        cmap: Colours = None,
    ) -> Axes:
        """Plot the density: against space and time in one dimension, and for the last snapshot in two or three.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        aspect : {"equal", "auto"} or float, optional
            The aspect ratio in two or three dimensions, as in Matplotlib. By default the picture has the true
            proportions of the box, unless one side is more than three times as long as the other.
        along : {"x", "y", "z"}, optional
            In three dimensions, the axis along which the density is integrated.
        at : float, optional
            In three dimensions, show a slice instead of the integral. It is taken at the grid point nearest to this
            coordinate on the axis ``along``.
        scale : {"linear", "log"}, optional
            The scale of the density. A logarithmic one reaches down to 1e-10 of the peak at most.
        cmap : str or matplotlib.colors.Colormap, optional
            The colour map of an image, "magma" by default. Curves take their colours from it too, if it is given.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_density(self, ax, View(self.grid, aspect, along, at, scale, cmap))

    def plot_snapshot(
        self: Plottable,
        index: int = -1,
        ax: Axes | None = None,
        *,
        aspect: Aspect = None,
        along: str = "z",
        at: float | None = None,
        scale: str = "linear",
        cmap: Colours = None,
    ) -> Axes:
        """Plot the density of one snapshot and, in one dimension, that of each component.

        Parameters
        ----------
        index : int, optional
            The index of the snapshot. The default is the last.
        ax, aspect, along, at, scale, cmap : optional
            As for `Solution.plot`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_snapshot(self, index, ax, View(self.grid, aspect, along, at, scale, cmap))

    def plot_field(
        self: Plottable,
        index: int = -1,
        along: str = "z",
        at: float | None = None,
        *,
        ax: Axes | None = None,
        aspect: Aspect = None,
        cmap: Colours = None,
    ) -> Axes:
        """Plot the field of one snapshot of `DiracKleinGordon` or `MaxwellDirac`.

        In one dimension there is a curve for each direction of A. In two and three, the plot shows the length of A.

        Parameters
        ----------
        index : int, optional
            The index of the snapshot. The default is the last.
        along, at, ax, aspect, cmap : optional
            As for `Solution.plot`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_field(self, index, ax, View(self.grid, aspect, along, at, cmap=cmap))

    def plot_spectrum(
        self: Plottable,
        index: int = -1,
        ax: Axes | None = None,
        *,
        aspect: Aspect = None,
        along: str = "z",
        at: float | None = None,
        cmap: Colours = None,
    ) -> Axes:
        """Plot the magnitude of the Fourier coefficients of one snapshot.

        Parameters
        ----------
        index : int, optional
            The index of the snapshot. The default is the last.
        ax, aspect, along, at, cmap : optional
            As for `Solution.plot`, except that ``at`` is a wavenumber. In three dimensions without ``at``, the plot
            shows the root sum of squares over the axis ``along``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_spectrum(self, index, ax, View(self.grid, aspect, along, at, cmap=cmap))

    def plot_drift(self: Plottable, ax: Axes | None = None) -> Axes:
        """Plot the relative change of the charge and the energy since the first snapshot.

        If the terms of the energy nearly cancel, its change is relative to the sum of their magnitudes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_drift(self, ax)

    def plot_observed(self: Plottable, ax: Axes | None = None, *, names: str | Iterable[str] | None = None) -> Axes:
        """Plot the observed values against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        names : str or iterable of str, optional
            The keys of `observed` to plot. By default, all are plotted.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        return runs.plot_observed(self.observed_t, self.observed, names, ax)

    def animate(
        self: Plottable,
        ax: Axes | None = None,
        *,
        fps: float = 20,
        scale: str | None = None,
        aspect: Aspect = None,
        along: str = "z",
        at: float | None = None,
        cmap: Colours = None,
    ) -> FuncAnimation:
        """Animate the density, with one frame for each snapshot as `plot_snapshot` draws it.

        A run in a store is read one snapshot at a time. In a new figure, a field that evolves gets a second panel, as
        `plot_field` draws it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        fps : float, optional
            The number of frames per second.
        scale : {"shared", "frame", "log"}, optional
            One linear scale for all frames, a separate scale for each frame, or a logarithmic scale down to a
            hundredth of the lowest peak. The default is "shared", or "log" if the peak density varies by more than a
            factor of 20.
        aspect, along, at, cmap : optional
            As for `Solution.plot`.

        Returns
        -------
        matplotlib.animation.FuncAnimation
            The animation. Keep a reference to it, and then call its ``save("run.gif")``, its ``to_jshtml()`` in a
            notebook, or ``pyplot.show()``.
        """
        return runs.animate(self, ax, fps, scale, View(self.grid, aspect, along, at, cmap=cmap))
