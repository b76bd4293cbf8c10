"""The result of a convergence study: its orders, table, CSV and plots."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.exporting import datasets
from fastdirac.plots import axes_or_new
from fastdirac.schemes import REGISTRY
from fastdirac.storage.folder import PathLike

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_TOO_NEAR = 0.1  # of an error: a reference that may be wrong by more than this distorts it


def colour_of(scheme: str) -> str:
    """The same in every picture. matplotlib's own cycle has only ten."""
    colours = [*(f"C{number}" for number in range(10)), "navy", "black", "gold", "magenta"]
    return colours[list(REGISTRY).index(scheme) % len(colours)]


def _slope(dts: Reals, errors: Reals) -> float:
    usable = np.isfinite(errors) & (errors > 0)
    return float(np.polyfit(np.log(dts[usable]), np.log(errors[usable]), 1)[0]) if usable.sum() > 1 else math.nan


def caution_of(study: Convergence) -> str:
    smallest = min(errors.min() for errors in study.errors.values())
    if study.reference_error is None or study.reference_error <= _TOO_NEAR * smallest:
        return ""
    return (
        f"the reference's own error, about {study.reference_error:.1e}, is too close to the smallest error "
        f"measured, {smallest:.1e}; use a smaller reference step"
    )


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """The result of a `convergence` study. Print it to see a table.

    Attributes
    ----------
    dts : ndarray
        The time steps actually used, largest first, with shape ``(steps,)``.
    samples : dict of ndarray
        For each scheme, the relative H^r error of every run, with shape (draws, steps). It is infinite for a run that
        diverged.
    seconds : dict of ndarray
        For each scheme, the mean wall-clock time of a run at each time step.
    r : float
        The Sobolev index of the norm.
    reference_error : float or None
        The estimated relative error of the computed reference, or None if the reference was given.
    """

    dts: Reals
    samples: dict[str, Reals]
    seconds: dict[str, Reals]
    r: float
    reference_error: float | None

    @property
    def errors(self) -> dict[str, Reals]:
        """For each scheme, the error at each time step, averaged over the draws."""
        return {scheme: samples.mean(axis=0) for scheme, samples in self.samples.items()}

    @property
    def spread(self) -> dict[str, Reals]:
        """For each scheme, the standard deviation of the error over the draws at each time step."""
        with np.errstate(invalid="ignore", over="ignore"):
            return {scheme: s.std(axis=0, ddof=min(1, len(s) - 1)) for scheme, s in self.samples.items()}

    @property
    def orders(self) -> dict[str, float]:
        """For each scheme, the observed order, which is the least-squares slope of log(error) against log(dt)."""
        return {scheme: _slope(self.dts, errors) for scheme, errors in self.errors.items()}

    @property
    def _draws(self) -> int:
        return len(next(iter(self.samples.values())))

    def _rows(self, scheme: str) -> list[tuple[float, float, float, float, float]]:
        """dt, error, spread, the order since the step before, and seconds."""
        errors = self.errors[scheme]
        local = [_slope(self.dts[max(j - 1, 0) : j + 1], errors[max(j - 1, 0) : j + 1]) for j in range(len(errors))]
        return list(zip(self.dts, errors, self.spread[scheme], local, self.seconds[scheme], strict=True))

    def __repr__(self) -> str:
        several = self._draws > 1
        lines = [f"Relative error in H^{self.r:g}" + (f", mean and spread of {self._draws} draws" if several else "")]
        lines.append(
            f"{'scheme':<8}{'dt':>11}{'error':>11}{' ' * 4 + 'spread' if several else ''}{'order':>7}{'seconds':>10}"
        )
        for scheme, order in self.orders.items():
            for j, (dt, error, spread, local, seconds) in enumerate(self._rows(scheme)):
                columns = [
                    f"{'' if j else scheme:<8}{dt:11.3e}",
                    f"{error:11.2e}" if error < math.inf else "   diverged",
                ]
                columns += [f" ± {spread:7.1e}"] * several + [f"{local:7.2f}".replace("nan", "   "), f"{seconds:10.4f}"]
                lines.append("".join(columns))
            lines.append(f"{'':<8}fitted order of {scheme}: {order:.2f}")
        if not all(np.isfinite(errors).all() for errors in self.errors.values()):
            lines.append("A run counts as diverged if it blew up or more than doubled its norm. The fit leaves it out.")
        if caution_of(self):
            lines.append(f"Caution: {caution_of(self)}.")
        elif self.reference_error is not None:
            lines.append(f"The reference's own error is about {self.reference_error:.1e}.")
        return "\n".join(lines)

    def to_csv(self, path: PathLike) -> None:
        """Write the table to a CSV file, with one row for each scheme and time step.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        with Path(path).expanduser().open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["scheme", "dt", "error", "spread", "order", "seconds", "fitted_order", "reference_error"])
            for scheme, order in self.orders.items():
                for row in self._rows(scheme):
                    cells = ["" if math.isnan(value) else float(value) for value in (*row, order)]
                    writer.writerow([scheme, *cells, self.reference_error])

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `samples`, `errors`, `seconds` and `orders`, along "scheme", "draw" and "dt"."""
        variables: dict[str, datasets.Variable] = {
            "samples": (("scheme", "draw", "dt"), np.array(list(self.samples.values()))),
            "errors": (("scheme", "dt"), np.array([self.errors[scheme] for scheme in self.samples])),
            "seconds": (("scheme", "dt"), np.array([self.seconds[scheme] for scheme in self.samples])),
            "orders": (("scheme",), [self.orders[scheme] for scheme in self.samples]),
        }
        schemes = np.array(list(self.samples), object)
        return datasets.dataset(
            None, variables, {"scheme": (("scheme",), schemes), "dt": (("dt",), self.dts)}, r=self.r
        )

    def plot(self, ax: Axes | str | None = None, against: str = "dt") -> Axes:
        """Plot the errors on logarithmic axes, with the range of the draws shaded.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or str, optional
            The axes to draw on. By default, a new figure is created. A string is taken as ``against``, so
            ``plot("time")`` is short for ``plot(against="time")``.
        against : {"dt", "time"}, optional
            Whether the horizontal axis shows the time step or the wall-clock time.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        if isinstance(ax, str):
            return self.plot(against=ax)
        by_step = checks.choice("against", against, ("dt", "time")) == "dt"
        ax = axes_or_new(ax)
        for scheme, errors in self.errors.items():
            x, color = self.dts if by_step else self.seconds[scheme], colour_of(scheme)
            label = f"{scheme} (order {self.orders[scheme]:.2f})" if by_step else scheme
            ax.loglog(x, errors, "o-", color=color, label=label, markersize=4)
            if self._draws > 1:
                samples = self.samples[scheme]
                ax.fill_between(x, samples.min(axis=0), samples.max(axis=0), color=color, alpha=0.2, linewidth=0)
        if self.reference_error and caution_of(self):
            ax.axhline(self.reference_error, color="gray", linestyle=":", label="reference's error")
        if by_step:  # steps usually halve, and the labels of a short decimal axis collide
            ax.set_xscale("log", base=2)
        ax.set(xlabel="step $\\tau$" if by_step else "seconds", ylabel=f"relative error in $H^{{{self.r:g}}}$")
        ax.grid(alpha=0.3)
        ax.legend()
        return ax
