"""Pictures and animations. matplotlib is imported on first use."""

from fastdirac.plots.drawing import axes_or_new, blank_figure, draw_state, draw_values, energy_axis, make_logarithmic
from fastdirac.plots.levels import draw_levels
from fastdirac.plots.view import SCALES, Aspect, Colours, View

__all__ = [
    "SCALES",
    "Aspect",
    "Colours",
    "View",
    "axes_or_new",
    "blank_figure",
    "draw_levels",
    "draw_state",
    "draw_values",
    "energy_axis",
    "make_logarithmic",
]
