"""`Engine`: all that Python can do with a run's memory. It takes its arguments as already checked."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine import given_fields, sampling, timeloop, transfer
from fastdirac.engine.errors import NOT_FINITE_STATE, FieldError
from fastdirac.engine.header import (
    FIRST_ENVELOPE,
    HEADER,
    LENGTHS,
    NOW,
    PENDING,
    PLAN_AT,
    WAVES,
    Diagnostics,
    FrameOrigin,
)
from fastdirac.engine.padding import padded_field, padded_state
from fastdirac.engine.polling import Listener, polling
from fastdirac.engine.programs import form_at
from fastdirac.engine.sample_log import SampleLog
from fastdirac.engine.team import advance_together
from fastdirac.engine.team_size import TeamSizer
from fastdirac.engine.user_functions import SAMPLERS
from fastdirac.fourier.geometry import HEAD, ROCKET
from fastdirac.lanes.kernel import Memory
from fastdirac.lanes.processor import WIDTH
from fastdirac.physics.algebra import WAVE_ALGEBRAS, Dimensions
from fastdirac.physics.grid import Grid, grid_of
from fastdirac.physics.model import Model
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms.base import FieldValue
from fastdirac.physics.terms.further import further_terms
from fastdirac.physics.terms.keywords import FIELD_NAMES, TERM_NAMES, Numbers, all_fields, couplings_in, keyword_terms
from fastdirac.physics.terms.nonlinearity import fault_in_words
from fastdirac.schemes import PROGRAMS

_AXES = "outer", "middle", "inner"
_SLICE_SECONDS = 0.1  # compiled code cannot see Ctrl-C, so it runs or polls no less often than this
_LEAST_STRETCH = 32  # steps in a call, however slow they are
_LONG_STEP = 100  # the transforms of one, at least
_VISIBLE_PHASE = 1e-14  # less is an ordinary rounding error
_LOOK_TRANSFORMS = 48  # the diagnostics look after about so many


class Checkpoint(NamedTuple):
    """A run's exact state, free of its layout in memory."""

    steps: int
    started: bool
    spectra: Complexes  # the rows of the scheme's `exact_state`
    diagnostics: Diagnostics | None = None
    pending: tuple[Reals, ...] = ()  # the samples for the closing kick; without them, the functions are asked again
    frame: FrameOrigin | None = None


def record_in(memory: Memory, start: int, kind: np.dtype[Any]) -> Any:
    return np.ndarray(1, kind, memory, 8 * start)[0]


