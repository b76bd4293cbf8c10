"""The kernels that hold the passes: a *program* for each scheme and form, and one that only transforms the waves."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from fastdirac.engine import wave_transfer
from fastdirac.engine.diagnostics import tally
from fastdirac.engine.layout import essential, open_run
from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.addresses import call_by_address
from fastdirac.lanes.control import when
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Kernel, kernel
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.terms.wave_field import WaveField
from fastdirac.schemes import PROGRAMS, wave_field
from fastdirac.schemes.base import Hook, Scheme
from fastdirac.schemes.form import Form
from fastdirac.schemes.run import Run, SpinorField

LAUNCH, STEP, PREPARE, USE_FIELDS, CLOSE = range(5)  # what a scheme's program can do
LAND, CAPTURE, TALLY = range(5, 8)  # and the one that transforms the spinor, which can launch too
LAUNCH_FIELD, LAND_FIELD, CAPTURE_FIELD, TALLY_FIELD, TALLY_RATE = range(8, 13)  # the scheme's, for a wave field


class _NoWork(NamedTuple):
    pass


def _copy(i: Modes, run: Run, source: SpinorField, target: SpinorField, scale: Lanes | float) -> None:
    target.put(i, [scale * value for value in source.at(i)])


def _spinors(run: Run, components: int) -> tuple[SpinorField, SpinorField]:
    """The waves and the spectra, without the rows of a wave field."""
    return SpinorField(run.waves[:components]), SpinorField(run.spectra[:components])


def _launch(run: Run, components: int) -> None:
    """From the spectra to halfway waves."""
    waves, spectra = _spinors(run, components)
    in_modes(_copy, run, spectra, waves, 1, leaving=waves)


def _land(run: Run, components: int) -> None:
    """From halfway waves to waves in space."""
    in_space(None, run, arriving=run.waves[:components])


def _capture(run: Run, components: int) -> None:
    """From waves in space to the spectra."""
    waves, spectra = _spinors(run, components)
    in_space(None, run, leaving=waves)
    in_modes(_copy, run, waves, spectra, run.norm, arriving=waves)


def _tally(run: Run, components: int) -> None:
    for tile in run.plan.mode_tiles():
        tally(run.plan, tile, SpinorField(run.spectra[:components]), run.dealias)


def _hooks_for_field(scheme: Scheme, term: WaveField) -> dict[int, Hook | None]:
    return {
        LAUNCH_FIELD: None if scheme.launch else wave_field.launch,
        LAND_FIELD: partial(wave_transfer.land, may_be_pending=scheme.close is not None),
        CAPTURE_FIELD: wave_transfer.capture,
        TALLY_FIELD: partial(wave_transfer.tally_longitudinal, is_rate=False) if term.is_transverse else None,
        TALLY_RATE: partial(wave_transfer.tally_longitudinal, is_rate=True) if term.is_transverse else None,
    }


def _traced_kernel(name: str, scheme: Scheme, form: Form, hooks: Mapping[int, Hook | None]) -> Kernel:
    """It runs the hook that its ``action`` names."""

    @traced
    def passes(memory: Window, action: Index, flags: Index, rank: Index, team: Index) -> None:
        for number, hook in hooks.items():
            if hook:
                with when(action.compare("==", number)):
                    hook(open_run(memory, scheme, form, flags, rank, team))

    def run(memory: Window, action: int, flags: int, rank: int, team: int) -> None:
        passes(memory, action, flags, rank, team)

    return Kernel(run, name)


@kernel
def _any_program(memory: Window, action: int, flags: int, rank: int, team: int) -> None:
    """Only its signature is used."""


call_program = call_by_address(_any_program)


_FORMS: dict[Kernel, Form] = {}


@cache
def _program(scheme: Scheme, form: Form) -> Kernel:
    hooks = {
        LAUNCH: scheme.launch,
        STEP: scheme.step,
        PREPARE: scheme.prepare,
        USE_FIELDS: scheme.use_fields,
        CLOSE: scheme.close,
        **(_hooks_for_field(scheme, form.wave_field) if form.wave_field else {}),
    }
    made = _traced_kernel(f"program.{scheme.name}_{form.key}", scheme, form, hooks)
    _FORMS[made] = form
    return made


def program_for(scheme: Scheme, form: Form) -> Kernel:
    return _program(scheme, essential(form, scheme))


def program(key: str) -> Kernel:
    """The same by its name, for a user's cached function that is linked to it."""
    name, _, of_form = key.partition("_")
    return program_for(PROGRAMS[name], Form.from_key(of_form))


def form_at(address: int) -> Form:
    """That of the program at this address. It need not say which fields are driven."""
    return next(form for made, form in list(_FORMS.items()) if made.address == address)


@cache
def transforms(key: str) -> Kernel:
    """The waves and the spectra stand first in every scheme's layout, so it needs one that has nothing else.

    In that layout, all rows of the state count as the components of one spinor.
    """
    bare = replace(PROGRAMS["lie"], work=_NoWork, kick_kinds=0)
    axes, components, rows = map(int, key.split("_"))
    actions = {LAUNCH: _launch, LAND: _land, CAPTURE: _capture, TALLY: _tally}
    hooks = {number: partial(action, components=components) for number, action in actions.items()}
    return _traced_kernel(f"transforms.{key}", bare, Form(Dimensions(axes, components=rows)), hooks)


@cache
def transforms_for(form: Form) -> Kernel:
    return transforms(f"{form.dimensions.axes}_{form.dimensions.components}_{form.state.rows}")
