"""Which values of a state a picture shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import AnyGrid, grid_of, names_of

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

DENSITY, SPECTRUM = r"$|\Phi|^2$", r"$|\hat\Phi_k|$"

Aspect: TypeAlias = float | str | None
Colours: TypeAlias = "str | Colormap | None"
SCALES = "linear", "log"


class View:
    """How the values on a grid become a picture. A box is shown as a plane: its integral along an axis, or a slice."""

    def __init__(
        self,
        grid: AnyGrid,
        aspect: Aspect = None,
        along: str = "z",
        at: float | None = None,
        scale: str = "linear",
        cmap: Colours = None,
    ) -> None:
        self.grid, self.aspect = grid, aspect
        self.is_logarithmic = checks.choice("scale", scale, SCALES) == "log"
        self._cmap = None if cmap is None else checks.optional_module("matplotlib", "plot").colormaps.get_cmap(cmap)
        self.names = list(names_of(grid))  # of the axes that are shown
        self.lines = list(grid.axes)
        self._at = None if at is None else checks.real_number("at", at)
        self._axis: int | None = None  # that is not shown
        if len(self.lines) == 3:
            self._axis = self.names.index(checks.choice("along", along, self.names))
            self._hidden, self._hidden_name = self.lines.pop(self._axis), self.names.pop(self._axis)
        elif along != "z" or at is not None:
            raise ValueError("along and at choose a plane in three dimensions; leave them out on this grid")
        if len(self.lines) == 1 and aspect is not None:
            raise ValueError(
                "aspect applies only in two and three dimensions; in one dimension, call set_box_aspect on the axes"
            )

    def image_colours(self, default: Colours = "magma") -> Colours:
        return self._cmap or default

    def curve_colours(self, count: int) -> list[Any]:
        """None stands for matplotlib's next one. The last tenth of a colour map is often too pale for a line."""
        return list(self._cmap(np.linspace(0, 0.9, count))) if self._cmap else [None] * count

    def _nearest(self, points: Reals, period: float) -> int:
        assert self._at is not None
        if not points.min() <= self._at <= points.min() + period:
            raise ValueError(f"at is {self._at:g}; it must lie between {points.min():g} and {points.min() + period:g}")
        return int(np.abs((points - self._at + period / 2) % period - period / 2).argmin())

    def density(self, states: Any, row: int) -> Reals:
        """For one of a stack of states. Of a slice, a store reads no more than it must."""
        if self._axis is None or self._at is None:
            return self.of_points(hamiltonian.density(self.grid, states[row]))[0]
        index = self._nearest(self._hidden.x, self._hidden.length)
        return hamiltonian.density(grid_of(self.lines), states[(row, *[slice(None)] * (1 + self._axis), index)])

    @property
    def density_label(self) -> str:
        return DENSITY + self.of_points(np.broadcast_to(0.0, self.grid.shape))[1]

    def of_points(self, values: Reals) -> tuple[Reals, str]:
        """What is shown of values in space, and the words that say so after their name."""
        if self._axis is None:
            return values, ""
        if self._at is None:
            return values.sum(axis=self._axis) * self._hidden.dx, f", integrated over {self._hidden_name}"
        index = self._nearest(self._hidden.x, self._hidden.length)
        return np.asarray(values.take(index, self._axis)), f" at {self._hidden_name} = {self._hidden.x[index]:.4g}"

    def of_modes(self, values: Reals) -> tuple[Reals, str]:
        """The same for values in NumPy's order of modes."""
        if self._axis is None:
            return values, ""
        name = f"$k_{self._hidden_name}$"
        if self._at is None:
            return values.sum(axis=self._axis), f", summed over {name}"
        index = self._nearest(self._hidden.k, 2 * np.pi / self._hidden.dx)
        return np.asarray(values.take(index, self._axis)), f" at {name} = {self._hidden.k[index]:.4g}"

    @property
    def wavenumber_names(self) -> list[str]:
        return [f"$k_{name}$" for name in self.names] if len(self.names) > 1 else ["k"]
