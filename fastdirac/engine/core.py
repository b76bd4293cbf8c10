"""`Engine`: all that Python can do with a run's memory. It takes its arguments as already checked."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.basics.machine import require_memory
from fastdirac.engine import allocation, given_fields, sampling, timeloop, transfer
from fastdirac.engine.errors import NOT_FINITE_STATE, FieldError
from fastdirac.engine.header import HEADER, PLAN_AT, SPECTRA, Settings, Watch
from fastdirac.engine.layout import recipe_of
from fastdirac.engine.programs import program_for
from fastdirac.engine.team import Team, advance_together
from fastdirac.engine.user_functions import SAMPLERS, attach_sampler
from fastdirac.fourier.geometry import HEAD, Shape, shape_of, simd_serves
from fastdirac.fourier.plan import kernels_for
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.equations import Dirac, DiracPoisson, Equation
from fastdirac.physics.grid import AnyGrid, Grid, Grid2D, size_in_words
from fastdirac.physics.terms import ALONG_Y, COMPONENTS, Numbers, term_of
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form

TRANSFORMS = ("auto", "simd", "rocket")
_SLICE_SECONDS = 0.1  # compiled code cannot see Ctrl-C, so it runs no longer than this at a time
_LOOK_TRANSFORMS = 48  # the watch looks after about so many


class Checkpoint(NamedTuple):
    """A run's exact state, free of its layout in memory."""

    steps: int
    started: bool
    spectra: Complexes
    watch: Watch | None = None


