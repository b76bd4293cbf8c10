"""`State` and `Family`, and the error that carries unfinished ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np

from fastdirac import plots
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import observables
from fastdirac.physics.equations import Equation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class State:
    """A stationary state: ``phi`` · e^{−iωt} solves ``equation``.

    Attributes
    ----------
    phi : array, shape (2, n) or (2, nx, ny)
    omega, charge, energy : float
    residual : float
        ‖(T + H − ω)Φ‖ / ‖Φ‖, in units of half the gap.
    equation : Dirac or DiracPoisson
    """

    def __init__(self, equation: Equation, phi: Complexes, omega: float, residual: float) -> None:
        self.equation, self.phi, self.omega, self.residual = equation, phi, omega, residual
        self.charge, self.energy = float(observables.charge(equation, phi)), float(observables.energy(equation, phi))

    def __repr__(self) -> str:
        numbers = f"charge {self.charge:.6g}, energy {self.energy:.6g}, residual {self.residual:.0e}"
        return f"<State at omega = {self.omega:g}: {numbers}>"

    def plot(self, ax: Axes | None = None, *, aspect: plots.Aspect = None) -> Axes:
        """Draw the density, on the line with those of the components, and return the axes."""
        plots.draw_state(self.equation.grid, self.phi, ax := plots.axes_or_new(ax), aspect)
        ax.set(title=f"ω = {self.omega:g}")
        return ax


class Family(Sequence[State]):
    """A sequence of states. ``omega``, ``charge`` and ``energy`` are arrays, in the same order."""

    def __init__(self, states: Iterable[State]) -> None:
        self._states = tuple(states)

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, index: int) -> State: ...

    @overload
    def __getitem__(self, index: slice) -> Family: ...

    def __getitem__(self, index: int | slice) -> State | Family:
        return Family(self._states[index]) if isinstance(index, slice) else self._states[index]

    @property
    def omega(self) -> Reals:
        return np.array([state.omega for state in self])

    @property
    def charge(self) -> Reals:
        return np.array([state.charge for state in self])

    @property
    def energy(self) -> Reals:
        return np.array([state.energy for state in self])

    def __repr__(self) -> str:
        ends = f", omega from {self[0].omega:g} to {self[-1].omega:g}" if self else ""
        return f"<Family of {len(self)} states{ends}>"

    def plot(self, ax: Axes | None = None, *, stable: Iterable[bool] | None = None) -> Axes:
        """Draw the charge against ω, and return the axes. ``stable``, a flag for each state, marks them."""
        flags = None if stable is None else np.array(list(stable))
        if flags is not None and (flags.shape != (len(self),) or (self and flags.dtype != bool)):
            raise ValueError(f"stable must be {len(self)} flags, such as [fd.stability(s).stable for s in family]")
        ax, order = plots.axes_or_new(ax), np.argsort(self.omega)
        (line,) = ax.plot(self.omega[order], self.charge[order], ".-" if flags is None else "-")
        if flags is not None:
            for label, chosen, face in (("stable", flags == 1, line.get_color()), ("unstable", flags == 0, "white")):
                ax.plot(self.omega[chosen], self.charge[chosen], "o", color=line.get_color(), mfc=face, label=label)
            ax.legend()
        ax.set(xlabel="ω", ylabel="charge")
        return ax


class ConvergenceError(ArithmeticError):
    """An iteration failed. ``state`` is its last iterate, and ``family`` the states before it, or None."""

    def __init__(self, message: str, state: State | None = None, family: Family | None = None) -> None:
        super().__init__(message, state, family)
        self.state, self.family = state, family

    def __str__(self) -> str:
        return str(self.args[0])
