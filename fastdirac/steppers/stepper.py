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
from fastdirac.physics.terms import TERMS, fields_of
from fastdirac.physics.vectors import as_vector
from fastdirac.schemes import scheme_for


class Stepper:
    """A run in progress. Make one with `stepper`; its methods work inside ``@njit`` code too."""

    def __init__(self, memory: Memory, threads: int = 1) -> None:
        self._engine = Engine(memory, threads)

    @property
    def _memory(self) -> Memory:
        """What compiled code gets."""
        return self._engine.linked_memory()

    @property
    def scheme(self) -> str:
        return self._engine.scheme

    @property
    def fft(self) -> str:
        """The transform in use: "simd" or "rocket"."""
        return self._engine.fft

    @property
    def dt(self) -> float:
        return self._engine.setting("dt")

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._engine.steps

    def advance(self, count: int = 1) -> None:
        """Take ``count`` steps. How a run is divided into calls does not change its bits."""
        self._engine.advance(checks.integer("count", count, 0))

    def get_state(self, out: Complexes | None = None) -> Complexes:
        """Write Φ into ``out``, a complex128 array shaped like the data, or into a new one; return it."""
        shape = self._engine.spinor_shape
        if out is not None:
            if not (isinstance(out, np.ndarray) and out.dtype == complex and out.flags.writeable and out.flags.aligned):
                raise TypeError(f"out must be a writable complex128 array, such as np.empty({shape}, complex)")
            if unit_of(out) is not None:
                raise TypeError(f"out has the unit {unit_of(out)}, but the state is plain numbers; pass a plain array")
            if out.shape != shape:
                raise ShapeError("out", shape, out.shape)
        return self._engine.get_state(out)

    def set_state(self, phi: ArrayLike) -> None:
        """Replace Φ. The time stays, and a two-step scheme restarts."""
        self._engine.set_state(checked_spinor("phi", phi, self._engine.shape, self._engine.dimensions.components))

    def set_potential(self, potential: ArrayLike) -> None:
        """Use this V, a number or real values on the grid, from now on. A two-step scheme keeps its history."""
        self._set("potential", potential)

    def set_scalar_potential(self, scalar_potential: ArrayLike) -> None:
        """The same for S, which the equation must have as an array."""
        self._set("scalar_potential", scalar_potential)

    def set_vector_potential(self, vector_potential: Any) -> None:
        """The same for A, which the equation must have as an array. It is a pair or a triple as in the equation."""
        self._set("vector_potential", vector_potential)

    def _set(self, term: str, value: Any) -> None:
        engine = self._engine
        names = fields_of(term, engine.dimensions)
        parts = as_vector(term, value, len(names), len(engine.shape)) if len(names) > 1 else [value]
        fields = [checks.real_field(term, part, engine.shape, TERMS[term].if_complex) for part in parts]
        engine.set_fields(dict(zip(names, fields, strict=True)))

    def time(self) -> float:
        return self._engine.time()

    def is_finite(self) -> bool:
        """Whether the state is free of NaN and infinity. It costs a small part of a step."""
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
    """A run that you drive yourself, from Python or from ``@njit`` code.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
    phi0 : array, shape (components, *grid.shape)
    dt : float
        The step. A negative one runs backwards.
    scheme, t_start, fft, threads, dealias
        As for `solve`. Compiled callers always advance on their own thread.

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
    made = new_engine(model_of(equation), dt, scheme, t_start, fft, threads, fraction)
    made.set_state(field)
    warn_of_cut(equation.grid, field, fraction)
    return _held(made)
