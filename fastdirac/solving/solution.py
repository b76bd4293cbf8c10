"""`Solution`: the result of a run."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.exporting.vtk_series import write_series
from fastdirac.physics import observables
from fastdirac.physics.coupled_state import CoupledState
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import AnyGrid, size_in_words
from fastdirac.physics.state import FIELD, RATE
from fastdirac.physics.whole_state import for_users
from fastdirac.plots.methods import PlottingMethods
from fastdirac.runs.records import Result
from fastdirac.solving.cures import complaint_of_rest_energy
from fastdirac.solving.field_verdict import field_edge
from fastdirac.storage.description import to_dataset
from fastdirac.storage.folder import PathLike
from fastdirac.storage.snapshots import Snapshots
from fastdirac.storage.writing import save_result

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Solution(PlottingMethods):
    """The result of a run: its snapshots, its final state and its diagnostics.

    Solutions are returned by `solve`, `load` and `resume`. Print one for a summary of its accuracy. The plotting
    methods require the ``plot`` extra.
    """

    _result: Result

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases kept the members of the result in the solution itself."""
        if "_result" not in state:
            members = ("_setup", "phi", "_last", "steps", "_checkpoint", "status", "seconds")
            state["_result"] = Result(*map(state.pop, members))
        vars(self).update(state)

    @cached_property
    def t(self) -> Reals:
        """The saved times in the order of the run, an array of shape (count,)."""
        return self._result.setup.schedule.save_times[: len(self.phi)].copy()

    @property
    def phi(self) -> Complexes | Snapshots:
        """The snapshots of the spinor, of shape ``(count, components, *grid.shape)``.

        Snapshots in a store are read from disk when they are indexed; ``phi[:]`` reads them all.
        """
        return cast("Complexes | Snapshots", self._result.snapshots)

    def _member(self, name: str) -> Reals | Snapshots:
        if name not in self._result.members:
            kind = type(self.equation).__name__
            raise AttributeError(f"this solution has no {name}, since {kind} has no field that evolves")
        return cast("Reals | Snapshots", self._result.members[name])

    @property
    def field(self) -> Reals | Snapshots:
        """The snapshots of the field of `DiracKleinGordon` or `MaxwellDirac`.

        The shape is ``(count, *grid.shape)``, with a further axis for the direction of A where `current` has one.
        """
        return self._member(FIELD)

    @property
    def rate(self) -> Reals | Snapshots:
        """The snapshots of the time derivative of `field`, with the same shape."""
        return self._member(RATE)

    def state(self, index: int = -1) -> Complexes | CoupledState:
        """Return a copy of one snapshot, in the form that `solve` takes as initial data.

        Parameters
        ----------
        index : int, optional
            The index of the snapshot. The default is the last.

        Returns
        -------
        CoupledState or ndarray
            The spinor with its field, or the spinor alone if the equation has no field that evolves.
        """
        row = checks.integer("index", index, -max(len(self.t), 1))
        if not -len(self.t) <= row < len(self.t):
            raise IndexError(f"index is {row} but there are {len(self.t)} snapshots; see solution.t and final_state")
        return cast("Complexes | CoupledState", for_users(self._result.setup.model.state, self._result.state_at(row)))

    @property
    def final_state(self) -> Complexes | CoupledState:
        """The state at `t_final` in the form of `state`, whether or not it was saved as a snapshot."""
        return cast("Complexes | CoupledState", for_users(self._result.setup.model.state, self._result.last))

    @cached_property
    def observed(self) -> dict[str, Reals | Complexes]:
        """The values of the ``observe`` functions, as a dict of arrays whose first axis matches `observed_t`."""
        return {name: values.copy() for name, values in (self._result.observed or {}).items()}

    @cached_property
    def observed_t(self) -> Reals:
        """The times at which the ``observe`` functions were evaluated."""
        observing, count = self._result.setup.observing, max(map(len, self.observed.values()), default=0)
        return observing.times[:count].copy() if observing else np.empty(0)

    @cached_property
    def final(self) -> Complexes:
        """The spinor at `t_final`, of shape ``(components, *grid.shape)``, whether or not it is a snapshot."""
        return self._result.last_spinor.copy()

    @property
    def t_final(self) -> float:
        """The time that the run reached, which is ``t_end`` unless it ended early."""
        return self._result.t_final

    @property
    def dt(self) -> float:
        """The time step, or the longest one if the steps differ. It is negative for a run backwards in time."""
        return self._result.setup.schedule.dt

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._result.steps

    @property
    def status(self) -> str:
        """How the run ended.

        One of "finished", "stopped" (by the callback), "interrupted", "blew up", "failed" and "unfinished".
        """
        return self._result.status

    @property
    def seconds(self) -> float:
        """The wall-clock time of the call that computed the solution, excluding compilation."""
        return self._result.seconds

    @property
    def equation(self) -> Equation:
        """The equation that was solved."""
        return self._result.setup.equation

    @property
    def grid(self) -> AnyGrid:
        """The grid of the equation."""
        return self.equation.grid

    @property
    def scheme(self) -> str:
        """The name of the scheme that was used."""
        return self._result.setup.scheme

    @property
    def fft(self) -> str:
        """The FFT implementation that was used, "simd" or "rocket"."""
        return self._result.setup.fft

    @property
    def dealias(self) -> float:
        """The fraction of the highest wavenumber up to which Fourier modes were kept. It is 1 without dealiasing."""
        return self._result.setup.dealias

    @property
    def error(self) -> float | None:
        """The estimated relative error of the time integration, or None if it was not estimated.

        It is computed for runs with ``tol``, and is the largest value over the saved times. If a linear equation with
        static fields was solved by "chebyshev" without trial runs, it is a bound rather than an estimate.
        """
        return accuracy.error if (accuracy := self._result.setup.accuracy) else None

    @property
    def space_error(self) -> float | None:
        """The relative difference from the run on a grid with half as many points along each axis.

        It is the largest value over the saved times, or None without ``check_grid``.
        """
        return self._result.setup.space_error

    @property
    def grid_error(self) -> float | None:
        """The relative norm of the highest tenth of the Fourier modes in use, at its largest during the run.

        A large value means that the grid does not resolve the solution. It is None if the run has no diagnostics.
        A field that evolves counts with its last state.
        """
        seen, setup, last = self._result.checkpoint.diagnostics, self._result.setup, self._result.last
        if not seen:
            return None
        return max(seen.edge, field_edge(setup, last, last)) if setup.model.wave_field else seen.edge

    def __repr__(self) -> str:
        return (
            f"<Solution of {type(self.equation).__name__} on {size_in_words(self.grid)} points by {self.scheme}: "
            f"t = {self._result.setup.schedule.t_start:g} to {self.t_final:g} in {self.steps} steps of {self.dt:g}, "
            f"{len(self.phi)} saved, {self.status}>"
        )

    def __str__(self) -> str:
        accuracy, seen = self._result.setup.accuracy, self._result.checkpoint.diagnostics
        found = ["error not estimated (tol= does that)"]
        if accuracy and accuracy.error is not None:
            found = [f"estimated error {accuracy.error:.1e} in H^{accuracy.r:g} (tol {accuracy.tol:g})"]
        if self.space_error is not None:
            found.append(f"difference from the half-resolution run {self.space_error:.1e}")
        if seen:
            beyond = "" if self._result.setup.model.is_hermitian else " apart from absorption"
            found += [f"charge drift {seen.drift:+.1e}{beyond}", f"highest modes {self.grid_error:.1e}"]
        return f"{self!r}\n{', '.join(found)}"

    def _each(self, measure: Callable[[int], float | Reals], *shape: int) -> Reals:
        """One snapshot at a time, so that a store need not fit in memory."""
        count = len(self.t)
        require_memory(
            8 * count * math.prod(shape),
            f"the values for {count} snapshots",
            "process the snapshots in phi one at a time",
        )
        values = np.empty((count, *shape))
        for row in range(count):
            values[row] = measure(row)
        return values

    def density(self) -> Reals:
        """Return the density ``|Φ|²`` of every snapshot, as an array of shape ``(count, *grid.shape)``."""
        return self._each(lambda row: observables.density(self.phi[row], self.grid), *self.grid.shape)

    def current(self) -> Reals:
        """Return the current ``Φ†αΦ`` of every snapshot, each with the shape that `fastdirac.current` gives."""
        directions = len(self._result.setup.model.dimensions.alphas)
        shape = (directions, *self.grid.shape) if directions > 1 else self.grid.shape
        return self._each(lambda row: observables.current(self.phi[row], self.grid), *shape)

    def charge(self) -> Reals:
        """Return the charge of every snapshot, as an array of shape (count,)."""
        return self._each(lambda row: observables.charge(self.equation, self.phi[row]))

    def energy(self) -> Reals:
        """Return the energy of every snapshot, as an array of shape (count,).

        It includes the rest energy. With a large c, subtract mc² times `charge` before you compare two energies.

        Warns
        -----
        AccuracyWarning
            If the fields depend on time, and the rest energy of a drift in the charge distorts the work that they do.
        """
        energies = self._each(lambda row: observables.energy(self.equation, self.state(row), self.t[row]))
        if complaint := complaint_of_rest_energy(self._result.setup, energies, self.charge):
            warnings.warn(complaint, AccuracyWarning, stacklevel=users_level())
        return energies

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the solution to a Zarr store, which `load` can read and `resume` can continue.

        Parameters
        ----------
        path : str or Path
            The directory of the store.
        overwrite : bool, optional
            If True, an existing store at ``path`` is replaced.
        """
        save_result(self._result, path, overwrite)

    def to_xarray(self) -> xarray.Dataset:
        """Return the snapshots as an in-memory dataset, with the layout that ``xarray.open_zarr`` gives for a store."""
        return to_dataset(self._result)

    def to_vtk(self, path: PathLike, overwrite: bool = False) -> Path:
        """Write the snapshots as a time series that ParaView opens. This requires the ``vtk`` extra.

        Each snapshot becomes an image with the arrays ``density``, ``current``, ``phi1_real``, ``phi1_imag`` and so on,
        and ``field`` and ``rate`` if the equation has them. A run in a store is read one snapshot at a time.

        Parameters
        ----------
        path : str or Path
            The file to open in ParaView, such as "run.pvd"; that suffix is added if it is missing. The images go into
            the folder "run-snapshots" beside it.
        overwrite : bool, optional
            If True, an existing series at ``path`` is replaced.

        Returns
        -------
        Path
            The file to open.
        """
        return write_series(self._result, path, overwrite)


def result_of(solution: Solution) -> Result:
    return solution._result  # noqa: SLF001
