"""`floquet`: the quasi-energies of a linear equation whose fields are periodic in time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.exporting import datasets
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import points_of, volume_of
from fastdirac.physics.model import Model
from fastdirac.physics.modulated import Modulated
from fastdirac.physics.requirements import require_hermitian, require_linear
from fastdirac.physics.terms.base import FieldValue
from fastdirac.physics.terms.keywords import fields_of, label_of
from fastdirac.runs.schedule import scattered_times
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.spectra.cell import checked_momenta, into_first_zone
from fastdirac.spectra.floquet_search import FloquetSearch, Found, require_room
from fastdirac.spectra.paths import draw_along_path
from fastdirac.spectra.workers import on_all_cores, workers_for
from fastdirac.states.levels.eigensolver import checked_count
from fastdirac.states.operator import finite_size

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_COMPARED = 300  # times, as many as `tol` needs to see a short pulse
_SAME = 1e-6  # of the field's range in time


class Floquet:
    """Floquet states and their quasi-energies, as returned by `floquet`.

    With ``momenta``, each array has a further leading axis for the Bloch vectors.

    Attributes
    ----------
    equation : Dirac
        The equation.
    period : float
        The period T of the fields.
    momenta : ndarray or None
        The Bloch vectors, as they were given.
    energies : ndarray
        The quasi-energies ε, in (−π/T, π/T]. A period multiplies a state by ``exp(−iεT)``. They are in the order of the
        mean energies.
    mean_energies : ndarray
        The energy of each state, averaged over a period, in ascending order.
    phi : ndarray
        The states at t = 0, with shape ``(count, components, *grid.shape)`` and charge 1. For a Bloch vector q, the
        state is ``exp(iq·x)`` times this periodic part.
    errors : ndarray
        An estimate of the error of each quasi-energy, from the basis, the time steps and the spacing of the grid.
    """

    def __init__(
        self,
        equation: Equation,
        period: float,
        momenta: Reals | None,
        energies: Reals,
        mean_energies: Reals,
        phi: Complexes,
        errors: Reals,
    ) -> None:
        self.equation, self.period, self.momenta = equation, period, momenta
        self.energies, self.mean_energies, self.phi, self.errors = energies, mean_energies, phi, errors

    def __repr__(self) -> str:
        if self.momenta is not None:
            return f"<Floquet: {self.energies.shape[1]} states at each of {len(self.momenta)} Bloch vectors>"
        listed = np.array2string(self.energies, precision=6, suppress_small=True, separator=", ")
        return f"<Floquet states with the quasi-energies {listed}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `energies`, `mean_energies`, `errors` and `phi` along the dimension "level".

        Bloch vectors add a dimension, as in `Bands.to_xarray`. The `period` is an attribute.
        """
        dimensions = ("level",) if self.momenta is None else ("momentum", "level")
        variables: dict[str, datasets.Variable] = {
            "energies": (dimensions, self.energies),
            "mean_energies": (dimensions, self.mean_energies),
            "errors": (dimensions, self.errors),
            "phi": ((*dimensions, *datasets.spinor_of(self.equation)), self.phi),
        }
        coordinates = None if self.momenta is None else datasets.bloch_vectors(self.equation, self.momenta)
        return datasets.dataset(self.equation, variables, coordinates, period=self.period)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the quasi-energies along the path of the Bloch vectors or, without those, against the mean energies.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        ax, edge = plots.axes_or_new(ax), math.pi / self.period
        if self.momenta is None:
            ax.plot(self.mean_energies, self.energies, "o")
            ax.set(xlabel="mean energy", ylabel="quasi-energy")
        else:
            draw_along_path(ax, self.momenta, self.energies, "quasi-energy")
        ax.set(ylim=(-1.02 * edge, 1.02 * edge))
        return ax


def _require_period(model: Model, period: float) -> None:
    times = scattered_times(0, period, _COMPARED).tolist()
    for name in model.driven:
        first, change, misses = model.sample(name, times[0]), 0.0, []
        for time in times:
            now = model.sample(name, time)
            change = max(change, float(np.abs(now - first).max()))
            misses.append(float(np.abs(model.sample(name, time + period) - now).max()))
        if max(misses) > _SAME * change + 8 * np.spacing(np.abs(first).max()):
            time = times[int(np.argmax(misses))]
            raise ValueError(
                f"the {label_of(name).name} does not have the period {period:.10g}: it changes by {max(misses):.2g} "
                f"from t = {time:.6g} to one period later. For a drive sin(Ωt), pass period=2 * np.pi / Ω"
            )


