"""The stepper as users hold it in Python."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.units import unit_of
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.engine.creation import new_engine, transform_like
from fastdirac.engine.cutoff import kept_fraction, warn_of_cut
from fastdirac.engine.errors import ShapeError
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.equations import Equation, checked_equation, equation_of, model_of
from fastdirac.physics.shapes import checked_spinor
from fastdirac.physics.terms.keywords import LABELS, fields_of
from fastdirac.physics.vectors import as_vector
from fastdirac.schemes import REGISTRY, scheme_for
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.rotating.limits import warn_of_instability
from fastdirac.schemes.series import require_feasible_series


class Stepper:
    """A run that you advance step by step.

    Create one with `stepper` or `make_stepper`. Its methods work both in Python and inside ``@njit`` code.
    """

    def __init__(self, memory: Memory, threads: int = 1) -> None:
        self._engine = Engine(memory, threads)

    @property
    def _memory(self) -> Memory:
        """What compiled code gets."""
        return self._engine.linked_memory()

    @property
    def scheme(self) -> str:
        """The name of the scheme."""
        return self._engine.scheme

    @property
    def fft(self) -> str:
        """The FFT implementation in use, "simd" or "rocket"."""
        return self._engine.fft

    @property
    def dt(self) -> float:
        """The time step."""
        return self._engine.setting("dt")

    @property
    def steps(self) -> int:
        """The number of steps taken so far."""
        return self._engine.steps

    def advance(self, count: int = 1) -> None:
        """Advance the state in time.

        The result is bitwise identical however the steps are divided among calls.

        Parameters
        ----------
        count : int, optional
            The number of steps to take.
        """
        self._engine.advance(checks.integer("count", count, 0))
        if fault := self._engine.take_fault():
            raise ValueError(f"{fault}, so the state is no longer finite")

    def get_state(self, out: Complexes | None = None) -> Complexes:
        """Return a copy of the current state.

        Parameters
        ----------
        out : ndarray, optional
            A writable complex128 array with the shape of the state, to receive the copy. By default, a new array is
            allocated.

        Returns
        -------
        ndarray
            The state, with shape ``(components, *grid.shape)``. This is ``out`` if that was given.
        """
        shape = self._engine.state_shape
        if out is not None:
            if not (isinstance(out, np.ndarray) and out.dtype == complex and out.flags.writeable and out.flags.aligned):
                raise TypeError(f"out must be a writable complex128 array, such as np.empty({shape}, complex)")
            if unit_of(out) is not None:
                raise TypeError(f"out has the unit {unit_of(out)}, but the state is plain numbers; pass a plain array")
            if out.shape != shape:
                raise ShapeError("out", shape, out.shape)
        return self._engine.get_state(out)

    def set_state(self, phi: ArrayLike) -> None:
        """Replace the state without changing the time. A two-step scheme restarts from the new state.

        Parameters
        ----------
        phi : array_like
            The new state, with shape ``(components, *grid.shape)``.
        """
        self._engine.set_state(checked_spinor("phi", phi, self._engine.shape, self._engine.dimensions.components))

    def set_potential(self, potential: ArrayLike) -> None:
        """Replace the potential V for all later steps. A two-step scheme keeps its history.

        Parameters
        ----------
        potential : float or array_like
            A number, or real values on the grid.
        """
        self._set("potential", potential)

    def set_scalar_potential(self, scalar_potential: ArrayLike) -> None:
        """Replace the scalar potential S for all later steps.

        The stepper must have been created with an array for S.

        Parameters
        ----------
        scalar_potential : float or array_like
            A number, or real values on the grid.
        """
        self._set("scalar_potential", scalar_potential)

    def set_vector_potential(self, vector_potential: Any) -> None:
        """Replace the vector potential A for all later steps.

        The stepper must have been created with an array for A.

        Parameters
        ----------
        vector_potential : float, array_like or tuple of these
            A single field, a pair or a triple, as in the equation.
        """
        self._set("vector_potential", vector_potential)

    def _set(self, term: str, value: Any) -> None:
        engine = self._engine
        names = fields_of(term, engine.dimensions)
        parts = as_vector(term, value, len(names), len(engine.shape)) if len(names) > 1 else [value]
        fields = [checks.real_field(term, part, engine.shape, LABELS[term].if_complex) for part in parts]
        engine.set_fields(dict(zip(names, fields, strict=True)))

    def time(self) -> float:
        """Return the current time."""
        return self._engine.time()

    def is_finite(self) -> bool:
        """Return whether the state is free of NaN and infinity. The check costs a small fraction of a step."""
        return self._engine.is_finite()

    def __repr__(self) -> str:
        n = "×".join(map(str, self._engine.shape))
        return f"<Stepper {self.scheme}: n={n}, dt={self.dt:g}, t={self.time():g}, fft={self.fft!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        engine = self._engine
        how = self.dt, self.scheme, engine.setting("t_start"), self.fft, engine.threads, engine.setting("dealias")
        return restored_stepper, (engine.checkpoint(), equation_of(engine.model()), *how)


class PlaneStepper(Stepper):
    """To Numba it is another type, since its arrays have another axis."""


class BoxStepper(Stepper):
    """The same for three dimensions."""


def _held(engine: Engine) -> Stepper:
    return (Stepper, PlaneStepper, BoxStepper)[engine.dimensions.axes - 1](engine.memory, engine.threads)


def restored_stepper(
    checkpoint: Checkpoint,
    equation: Equation,
    dt: float,
    scheme: str,
    t_start: float,
    fft: str,
    threads: int,
    dealias: float = 1.0,
) -> Stepper:
    engine = new_engine(model_of(equation), dt, scheme, t_start, transform_like(equation.grid, fft), threads, dealias)
    engine.restore(checkpoint)
    return _held(engine)


def stepper(
    equation: Equation,
    phi0: ArrayLike,
    dt: float,
    scheme: str | None = None,
    *,
    t_start: float = 0.0,
    fft: str = "auto",
    threads: int = 1,
    dealias: bool | float = False,
) -> Stepper:
    """Create a `Stepper`, which you advance in your own loop in Python or in ``@njit`` code.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        The equation to solve.
    phi0 : array_like
        The initial data, with shape ``(components, *grid.shape)``.
    dt : float
        The time step. A negative step integrates backwards.
    scheme, t_start, fft, dealias : optional
        As for `solve` with a given ``dt``.
    threads : int, optional
        The maximum number of threads for calls from Python. Calls from compiled code always run on the calling thread.

    Returns
    -------
    Stepper
        A stepper that holds ``phi0`` at ``t_start``.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> run = stepper(Dirac(Grid(64)), np.ones((2, 64)), dt=0.25)
    >>> run.advance(4)
    >>> run.time(), run.get_state().shape
    (1.0, (2, 64))
    """
    field = checked_spinor("phi0", phi0, checked_equation(equation).grid.shape, equation.components)
    if (dt := checks.real_number("dt", dt)) == 0:
        raise ValueError("dt is 0; it must be positive, or negative to run backwards")
    scheme, t_start = scheme_for(equation, scheme).name, checks.real_number("t_start", t_start)
    threads, fraction = checks.integer("threads", threads, 1), kept_fraction(dealias)
    if scheme == CHEBYSHEV.name:
        require_feasible_series(model_of(equation), abs(dt))
    made = new_engine(model_of(equation), dt, scheme, t_start, fft, threads, fraction)
    made.set_state(field)
    warn_of_cut(equation.grid, field, fraction)
    if REGISTRY[scheme].has_frames:
        warn_of_instability(model_of(equation), field, t_start, dt)
    return _held(made)
