"""Pictures of a solution. matplotlib is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PIXELS = 2048  # the most cells along either side of a space-time picture
_FEW = 5  # so many snapshots are drawn one by one, since they say nothing of the times between them
_ROUNDING = 1e-16  # a relative change of 0 is drawn here


class Plottable(Protocol):
    """What the pictures need of a solution."""

    @property
    def grid(self) -> Grid: ...

    @property
    def t(self) -> Reals: ...

    @property
    def phi(self) -> Any: ...

    @property
    def status(self) -> str: ...

    def charge(self) -> Reals: ...

    def energy(self) -> Reals: ...


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise TypeError(f"ax must be one of matplotlib's axes, or be left out, not {type(ax).__name__} {ax!r:.40}")
        return ax
    new: Axes = checks.optional_module("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return new


def blank_figure(width: float, height: float) -> Figure:
    """A figure for a file, which needs no screen."""
    figure: Figure = checks.optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    return figure


def _require_snapshots(solution: Plottable, count: int) -> None:
    if len(solution.t) < count:
        cause = "try save_at=100" if solution.status == "finished" else f"the run ended early ({solution.status})"
        raise ValueError(f"this plot needs {count} or more snapshots but there are {len(solution.t)}; {cause}")


def _snapshot(solution: Plottable, index: Any) -> tuple[Complexes, str]:
    """One snapshot, and its title."""
    _require_snapshots(solution, 1)
    row = checks.integer("index", index, -len(solution.t))
    if row >= len(solution.t):
        raise IndexError(f"index is {row} but there are {len(solution.t)} snapshots; solution.t lists their times")
    return solution.phi[row], f"t = {solution.t[row]:g}"


def plot_density(solution: Plottable, ax: Axes | None) -> Axes:
    _require_snapshots(solution, 2)
    return (_density_curves if len(solution.t) <= _FEW else _density_image)(solution, axes_or_new(ax))


def _density_curves(solution: Plottable, ax: Axes) -> Axes:
    for t, phi in zip(solution.t, solution.phi, strict=True):
        ax.plot(solution.grid.x, observables.density(phi), label=f"t = {t:g}")
    ax.set(xlabel="x", ylabel=r"$|\Phi|^2$")
    ax.legend()
    return ax


def _density_image(solution: Plottable, ax: Axes) -> Axes:
    n = solution.grid.n
    rows = np.linspace(0, len(solution.t) - 1, min(len(solution.t), _PIXELS)).round().astype(int)
    cells = np.arange(0, n, -(-n // _PIXELS))  # a fine grid is averaged over cells
    sizes = np.diff(cells, append=n)
    image = [np.add.reduceat(observables.density(solution.phi[row]), cells) / sizes for row in rows]
    x = np.add.reduceat(solution.grid.x, cells) / sizes
    mesh = ax.pcolormesh(x, solution.t[rows], np.array(image), shading="nearest", cmap="magma", vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$|\Phi|^2$")
    ax.set(xlabel="x", ylabel="t", ylim=(solution.t.min(), solution.t.max()))
    return ax


def plot_snapshot(solution: Plottable, index: int, ax: Axes | None) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    ax.plot(solution.grid.x, observables.density(phi), color="black", label=r"$|\Phi|^2$")
    for number, component in enumerate(phi, start=1):
        ax.plot(solution.grid.x, np.abs(component) ** 2, linewidth=1, label=rf"$|\phi_{number}|^2$")
    ax.set(xlabel="x", title=title)
    ax.legend()
    return ax


def plot_spectrum(solution: Plottable, index: int, ax: Axes | None) -> Axes:
    (phi, title), ax = _snapshot(solution, index), axes_or_new(ax)
    size = np.sqrt(observables.density(np.fft.fft(phi, norm="forward")))
    ax.semilogy(np.fft.fftshift(solution.grid.k), np.fft.fftshift(size), linewidth=1)
    ax.set(xlabel="k", ylabel=r"$|\hat\Phi_k|$", title=title)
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
