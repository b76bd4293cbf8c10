"""`levels`: the eigenvalues of T + H that are nearest to an energy, which lie inside its spectrum."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.exporting import datasets
from fastdirac.physics.equations import Equation, model_of
from fastdirac.states.levels.eigensolver import Eigensolver, checked_count
from fastdirac.states.levels.error_estimates import LevelErrors
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import operator_of
from fastdirac.states.operator.linear_maps import scipy

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_LOBE = 0.37  # of the peak; no symmetry gives a lobe just this height


class Levels:
    """Energy levels and eigenstates of the linear part of an equation, as returned by `levels`.

    Attributes
    ----------
    equation : Dirac or DiracPoisson
        The equation.
    energies : ndarray
        The eigenvalues in ascending order, with shape ``(count,)``.
    phi : ndarray
        The eigenstates, with shape ``(count, components, *grid.shape)``. They are orthogonal, and each has charge 1.
    residuals : ndarray
        The norm ``‖(T + H − E)Φ‖`` for each energy E and state Φ, where T is the free Dirac operator and H holds the
        fields. An exact eigenvalue on this grid lies within this distance of E, and usually much closer.
    errors : ndarray
        An estimate of the error of each energy, from the spacing of the grid, the length of the box and the
        eigensolver. It gives the order of magnitude, and is not a bound.
    """

    def __init__(self, equation: Equation, energies: Reals, phi: Complexes, residuals: Reals) -> None:
        self.equation, self.energies, self.phi, self.residuals = equation, energies, phi, residuals

    @cached_property
    def errors(self) -> Reals:
        """`levels` sets them, but an old pickle lacks them."""
        estimator = LevelErrors(operator_of(self.equation, "levels"))
        return np.array([error.total for error in map(estimator.of, self.phi, self.energies, self.residuals)])

    def __repr__(self) -> str:
        return f"<Levels at {np.array2string(self.energies, precision=6, suppress_small=True, separator=', ')}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `energies`, `errors`, `residuals` and `phi` along the dimension "level"."""
        variables: dict[str, datasets.Variable] = {
            "energies": (("level",), self.energies),
            "errors": (("level",), self.errors),
            "residuals": (("level",), self.residuals),
            "phi": (("level", *datasets.spinor_of(self.equation)), self.phi),
        }
        return datasets.dataset(self.equation, variables)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        index: int | None = None,
        along: str = "z",
        at: float | None = None,
        scale: str = "linear",
        cmap: plots.Colours = None,
    ) -> Axes:
        """Plot the energy levels in their potential, or the density of one eigenstate.

        In one dimension, each density stands at the height of its energy. In two and three, the levels stand in a row,
        and the potential is shown along x, through the peak of their densities. If c is above 1 and all levels are
        within 5 % of mc² or of −mc², the energies are measured from there.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        index : int, optional
            If given, plot only the density of the eigenstate with this index.
        along, at, scale, cmap : optional
            As for `Solution.plot`, for that density.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        view = plots.View(self.equation.grid, None, along, at, scale, cmap)
        if index is None and (view.is_logarithmic or cmap is not None):
            raise ValueError("scale and cmap apply to the density of one eigenstate; give its index too")
        ax = plots.axes_or_new(ax)
        if index is None:
            plots.draw_levels(ax, model_of(self.equation), self.energies, self.phi)
        else:
            plots.draw_state(view, self.phi, row := checks.integer("index", index, -len(self.phi)), ax)
            ax.set(title=f"E = {self.energies[row]:.10g}")
        return ax


def _untied(phi: Complexes, offsets: Reals, tie: float) -> Complexes:
    """Within a degenerate level, the states that a ramp across the box tells apart, whichever the solver gave."""
    ramp = np.zeros(phi.shape[1:])
    for indices in np.ix_(*map(np.arange, phi.shape[1:])):
        ramp = ramp / math.pi + indices / indices.size  # each axis has its own weight, so that no symmetry is left
    rows, weights = phi.reshape(len(phi), -1).copy(), ramp.ravel()
    for group in np.split(np.arange(len(phi)), 1 + np.flatnonzero(np.diff(offsets) > tie)):
        rotation = scipy("linalg").eigh((rows[group].conj() * weights) @ rows[group].T)[1]
        rows[group] = rotation.T @ rows[group]
    return rows.reshape(phi.shape)


def _with_standard_phase(phi: Complexes) -> Complexes:
    """Real and positive where it first becomes large. The peak would not do, since an odd state has two."""
    sizes, seen = np.abs(phi), phi
    for axis in range(phi.ndim - 1):
        profile = finite_size.profile(axis, phi)
        if profile[0] > _LOBE / 10 > profile.min():  # the state lies across the boundary
            seen = np.roll(seen, -int(profile.argmin()), axis + 1)
    first = seen.flat[np.argmax(np.abs(seen) > _LOBE * sizes.max())]
    return np.asarray(phi * abs(first) / first)


def levels(equation: Equation, near: float = 0, count: int = 6) -> Levels:
    """Compute the energy levels of the linear part of an equation that are nearest to a given energy.

    The nonlinear terms are ignored. Outside the spectral gap, the levels are those of the finite periodic box. This
    function requires the ``states`` extra.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        An equation with static fields and no absorption.
    near : float, optional
        The target energy. Of two levels at the same distance from it, the higher one is preferred.
    count : int, optional
        The number of eigenstates. If it covers only part of a degenerate level, the choice of states within that level
        is arbitrary.

    Returns
    -------
    Levels
        The energies with their errors, and the eigenstates.

    Raises
    ------
    ValueError
        If a field has a spike at one point, as a sampled 1/r has at the nucleus.
    ConvergenceError
        If the eigensolver cannot separate the levels.

    Warns
    -----
    AccuracyWarning
        If the error of a level exceeds 0.5 % of its binding energy, if a bound state reaches around the box or lies at
        a jump of a field at the boundary, or if the eigensolver has not converged.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> grid = Grid(256, -20, 20)
    >>> levels(Dirac(grid, potential=-0.5 / np.cosh(grid.x) ** 2), near=0.5, count=1).energies.round(3)
    array([0.811])
    """
    operator, near = operator_of(equation, "levels"), checks.real_number("near", near)
    count = checked_count(count, operator.model)
    solver = Eigensolver(operator, near)
    outcome = solver.nearest(count)
    finite_size.warn([outcome.doubt(f"the levels near {near:.10g}")])

    order = np.argsort(outcome.pairs.offsets)
    offsets, residuals = outcome.pairs.offsets[order], outcome.pairs.residuals[order]
    modes = outcome.pairs.vectors[order].reshape(count, *operator.shape)
    phi = _untied(operator.to_space(modes), offsets, solver.tie) / math.sqrt(operator.charge(modes[0]))
    phi = np.array([_with_standard_phase(each) for each in phi])
    found = Levels(equation, near + offsets, phi, residuals)

    estimator = LevelErrors(operator)
    errors = list(map(estimator.of, phi, found.energies, outcome.errors[order]))
    found.errors = np.array([error.total for error in errors])
    finite_size.warn(map(estimator.complaint, range(count), phi, found.energies, errors), "levels")
    return found