def _record(memory: Memory, start: int, kind: np.dtype[Any]) -> Any:
    return memory[start : start + kind.itemsize // 8].view(kind)[0]


def _as_plane(array: NDArray[Any], axes: int) -> NDArray[Any]:
    """For the kernels, a line is a plane of one row."""
    return array if axes == 2 else array[..., None, :]


class Engine:
    def __init__(self, memory: Memory, threads: int = 1) -> None:
        self.memory, self.threads, self._header = memory, threads, _record(memory, 0, HEADER)
        self._head = head = _record(memory, PLAN_AT, HEAD)
        rows, points = int(head["rows"]), int(head["row_points"])
        self.shape = (rows, points) if head["plane"] else (rows * points,)
        self._team = Team(threads, rows * points, int(min(head["mode_tiles"], head["space_tiles"])))
        self._sampler = SAMPLERS.get(int(self._header["points"]))
        self._slice = 1 if self._sampler else max(1, 2**18 // (rows * points))  # a user's function may be slow

    @property
    def scheme(self) -> str:
        return str(list(REGISTRY)[self._header["number"]])

    @property
    def fft(self) -> str:
        return "simd" if self._head["simd_rows"] and self._head["simd_columns"] else "rocket"

    @property
    def steps(self) -> int:
        return int(self._header["steps"])

    def setting(self, name: str) -> float:
        """One of the `Settings` or `Numbers`."""
        return float(self._header[name])

    def time(self) -> float:
        return self.setting("t_start") + self.steps * self.setting("dt")

    def advance(self, count: int) -> None:
        while count:
            count -= self.advance_briefly(count)

    def advance_briefly(self, most: int) -> int:
        """Take up to ``most`` steps, in about `_SLICE_SECONDS`; return how many."""
        count, start = min(most, self._slice), perf_counter()
        team = self._team.size(count)
        if team > 1:
            advance_together(self.memory, count, team)
        elif self._sampler:
            with self._holding_ctrl_c():
                timeloop.advance(self.memory, count, 0, 1)
        else:
            timeloop.advance(self.memory, count, 0, 1)
        self._raise_if_failed()
        pace = max(perf_counter() - start, 1e-7) / count
        self._team.note(team, count, pace)
        self._slice = max(1, int(_SLICE_SECONDS / pace))
        return count

    def _holding_ctrl_c(self) -> Any:
        """Or it would strike inside a C callback, and be lost."""
        return uninterrupted() if self._sampler and self._sampler.callbacks else nullcontext()

    def _raise_if_failed(self) -> None:
        if self._sampler and self._header["failed"]:
            self._sampler.raise_failure(int(self._header["failed"]) - 1, float(self._header["sample_time"]))

    def restart(self, t_start: float, dt: float) -> None:
        timeloop.restart(self.memory, t_start, dt)

    def get_state(self, out: Complexes | None = None) -> Complexes:
        out = np.empty((2, *self.shape), complex) if out is None else out
        transfer.get_state(self.memory, _as_plane(out, len(self.shape)))
        return out

    def set_state(self, phi: Complexes) -> None:
        if transfer.set_state(self.memory, _as_plane(phi, len(self.shape))):
            raise ValueError(NOT_FINITE_STATE)

    def set_fields(self, values: dict[str, Reals]) -> None:
        """By component; all of them or none."""
        for commit in (False, True)[len(values) == 1 :]:
            for name, field in values.items():
                if code := given_fields.set_field(self.memory, COMPONENTS.index(name), np.atleast_2d(field), commit):
                    raise FieldError(COMPONENTS.index(name), code)

    def is_finite(self) -> bool:
        return bool(transfer.is_finite(self.memory))

    def watch(self, seen: Watch | None) -> None:
        """Keep an eye on the charge and the spectrum from now on."""
        self._header["look_every"] = 1 << max(0, int(math.log2(_LOOK_TRANSFORMS / REGISTRY[self.scheme].transforms[0])))
        if seen is None:
            timeloop.look(self.memory, True)
        for name, value in seen._asdict().items() if seen else ():
            self._header[name] = value

    def look(self) -> None:
        timeloop.look(self.memory, False)

    def checkpoint(self) -> Checkpoint:
        header, spectra = self._header, np.empty((self._header["state_fields"], *self.shape), complex)
        transfer.exchange_spectra(self.memory, _as_plane(spectra, len(self.shape)), False)
        seen = Watch(*map(self.setting, Watch._fields)) if header["look_every"] else None
        return Checkpoint(self.steps, bool(header["started"]), spectra, seen)

    def restore(self, checkpoint: Checkpoint) -> None:
        spectra = np.require(checkpoint.spectra, complex, ["A", "W"])
        transfer.exchange_spectra(self.memory, _as_plane(spectra, len(self.shape)), True)
        self._header["steps"], self._header["started"] = checkpoint.steps, checkpoint.started
        if self._sampler and checkpoint.started and self._header["owes_kick"]:
            with self._holding_ctrl_c():
                sampling.recall(self.memory)
            self._raise_if_failed()

    def equation(self) -> Equation:
        """The equation as it stands now. Unless a function needs the points, the grid starts at 0."""
        header, fields = self._header, dict[str, Any]()
        for j, name in enumerate(COMPONENTS):
            if header["given_at"][j] >= 0 and not header["callers"][j]:
                given_fields.get_field(self.memory, j, _as_plane(values := np.empty(self.shape), len(self.shape)))
                fields[name] = values if header["settable"] >> j & 1 or np.ptp(values) else values.flat[0]
        known = self._sampler and self._sampler.equation
        if {"vector_potential", ALONG_Y} & fields.keys() and self.shape[1:]:
            parts = (known._components if known else {}) | fields
            fields["vector_potential"] = parts["vector_potential"], fields.pop(ALONG_Y, parts[ALONG_Y])
        if known:
            return replace(known, **fields)
        lines = [Grid(n, 0, self.setting(name)) for n, name in zip(self.shape, ("length_x", "length_y"), strict=False)]
        numbers = {name: self.setting(name) for name in Numbers._fields}
        return (DiracPoisson if header["poisson"] else Dirac)(
            Grid2D(*lines) if lines[1:] else lines[0], **fields, **numbers
        )


class Bookmark:
    """A quick copy of a run's state, to go back to."""

    def __init__(self, engine: Engine) -> None:
        header, places = engine._header, int(engine._head["places"])
        start = header["fields_at"] + SPECTRA * places
        self._parts = (
            engine.memory[: HEADER.itemsize // 8],
            engine.memory[start : start + header["state_slots"] * places],
        )
        self._copies = [np.empty_like(part) for part in self._parts]

    def set(self) -> None:
        for copy, part in zip(self._copies, self._parts, strict=True):
            copy[:] = part

    def go_back(self) -> None:
        for copy, part in zip(self._copies, self._parts, strict=True):
            part[:] = copy


def transform_for(grid: AnyGrid, fft: str) -> str:
    served = simd_serves(math.prod(grid.shape[:-1]), grid.shape[-1])
    if checks.choice("fft", fft, TRANSFORMS) == "simd" and not served:
        raise ValueError(
            f"fft='simd' needs a power of two from 64 up{' along y, and any along x' if grid.shape[1:] else ''}, "
            f"but the grid has {size_in_words(grid)} points; use fft='auto'"
        )
    return "simd" if fft != "rocket" and served else "rocket"


@lru_cache(64)
def _shape(sides: tuple[int, ...], fft: str) -> Shape:
    return shape_of(math.prod(sides[:-1]), sides[-1], fft == "simd")


def bytes_needed(equation: Equation, scheme: str, fft: str) -> int:
    shape = _shape(equation.grid.shape, transform_for(equation.grid, fft))
    return allocation.bytes_for(recipe_of(REGISTRY[scheme], Form.of(equation)), shape)


def compile_for(equation: Equation, scheme: str, fft: str) -> None:
    """Compile, or load, all that a run needs but the equation's own functions."""
    program_for(REGISTRY[scheme], Form.of(equation)).compile()
    kernels_for(_shape(equation.grid.shape, transform_for(equation.grid, fft)))
    for kernel in (allocation.initialize, given_fields.put_field, timeloop.restart, timeloop.advance, timeloop.look):
        kernel.compile()
    for kernel in (transfer.set_state, transfer.get_state, transfer.is_finite, transfer.exchange_spectra):
        kernel.compile()


def new_engine(
    equation: Equation, dt: float, scheme: str, t_start: float, fft: str, threads: int, dealias: float
) -> Engine:
    """With Φ = 0."""
    grid, method, form = equation.grid, REGISTRY[scheme], Form.of(equation)
    recipe, shape = recipe_of(method, form), _shape(grid.shape, transform_for(grid, fft))
    what = f"the work arrays of {scheme} on {size_in_words(grid)} points"
    require_memory(allocation.bytes_for(recipe, shape), what, "use a coarser grid")
    arrays = {term_of(name).name for name, value in equation._components.items() if isinstance(value, np.ndarray)}
    arrays |= set() if form.has("poisson") else {"potential"}
    settable = sum(1 << j for j, name in enumerate(COMPONENTS) if term_of(name).name in arrays and form.has(name))
    lengths = [line.length for line in grid._lines] + [0.0]
    settings = Settings(dt, t_start, dealias, lengths[0], lengths[1], method.nodes[0], method.nodes[-1])
    numbers = (getattr(equation, name) for name in Numbers._fields)
    program = program_for(method, form).compile()
    memory = allocation.new_memory(
        allocation.flat(recipe), program, settable, (*settings, *numbers), shape, kernels_for(shape)
    )
    for name in equation._present - form.driven:
        if name in COMPONENTS:
            given_fields.put_field(memory, COMPONENTS.index(name), np.atleast_2d(equation._components[name]), False)
    if form.driven:
        attach_sampler(memory, _record(memory, 0, HEADER), equation)
    timeloop.restart(memory, t_start, dt)
    return Engine(memory, threads)
