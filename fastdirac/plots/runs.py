"""Pictures of a solution."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.grid import AnyGrid, spectrum_of
from fastdirac.physics.hamiltonian import free_energies
from fastdirac.plots.drawing import (
    PIXELS,
    axes_or_new,
    coarsened,
    colours_within,
    draw_state,
    image_with_colour_bar,
    limits_of,
    make_logarithmic,
    two_new_axes,
)
from fastdirac.plots.view import DENSITY, SPECTRUM, View
from fastdirac.plots.wave_field import FieldPicture, Show
from fastdirac.runs.records import Observed, Stack

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes

_FEW = 5  # so many snapshots are drawn one by one, since they say nothing of the times between them
_ROUNDING = 1e-16  # a relative change of 0 is drawn here
_LABELS = 12  # a longer legend would hide the curves
_FADED = 20  # an animation whose peak varies by more has a logarithmic scale, unless its scale is given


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
    def field(self) -> Any: ...

    @property
    def status(self) -> str: ...

    @property
    def observed(self) -> Observed: ...

    @property
    def observed_t(self) -> Reals: ...

    def charge(self) -> Reals: ...

    def energy(self) -> Reals: ...


def _require_snapshots(solution: Plottable, count: int) -> None:
    if len(solution.t) < count:
        cause = "try save_at=100" if solution.status == "finished" else f"the run ended early ({solution.status})"
        raise ValueError(f"this plot needs {count} or more snapshots but there are {len(solution.t)}; {cause}")


def _row_and_title(solution: Plottable, index: int) -> tuple[int, str]:
    _require_snapshots(solution, 1)
    row = checks.integer("index", index, -len(solution.t))
    if row >= len(solution.t):
        raise IndexError(f"index is {row} but there are {len(solution.t)} snapshots; solution.t lists their times")
    return row, f"t = {solution.t[row]:g}"


def plot_density(solution: Plottable, ax: Axes | None, view: View) -> Axes:
    if len(view.lines) > 1:
        return plot_snapshot(solution, -1, ax, view)
    _require_snapshots(solution, 2)
    return (_density_curves if len(solution.t) <= _FEW else _density_image)(solution, axes_or_new(ax), view)


def _density_curves(solution: Plottable, ax: Axes, view: View) -> Axes:
    densities = [hamiltonian.density(solution.grid, phi) for phi in solution.phi]
    for t, density, colour in zip(solution.t, densities, view.curve_colours(len(densities)), strict=True):
        ax.plot(solution.grid.x, density, color=colour, label=f"t = {t:g}")
    if view.is_logarithmic:
        make_logarithmic(ax, float(np.max(densities)))
    ax.set(xlabel="x", ylabel=DENSITY)
    ax.legend()
    return ax


def _density_image(solution: Plottable, ax: Axes, view: View) -> Axes:
    rows = np.linspace(0, len(solution.t) - 1, min(len(solution.t), PIXELS)).round().astype(int)
    image = np.array([coarsened(hamiltonian.density(solution.grid, solution.phi[row])) for row in rows])
    low, high = limits_of(view, image)
    x, colours = coarsened(solution.grid.x), colours_within(view, low, high)
    mesh = ax.pcolormesh(x, solution.t[rows], np.maximum(image, low), shading="nearest", rasterized=True, **colours)
    ax.figure.colorbar(mesh, ax=ax, label=DENSITY)
    ax.set(xlabel="x", ylabel="t", ylim=(solution.t.min(), solution.t.max()))
    return ax


def plot_snapshot(solution: Plottable, index: int, ax: Axes | None, view: View) -> Axes:
    (row, title), ax = _row_and_title(solution, index), axes_or_new(ax)
    draw_state(view, solution.phi, row, ax)
    ax.set(title=title)
    return ax


def _picture_of_field(solution: Plottable, view: View) -> FieldPicture:
    if not (model := model_of(solution.equation)).wave_field:
        raise ValueError(f"{type(solution.equation).__name__} has no field that evolves, so there is none to plot")
    return FieldPicture(model, view, solution.field)


def plot_field(solution: Plottable, index: int, ax: Axes | None, view: View) -> Axes:
    picture = _picture_of_field(solution, view)
    (row, title), ax = _row_and_title(solution, index), axes_or_new(ax)
    picture.draw(row, ax)
    ax.set(title=title)
    return ax


def _axes_for_animation(solution: Plottable, ax: Axes | None, view: View) -> tuple[Axes, Show]:
    """Those for the density. A wave field is drawn beside them, with one scale for all frames."""
    if ax is not None or not model_of(solution.equation).wave_field:
        return axes_or_new(ax), lambda row: None
    picture = _picture_of_field(solution, view)
    lows, highs = zip(*map(picture.extremes, range(len(solution.t))), strict=True)
    for_density, for_field = two_new_axes()
    return for_density, picture.draw(0, for_field, (min(lows), max(highs)))


def animate(solution: Plottable, ax: Axes | None, fps: float, scale: str | None, view: View) -> FuncAnimation:
    """The snapshots are read one at a time: once for the scale, and again as they are shown."""
    _require_snapshots(solution, 2)
    interval = 1000 / checks.positive_number("fps", fps)
    scale = scale if scale is None else checks.choice("scale", scale, ("shared", "frame", "log"))
    peaks = np.array([view.density(solution.phi, row).max() for row in range(len(solution.t))])
    axes, show_field = _axes_for_animation(solution, ax, view)
    top = float(peaks.max()) or 1
    is_log = scale == "log" or (scale is None and 0 < peaks.min() < top / _FADED)
    tops = np.where(peaks > 0, peaks, top) if scale == "frame" else np.full(len(peaks), top)
    low = max(peaks.min() / 100, 1e-8 * top) if is_log else 0
    redraw = draw_state(view, solution.phi, 0, axes, (low, tops.min()))  # with the widest labels
    figure = axes.figure.figure  # the whole of it, if the axes are in a subfigure
    title = axes.set_title(f"t = {solution.t[0]:g}")
    if ax is None:  # laid out once, the frames hold still
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
    redraw(0, tops[0])

    def show(row: int) -> None:
        redraw(row, tops[row])
        show_field(row)
        title.set_text(_row_and_title(solution, row)[1])

    module = checks.optional_module("matplotlib.animation", "plot")
    animation: FuncAnimation = module.FuncAnimation(figure, show, len(solution.t), interval=interval)
    return animation


def plot_spectrum(solution: Plottable, index: int, ax: Axes | None, view: View) -> Axes:
    (row, title), ax = _row_and_title(solution, index), axes_or_new(ax)
    modes = spectrum_of(solution.grid, solution.phi[row], "forward")
    power, where = view.of_modes(hamiltonian.density(solution.grid, modes))
    size, wavenumbers = np.fft.fftshift(np.sqrt(power)), [np.fft.fftshift(line.k) for line in view.lines]
    label = SPECTRUM + where.replace("summed", "root sum of squares")
    if len(view.lines) == 1:
        ax.semilogy(wavenumbers[0], size, linewidth=1, color=view.curve_colours(1)[0])
        ax.set(xlabel="k", ylabel=SPECTRUM, title=title)
    else:
        top = size.max() or 1
        size = np.maximum(size, _ROUNDING * top)
        colours = {"cmap": view.image_colours(None), "norm": "log", "vmin": min(size.min(), top / 10), "vmax": top}
        image_with_colour_bar(ax, size, wavenumbers, label, view.aspect, **colours)
        ax.set(xlabel=view.wavenumber_names[0], ylabel=view.wavenumber_names[1], title=title)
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
        ("energy" + ", relative to its terms" * bool(cancels), energies, parts if cancels else energies[0], "x"),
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
