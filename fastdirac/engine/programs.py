"""The kernels that hold the passes: a *program* for each scheme and form, and one that all share."""

from collections.abc import Callable, Mapping
from functools import cache

from fastdirac.engine.diagnostics import tally
from fastdirac.engine.header import PLAN_AT
from fastdirac.engine.layout import essential, open_run
from fastdirac.fourier.geometry import Shape
from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.addresses import call_by_address
from fastdirac.lanes.control import either, when
from fastdirac.lanes.fields import Table, Window
from fastdirac.lanes.kernel import Kernel, kernel
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.base import Hook, Scheme
from fastdirac.schemes.form import Form
from fastdirac.schemes.run import Pair, Run

LAUNCH, STEP, PREPARE, USE_FIELDS, CLOSE = range(5)  # what a program can do
LAND, CAPTURE, TALLY = range(1, 4)  # and the shared one, which can launch too


def _copy(i: Modes, run: Run, source: Pair, target: Pair, scale: Lanes | float) -> None:
    target.put(i, [scale * value for value in source.at(i)])


def _launch(run: Run) -> None:
    """From the spectra to halfway waves."""
    in_modes(_copy, run, run.spectra, run.waves, 1, leaving=run.waves)


def _land(run: Run) -> None:
    """From halfway waves to waves in space."""
    in_space(None, run, arriving=run.waves)


def _capture(run: Run) -> None:
    """From waves in space to the spectra."""
    in_space(None, run, leaving=run.waves)
    in_modes(_copy, run, run.waves, run.spectra, run.norm, arriving=run.waves)


def _switch(action: Index, hooks: Mapping[int, Hook | None], opened: Callable[[], Run]) -> None:
    for number, hook in hooks.items():
        if hook:
            with when(action.compare("==", number)):
                hook(opened())


@traced
def _shared_passes(memory: Window, action: Index, flags: Index, rank: Index, team: Index) -> None:
    def opened(plane: bool = False) -> Run:  # waves and spectra stand first in every scheme's memory
        return open_run(memory, REGISTRY["lie"], Form(frozenset(["plane"] * plane)), flags, rank, team)

    _switch(action, {LAUNCH: _launch, LAND: _land, CAPTURE: _capture}, opened)
    with when(action.compare("==", TALLY)):
        for run in map(opened, either(Table(memory.value)[PLAN_AT + Shape._fields.index("plane")].compare("!=", 0))):
            for tile in run.plan.mode_tiles():
                tally(run.plan, tile, run.spectra, run.dealias)


@kernel
def shared(memory: Window, action: int, flags: int, rank: int, team: int) -> None:
    _shared_passes(memory, action, flags, rank, team)


call_program = call_by_address(shared)


@cache
def program(key: str) -> Kernel:
    name, _, bits = key.partition("_")
    scheme, form = REGISTRY[name], Form.from_bits(int(bits))
    hooks = dict(enumerate((scheme.launch, scheme.step, scheme.prepare, scheme.use_fields, scheme.close)))

    @traced
    def passes(memory: Window, action: Index, flags: Index, rank: Index, team: Index) -> None:
        _switch(action, hooks, lambda: open_run(memory, scheme, form, flags, rank, team))

    def run(memory: Window, action: int, flags: int, rank: int, team: int) -> None:
        passes(memory, action, flags, rank, team)

    return Kernel(run, f"program.{key}")


@cache
def program_for(scheme: Scheme, form: Form) -> Kernel:
    return program(f"{scheme.name}_{essential(form, scheme).bits}")
