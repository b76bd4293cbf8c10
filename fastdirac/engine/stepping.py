"""A stepper's life in compiled code: setting up, taking steps, and changing the potential."""

import math

from fastdirac.engine.errors import ShapeError
from fastdirac.engine.layout import Hooks, Recipe, Settings, header_of, open_run
from fastdirac.engine.state import call_hook, capture, launch
from fastdirac.fourier.transform import fill_tables, meet, places, row_places, row_points
from fastdirac.lanes.fields import RealField
from fastdirac.lanes.kernel import Memory, RealsIn, call_by_address, kernel
from fastdirac.lanes.memory import as_array, call_with_buffer
from fastdirac.schemes import uli
from fastdirac.schemes.base import Run, k_at
from fastdirac.schemes.formulas import green

call_step = call_by_address(uli.step)


@kernel
def initialize(memory: Memory, settings: Settings, recipe: Recipe, hooks: Hooks) -> None:
    """Set up zeroed memory, with Φ = 0 and V = 0."""
    h = header_of(memory)
    h.n, h.simd, h.poisson, h.dt, h.mass, h.coupling, h.length, h.t_start = settings
    h.number, h.order, h.work_lines, h.state_fields, h.owes_kick, h.nodes, h.first_node, h.last_node = recipe
    h.prepare, h.use_potential, h.step, h.close = hooks
    run = open_run(memory, 0, 1)
    fill_tables(run.plan)
    if run.poisson:
        for place in places(run.plan.shape):
            as_array(run.potential.green)[place] = green(k_at(run, place))
    call_hook(h.prepare, run)


@kernel
def _settle(run: Run, close: int) -> None:
    """Give the state the closing kick that it is owed, while the potential is still the old one."""
    launch(run)
    call_hook(close, run)
    capture(run)


@kernel
def _install(run: Run, values: RealsIn, target: RealField) -> None:
    """Copy n values, or spread a single one, into a field."""
    shape, step = run.plan.shape, int(values.size > 1)
    for row in range(shape.rows):
        part, words = values[step * row * row_points(shape) :], as_array(target)[row * row_places(shape) :]
        for j in range(row_points(shape)):
            words[j] = part[step * j]


@kernel
def get_potential(memory: Memory, out: Memory) -> None:
    run = open_run(memory, 0, 1)
    shape = run.plan.shape
    for row in range(shape.rows):
        for j in range(row_points(shape)):
            out[row * row_points(shape) + j] = as_array(run.potential.given)[row * row_places(shape) + j]


@kernel
def set_potential(memory: Memory, values: RealsIn, uniform: bool) -> None:
    """``values`` holds V on the grid or, if ``uniform``, its one value."""
    header, run = header_of(memory), open_run(memory, 0, 1)
    shape, step, changed = run.plan.shape, int(not uniform), False
    if run.poisson:
        raise ValueError("a Dirac–Poisson stepper computes its own potential; use a Dirac equation to set one")
    if run.driven:
        raise ValueError("this stepper takes its potential from V(t, x); give the equation an array to set one")
    if not uniform and values.size != shape.n:
        raise ShapeError("potential", (shape.n,), values.shape)
    for row in range(shape.rows):
        part, old = values[step * row * row_points(shape) :], as_array(run.potential.given)[row * row_places(shape) :]
        for j in range(row_points(shape)):
            if not math.isfinite(part[step * j]):
                raise ValueError("potential holds NaN or infinity; pass finite values")
            changed |= part[step * j] != old[j]
    if not changed:
        return
    if header.owes_kick and header.started:
        _settle(run, header.close)
        header.started = False
    _install(run, values, run.potential.given)
    call_hook(header.use_potential, run)


@kernel
def clock(memory: Memory) -> tuple[float, float, int]:
    """The time, dt, and the steps taken."""
    header = header_of(memory)
    return header.t_start + header.steps * header.dt, header.dt, header.steps


@kernel
def _sample_potential(memory: Memory, run: Run, step: int) -> None:
    """Ask for V at the scheme's nodes. The waves are idle between steps, and receive the values."""
    header = header_of(memory)
    for node in range(header.nodes):
        header.sample_time = header.t_start + (step + (header.first_node, header.last_node)[node]) * header.dt
        values = as_array(run.waves[node])[: header.n]
        values[0] = math.nan  # it stays if the function fails
        call_with_buffer(header.sampler, header.sample_time, run.waves[node])
        header.sampled = math.isfinite(values[0])
        if not header.sampled:
            return
        _install(run, values, (run.potential.given, run.potential.later)[node])


@kernel
def _advance_driven(memory: Memory, run: Run, count: int) -> int:
    header = header_of(memory)
    started = header.started
    for done in range(count):
        meet(run.plan)
        if run.plan.rank == 0:
            _sample_potential(memory, run, header.steps + done)
        meet(run.plan)
        if not header.sampled:
            return done
        call_hook(header.use_potential, run)
        launch(run)
        call_step(header.step, run, not started, True)
        if header.owes_kick:
            _settle(run, header.close)
        started = not header.owes_kick
    return count


@kernel
def advance(memory: Memory, count: int, rank: int, team: int) -> bool:
    """Take steps, as one of a team of threads. False if the potential failed before the last one."""
    header, run = header_of(memory), open_run(memory, rank, team)
    if count < 0:
        raise ValueError("advance needs a count of at least 0; to go backwards, make a stepper with a negative dt")
    done = count
    if run.driven:
        done = _advance_driven(memory, run, count)
    elif count:
        launch(run)
        for j in range(count):
            call_step(header.step, run, j == 0 and not header.started, j == count - 1)
    meet(run.plan)
    if rank == 0 and done:
        header.steps += done
        header.started = not (run.driven and header.owes_kick)
    return done == count


@kernel
def set_barrier(memory: Memory, value: int) -> None:
    as_array(open_run(memory, 0, 1).plan.tables.barrier)[0] = value
