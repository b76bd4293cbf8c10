"""A stepper's life in compiled code: setting up, taking steps, and changing the potential."""

import math

from fastdirac.engine.errors import ShapeError
from fastdirac.engine.layout import Hooks, Recipe, Settings, header_of, open_run
from fastdirac.engine.state import call_hook, capture, launch, look
from fastdirac.fourier.transform import fill_tables, meet
from fastdirac.lanes.addresses import call_by_address
from fastdirac.lanes.fields import RealField
from fastdirac.lanes.kernel import Memory, RealsIn, kernel
from fastdirac.lanes.memory import as_array
from fastdirac.schemes import uli
from fastdirac.schemes.base import Run, k_at
from fastdirac.schemes.formulas import green

call_step = call_by_address(uli.step)


@kernel
def initialize(memory: Memory, settings: Settings, recipe: Recipe, hooks: Hooks) -> None:
    """Set up zeroed memory, with Φ = 0 and V = 0."""
    h = header_of(memory)
    h.n, h.simd, h.poisson, h.dt, h.mass, h.coupling, h.length, h.t_start, h.dealias = settings
    h.number, h.order, h.work_lines, h.state_fields, h.owes_kick, h.nodes, h.first_node, h.last_node = recipe
    h.prepare, h.use_potential, h.step, h.close = hooks
    run = open_run(memory, 0, 1)
    fill_tables(run.plan)
    if run.poisson:
        for place in range(run.plan.shape.places):
            as_array(run.potential.green)[place] = green(k_at(run, place))
    call_hook(h.prepare, run)


@kernel
def retime(memory: Memory, t_start: float, dt: float) -> None:
    """Begin anew, with another step."""
    h = header_of(memory)
    h.t_start, h.dt, h.steps, h.started = t_start, dt, 0, False
    run = open_run(memory, 0, 1)
    call_hook(h.prepare, run)
    if not run.poisson:
        call_hook(h.use_potential, run)


@kernel
def settle(run: Run, close: int) -> None:
    """Give the state the closing kick that it is owed, while the potential is still the old one."""
    launch(run)
    call_hook(close, run)
    capture(run)


@kernel
def install(run: Run, values: RealsIn, target: RealField) -> None:
    """Copy n values, or spread a single one, into a field."""
    shape, step = run.plan.shape, int(values.size > 1)
    for row in range(shape.rows):
        part, words = values[step * row * shape.row_points :], as_array(target)[row * shape.row_places :]
        for j in range(shape.row_points):
            words[j] = part[step * j]


@kernel
def get_potential(memory: Memory, out: Memory) -> None:
    run = open_run(memory, 0, 1)
    shape = run.plan.shape
    for row in range(shape.rows):
        for j in range(shape.row_points):
            out[row * shape.row_points + j] = as_array(run.potential.given)[row * shape.row_places + j]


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
        part, old = values[step * row * shape.row_points :], as_array(run.potential.given)[row * shape.row_places :]
        for j in range(shape.row_points):
            if not math.isfinite(part[step * j]):
                raise ValueError("potential holds NaN or infinity; pass finite values")
            changed |= part[step * j] != old[j]
    if not changed:
        return
    if header.owes_kick and header.started:
        settle(run, header.close)
        header.started = False
    install(run, values, run.potential.given)
    call_hook(header.use_potential, run)


@kernel
def clock(memory: Memory) -> tuple[float, float, int]:
    """The time, dt, and the steps taken."""
    header = header_of(memory)
    return header.t_start + header.steps * header.dt, header.dt, header.steps


@kernel
def advance_static(memory: Memory, run: Run, count: int) -> int:
    header = header_of(memory)
    launch(run)
    for j in range(count):
        call_step(header.step, run, j == 0 and not header.started, j == count - 1)
    return count


_call_loop = call_by_address(advance_static)


@kernel
def advance(memory: Memory, count: int, rank: int, team: int) -> bool:
    """Take steps, as one of a team of threads. False if the potential failed before the last one."""
    header, run = header_of(memory), open_run(memory, rank, team)
    if count < 0:
        raise ValueError("advance needs a count of at least 0; to go backwards, make a stepper with a negative dt")
    if count == 0:
        return True
    while count:
        part = min(count, header.look_every - header.steps % header.look_every) if header.look_every else count
        done = _call_loop(header.driven_loop, memory, run, part) if run.driven else advance_static(memory, run, part)
        meet(run.plan)
        if rank == 0 and done:
            header.steps += done
            header.started = not (run.driven and header.owes_kick)
            if header.look_every and header.steps % header.look_every == 0:
                look(memory, False)
        meet(run.plan)
        if done < part:
            return False
        count -= done
    return True


@kernel
def set_barrier(memory: Memory, value: int) -> None:
    as_array(open_run(memory, 0, 1).plan.tables.barrier)[0] = value
