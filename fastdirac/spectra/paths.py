"""Pictures of energies along a path of Bloch vectors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics.checks import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CORNERS = 12  # a path with more is a curve


def _corners(rows: Reals) -> list[int]:
    """The indices of the ends, and of the points at which the direction changes. A point may be repeated."""
    steps = np.diff(rows, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    (moving,) = np.nonzero(lengths > 1e-9 * lengths.max(initial=0))
    directions = steps[moving] / lengths[moving, None]
    turns = moving[1:][np.linalg.norm(np.diff(directions, axis=0), axis=1) > 1e-3].tolist()
    return sorted({0, *(turns if len(turns) <= _MOST_CORNERS else ()), len(rows) - 1})


def draw_along_path(ax: Axes, momenta: Reals, energies: Reals, label: str) -> None:
    """As points: the bands that are nearest to an energy need not be the same ones all along the path."""
    rows = momenta.reshape(len(momenta), -1)
    places = rows[:, 0]
    if rows.shape[1] > 1:
        places = np.append(0, np.cumsum(np.linalg.norm(np.diff(rows, axis=0), axis=1)))
        corners = _corners(rows)
        names = [f"({', '.join(f'{part:.3g}' for part in rows[index].round(12) + 0.0)})" for index in corners]
        ax.set_xticks(places[corners], names)
        ax.grid(visible=True, axis="x")
    ax.plot(np.repeat(places, energies.shape[1]), energies.ravel(), ".", markersize=3)
    ax.margins(x=0)
    ax.set(xlabel="Bloch vector", ylabel=label)
