"""Where the fields of a scheme and a form stand in memory: as a `Recipe`, and as a traced `Run`."""

import math
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Annotated, Any

from fastdirac.engine.diagnostics import tally
from fastdirac.engine.header import (
    AHEAD,
    BARRIER_AT,
    CHANNELS,
    LATER,
    LENGTHS,
    NOW,
    PENDING,
    PLAN_AT,
    START,
    FrameOrigin,
    Recipe,
    header_of,
    word_of,
)
from fastdirac.engine.polling import report
from fastdirac.fourier.passes import Plan, Team
from fastdirac.lanes.control import everywhere, when
from fastdirac.lanes.fields import Field, RealField, Table, Window
from fastdirac.lanes.kernel import kernel
from fastdirac.lanes.memory import array_at, lay_out
from fastdirac.lanes.processor import LINE
from fastdirac.lanes.tracing import call
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.physics.state import StateLayout
from fastdirac.physics.terms.further import further_terms
from fastdirac.physics.terms.keywords import FIELD_NAMES, TERM_NAMES
from fastdirac.schemes import PROGRAMS
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.form import Form
from fastdirac.schemes.run import (
    Blend,
    Epoch,
    GeneratedFields,
    KickTables,
    Link,
    NumberTable,
    Run,
    Samples,
    SpinorField,
    WaveTables,
)

FIRST = 8  # beside the bits of `Run.ending`


def essential(form: Form, scheme: Scheme) -> Form:
    """A field that depends on time needs other code only in a kick, or if a step samples it twice."""
    return form if scheme.kick_kinds or scheme.close or scheme.nodes[1:] else form._replace(driven=frozenset())


def _halving(scheme: Scheme, form: Form) -> bool:
    return form.has_generated_field and form.dimensions.axes == 1 and not (scheme.averages or scheme.has_frames)


def _samples_ahead(scheme: Scheme) -> bool:
    """A splitting writes its spectra only in its last step. So it must know in advance if the next sample fails."""
    return bool(scheme.kick_kinds) and not scheme.has_frames


class _Slots:
    """Hands out the fields in turn. ``make(kind, slot)`` gives each."""

    def __init__(self, scheme: Scheme, form: Form, make: Callable[[Any, Any], Any]) -> None:
        self.count = 0
        self.make, self._components = make, form.dimensions.components
        flags = {
            "halving": _halving(scheme, form),
            "generated": form.has_generated_field,
            "wave_field": form.wave_field is not None,
            "rotating": any(term.matrix.support != {ONE} for term in form.given_terms),
            scheme.name: True,
        }
        wanted = form.arguments | {name for name, holds in flags.items() if holds}
        self.waves = self._members(form.state)
        self.state_start = self.count
        self.state = self._members(scheme.exact_state(form.state))
        has_closing_kick = scheme.close and not scheme.has_frames
        sampled = form.driven - set(form.modulated)
        pending = {name: self._next(RealField) for name in FIELD_NAMES if name in sampled and has_closing_kick}
        self.state_end = self.count
        self.given = {}
        for name in form.fields:
            start = self._next(RealField) if name in sampled and scheme.has_frames else None  # as node −1
            now = self._next(RealField)
            later = self._next(RealField) if name in sampled and len(scheme.nodes) > 1 else None
            self.given[name] = Samples(now=now, later=later, pending=pending.get(name), start=start)
        self.ahead = {
            name: [self._next(RealField) for _ in scheme.nodes]
            for name in form.fields
            if name in sampled and _samples_ahead(scheme)
        }
        self.profiles = [self._next(RealField) for _ in form.modulated]
        self.kick_tables = [lay_out(KickTables, wanted, self._next) for _ in range(scheme.kick_kinds)]
        self.generated = lay_out(Annotated[GeneratedFields, "generated"], wanted, self._next)
        self.wave_tables = lay_out(Annotated[WaveTables, "wave_field"], wanted, self._next)
        self.work = lay_out(scheme.work, wanted, self._next)

    def _members(self, layout: StateLayout) -> dict[str, SpinorField]:
        return {name: SpinorField(self._next(Field) for _ in range(rows)) for name, rows in layout.with_own_rows}

    def _next(self, kind: Any) -> Any:
        if kind is SpinorField:
            return SpinorField(self._next(Field) for _ in range(self._components))
        self.count += kind.PARTS
        return self.make(kind, self.count - kind.PARTS)


def _for_all_channels(slots: list[Any]) -> tuple[int, ...]:
    return *slots, *[-1] * (CHANNELS - len(slots))


@cache
def recipe_of(scheme: Scheme, form: Form) -> Recipe:
    slots = _Slots(scheme, essential(form, scheme), lambda _, slot: slot)
    given = [slots.given.get(name, Samples(-1, None, None)) for name in FIELD_NAMES]  # type: ignore[arg-type]
    given_at = [*(samples.now for samples in given), *slots.profiles]
    pending_at = [samples.pending or -1 for samples in given]
    ahead_at = [slots.ahead.get(name, [-1])[0] for name in FIELD_NAMES]
    return Recipe(
        number=list(PROGRAMS).index(scheme.name),
        components=form.dimensions.components,
        slots=slots.count,
        state_slots=slots.state_end - slots.state_start,
        shown_rows=form.state.rows,
        state_rows=scheme.exact_state(form.state).rows,
        has_pending_kick=int(scheme.close is not None),
        has_frames=int(scheme.has_frames),
        uses_fields=int(scheme.use_fields is not None),
        prepares_for_fields=int(scheme.prepares_for_fields),
        launches=int(scheme.launch is not None),
        has_wave_field=int(form.wave_field is not None),
        is_transverse=int(form.wave_field is not None and form.wave_field.is_transverse),
        nodes=len(scheme.nodes),
        halving=int(_halving(scheme, form)),
        driven=sum(1 << FIELD_NAMES.index(name) for name in form.driven),
        envelope_count=len(form.modulated),
        sampled=sum(1 << FIELD_NAMES.index(name) for name in form.driven - set(form.modulated)),
        has_room_ahead=int(bool(slots.ahead)),
        given_at=_for_all_channels(given_at),
        ahead_at=_for_all_channels(ahead_at),
        pending_at=_for_all_channels(pending_at),
    )


