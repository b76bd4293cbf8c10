"""The record at the front of a run's memory. Behind it come the barrier, the plans and the fields.

It names the kernels by address, so all schemes and equations share one Numba type, and a caller
compiles once for all of them.
"""

from typing import Any, NamedTuple

import numpy as np

from fastdirac.fourier.geometry import head_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline
from fastdirac.lanes.memory import as_reals, record_view, rest, whole_lines
from fastdirac.lanes.processor import LINE, WIDTH
from fastdirac.physics.model import MOST_ENVELOPES
from fastdirac.physics.terms.keywords import FIELD_NAMES, MOST_TERMS, Numbers

# A *channel* is one of `FIELD_NAMES` or, after those, one of the model's `modulations`: a profile with its envelope.
FIRST_ENVELOPE = len(FIELD_NAMES)
CHANNELS = FIRST_ENVELOPE + MOST_ENVELOPES
ByChannel = tuple[int, ...]
START, NOW, LATER, PENDING, AHEAD = range(5)  # an envelope's `Samples`, and its two samples for the next step


class Recipe(NamedTuple):
    """A scheme and a form, in integers. Fields are counted in *slots*: a real one takes one, and a complex one two."""

    number: int  # in the registry
    components: int
    slots: int
    state_slots: int  # the spectra, the history and the pending samples, which follow the waves
    shown_rows: int  # of the equation's state, which has waves
    state_rows: int  # with the history
    has_pending_kick: int  # the stored state lacks the end of its last step
    has_frames: int  # its first step samples the fields at its start too
    uses_fields: int
    prepares_for_fields: int
    launches: int  # its program makes the halfway waves for a step
    has_wave_field: int
    is_transverse: int  # that field
    nodes: int
    halving: int  # it has room for a plan of half the length
    driven: int  # a bit for each field that depends on time
    envelope_count: int
    sampled: int  # a bit for each field that depends on time in another way
    has_room_ahead: int  # for the samples of such fields
    given_at: ByChannel  # the slot of its values, or −1
    ahead_at: ByChannel  # and of those for the next step; after each step the two change places
    pending_at: ByChannel


class Settings(NamedTuple):
    dt: float
    t_start: float
    dealias: float
    first_node: float  # where in a step the fields are sampled
    last_node: float
    mass: float
    c: float
    length_x: float  # of the box; those of axes that the grid lacks are not used
    length_y: float = 1.0
    length_z: float = 1.0


LENGTHS = "length_x", "length_y", "length_z"


class Diagnostics(NamedTuple):
    """What a run has seen of its own soundness."""

    first_charge: float  # in any unit
    first_edge: float  # the relative norm of the outer tenth of the modes in use, at first
    edge: float  # and at its largest
    drift: float  # the largest relative change of the charge that the equation does not allow, with its sign
    most_growth: float  # the logarithms of the factors between which absorption and gain keep the charge
    least_growth: float
    open_axes: float = 0.0  # a bit for each axis whose ends the data left empty; `BoundaryObserver` keeps these seven
    met: float = 0.0  # the largest share of the charge at a jump of a field where the ends join,
    met_field: float = 0.0  # and that field's number
    leak: float = 0.0  # the share of the first charge that came through the absorbing layers,
    leak_strength: float = 0.0  # and the strength that would have stopped it
    reflected: float = 0.0  # the share that the layers sent back,
    reflected_strength: float = 0.0  # and the strength that suits its speed
    branch_error: float = 0.0  # as `BranchObserver` estimates it
    field_open_axes: float = 0.0  # `FieldLeakObserver` keeps these four, which are as above but for a wave field
    field_energy: float = 0.0  # the largest so far, in any unit
    field_leak: float = 0.0
    field_leak_strength: float = 0.0


class FrameOrigin(NamedTuple):
    """The numbers in the state of a scheme with frames."""

    frame_offset: float = 0.0  # V₀
    frame_step: float = 0.0  # the steps taken when the frames were set up


# What is known of the `KickTables`. Fields that change before every step are never tabulated.
STALE, STEADY, TABULATED = range(3)  # the fields have just changed; they have lasted a step; the tables hold them


