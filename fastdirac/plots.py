"""Pictures of a solution. matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.grid import AnyGrid, Grid, Grid2D, spectrum_of
from fastdirac.physics.hamiltonian import free_energies
from fastdirac.runs.records import Observed, Stack

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_PIXELS = 2048  # the most cells along either side of a picture
_FEW = 5  # so many snapshots are drawn one by one, since they say nothing of the times between them
_ROUNDING = 1e-16  # a relative change of 0 is drawn here
_LABELS = 12  # a longer legend would hide the curves
_SLENDER = 3  # a box whose sides differ by more is drawn in this ratio, unless its aspect is given
_FADED = 20  # an animation whose peak varies by more has a logarithmic scale, unless its scale is given
_DENSITY, _SPECTRUM = r"$|\Phi|^2$", r"$|\hat\Phi_k|$"

Aspect: TypeAlias = float | str | None


class Plottable(Protocol):
    """What the pictures need of a solution."""

    @property
    def grid(self) -> AnyGrid: ...

    @property
    def equation(self) -> Equation: ...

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


def _image(ax: Axes, values: Reals, points: Sequence[Reals], label: str, aspect: Aspect, **colours: Any) -> AxesImage:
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
    image = ax.imshow(_coarse(values).T, origin="lower", extent=(left, right, bottom, top), **colours)
    width = 0.04 * (1 if isinstance(aspect, str) else max(1, aspect * height))
    ax.figure.colorbar(image, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label)
    return image


def draw_state(
    grid: AnyGrid, phi: Complexes, ax: Axes, aspect: Aspect = None, limits: tuple[float, float] | None = None
) -> Callable[[Complexes, float], object]:
    """Draw one state, on a logarithmic scale if ``limits`` begin above 0.

    Return the function that puts another in its place, with a new upper limit.
    """
    low, high = limits or (0, observables.density(phi).max() or 1)
    if isinstance(grid, Grid2D):
        points, scale = [line.x for line in grid.axes], "log" if low else "linear"
        density = np.maximum(observables.density(phi), low)
        image = _image(ax, density, points, _DENSITY, aspect, cmap="magma", norm=scale, vmin=low, vmax=high)
        ax.set(xlabel="x", ylabel="y")
        return lambda phi, top: image.set(data=_coarse(np.maximum(observables.density(phi), low)).T, clim=(low, top))
    if aspect is not None:
        raise ValueError("aspect is for pictures of the plane; on the line, call set_box_aspect on the axes")

    def curves(phi: Complexes) -> list[Reals]:
        return [observables.density(phi), *np.abs(phi) ** 2]

    total, *parts = curves(phi)
    lines = ax.plot(grid.x, total, color="black", label=_DENSITY)
    for number, part in enumerate(parts, start=1):
        lines += ax.plot(grid.x, part, linewidth=1, label=rf"$|\phi_{number}|^2$")
    ax.set(xlabel="x", yscale="log" if low else "linear", ylim=(low, 1.05 * high) if limits else None)
    ax.legend(loc="upper right" if limits else "best")  # "best" would jump about from frame to frame

    def redraw(phi: Complexes, top: float) -> None:
        for line, values in zip(lines, curves(phi), strict=True):
            line.set_ydata(values)
        ax.set_ylim(low, 1.05 * top)

    return redraw


def plot_density(solution: Plottable, ax: Axes | None, aspect: Aspect) -> Axes:
    if not isinstance(solution.grid, Grid) or aspect is not None:
        return plot_snapshot(solution, -1, ax, aspect)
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


def plot_snapshot(solution: Plottable, index: int, ax: Axes | None, aspect: Aspect) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    draw_state(solution.grid, phi, ax, aspect)
    ax.set(title=title)
    return ax


def animate(solution: Plottable, ax: Axes | None, fps: float, scale: str | None, aspect: Aspect) -> FuncAnimation:
    """The snapshots are read one at a time: once for the scale, and again as they are shown."""
    _require_snapshots(solution, 2)
    interval = 1000 / checks.positive_number("fps", fps)
    scale = scale if scale is None else checks.choice("scale", scale, ("shared", "frame", "log"))
    peaks, axes = np.array([observables.density(phi).max() for phi in solution.phi]), axes_or_new(ax)
    top = float(peaks.max()) or 1
    is_log = scale == "log" or (scale is None and 0 < peaks.min() < top / _FADED)
    tops = np.where(peaks > 0, peaks, top) if scale == "frame" else np.full(len(peaks), top)
    low = max(peaks.min() / 100, 1e-8 * top) if is_log else 0
    redraw = draw_state(solution.grid, solution.phi[0], axes, aspect, (low, tops.min()))  # with the widest labels
    figure = axes.figure.figure  # the whole of it, if the axes are in a subfigure
    title = axes.set_title(f"t = {solution.t[0]:g}")
    if ax is None:  # laid out once, the frames hold still
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
    redraw(solution.phi[0], tops[0])

    def show(row: int) -> None:
        phi, words = _snapshot(solution, row)
        redraw(phi, tops[row])
        title.set_text(words)

    module = checks.optional_module("matplotlib.animation", "plot")
    animation: FuncAnimation = module.FuncAnimation(figure, show, len(solution.t), interval=interval)
    return animation


def plot_spectrum(solution: Plottable, index: int, ax: Axes | None, aspect: Aspect) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    size = np.fft.fftshift(np.sqrt(observables.density(spectrum_of(solution.grid, phi, "forward"))))
    wavenumbers = [np.fft.fftshift(line.k) for line in solution.grid.axes]
    if isinstance(solution.grid, Grid):
        ax.semilogy(wavenumbers[0], size, linewidth=1)
        ax.set(xlabel="k", ylabel=_SPECTRUM, title=title)
    else:
        top = size.max() or 1
        size = np.maximum(size, _ROUNDING * top)
        _image(ax, size, wavenumbers, _SPECTRUM, aspect, norm="log", vmin=min(size.min(), top / 10), vmax=top)
        ax.set(xlabel="$k_x$", ylabel="$k_y$", title=title)
    return ax


def _size_of_energy(solution: Plottable, charges: Reals, energies: Reals) -> float:
    """Its parts can cancel: the free energies of either sign, and the rest. So add their sizes, where that is most."""
    model, sizes = model_of(solution.equation), [0.0]
    for phi, charge, energy in zip(solution.phi, charges, energies, strict=True):
        positive, negative = free_energies(model, phi)
        sizes.append(charges[0] * (positive - negative + abs(energy - positive - negative)) / (charge or 1))
    return max(sizes)


def plot_drift(solution: Plottable, ax: Axes | None) -> Axes:
    """The first snapshot is left out: its change is 0, which would stretch the axis down to rounding."""
    _require_snapshots(solution, 2)
    ax, few = axes_or_new(ax), len(solution.t) <= _FEW
    charges, energies = solution.charge(), solution.energy()
    parts = _size_of_energy(solution, charges, energies)
    cancels = abs(energies[0]) < parts / 10
    for name, values, size, marker in (
        ("charge", charges, charges[0], "o"),
        ("energy" + ", over the size of its parts" * bool(cancels), energies, parts if cancels else energies[0], "x"),
    ):
        change = np.maximum(np.abs(values[1:] - values[0]) / (abs(size) or 1), _ROUNDING)
        ax.plot(solution.t[1:], change, marker if few else "-", label=name)
    ax.update_datalim([(solution.t[0], 1)], updatey=False)
    low, high = np.log10(np.clip(ax.dataLim.intervaly, _ROUNDING, 1e300))
    ax.set(ylim=(10 ** np.floor(low - 0.3), 10 ** np.ceil(high + 0.3)), yscale="log")  # whole decades
    ax.set(xlabel="t", ylabel=f"relative change since t = {solution.t[0]:g}")
    ax.legend()
    return ax


def plot_observed(t: Reals, observed: Observed, names: str | Iterable[str] | None, ax: Axes | None) -> Axes:
    """A curve for each entry of a value, and for each part of a complex one."""
    if not len(t):
        raise ValueError("this run has no observed values; give solve observe={name: function}")
    chosen = observed if names is None else [names] if isinstance(names, str) else names
    curves: dict[str, np.ndarray] = {}
    for name in (checks.choice("name", name, observed) for name in chosen):
        for index in np.ndindex(observed[name].shape[1:]):
            label, values = f"{name}{list(index) or ''}", observed[name][:, *index]
            is_complex = values.dtype.kind == "c"
            curves |= {f"Re {label}": values.real, f"Im {label}": values.imag} if is_complex else {label: values}
    ax = axes_or_new(ax)
    for label, values in curves.items():
        ax.plot(t, values, "o-" if len(t) <= _FEW else "-", label=f" {label}" if label[:1] == "_" else label)
    ax.set(xlabel="t", ylabel=next(iter(curves)) if len(curves) == 1 else "")
    if 1 < len(curves) <= _LABELS:
        for text in ax.legend().get_texts():  # the space has kept matplotlib from hiding a name that begins with _
            text.set_text(text.get_text().removeprefix(" "))
    return ax
