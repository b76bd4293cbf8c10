"""The time loop for a potential that depends on time. Only steppers that have one compile it."""

import math

from fastdirac.engine.layout import header_of
from fastdirac.engine.state import call_hook, launch
from fastdirac.engine.stepping import call_step, install, settle
from fastdirac.fourier.transform import meet
from fastdirac.lanes.addresses import call_with_buffer
from fastdirac.lanes.kernel import Memory, kernel
from fastdirac.lanes.memory import as_array
from fastdirac.schemes.base import Run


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
        install(run, values, (run.potential.given, run.potential.later)[node])


@kernel
def advance_driven(memory: Memory, run: Run, count: int) -> int:
    """Take steps, and return how many: fewer than ``count`` if the potential failed."""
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
            settle(run, header.close)
        started = not header.owes_kick
    return count
