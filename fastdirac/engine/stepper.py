"""The stepper as Python sees it."""

from __future__ import annotations

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.basics.machine import require_memory
from fastdirac.engine import state, stepping
from fastdirac.engine.cutoff import kept_fraction, warn_of_cut
from fastdirac.engine.driven import advance_driven
from fastdirac.engine.errors import ShapeError
from fastdirac.engine.layout import HEADER, HEADER_WORDS, Hooks, Settings, Watch, recipe_of, state_span, words_needed
from fastdirac.engine.sampler import SAMPLERS, attach_sampler
from fastdirac.engine.team import Team, advance_together
from fastdirac.fourier.plan import shape_of, simd_serves
from fastdirac.lanes.kernel import Memory
from fastdirac.lanes.memory import aligned_zeros
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation, checked_equation, is_driven
from fastdirac.physics.grid import Grid
from fastdirac.schemes import REGISTRY

TRANSFORMS = ("auto", "simd", "rocket")
_SLICE_SECONDS = 0.1  # compiled code cannot see Ctrl-C, so it runs no longer than this at a time


class Checkpoint(NamedTuple):
    """A stepper's exact state, free of its layout in memory."""

    steps: int
    started: bool
    spectra: Complexes
    watch: Watch | None = None


def _header(memory: Memory) -> Any:
    return memory[:HEADER_WORDS].view(HEADER)[0]


