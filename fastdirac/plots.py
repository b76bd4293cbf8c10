"""Pictures of a solution. matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.grid import AnyGrid, Grid, Grid2D, lines_of, spectrum_of
from fastdirac.runs.records import Stack

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_PIXELS = 2048  # the most cells along either side of a picture
_FEW = 5  # so many snapshots are drawn one by one, since they say nothing of the times between them
_ROUNDING = 1e-16  # a relative change of 0 is drawn here
_DENSITY, _SPECTRUM = r"$|\Phi|^2$", r"$|\hat\Phi_k|$"


class Plottable(Protocol):
    """What the pictures need of a solution."""

    @property
    def grid(self) -> AnyGrid: ...

    @property
    def t(self) -> Reals: ...

    @property
    def phi(self) -> Stack: ...

    @property
    def status(self) -> str: ...

    def charge(self) -> Reals: ...

    def energy(self) -> Reals: ...


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise TypeError(f"ax must be one of matplotlib's axes, or be left out, not {type(ax).__name__} {ax!r:.40}")
        return ax
    new: Axes = checks.optional_module("matplotlib.pyplot", "plot").subplots(layout="compressed")[1]
    return new


def blank_figure(width: float, height: float) -> Figure:
    """A figure for a file, which needs no screen."""
    figure: Figure = checks.optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    return figure


def _require_snapshots(solution: Plottable, count: int) -> None:
    if len(solution.t) < count:
        cause = "try save_at=100" if solution.status == "finished" else f"the run ended early ({solution.status})"
        raise ValueError(f"this plot needs {count} or more snapshots but there are {len(solution.t)}; {cause}")


def _snapshot(solution: Plottable, index: int) -> tuple[Complexes, str]:
    """One snapshot, and its title."""
    _require_snapshots(solution, 1)
    row = checks.integer("index", index, -len(solution.t))
    if row >= len(solution.t):
        raise IndexError(f"index is {row} but there are {len(solution.t)} snapshots; solution.t lists their times")
    return solution.phi[row], f"t = {solution.t[row]:g}"


def _coarse(values: Reals) -> Reals:
    """A fine grid is averaged over cells."""
    for axis, n in enumerate(values.shape):
        if n > _PIXELS:
            cells = np.arange(0, n, -(-n // _PIXELS))
            sums = np.add.reduceat(values, cells, axis)
            values = (sums.swapaxes(axis, -1) / np.diff(cells, append=n)).swapaxes(axis, -1)
    return values


def _image(ax: Axes, values: Reals, points: Sequence[Reals], label: str, **colours: Any) -> AxesImage:
    """Values on the plane in true proportions, the first axis across, beside a colour bar of the same height."""
    edges = [edge for p in points for edge in (p[0] - (p[1] - p[0]) / 2, p[-1] + (p[1] - p[0]) / 2)]
    left, right, bottom, top = edges
    image = ax.imshow(_coarse(values).T, origin="lower", extent=(left, right, bottom, top), aspect="equal", **colours)
    width = 0.04 * max(1, (top - bottom) / (right - left))
    ax.figure.colorbar(image, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label)
    return image


def _draw_state(grid: AnyGrid, phi: Complexes, ax: Axes, top: float | None = None) -> Callable[[Complexes], object]:
    """Draw one state, on a scale up to ``top``. Return the function that puts another in its place."""
    if isinstance(grid, Grid2D):
        density, points = observables.density(phi), [line.x for line in lines_of(grid)]
        image = _image(ax, density, points, _DENSITY, cmap="magma", vmin=0, vmax=top or density.max() or 1)
        ax.set(xlabel="x", ylabel="y")
        return lambda phi: image.set_data(_coarse(observables.density(phi)).T)

    def curves(phi: Complexes) -> list[Reals]:
        return [observables.density(phi), *np.abs(phi) ** 2]

    total, *parts = curves(phi)
    lines = ax.plot(grid.x, total, color="black", label=_DENSITY)
    for number, part in enumerate(parts, start=1):
        lines += ax.plot(grid.x, part, linewidth=1, label=rf"$|\phi_{number}|^2$")
    ax.set(xlabel="x", ylim=(0, 1.05 * top) if top else None)
    ax.legend(loc="upper right" if top else "best")  # "best" would jump about from frame to frame

    def redraw(phi: Complexes) -> None:
        for line, values in zip(lines, curves(phi), strict=True):
            line.set_ydata(values)

    return redraw


def plot_density(solution: Plottable, ax: Axes | None) -> Axes:
    if not isinstance(solution.grid, Grid):
        return plot_snapshot(solution, -1, ax)
    _require_snapshots(solution, 2)
    return (_density_curves if len(solution.t) <= _FEW else _density_image)(solution, axes_or_new(ax))


def _density_curves(solution: Plottable, ax: Axes) -> Axes:
    for t, phi in zip(solution.t, solution.phi, strict=True):
        ax.plot(solution.grid.x, observables.density(phi), label=f"t = {t:g}")
    ax.set(xlabel="x", ylabel=_DENSITY)
    ax.legend()
    return ax


def _density_image(solution: Plottable, ax: Axes) -> Axes:
    rows = np.linspace(0, len(solution.t) - 1, min(len(solution.t), _PIXELS)).round().astype(int)
    x, image = _coarse(solution.grid.x), [_coarse(observables.density(solution.phi[row])) for row in rows]
    mesh = ax.pcolormesh(x, solution.t[rows], np.array(image), shading="nearest", cmap="magma", vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_DENSITY)
    ax.set(xlabel="x", ylabel="t", ylim=(solution.t.min(), solution.t.max()))
    return ax


def plot_snapshot(solution: Plottable, index: int, ax: Axes | None) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    _draw_state(solution.grid, phi, ax)
    ax.set(title=title)
    return ax


def animate(solution: Plottable, ax: Axes | None, fps: float) -> FuncAnimation:
    """The snapshots are read one at a time: once for the scale, and again as they are shown."""
    _require_snapshots(solution, 2)
    interval = 1000 / checks.positive_number("fps", fps)
    axes = axes_or_new(ax)
    top = max(float(observables.density(phi).max()) for phi in solution.phi)
    redraw = _draw_state(solution.grid, solution.phi[0], axes, top or 1)
    figure = axes.figure.figure  # the whole of it, if the axes are in a subfigure
    title = axes.set_title(f"t = {solution.t[0]:g}")
    if ax is None:  # laid out once, the frames hold still
        figure.draw_without_rendering()
        figure.set_layout_engine("none")

    def show(row: int) -> None:
        phi, words = _snapshot(solution, row)
        redraw(phi)
        title.set_text(words)

    module = checks.optional_module("matplotlib.animation", "plot")
    animation: FuncAnimation = module.FuncAnimation(figure, show, len(solution.t), interval=interval)
    return animation


def plot_spectrum(solution: Plottable, index: int, ax: Axes | None) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    size = np.fft.fftshift(np.sqrt(observables.density(spectrum_of(solution.grid, phi, "forward"))))
    wavenumbers = [np.fft.fftshift(line.k) for line in lines_of(solution.grid)]
    if isinstance(solution.grid, Grid):
        ax.semilogy(wavenumbers[0], size, linewidth=1)
        ax.set(xlabel="k", ylabel=_SPECTRUM, title=title)
    else:
        top = size.max() or 1
        size = np.maximum(size, _ROUNDING * top)
        _image(ax, size, wavenumbers, _SPECTRUM, cmap="viridis", norm="log", vmin=min(size.min(), top / 10), vmax=top)
        ax.set(xlabel="$k_x$", ylabel="$k_y$", title=title)
    return ax


def plot_drift(solution: Plottable, ax: Axes | None) -> Axes:
    """The first snapshot is left out: its change is 0, which would stretch the axis down to rounding."""
    _require_snapshots(solution, 2)
    ax, few = axes_or_new(ax), len(solution.t) <= _FEW
    for name, values, marker in (("charge", solution.charge(), "o"), ("energy", solution.energy(), "x")):
        change = np.maximum(np.abs(values[1:] - values[0]) / (abs(values[0]) or 1), _ROUNDING)
        ax.plot(solution.t[1:], change, marker if few else "-", label=name)
    ax.update_datalim([(solution.t[0], 1)], updatey=False)
    low, high = np.log10(np.clip(ax.dataLim.intervaly, _ROUNDING, 1e300))
    ax.set(ylim=(10 ** np.floor(low - 0.3), 10 ** np.ceil(high + 0.3)), yscale="log")  # whole decades
    ax.set(xlabel="t", ylabel=f"relative change since t = {solution.t[0]:g}")
    ax.legend()
    return ax
