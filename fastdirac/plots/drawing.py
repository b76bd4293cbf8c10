"""Axes, and one state drawn on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.plots.view import DENSITY, Aspect, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

PIXELS = 2048  # the most cells along either side of a picture
_NEAR_REST = 0.05  # of mc²: energies so near ±mc² are measured from there
_DEPTH = 1e-10  # of the peak: the least value on a logarithmic scale
_SLENDER = 3  # a box whose sides differ by more is drawn in this ratio, unless its aspect is given


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise TypeError(f"ax must be one of matplotlib's axes, or be left out, not {type(ax).__name__} {ax!r:.40}")
        return ax
    new: Axes = checks.optional_module("matplotlib.pyplot", "plot").subplots(layout="compressed")[1]
    return new


def two_new_axes() -> Sequence[Axes]:
    pyplot = checks.optional_module("matplotlib.pyplot", "plot")
    pair: Sequence[Axes] = pyplot.subplots(1, 2, figsize=(10, 4), layout="compressed")[1]
    return pair


def blank_figure(width: float, height: float) -> Figure:
    """A figure for a file, which needs no screen."""
    figure: Figure = checks.optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    return figure


def coarsened(values: Reals) -> Reals:
    """A fine grid is averaged over cells."""
    for axis, n in enumerate(values.shape):
        if n > PIXELS:
            cells = np.arange(0, n, -(-n // PIXELS))
            sums = np.add.reduceat(values, cells, axis)
            values = (sums.swapaxes(axis, -1) / np.diff(cells, append=n)).swapaxes(axis, -1)
    return values


def limits_of(view: View, density: Reals) -> tuple[float, float]:
    """Those of the colours. A logarithmic scale spans a decade at least."""
    top = float(density.max()) or 1.0
    return float(np.clip(density.min(), _DEPTH * top, top / 10)) if view.is_logarithmic else 0.0, top


def colours_within(view: View, low: float, high: float) -> dict[str, Any]:
    return {"cmap": view.image_colours(), "norm": "log" if low else "linear", "vmin": low, "vmax": high}


def energy_axis(rest_energy: float, energies: Reals) -> tuple[float, str]:
    """The energy that is drawn as 0, and the label that says so."""
    for origin, label in ((rest_energy, "energy − mc²"), (-rest_energy, "energy + mc²")):
        if rest_energy > 1 and np.abs(energies - origin).max() < _NEAR_REST * rest_energy:
            return origin, label
    return 0.0, "energy"


def make_logarithmic(ax: Axes, peak: float) -> None:
    """The vertical axis, which would otherwise reach down to the rounding errors."""
    peak = peak if peak > 0 else 1.0
    ax.set(ylim=(np.clip(ax.dataLim.y0, _DEPTH * peak, peak / 10), 2 * peak), yscale="log")


def image_with_colour_bar(
    ax: Axes, values: Reals, points: Sequence[Reals], label: str, aspect: Aspect, **colours: Any
) -> AxesImage:
    """Values on the plane, the first axis across, beside a colour bar of the same height."""
    left, right, bottom, top = (edge for p in points for edge in (p[0] - (p[1] - p[0]) / 2, p[-1] + (p[1] - p[0]) / 2))
    height = (top - bottom) / (right - left)
    if aspect is None:
        aspect = float(np.clip(height, 1 / _SLENDER, _SLENDER) / height)
    elif isinstance(aspect, str):
        aspect = 1.0 if checks.choice("aspect", aspect, ("equal", "auto")) == "equal" else aspect
    else:
        aspect = checks.positive_number("aspect", aspect)
    colours["aspect"] = aspect
    image = ax.imshow(coarsened(values).T, origin="lower", extent=(left, right, bottom, top), **colours)
    width = 0.04 * (1 if isinstance(aspect, str) else max(1, aspect * height))
    ax.figure.colorbar(image, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label)
    return image


def draw_values(ax: Axes, values: Reals, points: Sequence[Reals], names: Sequence[str], label: str) -> None:
    """Values that are not negative, on one axis or on two."""
    if len(points) == 1:
        ax.plot(points[0], values)
        ax.set(xlabel=names[0], ylabel=label)
    else:
        image_with_colour_bar(ax, values, points, label, None, cmap="magma", vmin=0)
        ax.set(xlabel=names[0], ylabel=names[1])


Redraw = Callable[[int, float], object]  # it shows another row of the stack, with a new upper limit


def _draw_image(view: View, states: Any, row: int, ax: Axes, limits: tuple[float, float] | None) -> Redraw:
    density = view.density(states, row)
    low, high = limits or limits_of(view, density)
    points = [line.x for line in view.lines]
    colours = colours_within(view, low, high)
    image = image_with_colour_bar(ax, np.maximum(density, low), points, view.density_label, view.aspect, **colours)
    ax.set(xlabel=view.names[0], ylabel=view.names[1])
    return lambda row, top: image.set(data=coarsened(np.maximum(view.density(states, row), low)).T, clim=(low, top))


def _draw_curves(view: View, states: Any, row: int, ax: Axes, limits: tuple[float, float] | None) -> Redraw:
    def curves(row: int) -> list[Reals]:
        phi = states[row]
        return [hamiltonian.density(view.grid, phi), *np.abs(phi) ** 2]

    total, *parts = curves(row)
    lines = ax.plot(view.grid.x, total, color="black", label=DENSITY)
    for number, (part, colour) in enumerate(zip(parts, view.curve_colours(len(parts)), strict=True), start=1):
        lines += ax.plot(view.grid.x, part, color=colour, linewidth=1, label=rf"$|\phi_{number}|^2$")
    low, high = limits or (0, 1)
    ax.set(xlabel="x", yscale="log" if low else "linear", ylim=(low, 1.05 * high) if limits else None)
    if view.is_logarithmic:
        make_logarithmic(ax, float(total.max()))
    ax.legend(loc="upper right" if limits else "best")  # "best" would jump about from frame to frame

    def redraw(row: int, top: float) -> None:
        for line, values in zip(lines, curves(row), strict=True):
            line.set_ydata(values)
        ax.set_ylim(low, 1.05 * top)

    return redraw


def draw_state(view: View, states: Any, row: int, ax: Axes, limits: tuple[float, float] | None = None) -> Redraw:
    """Draw one of a stack of states, on a logarithmic scale if ``limits`` begin above 0."""
    return (_draw_curves if len(view.lines) == 1 else _draw_image)(view, states, row, ax, limits)
