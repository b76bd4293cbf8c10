"""Pictures and animations. matplotlib is imported on first use."""

from fastdirac.plots.drawing import axes_or_new, blank_figure, draw_state, draw_values
from fastdirac.plots.runs import (
    animate,
    plot_density,
    plot_drift,
    plot_field,
    plot_observed,
    plot_snapshot,
    plot_spectrum,
)
from fastdirac.plots.view import Aspect, View

__all__ = [
    "Aspect",
    "View",
    "animate",
    "axes_or_new",
    "blank_figure",
    "draw_state",
    "draw_values",
    "plot_density",
    "plot_drift",
    "plot_field",
    "plot_observed",
    "plot_snapshot",
    "plot_spectrum",
]