def _epoch_in(memory: Window) -> Epoch:
    offset_at, origin_at = map(word_of, FrameOrigin._fields)

    def steps() -> Lanes:
        return Table(memory.value)[word_of("steps")].as_lanes()

    def begin(offset: Lanes) -> None:
        """All threads write the same numbers."""
        memory.put_number(offset_at, offset)
        memory.put_number(origin_at, steps())

    return Epoch(
        begin=begin,
        offset=lambda: memory.number(offset_at),
        age=lambda: steps() - memory.number(origin_at),
        lateness=memory.number(word_of("lateness")),
    )


def _samples_in(memory: Window, scheme: Scheme, form: Form, slots: _Slots) -> dict[str, Samples]:
    """A `Modulated` field has no samples in memory. They are blended from its arrays wherever they are read.

    For a field that is sampled ahead, the header says where the present samples are.
    """

    def blend(name: str, column: int) -> Blend:
        numbers = (number for number, owner in enumerate(form.modulated) if owner == name)
        first = word_of("envelopes") + column
        parts = [(slots.profiles[number], memory.number(first + number * (AHEAD + 2))) for number in numbers]
        return Blend(slots.given[name].now, parts)  # type: ignore[arg-type]

    given = dict(slots.given)
    for name in slots.ahead:
        slot = Table(memory.value)[word_of("given_at") + FIELD_NAMES.index(name)]
        now, *later = (slots.make(RealField, slot + node) for node in range(len(scheme.nodes)))
        given[name] = given[name]._replace(now=now, later=later[0] if later else None)
    for name in form.modulated:
        given[name] = Samples(
            now=blend(name, NOW),
            later=blend(name, LATER) if len(scheme.nodes) > 1 else None,
            pending=blend(name, PENDING) if scheme.close else None,
            start=blend(name, START),
        )
    return given


def _link_in(memory: Window, place: int) -> Link:
    def blame(density: Lanes, value: Lanes) -> None:
        """Only the first fault counts."""
        with when(everywhere(memory.number(word_of("faulty_term")).compare("==", 0))):
            for name, number in (
                ("faulty_term", Lanes.of(1 + place)),
                ("faulty_density", density),
                ("faulty_value", value),
            ):
                memory.put_number(word_of(name), number)

    return Link(address=Table(memory.value)[word_of("responses") + place], blame=blame)


@kernel
def _table_entry(memory: Window, index: int) -> float:
    h = header_of(memory)
    entry: float = array_at(h.table, (h.table_length,))[index]
    return entry


def open_run(memory: Window, scheme: Scheme, form: Form, flags: Index, rank: Index, team_size: Index) -> Run:
    """In traced code. All is read here, ahead of the loops, and the compiler drops what goes unused."""

    def integer(name: str) -> Index:
        return Table(memory.value)[word_of(name)]

    def number(name: str) -> Lanes:
        return memory.number(word_of(name))

    team, axes = Team(memory.part(Window, BARRIER_AT, LINE), rank, team_size), form.dimensions.axes
    plan, half_at = Plan(memory.part(Window, PLAN_AT), team, axes), integer("half_plan_at")
    start, places, dealias = integer("fields_at"), plan.tiling.places, number("dealias")
    slots = _Slots(scheme, form, lambda kind, slot: memory.part(kind, start + slot * places, kind.PARTS * places))
    return Run(
        form=form,
        plan=plan,
        half_plan=Plan(memory.part(Window, half_at), team, axes),
        halved=_halving(scheme, form) and half_at.compare("!=", 0),
        tau=number("dt"),
        norm=Lanes.of(1) / math.prod(plan.sides, start=Lanes.of(1)),
        units=tuple(Lanes.of(2 * math.pi) / number(name) for name in LENGTHS[:axes]),
        dealias=dealias,
        mass=number("mass"),
        c=number("c"),
        terms=form.filled_with(map(memory.number, count(word_of("numbers")))),
        first=(flags & FIRST).compare("!=", 0),
        ending=flags,
        look=lambda tile, spectra: tally(plan, tile, spectra, dealias),
        report=lambda done, total: call(report, memory, done, total, rank, team_size),
        is_wanted=lambda: integer("abandoned").compare("==", 0),
        all_waves=slots.waves,
        state=slots.state,
        epoch=_epoch_in(memory),
        table=NumberTable(integer("table_length"), entry=lambda index: call(_table_entry, memory, index)),
        given=_samples_in(memory, scheme, form, slots),
        links={term.name: _link_in(memory, TERM_NAMES.index(term.name)) for term in further_terms(form.terms)},
        kick_tables=slots.kick_tables,
        generated=slots.generated,
        wave_tables=slots.wave_tables,
        work=slots.work,
    )
