"""Moving the state between a stepper's spectra, its waves and users' arrays."""

import math

from fastdirac.engine.errors import ShapeError
from fastdirac.engine.layout import header_of, open_run
from fastdirac.fourier.transform import (
    Modes,
    from_modes,
    from_space,
    in_modes,
    mode_at,
    mode_tiles,
    space_tiles,
    to_modes,
)
from fastdirac.lanes.addresses import call_by_address
from fastdirac.lanes.kernel import Memory, SpinorIn, SpinorOut, kernel
from fastdirac.lanes.memory import as_array, get, put
from fastdirac.schemes.base import Pair, Run, k_at, nothing, open_work, waves_to_space
from fastdirac.schemes.formulas import density, to_spinor, to_waves

call_hook = call_by_address(nothing)


@in_modes
def _copy(i: Modes, source: Pair, target: Pair, scale: float) -> None:
    target.put(i, [scale * value for value in source.at(i)])


@kernel
def launch(run: Run) -> None:
    """From the spectra to halfway waves."""
    for tile in mode_tiles(run.plan):
        _copy(run.plan, tile, run.spectra, run.waves, 1.0)
        from_modes(run.plan, tile, run.waves)


@kernel
def capture(run: Run) -> None:
    """From waves in space to the spectra."""
    for tile in space_tiles(run.plan):
        from_space(run.plan, tile, run.waves)
    for tile in mode_tiles(run.plan):
        to_modes(run.plan, tile, run.waves)
        _copy(run.plan, tile, run.waves, run.spectra, run.norm)


@kernel
def get_state(memory: Memory, out: SpinorOut) -> None:
    header, run = header_of(memory), open_run(memory, 0, 1)
    shape = run.plan.shape
    if out.shape != (2, shape.n):
        raise ShapeError("out", (2, shape.n), out.shape)
    launch(run)
    if header.started:
        call_hook(header.close, run)
    else:
        waves_to_space(run)
    for row in range(shape.rows):
        part, start = out[:, row * shape.row_points :], row * shape.row_places
        for j in range(shape.row_points):
            part[0, j], part[1, j] = to_spinor(get(run.waves.of_u, start + j), get(run.waves.of_v, start + j))


@kernel
def set_state(memory: Memory, phi: SpinorIn) -> None:
    header, run = header_of(memory), open_run(memory, 0, 1)
    shape = run.plan.shape
    if phi.shape != (2, shape.n):
        raise ShapeError("phi", (2, shape.n), phi.shape)
    for row in range(shape.rows):
        part, start = phi[:, row * shape.row_points :], row * shape.row_places
        for j in range(shape.row_points):
            u, v = to_waves(part[0, j], part[1, j])
            if not (math.isfinite(u.real + u.imag) and math.isfinite(v.real + v.imag)):
                raise ValueError("phi holds NaN, infinity or a number too large to add; pass finite values")
            put(run.waves.of_u, start + j, u)
            put(run.waves.of_v, start + j, v)
    capture(run)
    header.started = False


@kernel
def is_finite(memory: Memory) -> bool:
    finite = True
    for spectrum in open_run(memory, 0, 1).spectra:
        words = as_array(spectrum)
        for j in range(words.size):
            finite &= abs(words[j]) < math.inf
    return finite


@kernel
def look(memory: Memory, first: bool) -> None:
    """Bring the header's `Watch` up to date."""
    h, run = header_of(memory), open_run(memory, 0, 1)
    charge = outer = 0.0
    for place in range(run.plan.shape.places):
        size = density(get(run.spectra.of_u, place)) + density(get(run.spectra.of_v, place))
        charge += size
        outer += size if 0.9 * run.cutoff < abs(k_at(run, place)) <= run.cutoff else 0.0
    if first and math.isfinite(charge):
        h.first_charge, h.first_edge = charge, math.sqrt(outer / charge) if charge else 0.0
    if h.first_charge and math.isfinite(charge):
        h.edge = max(h.edge, math.sqrt(outer / max(charge, h.first_charge)))
        if abs(charge / h.first_charge - 1) > abs(h.drift):
            h.drift = min(charge / h.first_charge - 1, 1e300)


@kernel
def exchange_spectra(memory: Memory, spectra: SpinorOut, restore: bool) -> None:
    """Copy the exact state out to, or in from, one row a field in NumPy's order of modes."""
    run = open_run(memory, 0, 1)
    if spectra.shape != (header_of(memory).state_fields, run.plan.shape.n):
        raise ValueError("the saved state does not have the shape that this scheme and grid need")
    history = open_work(Pair, run) if len(spectra) > 2 else run.spectra
    fields = (run.spectra.of_u, run.spectra.of_v, history.of_u, history.of_v)
    for place in range(run.plan.shape.places):
        mode = mode_at(run.plan.shape, place)
        for number in range(len(spectra) if mode >= 0 else 0):
            if restore:
                put(fields[number], place, spectra[number, mode])
            else:
                spectra[number, mode] = get(fields[number], place)