def _with_bloch_vector(model: Model, vector: Reals) -> Model:
    """On the periodic part of a state, it acts as a uniform A."""

    def shifted(name: str, shift: float) -> FieldValue:
        field = model.fields[name]
        if callable(field) and not isinstance(field, Modulated):
            return lambda t, *_: model.sample(name, t) + shift
        return field + shift

    pairs = zip(fields_of("vector_potential", model.dimensions), vector.tolist(), strict=False)
    return model.with_fields({name: shifted(name, -model.c * part) for name, part in pairs})


def floquet(
    equation: Equation,
    period: float,
    momenta: ArrayLike | None = None,
    near: float = 0,
    count: int = 6,
    *,
    progress: bool | None = None,
) -> Floquet:
    """Compute the Floquet states of a linear equation whose fields are periodic in time.

    Quasi-energies fold every energy of the grid into one interval, so the states are chosen by their mean energies.
    They are chosen among the mixtures of the levels around ``near``, up to at least one photon beyond those energies.
    This function requires the ``states`` extra.

    Parameters
    ----------
    equation : Dirac
        A linear equation, with ``coupling=0`` and Hermitian terms.
    period : float
        The period of the fields.
    momenta : array_like, optional
        Bloch vectors, as for `bands`. The box is then the unit cell, and the work is spread over all cores.
    near : float, optional
        The target for the mean energies.
    count : int, optional
        The number of states.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Floquet
        The quasi-energies, the mean energies and the states.

    Raises
    ------
    ValueError
        If a field does not have this period.

    Warns
    -----
    AccuracyWarning
        If a quasi-energy has not converged, the grid is too coarse, or the box does not suit the fields or the states.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid, Modulated
    >>> shaken = Dirac(Grid(16), Modulated(1, np.cos), mass=1.2, coupling=0)
    >>> states = floquet(shaken, period=2 * np.pi, near=1, count=1)
    >>> states.energies.round(5), states.mean_energies.round(5)
    (array([0.2]), array([1.2]))
    """
    model, period = model_of(checked_equation(equation)), checks.positive_number("period", period)
    require_linear(model, "floquet")
    require_hermitian(model, "floquet")
    grid, near = model.grid, checks.real_number("near", near)
    count, progress = checked_count(count, model), checked_progress(progress)
    vectors = None if momenta is None else checked_momenta(momenta, grid)
    reduced, moves = into_first_zone(grid, np.zeros((1, len(grid.axes))) if vectors is None else vectors)
    size = 32 * len(reduced) * count * math.prod(model.spinor_shape)
    require_memory(size, f"{count} states at each of {len(reduced)} Bloch vectors", "ask for fewer")
    require_room(model, count, workers := workers_for(len(reduced)))
    _require_period(model, period)

    unit, total = ("level", None) if vectors is None else ("vector", len(vectors))
    with progress_bar(progress, "floquet", unit, total) as add:

        def states_at(vector: Reals) -> Found:
            if vectors is None:
                return FloquetSearch(model, period, near, count, is_cell=False).run(workers, add)
            search = FloquetSearch(_with_bloch_vector(model, vector), period, near, count, is_cell=True)
            found = search.run(workers, count=lambda size: None)
            add(1)
            return found

        phases, offsets, states, errors, complaints = zip(*on_all_cores(states_at, list(reduced)), strict=True)
    finite_size.warn(complaints, "Bloch vectors")

    phi = np.array(states) * math.sqrt(math.prod(grid.shape) / volume_of(grid))
    for part, move in zip(phi, moves, strict=True):
        turns = sum(mode * x / line.length for mode, x, line in zip(move, points_of(grid), grid.axes, strict=True))
        part *= np.exp(-2j * math.pi * turns)
    rows = 0 if vectors is None else slice(None)
    return Floquet(
        equation=equation,
        period=period,
        momenta=vectors,
        energies=np.array(phases)[rows] / period,
        mean_energies=near + np.array(offsets)[rows],
        phi=phi[rows],
        errors=np.array(errors)[rows],
    )
