"""The stepper as users hold it in Python."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.units import unit_of
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.engine.creation import new_engine, transform_like
from fastdirac.engine.cutoff import kept_fraction, warn_of_cut
from fastdirac.engine.errors import ShapeError
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.coupled_state import CoupledState, HasState
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.from_model import equation_of
from fastdirac.physics.model import Model
from fastdirac.physics.shapes import checked_spinor
from fastdirac.physics.terms.keywords import LABELS, fields_of
from fastdirac.physics.vectors import as_vector
from fastdirac.physics.whole_state import AnyState, checked_state
from fastdirac.schemes import REGISTRY, scheme_for
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.field_limits import complaint_of_field_steps
from fastdirac.schemes.rotating.limits import warn_of_instability
from fastdirac.schemes.series import require_feasible_series


def _check_target(name: str, out: object, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not (isinstance(out, np.ndarray) and out.dtype == dtype and out.flags.writeable and out.flags.aligned):
        kind = "complex" if dtype.kind == "c" else "float"
        raise TypeError(f"{name} must be a writable {dtype} array, such as np.empty({shape}, {kind})")
    if unit_of(out) is not None:
        raise TypeError(f"{name} has the unit {unit_of(out)}, but the state is plain numbers; pass a plain array")
    if out.shape != shape:
        raise ShapeError(name, shape, out.shape)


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

    def get_state(self, out: Any = None) -> Any:
        """Return a copy of the current state.

        Parameters
        ----------
        out : ndarray or CoupledState, optional
            A writable complex128 array with the shape of the state, to receive the copy. By default, a new array is
            allocated. For a `CoupledState`, pass one that an earlier call has returned.

        Returns
        -------
        ndarray or CoupledState
            The spinor, with shape ``(components, *grid.shape)``; or a `CoupledState` if the equation has a field that
            evolves. This is ``out`` if that was given.
        """
        if out is not None:
            _check_target("out", out, self._engine.state_shape, np.dtype(complex))
        return self._engine.get_state(out)

    def set_state(self, phi: AnyState) -> None:
        """Replace the state without changing the time. A two-step scheme restarts from the new state.

        Parameters
        ----------
        phi : array_like or CoupledState
            The new state, in the form that `solve` takes. A bare spinor sets a field that evolves to zero.
        """
        phi = phi.state() if isinstance(phi, HasState) else phi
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


class CoupledStepper(Stepper):
    """For an equation with a wave field. Its type in Numba has the axes of the grid, and those of the field."""

    def __init__(self, memory: Memory, threads: int = 1) -> None:
        super().__init__(memory, threads)
        self._layout = self._engine.state_layout
        self.signature = self._engine.dimensions.axes, bool(self._layout.further[0].shape)

    def get_state(self, out: Any = None) -> Any:
        members = self._layout.split(self._engine.get_state())
        if out is None:
            return CoupledState(**{name: member.copy() for name, member in members.items()})
        checks.instance("out", out, CoupledState, "a CoupledState of arrays, as get_state() returns one")
        for name, member in members.items():
            _check_target(f"out.{name}", getattr(out, name), member.shape, member.dtype)
        for name, member in members.items():
            getattr(out, name)[...] = member
        return out

    def set_state(self, phi: AnyState) -> None:
        self._engine.set_state(checked_state("phi", phi, self._model))

    @cached_property
    def _model(self) -> Model:
        """Only its grid and its wave field are used, which never change."""
        return self._engine.model()


def _held(engine: Engine) -> Stepper:
    if engine.state_layout.further:
        return CoupledStepper(engine.memory, engine.threads)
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
    phi0: AnyState,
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
    equation : Dirac, DiracPoisson, DiracKleinGordon or MaxwellDirac
        The equation to solve.
    phi0 : array_like, CoupledState or State
        The initial data, as for `solve`.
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
    model = model_of(checked_equation(equation))
    state = checked_state("phi0", phi0, model)
    if (dt := checks.real_number("dt", dt)) == 0:
        raise ValueError("dt is 0; it must be positive, or negative to run backwards")
    scheme, t_start = scheme_for(equation, scheme).name, checks.real_number("t_start", t_start)
    threads, fraction = checks.integer("threads", threads, 1), kept_fraction(dealias)
    if scheme == CHEBYSHEV.name:
        require_feasible_series(model, abs(dt))
    made = new_engine(model, dt, scheme, t_start, fft, threads, fraction)
    made.set_state(state)
    warn_of_cut(model, state, fraction)
    if REGISTRY[scheme].has_frames:
        warn_of_instability(model, state, t_start, dt)
    if (complaint := complaint_of_field_steps(model, REGISTRY[scheme], dt)) and model.state.spinor(state).any():
        warnings.warn(complaint, AccuracyWarning, stacklevel=users_level())
    return _held(made)
