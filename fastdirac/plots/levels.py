"""The picture of energy levels in their potential."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEAR_REST = 0.05  # of mc²: levels so near ±mc² are measured from there


def _origin(model: Model, energies: Reals) -> tuple[float, str]:
    """The energy that is drawn as 0, and the label that says so."""
    for sign, label in ((+1, "energy − mc²"), (-1, "energy + mc²")):
        rest = sign * model.rest_energy
        if model.c > 1 and np.abs(energies - rest).max() < _NEAR_REST * model.rest_energy:
            return rest, label
    return 0.0, "energy"


def _edges_of_gap(model: Model, density: Reals) -> dict[str, Reals]:
    """The energies of a particle at rest, on the line along x through the peak of the density."""
    _, *others = map(int, np.unravel_index(density.argmax(), density.shape))
    line: tuple[slice | int, ...] = (slice(None), *others)
    fields = (model.static.get(name, 0.0) for name in ("potential", "scalar_potential"))
    potential, scalar = (np.broadcast_to(values, model.grid.shape)[line] for values in fields)
    gap = np.abs(model.mass * model.c**2 + scalar)
    if not gap.any():
        return {"V": potential}
    mass_term = "|mc² + S|" if scalar.any() else "mc²"
    return {f"V + {mass_term}": potential + gap, f"V − {mass_term}": potential - gap}


def _draw_potential(ax: Axes, x: Reals, edges: dict[str, Reals], low: float, high: float) -> None:
    """The levels reach from ``low`` to ``high``. A deep well or a high wall is cut off, lest it squeeze them."""
    reach = 2 * max(high - low, min(np.abs(edge - high).max() for edge in edges.values()) / 3)
    shown = {label: edge for label, edge in edges.items() if ((edge > low - reach) & (edge < high + reach)).any()}
    for (label, edge), style in zip(shown.items(), ("-", "--"), strict=False):
        ax.plot(x, edge, style, color="gray", label=label)
    bottom = min([low, *(max(edge.min(), low - reach) for edge in shown.values())])
    top = max([high, *(min(edge.max(), high + reach) for edge in shown.values())])
    margin = 0.06 * (top - bottom) or 1
    ax.set(xlabel="x", ylim=(bottom - margin, top + margin))
    if shown:
        ax.legend(loc="lower right")


def draw_levels(ax: Axes, model: Model, energies: Reals, phi: Complexes) -> None:
    grid, densities = model.grid, observables.density(phi, model.grid)
    origin, label = _origin(model, energies)
    edges = {name: edge - origin for name, edge in _edges_of_gap(model, densities.sum(axis=0)).items()}
    heights, x = energies - origin, grid.axes[0].x
    ax.set(ylabel=label)
    if len(grid.axes) > 1:
        ax.plot(heights, "_", markersize=16, markeredgewidth=2)
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="index")
        _draw_potential(ax.twiny(), x, edges, heights.min(), heights.max())
        return
    spread = np.ptp(heights) if np.ptp(heights) > 1e-6 else min(map(np.ptp, edges.values())) / 2 or 1
    height = 0.8 * spread / len(heights)
    for energy, density in zip(heights, densities, strict=True):
        ax.fill_between(x, energy, energy + height * density / density.max(), alpha=0.6, edgecolor="black")
    _draw_potential(ax, x, edges, heights.min(), heights.max() + height)