class Engine:
    def __init__(self, memory: Memory, threads: int = 1) -> None:
        self.memory, self.threads, self._header = memory, threads, record_in(memory, 0, HEADER)
        self._head = head = record_in(memory, PLAN_AT, HEAD)
        self._sides = tuple(int(head[axis]["points"]) for axis in _AXES)
        points = math.prod(self._sides)
        self.shape = (points,) if head["folded"] else tuple(side for side in self._sides if side > 1)
        self.dimensions = Dimensions(axes=len(self.shape), components=int(self._header["components"]))
        self.state_shape = (int(self._header["shown_rows"]), *self.shape)
        self._sampler = SAMPLERS.get(int(self._header["points"]))
        self._has_long_steps = PROGRAMS[self.scheme].has_long_steps
        self._team = TeamSizer(
            threads=threads,
            tiles=int(min(head["slabs"], head["space_tiles"])),
            values=math.prod(self.state_shape),
            transforms=_LONG_STEP if self._has_long_steps else PROGRAMS[self.scheme].transforms[0],
        )
        may_be_slow = self._sampler or self._has_long_steps
        self._slice = 1 if may_be_slow else max(1, 2**18 // points)
        self._has_a_pace = False

    @property
    def scheme(self) -> str:
        return str(list(PROGRAMS)[self._header["number"]])

    @property
    def fft(self) -> str:
        return "rocket" if any(self._head[axis]["kind"] == ROCKET for axis in _AXES) else "simd"

    @property
    def steps(self) -> int:
        return int(self._header["steps"])

    def setting(self, name: str) -> float:
        """One of the `Settings`, the `Diagnostics` or the `FrameOrigin`."""
        return float(self._header[name])

    def time(self) -> float:
        return self.setting("t_start") + (self.steps - int(self._header["origin"])) * self.setting("dt")

    def advance(self, count: int) -> None:
        while count:
            count -= self.advance_briefly(count)

    def advance_briefly(self, most: int, listener: Listener | None = None) -> int:
        """Take up to ``most`` steps, and return how many. It ends soon after a signal, or after a pause is wanted."""
        count = min(most, max(self._slice, _LEAST_STRETCH) if self._has_a_pace else self._slice)
        team, most_steps = self._team.begin(count)
        count = int(min(count, most_steps))
        first, start = self.steps, perf_counter()
        is_long = count > self._slice or self._has_long_steps
        with polling(self._header, listener or Listener()) if is_long else nullcontext():
            if team > 1:
                self._call(advance_together, count, team)
            else:
                self._call(timeloop.advance, count, 0, 1)
        count = self.steps - first
        pace = max(perf_counter() - start, 1e-7) / max(count, 1)
        self._team.end(team, count)
        self._slice, self._has_a_pace = max(1, int(_SLICE_SECONDS / pace)), True
        return count

    def _call(self, kernel: Callable[..., Any], *arguments: int) -> None:
        """For a kernel that may call users' functions."""
        if self._sampler:
            self._sampler.supervise(partial(kernel, self.memory, *arguments), self._header)
        else:
            kernel(self.memory, *arguments)

    def linked_memory(self) -> Memory:
        """For compiled callers, which go round `_call`."""
        if self._sampler:
            self._sampler.link(self._header)
        return self.memory

    def restart(self, t_start: float, dt: float, steps: int = 0, inset: float = 0.0) -> None:
        self._read_at(t_start)
        timeloop.restart(self.memory, t_start, dt, steps, inset)

    def _read_at(self, time: float | None) -> None:
        """The steps miss the user's time by a rounding error, in which a phase of 10¹⁰ turns visibly.

        The next closing of a step makes up for that.
        """
        header = self._header
        if time is None or not (header["has_frames"] and header["started"]):
            return
        elapsed = (self.steps - int(header["origin"])) * Fraction(self.setting("dt"))
        lateness = float(Fraction(time) - Fraction(self.setting("t_start")) - elapsed)
        fastest = abs(self.setting("mass")) * self.setting("c") ** 2 + abs(self.setting("frame_offset"))
        header["lateness"] = lateness if abs(fastest * lateness) > _VISIBLE_PHASE else 0.0

    def get_state(self, out: Complexes | None = None, time: float | None = None) -> Complexes:
        """``time`` is the present one, with the digits that the user gave it."""
        out = np.empty(self.state_shape, complex) if out is None else out
        self._read_at(time)
        transfer.get_state(self.memory, padded_state(out))
        return out

    def frames(self) -> tuple[Complexes, Complexes]:
        """The two terms of Φ, after a step of a scheme with frames. They show when each has turned on by a quarter."""
        now = self.get_state()
        self._header["lateness"] = quarter = math.pi / 2 / (self.setting("mass") * self.setting("c") ** 2)
        difference = self.get_state() * 1j * np.exp(1j * self.setting("frame_offset") * quarter)
        return (now + difference) / 2, (now - difference) / 2

    def set_state(self, phi: Complexes) -> None:
        if transfer.set_state(self.memory, padded_state(phi)):
            raise ValueError(NOT_FINITE_STATE)

    def set_fields(self, values: dict[str, Reals]) -> None:
        """By name; all of them or none."""
        for commit in (False, True) if len(values) > 1 else (True,):
            for name, field in values.items():
                if code := given_fields.set_field(self.memory, FIELD_NAMES.index(name), padded_field(field), commit):
                    raise FieldError(FIELD_NAMES.index(name), code)

    def is_finite(self) -> bool:
        return bool(transfer.is_finite(self.memory))

    def start_diagnostics(self, seen: Diagnostics | None = None) -> None:
        """Keep an eye on the charge and the spectrum from now on, unless that is being done."""
        if self._header["look_every"]:
            return
        self._header["look_every"] = 1 << max(0, int(math.log2(_LOOK_TRANSFORMS / PROGRAMS[self.scheme].transforms[0])))
        if seen is None:
            timeloop.look(self.memory, True)
        else:
            self.note(**seen._asdict())

    def note(self, **seen: float) -> None:
        """Set members of the `Diagnostics` or the `FrameOrigin`."""
        for name, value in seen.items():
            self._header[name] = value

    def log_samples(self, weights: Reals) -> SampleLog:
        """From now on. The weights are flat and contiguous, one for each point."""
        self._log = SampleLog(self._header, weights)  # the header holds its address
        return self._log

    def set_table(self, entries: Reals) -> None:
        """For a program that reads a `NumberTable`."""
        self._table = np.ascontiguousarray(entries, float)  # the header holds its address
        self._header["table"], self._header["table_length"] = self._table.ctypes.data, len(self._table)

    def play(self, count: int, tape: Reals, is_replay: bool, listener: Listener) -> None:
        """Take steps from the start of the present piece, and record the fields' samples on a tape or replay them."""
        self._header["steps"] = self._header["origin"]
        self._header["tape"], self._header["is_replaying"] = tape.ctypes.data, is_replay
        assert len(tape) >= count * self.tape_words
        try:
            while count:
                count -= self.advance_briefly(count, listener)
                listener.within_step(0.0)
        finally:
            self._header["tape"] = 0

    @property
    def tape_words(self) -> int:
        """For each step."""
        return int(
            np.count_nonzero(self._header["callers"][:FIRST_ENVELOPE]) * self._header["nodes"] * self._head["places"]
        )

    def field(self, name: str) -> Reals:
        """As it was last sampled."""
        values = self._copy_of(self._header["given_at"][FIELD_NAMES.index(name)])
        for number, (owner, part) in enumerate(self._sampler.model.modulations if self._sampler else ()):
            if owner == name:
                values += self._header["envelopes"][number, NOW] * part.profile
        return values

    def take_fault(self) -> str:
        """The response that has returned NaN or infinity since the last call; or an empty string."""
        place, self._header["faulty_term"] = int(self._header["faulty_term"]) - 1, 0
        if place < 0:
            return ""
        return fault_in_words(TERM_NAMES[place], self.setting("faulty_density"), self.setting("faulty_value"))

    def look(self) -> None:
        timeloop.look(self.memory, False)

    def _real_field(self, slot: int) -> Reals:
        """A view of its rows, without their padding."""
        head, word = self._head, self.memory.itemsize
        strides = [int(head[axis]["stride"]) * WIDTH * word for axis in _AXES[:2]]
        start = int(self._header["fields_at"] + slot * head["places"])
        return np.ndarray(self._sides, float, self.memory, start * word, (*strides, word))

    def _copy_of(self, slot: int) -> Reals:
        return self._real_field(slot).copy().reshape(self.shape)

    def _pending_samples(self) -> list[Reals]:
        """Views of the fields', and then of the envelopes'."""
        header = self._header
        if not (header["started"] and header["has_pending_kick"]) or header["has_frames"]:
            return []
        of_envelopes = [header["envelopes"][:, PENDING]] if header["envelope_count"] else []
        return [self._real_field(slot) for slot in header["pending_at"] if slot >= 0] + of_envelopes

    def checkpoint(self) -> Checkpoint:
        header, spectra = self._header, np.empty((self._header["state_rows"], *self.shape), complex)
        transfer.exchange_spectra(self.memory, padded_state(spectra), False)
        seen = Diagnostics(*map(self.setting, Diagnostics._fields)) if header["look_every"] else None
        pending = tuple(samples.copy() for samples in self._pending_samples())
        frame = FrameOrigin(*map(self.setting, FrameOrigin._fields)) if header["has_frames"] else None
        return Checkpoint(self.steps, bool(header["started"]), spectra, seen, pending, frame)

    def restore(self, checkpoint: Checkpoint) -> None:
        spectra = np.require(checkpoint.spectra, complex, ["A", "W"])
        transfer.exchange_spectra(self.memory, padded_state(spectra), True)
        self._header["steps"], self._header["started"] = checkpoint.steps, checkpoint.started
        if checkpoint.frame:
            self.note(**checkpoint.frame._asdict())
        if checkpoint.pending:
            for field, values in zip(self._pending_samples(), checkpoint.pending, strict=True):
                field[:] = values.reshape(field.shape)
        elif self._pending_samples():
            self._call(sampling.recall)
        if checkpoint.diagnostics:
            self.start_diagnostics(checkpoint.diagnostics)

    def _field_value(self, name: str) -> FieldValue:
        """A function, an array, or a number if it is uniform and cannot be set."""
        header, j = self._header, FIELD_NAMES.index(name)
        if self._sampler and name in self._sampler.model.driven:
            return self._sampler.model.driven[name]
        if header["given_at"][j] < 0:
            return 0.0
        values = self.field(name)
        return values if header["settable"] >> j & 1 or values.min() < values.max() else float(values.flat[0])

    def model(self) -> Model:
        """The equation as it stands now. Unless a function needs the points, the grid starts at 0."""
        lines = [Grid(n, 0, self.setting(length)) for n, length in zip(self.shape, LENGTHS, strict=False)]
        compiled = form_at(int(self._header["program"])).filled_with(self._header["numbers"].tolist())
        fields = {name: self._field_value(name) for name in all_fields(self.dimensions)}
        of_keywords = keyword_terms(self.dimensions, Numbers(coupling=0.0)._replace(**couplings_in(compiled)), fields)
        further = further_terms(self._sampler.model.terms) if self._sampler else ()
        names = {term.name for term in (*of_keywords, *further)}
        return Model(
            grid=self._sampler.model.grid if self._sampler else grid_of(lines),
            components=self.dimensions.components,
            mass=self.setting("mass"),
            c=self.setting("c"),
            terms=(*of_keywords, *(term for term in compiled if term.name not in names), *further),
        )

    @property
    def state_layout(self) -> StateLayout:
        return form_at(int(self._header["program"])).state

    def first_density_sum(self) -> float:
        """Σρ over the points when the diagnostics began, which measure it in the spectra of the waves."""
        return self.setting("first_charge") * math.prod(self.shape) * WAVE_ALGEBRAS[self.dimensions.components].scale

    def bookmark(self) -> Bookmark:
        header, places = self._header, int(self._head["places"])
        start = header["fields_at"] + (WAVES + 2 * header["shown_rows"]) * places
        return Bookmark(
            self.memory[: HEADER.itemsize // 8], self.memory[start : start + header["state_slots"] * places]
        )


class Bookmark:
    """A quick copy of a run's state, to go back to."""

    def __init__(self, *parts: Memory) -> None:
        self._parts, self._copies = parts, [part.copy() for part in parts]

    def set(self) -> None:
        for copy, part in zip(self._copies, self._parts, strict=True):
            copy[:] = part

    def go_back(self) -> None:
        for copy, part in zip(self._copies, self._parts, strict=True):
            part[:] = copy
