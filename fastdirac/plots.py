"""Pictures of a solution. matplotlib is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics import checks
from fastdirac.physics import observables
from fastdirac.solving.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PIXELS = 2048  # the most cells along either side of a space-time picture


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    new: Axes = checks.optional_module("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return new


def blank_figure(width: float, height: float) -> Figure:
    """A figure for a file, which needs no screen."""
    figure: Figure = checks.optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    return figure


def _require_snapshots(solution: Solution, count: int) -> None:
    if len(solution.t) < count:
        cause = "try save_at=100" if solution.status == "finished" else f"the run ended early ({solution.status})"
        raise ValueError(f"this plot needs {count} or more snapshots but there are {len(solution.t)}; {cause}")


def plot_density(solution: Solution, ax: Axes | None) -> Axes:
    _require_snapshots(solution, 2)
    ax, n = axes_or_new(ax), solution.grid.n
    rows = np.linspace(0, len(solution.t) - 1, min(len(solution.t), _PIXELS)).round().astype(int)
    cells = np.arange(0, n, -(-n // _PIXELS))  # a fine grid is averaged over cells
    sizes = np.diff(cells, append=n)
    image = [np.add.reduceat(observables.density(solution.phi[row]), cells) / sizes for row in rows]
    x = np.add.reduceat(solution.grid.x, cells) / sizes
    mesh = ax.pcolormesh(x, solution.t[rows], np.array(image), shading="nearest", cmap="magma", vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$|\Phi|^2$")
    ax.set(xlabel="x", ylabel="t", ylim=(solution.t.min(), solution.t.max()))
    return ax


def plot_snapshot(solution: Solution, index: int, ax: Axes | None) -> Axes:
    _require_snapshots(solution, 1)
    ax, phi = axes_or_new(ax), solution.phi[index]
    ax.plot(solution.grid.x, observables.density(phi), color="black", label=r"$|\Phi|^2$")
    for number, component in enumerate(phi, start=1):
        ax.plot(solution.grid.x, np.abs(component) ** 2, linewidth=1, label=rf"$|\phi_{number}|^2$")
    ax.set(xlabel="x", title=f"t = {solution.t[index]:g}")
    ax.legend()
    return ax


def plot_spectrum(solution: Solution, index: int, ax: Axes | None) -> Axes:
    _require_snapshots(solution, 1)
    ax, size = axes_or_new(ax), np.sqrt(observables.density(np.fft.fft(solution.phi[index], norm="forward")))
    ax.semilogy(np.fft.fftshift(solution.grid.k), np.fft.fftshift(size), linewidth=1)
    ax.set(xlabel="k", ylabel=r"$|\hat\Phi_k|$", title=f"t = {solution.t[index]:g}")
    return ax


def plot_drift(solution: Solution, ax: Axes | None) -> Axes:
    _require_snapshots(solution, 2)
    ax = axes_or_new(ax)
    for name, values in (("charge", solution.charge()), ("energy", solution.energy())):
        ax.plot(solution.t, np.abs(values - values[0]) / (abs(values[0]) or 1), label=name)
    ax.set_yscale("symlog", linthresh=1e-16)  # a change of exactly 0 has its place too
    ax.set(xlabel="t", ylabel="relative change", ylim=(0, None))
    ax.legend()
    return ax