class _Status(NamedTuple):
    program: int  # the address of the scheme's kernel
    transforms: int  # and of the one that only transforms the waves
    settable: int  # a bit for each field
    half_plan_at: int  # in words; 0 without one
    fields_at: int
    steps: int
    origin: int  # the steps taken at ``t_start``, where the present piece begins
    inset: float  # a sample at ``t_start`` is taken so much later
    lateness: float  # see `Epoch`
    started: int  # a step was taken since the last restart
    look_every: int  # steps between the looks of the diagnostics, a power of two; or 0
    most_gain: float  # what a step adds to the diagnostics' growths
    least_gain: float
    sampling: int  # the address of the kernel that samples the driven fields, or 0
    callers: ByChannel  # the address of the kernel that calls each function, or 0
    functions: ByChannel  # and that of the function
    points: int  # the address of the grid's points, and of room for the arguments and the value of a function
    failed: int  # 1 + the channel whose function failed, or 0,
    sample_time: float  # when last asked
    is_ahead: int  # the samples for the next step are taken,
    fails_next: int  # and this will be its ``failed``
    envelope_at: int  # the address at which an envelope's caller leaves its value
    losses: int  # the address of the kernel that bounds the change of the charge, or 0 if H is Hermitian
    field_drive: float  # the factor of a wave field's source
    faulty_term: float  # 1 + the place of a term whose response has failed, or 0,
    faulty_density: float  # its argument,
    faulty_value: float  # and what it returned
    poll: int  # the address of a Python function that is asked between steps whether to go on, or 0
    pausing: int  # it said no
    abandoned: int  # it said so within a step
    kicks: int  # STALE, STEADY or TABULATED
    tape: int  # the address of the next sample on the tape of `Engine.play`, or 0
    is_replaying: int  # the tape is read, and not written
    table: int  # the address of a `NumberTable`'s entries, or 0,
    table_length: int  # and their number
    log: int  # the address of a `SampleLog`'s rows, or 0,
    log_weights: int  # that of its weights,
    logged: int  # and the number of its rows that are filled


def _format(kind: object) -> object:
    return np.int64 if kind is int else (np.int64, CHANNELS) if kind == ByChannel else np.float64


_PARTS = Recipe, Settings, Diagnostics, FrameOrigin, _Status
_MEMBERS = [(name, _format(kind)) for part in _PARTS for name, kind in part.__annotations__.items()]
_ARRAYS = [
    ("least_loss", (np.float64, CHANNELS)),  # the `loss_rates` of each channel's matrix
    ("most_loss", (np.float64, CHANNELS)),
    ("lowest", (np.float64, CHANNELS)),  # the range of its values, if it has any
    ("highest", (np.float64, CHANNELS)),
    ("envelopes", (np.float64, (MOST_ENVELOPES, AHEAD + 2))),
    ("responses", (np.int64, MOST_TERMS)),  # their addresses, by the place of the term
    ("numbers", (np.float64, 2 * len(Numbers._fields) + 32 * MOST_TERMS)),  # those of the form's terms, in their order
]
HEADER = np.dtype([*_MEMBERS, *_ARRAYS])
BARRIER_AT = whole_lines(HEADER.itemsize // 8)
PLAN_AT = BARRIER_AT + LINE
WAVES = 0  # their first slot; the spectra follow them


def word_of(name: str) -> int:
    return int(HEADER.fields[name][1] // 8)  # type: ignore[index]


header_of = record_view(HEADER)


@inline
def shape_in(memory: Window) -> Any:
    return head_of(rest(memory, PLAN_AT))


@inline
def field_in(memory: Window, slot: int) -> Window:
    """From that field on."""
    return rest(memory, header_of(memory).fields_at + slot * shape_in(memory).places)  # type: ignore[no-any-return]


@inline
def spectra_slot(memory: Window) -> int:
    rows: int = header_of(memory).shown_rows
    return WAVES + 2 * rows


@inline
def sides_in(memory: Window) -> tuple[int, int, int]:
    """Those of a padded array on the grid."""
    shape = shape_in(memory)
    if shape.folded:
        return 1, 1, shape.outer.points * shape.inner.points
    return shape.outer.points, shape.middle.points, shape.inner.points


class Row(NamedTuple):
    """Where a row of a field begins."""

    place: int  # in the field
    outer: int  # the three indices in a padded array
    middle: int
    inner: int


@inline
def row_in(memory: Window, row: int) -> Row:
    shape = shape_in(memory)
    if shape.folded:
        return Row(place=row * shape.outer.stride * WIDTH, outer=0, middle=0, inner=row * shape.inner.points)
    outer, middle = divmod(row, shape.middle.points)
    block = outer * shape.outer.stride + middle * shape.middle.stride
    return Row(place=block * WIDTH, outer=outer, middle=middle, inner=0)


@inline
def real_row(memory: Window, slot: int, row: int) -> Any:
    """A real field's words from the start of a row on."""
    return as_reals(rest(field_in(memory, slot), row_in(memory, row).place))
