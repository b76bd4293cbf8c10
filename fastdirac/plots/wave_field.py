"""Pictures of a wave field."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.physics.grid import AXIS_NAMES
from fastdirac.physics.model import Model
from fastdirac.physics.waves import term_of
from fastdirac.plots.drawing import coarsened, image_with_colour_bar
from fastdirac.plots.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Show = Callable[[int], object]  # it shows another row of the stack


class FieldPicture:
    """On the line it has a curve for each direction. Otherwise it is an image, in which a vector has its length."""

    def __init__(self, model: Model, view: View, fields: Any) -> None:
        self._view, self._fields, term = view, fields, term_of(model)
        self._symbol = "A" if term.is_transverse else r"\chi"
        self._is_vector = len(term.matrices) > 1

    def _shown(self, row: int) -> tuple[Reals, str]:
        field, label = self._fields[row], f"${self._symbol}$"
        if len(self._view.lines) == 1:
            return np.atleast_2d(field), label
        if self._is_vector:
            field, label = np.sqrt(np.square(field).sum(axis=0)), f"$|{self._symbol}|$"
        values, where = self._view.of_points(field)
        return values, label + where

    def extremes(self, row: int) -> tuple[float, float]:
        values, _ = self._shown(row)
        return float(values.min()), float(values.max())

    def draw(self, row: int, ax: Axes, extremes: tuple[float, float] | None = None) -> Show:
        """With limits that leave room for these ``extremes``, or for its own."""
        draw = self._draw_curves if len(self._view.lines) == 1 else self._draw_image
        return draw(row, ax, extremes or self.extremes(row))

    def _draw_curves(self, row: int, ax: Axes, extremes: tuple[float, float]) -> Show:
        (curves, label), x = self._shown(row), self._view.grid.x
        styled = zip(curves, AXIS_NAMES, self._view.curve_colours(len(curves)), strict=False)
        lines = [ax.plot(x, y, color=colour, label=f"${self._symbol}_{name}$")[0] for y, name, colour in styled]
        ax.update_datalim([(x[0], each) for each in extremes])
        ax.autoscale_view()
        ax.set(xlabel="x", ylabel=label)
        if self._is_vector:
            ax.legend(loc="upper right")

        def show(row: int) -> None:
            for line, values in zip(lines, self._shown(row)[0], strict=True):
                line.set_ydata(values)

        return show

    def _draw_image(self, row: int, ax: Axes, extremes: tuple[float, float]) -> Show:
        (values, label), view, top = self._shown(row), self._view, max(map(abs, extremes)) or 1
        usual_map, bottom = ("viridis", 0.0) if self._is_vector else ("RdBu_r", -top)
        colours = {"cmap": view.image_colours(usual_map), "vmin": bottom, "vmax": top}
        image = image_with_colour_bar(ax, values, [line.x for line in view.lines], label, view.aspect, **colours)
        ax.set(xlabel=view.names[0], ylabel=view.names[1])
        return lambda row: image.set_data(coarsened(self._shown(row)[0]).T)