class Stepper:
    """A run in progress. Make one with `stepper`; its methods work inside ``@njit`` code too."""

    def __init__(self, memory: Memory, threads: int = 1) -> None:
        self._memory, self._header, self._threads = memory, _header(memory), threads
        self._n = int(self._header["n"])
        self._team = Team(threads, shape_of(self._n, self._header["simd"]))
        self._sampler = SAMPLERS.get(int(self._header["sampler"]))
        self._slice = 1 if self._sampler else max(1, 2**18 // self._n)  # a user's function may be slow

    @property
    def scheme(self) -> str:
        return str(list(REGISTRY)[self._header["number"]])

    @property
    def fft(self) -> str:
        """The transform in use: "simd" or "rocket"."""
        return "simd" if self._header["simd"] else "rocket"

    @property
    def dt(self) -> float:
        return float(self._header["dt"])

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return int(self._header["steps"])

    def advance(self, count: int = 1) -> None:
        """Take ``count`` steps. How a run is divided into calls does not change its bits."""
        left = checks.integer("count", count, 0)
        while left:
            left -= self._advance_briefly(left)

    def get_state(self, out: Complexes | None = None) -> Complexes:
        """Write Φ into ``out``, a complex128 array of shape (2, n), or into a new array; return it."""
        if out is None:
            out = np.empty((2, self._n), complex)
        elif not (isinstance(out, np.ndarray) and out.dtype == complex and out.flags.writeable and out.flags.aligned):
            raise TypeError(f"out must be a writable complex128 array, such as np.empty((2, {self._n}), complex)")
        elif out.shape != (2, self._n):
            raise ShapeError("out", (2, self._n), out.shape)
        state.get_state(self._memory, out)
        return out

    def set_state(self, phi: ArrayLike) -> None:
        """Replace Φ, of shape (2, n). The time stays, and a two-step scheme restarts."""
        state.set_state(self._memory, checks.spinor("phi", phi, self._n))

    def set_potential(self, potential: ArrayLike) -> None:
        """Use this V, a number or n real values, from now on. A two-step scheme keeps its history."""
        values = checks.real_field("potential", potential, self._n)
        stepping.set_potential(self._memory, values.reshape(-1), values.ndim == 0)

    def time(self) -> float:
        return float(stepping.clock(self._memory)[0])

    def is_finite(self) -> bool:
        """Whether the state is free of NaN and infinity. It costs a small part of a step."""
        return bool(state.is_finite(self._memory))

    def __repr__(self) -> str:
        return f"<Stepper {self.scheme}: n={self._n}, dt={self.dt:g}, t={self.time():g}, fft={self.fft!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._equation(), self.dt, self.scheme, float(self._header["t_start"]), self.fft, self._threads)
        return restored_stepper, (self._checkpoint(), *arguments, float(self._header["dealias"]))

    def _advance_briefly(self, most: int) -> int:
        """Take up to ``most`` steps, in about `_SLICE_SECONDS`; return how many."""
        count, start = min(most, self._slice), perf_counter()
        team = self._team.size(count)
        if team > 1:
            complete = advance_together(self._memory, count, team)
        elif self._sampler:
            with uninterrupted():  # or Ctrl-C would strike inside the C callback, and be lost
                complete = stepping.advance(self._memory, count, 0, 1)
        else:
            complete = stepping.advance(self._memory, count, 0, 1)
        if self._sampler and not complete:
            raise self._sampler.errors.pop() if self._sampler.errors else KeyboardInterrupt
        pace = max(perf_counter() - start, 1e-7) / count
        self._team.note(team, count, pace)
        self._slice = max(1, int(_SLICE_SECONDS / pace))
        return count

    def _equation(self) -> Equation:
        """The equation as it stands now, on an interval of the same length."""
        if self._sampler:
            return self._sampler.equation
        grid, mass, coupling = Grid(self._n, 0, self._header["length"]), self._header["mass"], self._header["coupling"]
        if self._header["poisson"]:
            return DiracPoisson(grid, mass, coupling)
        potential = np.empty(self._n)
        stepping.get_potential(self._memory, potential)
        return Dirac(grid, potential, mass, coupling)

    def _checkpoint(self) -> Checkpoint:
        spectra = np.empty((self._header["state_fields"], self._n), complex)
        state.exchange_spectra(self._memory, spectra, False)
        return Checkpoint(self.steps, bool(self._header["started"]), spectra, self._seen())

    def _seen(self) -> Watch | None:
        return Watch(*(float(self._header[name]) for name in Watch._fields)) if self._header["look_every"] else None

    def _watch(self, seen: Watch | None) -> None:
        """Keep an eye on the charge and the spectrum from now on."""
        self._header["look_every"] = max(1, 96 // REGISTRY[self.scheme].transforms[0])
        for name, value in seen._asdict().items() if seen else ():
            self._header[name] = value
        if seen is None:
            self._look(True)

    def _look(self, first: bool = False) -> None:
        state.look(self._memory, first)

    def _retime(self, t_start: float, dt: float) -> None:
        stepping.retime(self._memory, t_start, dt)


class Bookmark:
    """A quick copy of a stepper's state, to go back to."""

    def __init__(self, stepper: Stepper) -> None:
        self._memory, self._state = stepper._memory, stepper._memory[slice(*state_span(stepper._memory))]
        self._copy = np.empty_like(self._state)
        self.set()

    def set(self) -> None:
        self._copy[:] = self._state
        self._status = self._memory[:HEADER_WORDS].copy()

    def go_back(self) -> None:
        self._state[:] = self._copy
        self._memory[:HEADER_WORDS] = self._status


def bytes_needed(n: int, scheme: str, fft: str) -> int:
    return 8 * int(words_needed(n, transform_for(n, fft) == "simd", recipe_of(REGISTRY[scheme]).work_lines))


def transform_for(n: int, fft: str) -> str:
    if checks.choice("fft", fft, TRANSFORMS) == "simd" and not simd_serves(n):
        raise ValueError(f"fft='simd' needs a power of two from 64 up, but the grid has {n} points; use fft='auto'")
    return "simd" if fft != "rocket" and simd_serves(n) else "rocket"


def compile_scheme(name: str) -> Hooks:
    """Compile, or load, all that a run of a scheme needs."""
    for kernel in (stepping.initialize, stepping.set_potential, stepping.advance, state_span):
        kernel.compile()
    for kernel in (state.set_state, state.get_state, state.is_finite, state.exchange_spectra, state.look):
        kernel.compile()
    return Hooks(*(getattr(REGISTRY[name], hook).compile() for hook in Hooks._fields))


def blank_stepper(
    equation: Equation, dt: float, scheme: str, t_start: float, fft: str, threads: int, dealias: float
) -> Stepper:
    grid, size = equation.grid, bytes_needed(equation.grid.n, scheme, fft)
    require_memory(size, f"the work arrays of {scheme} on {grid.n} points", "use a coarser grid")
    memory, poisson = aligned_zeros(size // 8), not isinstance(equation, Dirac)
    simd = transform_for(grid.n, fft) == "simd"
    settings = Settings(grid.n, simd, poisson, dt, equation.mass, equation.coupling, grid.length, t_start, dealias)
    stepping.initialize(memory, settings, recipe_of(REGISTRY[scheme]), compile_scheme(scheme))
    if is_driven(equation):
        _header(memory)["sampler"] = attach_sampler(memory, equation)
        _header(memory)["driven_loop"] = advance_driven.compile()
    elif isinstance(equation, Dirac):
        stepping.set_potential(memory, equation.potential_at(t_start), False)
    return Stepper(memory, threads)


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
    """Pickles name this function: keep it here, with these arguments."""
    restored = blank_stepper(equation, dt, scheme, t_start, fft, threads, dealias)
    state.exchange_spectra(restored._memory, np.require(checkpoint.spectra, complex, ["A", "W"]), True)
    restored._header["steps"], restored._header["started"] = checkpoint.steps, checkpoint.started
    return restored


def stepper(
    equation: Equation,
    phi0: ArrayLike,
    dt: float,
    scheme: str = "uli2",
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
    phi0 : array, shape (2, n)
    dt : float
        The step. A negative one runs backwards.
    scheme, t_start, fft, threads, dealias
        As for `solve`. Compiled callers always advance on their own thread.

    Examples
    --------
    >>> run = stepper(Dirac(Grid(64)), np.ones((2, 64)), dt=0.25)
    >>> run.advance(4)
    >>> run.time(), run.get_state().shape
    (1.0, (2, 64))
    """
    field = checks.spinor("phi0", phi0, checked_equation(equation).grid.n)
    if (dt := checks.real_number("dt", dt)) == 0:
        raise ValueError("dt is 0; it must be positive, or negative to run backwards")
    scheme, t_start = checks.choice("scheme", scheme, REGISTRY), checks.real_number("t_start", t_start)
    threads, fraction = checks.integer("threads", threads, 1), kept_fraction(dealias)
    made = blank_stepper(equation, dt, scheme, t_start, fft, threads, fraction)
    state.set_state(made._memory, field)
    warn_of_cut(equation.grid, field, fraction)
    return made
