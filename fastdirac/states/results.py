"""`State` and `Family`, and the error that carries unfinished ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from fastdirac import plots
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.exporting import datasets
from fastdirac.physics import observables
from fastdirac.physics.coupled_state import CoupledState, HasState
from fastdirac.physics.equations import Equation, model_of
from fastdirac.states.static_field import field_at_rest

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_NUMBERS = "omega", "charge", "energy", "residual"  # of a state


class State(HasState):
    """A stationary state, as returned by `stationary_state`.

    The function ``Φ exp(−iωt)`` solves the equation. A state can be passed to `solve` as initial data.

    Attributes
    ----------
    equation : Dirac, DiracPoisson or DiracKleinGordon
        The equation.
    phi : ndarray
        The profile Φ, with shape ``(components, *grid.shape)``.
    omega : float
        The frequency ω.
    charge : float
        The charge of the state.
    energy : float
        The energy of the state.
    residual : float
        The relative residual ``‖(T + H − ω)Φ‖ / ‖Φ‖`` divided by the energy scale of the state, where T is the free
        Dirac operator, and H holds the fields and the nonlinear terms. The energy scale is the density-weighted root
        mean square of the nonlinear terms and of the variation of the fields.
    """

    def __init__(self, equation: Equation, phi: Complexes, omega: float, residual: float) -> None:
        self.equation, self.phi, self.omega, self.residual = equation, phi, omega, residual
        self.charge = float(observables.charge(equation, phi))
        self.energy = float(observables.energy(equation, self.state()))

    @property
    def field(self) -> Reals:
        """The static field χ that belongs to a state of `DiracKleinGordon`, with the shape of the grid."""
        if not (model := model_of(self.equation)).wave_field:
            raise AttributeError(f"this state has no field, since {type(self.equation).__name__} has none that evolves")
        return field_at_rest(model, self.phi)

    def state(self) -> Any:
        """Return a copy of `phi` or, for `DiracKleinGordon`, a `CoupledState` with that and the `field`."""
        if not model_of(self.equation).wave_field:
            return self.phi.copy()
        return CoupledState(self.phi.copy(), self.field, np.zeros(self.equation.grid.shape))

    def __repr__(self) -> str:
        numbers = f"charge {self.charge:.6g}, energy {self.energy:.6g}, residual {self.residual:.0e}"
        return f"<State at omega = {self.omega:.10g}: {numbers}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `phi`, `omega`, `charge`, `energy`, `residual`, and any `field`."""
        return datasets.dataset(self.equation, _variables_of(self))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        aspect: plots.Aspect = None,
        along: str = "z",
        at: float | None = None,
        scale: str = "linear",
        cmap: plots.Colours = None,
    ) -> Axes:
        """Plot the density of the state.

        Parameters
        ----------
        ax, aspect, along, at, scale, cmap : optional
            As for `Solution.plot`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        view = plots.View(self.equation.grid, aspect, along, at, scale, cmap)
        plots.draw_state(view, self.phi[np.newaxis], 0, ax := plots.axes_or_new(ax))
        ax.set(title=f"ω = {self.omega:.10g}")
        return ax


def _variables_of(state: State) -> dict[str, datasets.Variable]:
    variables: dict[str, datasets.Variable] = {"phi": (datasets.spinor_of(state.equation), state.phi)}
    if model_of(state.equation).wave_field:
        variables["field"] = datasets.space_of(state.equation), state.field
    return variables | {name: ((), getattr(state, name)) for name in _NUMBERS}


class Family(Sequence[State]):
    """A sequence of stationary states, as returned by `family` and `continuation`.

    Indexing gives a `State`, and slicing gives another `Family`.
    """

    # By the index of the state after each. It is None unless the states are in their order along the branch.
    _folds: Mapping[int, float] | None = None

    def __init__(self, states: Iterable[State], folds: Mapping[int, float] | None = None) -> None:
        self._states = tuple(states)
        self._folds = None if folds is None else dict(folds)

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, index: int) -> State: ...

    @overload
    def __getitem__(self, index: slice) -> Family: ...

    def __getitem__(self, index: int | slice) -> State | Family:
        if not isinstance(index, slice):
            return self._states[index]
        if self._folds is None:
            return Family(self._states[index])
        kept = range(len(self))[index]
        folds = {
            position: omega
            for position, neighbours in enumerate(pairwise(kept), 1)
            for after, omega in self._folds.items()
            if min(neighbours) < after <= max(neighbours)
        }
        return Family(self._states[index], folds)

    @property
    def folds(self) -> Reals:
        """The frequencies of the folds (turning points) that `continuation` passed, as an array."""
        return np.array(list((self._folds or {}).values()), float)

    @property
    def omega(self) -> Reals:
        """The frequencies of the states, as an array."""
        return np.array([state.omega for state in self])

    @property
    def charge(self) -> Reals:
        """The charges of the states, as an array."""
        return np.array([state.charge for state in self])

    @property
    def energy(self) -> Reals:
        """The energies of the states, as an array."""
        return np.array([state.energy for state in self])

    def __repr__(self) -> str:
        ends = f", omega from {self[0].omega:.10g} to {self[-1].omega:.10g}" if self else ""
        folds = f", with folds at {', '.join(f'{omega:.8g}' for omega in self.folds)}" if self._folds else ""
        return f"<Family of {len(self)} states{ends}{folds}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with the variables of `State.to_xarray` along the dimension "state", and the `folds`."""
        of_states = list(map(_variables_of, self))
        variables: dict[str, datasets.Variable] = {name: (("state",), []) for name in _NUMBERS}
        for name, (dimensions, _) in of_states[0].items() if self else ():
            variables[name] = ("state", *dimensions), np.array([each[name][1] for each in of_states])
        variables["folds"] = ("fold",), self.folds
        return datasets.dataset(self[0].equation if self else None, variables)

    def plot(self, ax: Axes | None = None, *, stable: Iterable[bool] | None = None) -> Axes:
        """Plot the charge against the frequency.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        stable : iterable of bool, optional
            One flag for each state. Stable states get filled markers, and unstable states open ones.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        flags = None if stable is None else np.array(list(stable))
        if flags is not None and (flags.shape != (len(self),) or (self and flags.dtype != bool)):
            raise ValueError(f"stable must be {len(self)} flags, such as [fd.stability(s).stable for s in family]")
        ax = plots.axes_or_new(ax)
        order = np.argsort(self.omega) if self._folds is None else np.arange(len(self))
        (line,) = ax.plot(self.omega[order], self.charge[order], ".-" if flags is None else "-")
        if flags is not None:
            colour, labelled = line.get_color(), ax.get_legend_handles_labels()[1]
            for label, chosen, face in (("stable", flags == 1, colour), ("unstable", flags == 0, "white")):
                label = "" if label in labelled else label  # several branches share one legend
                ax.plot(self.omega[chosen], self.charge[chosen], "o", color=colour, mfc=face, label=label)
            ax.legend()
        ax.set(xlabel="ω", ylabel="charge")
        return ax


class ConvergenceError(ArithmeticError):
    """Raised when the iteration for a stationary state or for energy levels does not converge.

    Attributes
    ----------
    state : State or None
        The last iterate, if there is one.
    family : Family or None
        The states that `family` or `continuation` found before the failure.
    """

    def __init__(self, message: str, state: State | None = None, family: Family | None = None) -> None:
        super().__init__(message, state, family)
        self.state, self.family = state, family

    def __str__(self) -> str:
        return str(self.args[0])
