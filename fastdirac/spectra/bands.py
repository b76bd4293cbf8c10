"""`bands`: the levels of a periodic equation, for each of several Bloch vectors."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.exporting import datasets
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.grid import require_states
from fastdirac.runs.observing.hooks import heed_cancellation
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.spectra.cell import checked_momenta, complaint_of_cell, complaint_of_grid, into_first_zone
from fastdirac.spectra.paths import draw_along_path
from fastdirac.spectra.workers import on_all_cores, workers_for
from fastdirac.states.levels.eigensolver import Eigensolver, checked_count, held_states
from fastdirac.states.levels.error_estimates import LevelErrors
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import Operator, operator_of

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_STRETCH = 25  # Bloch vectors in one task, at most. It does not depend on the cores, so that the result does not.
_REMEMBERED = 4  # Bloch vectors whose states make the start for the next


class Bands:
    """A band structure, as returned by `bands`.

    Attributes
    ----------
    equation : Dirac
        The equation.
    momenta : ndarray
        The Bloch vectors, as they were given.
    energies : ndarray
        The energies, with shape ``(len(momenta), count)``. Each row is ascending.
    errors : ndarray
        An estimate of the error of each energy, from the spacing of the grid and the eigensolver. It is not a bound.
    """

    def __init__(self, equation: Equation, momenta: Reals, energies: Reals, errors: Reals) -> None:
        self.equation, self.momenta, self.energies, self.errors = equation, momenta, energies, errors

    def __repr__(self) -> str:
        (rows, count), low, high = self.energies.shape, self.energies.min(), self.energies.max()
        return f"<Bands: {count} at each of {rows} Bloch vectors, from {low:.10g} to {high:.10g}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `energies` and `errors`, along the dimensions "momentum" and "band".

        The components of the Bloch vectors are the coordinates ``qx``, ``qy`` and ``qz``.
        """
        dimensions = "momentum", "band"
        variables = {"energies": (dimensions, self.energies), "errors": (dimensions, self.errors)}
        return datasets.dataset(self.equation, variables, datasets.bloch_vectors(self.equation, self.momenta))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the energies along the path of the Bloch vectors. In two and three dimensions, its corners are marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        origin, label = plots.energy_axis(model_of(self.equation).rest_energy, self.energies)
        draw_along_path(ax := plots.axes_or_new(ax), self.momenta, self.energies - origin, label)
        return ax


class _Row(NamedTuple):
    energies: Reals
    errors: Reals
    complaint: str


class _Walk:
    """It solves the Bloch vectors of a stretch in turn."""

    def __init__(self, operator: Operator, near: float, count: int, momenta: Reals) -> None:
        self._operator, self._near, self._count = operator, near, count
        self._reduced, self._moves = into_first_zone(operator.grid, momenta)
        self._estimator = LevelErrors(operator)

    def _as_start(self, vectors: Complexes, source: int, target: int) -> Complexes:
        """Where the path enters another zone, the same states have other mode numbers."""
        shift = np.remainder(self._moves[target] - self._moves[source], self._operator.grid.shape).astype(int)
        modes = vectors.reshape(-1, *self._operator.shape)
        return np.roll(modes, shift, range(-len(shift), 0)).reshape(vectors.shape)

    def along(self, indices: np.ndarray, count: Callable[[float], object]) -> list[_Row]:
        rows, remembered = [], deque[tuple[int, Complexes]](maxlen=_REMEMBERED)
        for index in indices.tolist():
            heed_cancellation()
            operator = self._operator.with_bloch_vector(self._reduced[index])
            start = [self._as_start(vectors, source, index) for source, vectors in reversed(remembered)]
            outcome = Eigensolver(operator, self._near).nearest(self._count, start)
            doubt = outcome.doubt(f"the bands near {self._near:.10g} at momenta[{index}]")
            remembered.append((index, outcome.block))

            order = np.argsort(outcome.pairs.offsets)
            energies = self._near + outcome.pairs.offsets[order]
            modes = outcome.pairs.vectors[order].reshape(-1, *operator.shape)
            of_grid = [self._estimator.of_grid(*pair) for pair in zip(modes, energies, strict=True)]
            complaints = (
                complaint_of_grid(operator, state, error, f"the band at {energy:.10g}, for momenta[{index}]")
                for state, error, energy in zip(modes, of_grid, energies, strict=True)
            )
            errors = outcome.errors[order] + np.spacing(np.abs(energies)) + of_grid
            rows.append(_Row(energies, errors, complaint=doubt or next(filter(None, complaints), "")))
            count(1)
        return rows


def bands(
    equation: Equation, momenta: ArrayLike, near: float = 0, count: int = 6, *, progress: bool | None = None
) -> Bands:
    """Compute the band structure of the linear part of a periodic equation.

    The box of the grid is the unit cell. For each Bloch vector q, the bands are the levels of the states
    ``exp(iq·x) u(x)`` with a periodic u. The nonlinear terms are ignored. The work is spread over all cores, and is
    least if neighbouring Bloch vectors are close. This function requires the ``states`` extra.

    Parameters
    ----------
    equation : Dirac
        An equation with static, Hermitian terms.
    momenta : array_like
        The Bloch vectors, with shape ``(length, axes)``. In one dimension, a plain list will do.
    near : float, optional
        The target energy.
    count : int, optional
        The number of bands. At each Bloch vector, they are those nearest to ``near``.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Bands
        The energies with their errors.

    Raises
    ------
    ConvergenceError
        If the eigensolver cannot separate the bands.

    Warns
    -----
    AccuracyWarning
        If a field is not periodic in the cell, the grid is too coarse, or the eigensolver has not converged.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> bands(Dirac(Grid(16), mass=0.4), momenta=[0, 0.3], count=2).energies.round(6)
    array([[-0.4,  0.4],
           [-0.5,  0.5]])
    """
    operator, near = operator_of(equation, "bands"), checks.real_number("near", near)
    count, vectors = checked_count(count, operator.model), checked_momenta(momenta, operator.grid)
    stretches = np.array_split(np.arange(len(vectors)), max(min(2, len(vectors)), math.ceil(len(vectors) / _STRETCH)))
    held = workers_for(len(stretches)) * held_states(count, operator.model, _REMEMBERED)
    require_states(operator.grid, equation.components, held, f"{count} bands")
    require_memory(64 * count * len(vectors), f"the energies at {len(vectors)} Bloch vectors", "give fewer momenta")

    walk = _Walk(operator, near, count, vectors)
    with progress_bar(checked_progress(progress), "bands", "vector", len(vectors)) as add:
        rows = [row for part in on_all_cores(lambda indices: walk.along(indices, add), stretches) for row in part]
    energies, errors, complaints = zip(*rows, strict=True)
    of_cell = complaint_of_cell(operator.model)
    finite_size.warn([of_cell] if of_cell else complaints, "Bloch vectors")
    return Bands(equation, vectors, np.array(energies), np.array(errors))
