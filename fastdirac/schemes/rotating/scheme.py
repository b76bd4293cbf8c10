"""The step of `rotating4`, and the sum of its frames."""

from itertools import chain
from typing import Any

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import Variable, either, index_where, loop, when, where
from fastdirac.lanes.tracing import call
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.generated import tabulate_green
from fastdirac.schemes.rotating.collocation import (
    END,
    MIDDLE,
    START,
    predict_forces,
    tabulate_weights,
    value_at_node,
    weights_of,
)
from fastdirac.schemes.rotating.forces import fields_at, take_forces
from fastdirac.schemes.rotating.frames import (
    HISTORY,
    ChosenFrame,
    Work,
    by_branch,
    each_frame,
    frames_of,
    from_branches,
    has_two_frames,
    phase_after,
    pick_spinor,
    tabulate_rotation,
    to_branches,
)
from fastdirac.schemes.rotating.start import balance, begin
from fastdirac.schemes.run import LAST, LOOK, Run, SpinorField
from fastdirac.schemes.support import ANY_HAMILTONIAN

CORRECTIONS = 2  # of each of the two nodes

_CACHED_WORDS = 2**14  # of a field: up to this size all stay in the cache, and to prefetch them only costs time
_BLOCKS_AHEAD = 16


def prepare(run: Run) -> None:
    if run.generated:
        in_modes(tabulate_green, run)
    in_modes(tabulate_rotation, run)
    tabulate_weights(run)


def _leave(i: Modes, run: Run, frame: ChosenFrame, node: Index) -> None:
    """The frame's waves become its Ψ at this node."""
    frame.waves.put(i, from_branches(i, run, value_at_node(i, frame, weights_of(run, frame, node))))


def _keep_force(i: Modes, run: Run, frame: ChosenFrame, node: Index) -> None:
    pick_spinor(node, frame.fields.forces).put(i, to_branches(i, run, frame.waves.at(i), run.norm))


def _move_on(i: Modes, run: Run, frame: ChosenFrame) -> None:
    """From this step to the next."""
    frame.fields.psi.put(i, value_at_node(i, frame, weights_of(run, frame, Index.of(END))))
    predict_forces(i, run, frame)


def _launch_at(run: Run, node: Index) -> None:
    def leave(i: Modes, run: Run, frame: ChosenFrame) -> None:
        for is_start in either(node.compare("==", START)):
            if is_start:
                frame.waves.put(i, from_branches(i, run, frame.fields.psi.at(i)))
            else:
                _leave(i, run, frame, node)

    for frame in each_frame(run):
        in_modes(leave, run, frame, leaving=frame.waves)


def launch(run: Run) -> None:
    _launch_at(run, Index.of(MIDDLE))


def _prefetch(i: Modes, run: Run, frame: ChosenFrame, node: Index) -> None:
    """A stage reads 17 fields or more side by side, which are too many for the processor to fetch ahead by itself."""
    upper, *_, lower = weights_of(run, frame, node)
    with when(Index(run.work.rotation.words).compare(">", _CACHED_WORDS)):
        for field in chain(*frame.fields, upper, lower, [run.work.rotation]):
            field.prefetch(i + _BLOCKS_AHEAD)


def _correct(run: Run, node: Index, ends_step: Any) -> None:
    """The pass in modes of a stage: from the halfway forces at this node to the halfway waves at the other one."""
    other_node = Index.of(MIDDLE + END) - node
    goes_on = index_where(ends_step, run.ending & LAST, 0).compare("==", 0)
    for frame in each_frame(run):
        for tile in run.plan.mode_tiles(frame.waves, leaving=frame.waves, leaves_if=goes_on):
            for i in run.plan.modes(tile):
                _prefetch(i, run, frame, other_node)
                _keep_force(i, run, frame, node)
                with when(ends_step):
                    _move_on(i, run, frame)
                _leave(i, run, frame, other_node)


def _correct_opening(run: Run, node: Index, stage: Index) -> None:
    """The same for the first step, which balances the frames instead. Its very first force stands for all three."""

    def keep(i: Modes, run: Run, frame: ChosenFrame) -> None:
        _keep_force(i, run, frame, node)
        with when(stage.compare("==", 0)):
            for later in (frame.fields.middle, frame.fields.end):
                later.put(i, frame.fields.start.at(i))

    for frame in each_frame(run):
        in_modes(keep, run, frame, arriving=frame.waves)
    with when(has_two_frames(run)):
        in_modes(balance, run)


def _add_frames(i: Modes, run: Run, target: SpinorField, of_plus: list[Lanes], of_minus: Lanes) -> None:
    terms = zip(of_plus, frames_of(run).plus.psi.at(i), frames_of(run).minus.psi.at(i), strict=True)
    target.put(i, from_branches(i, run, [phase * plus + of_minus * minus for phase, plus, minus in terms]))


def _show(run: Run) -> None:
    """The spectra become Ψ₊ + Ψ₋, which has the charge and the outermost modes of Φ."""
    one = Lanes.of(1)
    for tile in run.plan.mode_tiles():
        for i in run.plan.modes(tile):
            _add_frames(i, run, run.spectra, by_branch(run, one, one), one)
        with when((run.ending & LOOK).compare("!=", 0)):
            run.look(tile, run.spectra)


def step(run: Run) -> None:
    """The first step opens with further stages, which go round all three nodes."""
    sweeps = Variable(0)
    with when(run.first):
        beginning = begin(run)
        run.epoch.begin(beginning.offset)
        sweeps.value = beginning.sweeps
    offset, opening = run.epoch.offset(), 3 * sweeps.value.as_index()
    stages = opening + 2 * CORRECTIONS
    for stage in loop(stages):
        is_opening = stage.compare("<", opening)
        node = index_where(is_opening, stage % 3, MIDDLE + (stage - opening) % 2)
        with when(run.first), when(stage.compare("<=", opening)):
            _launch_at(run, node)
        take_forces(run, fields_at(run, node, offset))
        for opens in either(is_opening):
            if opens:
                _correct_opening(run, node, stage)
            else:
                _correct(run, node, ends_step=stage.compare("==", stages - 1))
    with when((run.ending & (LAST | LOOK)).compare("!=", 0)):
        _show(run)


def close(run: Run) -> None:
    """The waves become Φ, in space."""
    epoch, zero = run.epoch, Lanes.of(0)
    common, fast = (
        call(phase_after, energy, epoch.age(), run.tau, epoch.lateness) for energy in (epoch.offset(), run.rest_energy)
    )
    # A single frame holds the negative energies too, which turn the other way while the reading is late.
    catching_up = call(phase_after, -2 * run.rest_energy, zero, zero, epoch.lateness)
    of_plus = by_branch(run, upper=common * fast, lower=common * fast * where(has_two_frames(run), 1, catching_up))
    in_modes(_add_frames, run, run.waves, of_plus, common * fast.conjugate(), leaving=run.waves)
    in_space(None, run, arriving=run.waves)


ROTATING4 = Scheme(
    "rotating4",
    "exponential collocation in rotating frames",
    Work,
    prepare,
    step,
    order=4,
    derivatives=4,
    transforms=(32, 48),
    supports=ANY_HAMILTONIAN,
    nodes=(0.5, 1.0),
    close=close,
    launch=launch,
    history=HISTORY,
    has_frames=True,
    in_paper=False,
    resolution=1,
)
