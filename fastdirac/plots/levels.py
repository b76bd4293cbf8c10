"""The picture of energy levels in their potential."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.model import Model
from fastdirac.plots.drawing import energy_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH = 2  # of the scale of the energies

Line = tuple[slice | int, ...]


def _edges_of_gap(model: Model, line: Line, origin: float) -> dict[str, Reals]:
    """The energies of a particle at rest, by their labels."""
    fields = (model.static.get(name, 0.0) for name in ("potential", "scalar_potential"))
    potential, scalar = (np.broadcast_to(values, model.grid.shape)[line] for values in fields)
    gap = np.abs(model.mass * model.c**2 + scalar)
    if not gap.any():
        return {"V": potential}
    if origin:
        sign = "+" if origin * model.mass > 0 else "−"
        return {f"V {sign} S" if scalar.any() else "V": potential + np.sign(origin) * gap - origin}
    mass_term = "|mc² + S|" if scalar.any() else "mc²"
    return {f"V + {mass_term}": potential + gap, f"V − {mass_term}": potential - gap}


def _energy_scale(heights: Reals, edges: dict[str, Reals], density: Reals) -> float:
    """The spread of the levels, or their distance from the potential where the states are."""
    distances = [np.average(np.abs(edge - heights.mean()), weights=density) for edge in edges.values()]
    return float(max(np.ptp(heights), min(distances))) or 1.0


def _draw_potential(ax: Axes, x: Reals, edges: dict[str, Reals], low: float, high: float, reach: float) -> None:
    """It is cut off at ``reach`` beyond the levels, lest a deep well or a high wall squeeze them."""
    shown = {label: edge for label, edge in edges.items() if edge.max() > low - reach and edge.min() < high + reach}
    for (label, edge), style in zip(shown.items(), ("-", "--"), strict=False):
        ax.plot(x, edge, style, color="gray", label=label)
    bottom = min([low, *(max(edge.min(), low - reach) for edge in shown.values())])
    top = max([high, *(min(edge.max(), high + reach) for edge in shown.values())])
    margin = 0.06 * (top - bottom) or reach
    ax.set(xlabel="x", ylim=(bottom - margin, top + margin))
    if shown:
        ax.legend(loc="best")


def draw_levels(ax: Axes, model: Model, energies: Reals, phi: Complexes) -> None:
    grid, densities = model.grid, observables.density(phi, model.grid)
    total = densities.sum(axis=0)
    _, *others = map(int, np.unravel_index(total.argmax(), total.shape))
    line: Line = (slice(None), *others)  # along x, through the peak
    origin, label = energy_axis(model.rest_energy, energies)
    heights, edges, x = energies - origin, _edges_of_gap(model, line, origin), grid.axes[0].x
    scale = _energy_scale(heights, edges, total[line])
    ax.set(ylabel=label)
    if len(grid.axes) > 1:
        ax.plot(heights, "_", markersize=16, markeredgewidth=2)
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="index")
        _draw_potential(ax.twiny(), x, edges, heights.min(), heights.max(), reach=_REACH * scale)
        return
    height = 0.8 * scale / len(heights)
    for energy, density in zip(heights, densities, strict=True):
        ax.fill_between(x, energy, energy + height * density / density.max(), alpha=0.6, edgecolor="black")
    _draw_potential(ax, x, edges, heights.min(), heights.max() + height, reach=_REACH * scale)
