"""The transform for every n: rocket-fft, between our blocks and NumPy's layout.

Block 0 of a spectrum holds mode 0 and, for even n, the Nyquist mode. The modes 1, 2, … fill the
next blocks upwards and −1, −2, … the last blocks downwards, so that opposite modes stand in
mirrored blocks, as with the SIMD transform. Unused places hold zeros.
"""

import numpy as np
from rocket_fft import c2c

from fastdirac.fourier.plan import Plan, Shape
from fastdirac.lanes.fields import Field, Interleaved
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_array, get, put
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import WIDTH, loop

_AXES = np.zeros(1, np.int64)


@traced
def _export(field: Field, block: int, scratch: Interleaved, entry: int, count: int) -> None:
    for j in loop(count):
        scratch[entry + j * WIDTH] = field[block + j]


@traced
def _import(field: Field, block: int, scratch: Interleaved, entry: int, count: int) -> None:
    for j in loop(count):
        field[block + j] = scratch[entry + j * WIDTH]


@inline
def mode_at(shape: Shape, place: int) -> int:
    """Which entry of NumPy's spectrum stands at a place; −1 if none does."""
    pairs, from_end = (shape.n - 1) // 2, shape.columns * WIDTH - place
    if place < WIDTH:
        return 0 if place == 0 else shape.n // 2 if place == shape.nyquist else -1
    if place - WIDTH < pairs:
        return place - WIDTH + 1
    return shape.n - from_end if from_end <= pairs else -1


@inline
def _ragged_places(shape: Shape, full: int) -> tuple[range, range]:
    """The places of a spectrum that lie outside the full blocks of positive and negative modes."""
    return range(WIDTH), range((1 + full) * WIDTH, (shape.columns - full) * WIDTH)


@kernel
def forward(plan: Plan, field: Field) -> None:
    shape, scratch = plan.shape, plan.tables.scratch
    n, full, out = shape.n, (shape.n - 1) // 2 // WIDTH, shape.blocks * WIDTH
    entries = as_array(scratch)
    _export(field, 0, scratch, 0, (n + WIDTH - 1) // WIDTH)
    c2c(entries[:n], entries[out : out + n], _AXES, True, 1.0, 1)
    _import(field, 1, scratch, out + 1, full)
    _import(field, shape.columns - full, scratch, out + n - full * WIDTH, full)
    for places in _ragged_places(shape, full):
        for place in places:
            mode = mode_at(shape, place)
            put(field, place, entries[out + mode] if mode >= 0 else 0j)


@kernel
def inverse(plan: Plan, field: Field) -> None:
    shape, scratch = plan.shape, plan.tables.scratch
    n, full, out = shape.n, (shape.n - 1) // 2 // WIDTH, shape.blocks * WIDTH
    entries = as_array(scratch)
    _export(field, 1, scratch, 1, full)
    _export(field, shape.columns - full, scratch, n - full * WIDTH, full)
    for places in _ragged_places(shape, full):
        for place in places:
            mode = mode_at(shape, place)
            if mode >= 0:
                entries[mode] = get(field, place)
    c2c(entries[:n], entries[out : out + n], _AXES, False, 1.0, 1)
    _import(field, 0, scratch, out, shape.columns)  # the entries after the n-th stay zero


@kernel
def fill_tables(plan: Plan) -> None:
    for place in range(WIDTH):
        as_array(plan.tables.opposite_place)[place] = place
    for block in range(1, plan.shape.columns):
        as_array(plan.tables.opposite_block)[block] = plan.shape.columns - block
