"""The transform for every n: rocket-fft, in place, between our blocks and NumPy's layout.

Block 0 of a spectrum holds mode 0 and, for even n, the Nyquist mode. The modes 1, 2, … fill the
next blocks upwards and −1, −2, … the last blocks downwards, so that opposite modes stand in
mirrored blocks, as with the SIMD transform. Unused places hold zeros.
"""

import numpy as np
from rocket_fft import c2c

from fastdirac.fourier.plan import Plan
from fastdirac.lanes.fields import Field, Interleaved
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_array, as_entries
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import WIDTH, Index, loop

_AXES = np.zeros(1, np.int64)


@inline
def mode_at(n: int, columns: int, place: int) -> int:
    """Which entry of NumPy's spectrum stands at a place; −1 if none does."""
    pairs, from_end = (n - 1) // 2, columns * WIDTH - place
    if place < WIDTH:
        return 0 if place == 0 else n // 2 if place == 1 and n % 2 == 0 else -1
    if place - WIDTH < pairs:
        return place - WIDTH + 1
    return n - from_end if from_end <= pairs else -1


@traced
def _interleave(field: Field, block: Index, entry: Index, count: Index) -> None:
    """Move blocks to entries at the same or a lower address."""
    for j in loop(count):
        Interleaved(field.value)[entry + j * WIDTH] = field[block + j]


@traced
def _separate(field: Field, block: Index, entry: Index, count: Index) -> None:
    """The way back, to the same or a higher address: so the last block goes first."""
    for j in loop(count):
        back = count - j - 1
        field[block + back] = Interleaved(field.value)[entry + back * WIDTH]


@kernel
def forward(field: Field, n: int, columns: int) -> None:
    entries, pairs, half = as_entries(field), (n - 1) // 2, columns // 2
    _interleave(field, 0, 0, columns)
    c2c(entries[:n], entries[:n], _AXES, True, 1.0, 1)
    mean, nyquist = entries[0], 0j if n % 2 else entries[n // 2]
    # Everything moves up, so from the top: the whole blocks of negative modes, their ragged block,
    # the positive modes, and block 0.
    _separate(field, half + 2, n - (half - 1) * WIDTH, half - 1)
    ragged, middle = pairs - (half - 1) * WIDTH, (half + 1) * WIDTH
    for lane in range(WIDTH - 1, -1, -1):
        entries[middle + lane] = entries[n - half * WIDTH + lane] if lane >= WIDTH - ragged else 0j
    _separate(field, half + 1, middle, 1)
    for entry in range(pairs + 1, half * WIDTH + 1):
        entries[entry] = 0j
    _separate(field, 1, 1, half)
    for lane in range(WIDTH):
        entries[lane] = mean if lane == 0 else nyquist if lane == 1 else 0j
    _separate(field, 0, 0, 1)


@kernel
def inverse(field: Field, n: int, columns: int) -> None:
    entries, pairs, half = as_entries(field), (n - 1) // 2, columns // 2
    _interleave(field, 0, 0, 1)  # the moves of `forward`, undone from the bottom
    nyquist = entries[1]
    _interleave(field, 1, 1, half)
    ragged, middle = pairs - (half - 1) * WIDTH, (half + 1) * WIDTH
    _interleave(field, half + 1, middle, 1)
    for lane in range(WIDTH - ragged, WIDTH):
        entries[n - half * WIDTH + lane] = entries[middle + lane]
    _interleave(field, half + 2, n - (half - 1) * WIDTH, half - 1)
    if n % 2 == 0:
        entries[n // 2] = nyquist
    c2c(entries[:n], entries[:n], _AXES, False, 1.0, 1)
    for entry in range(n, columns * WIDTH):
        entries[entry] = 0j
    _separate(field, 0, 0, columns)


@kernel
def fill_tables(plan: Plan) -> None:
    for block in range(1, plan.shape.columns):
        as_array(plan.tables.opposite_block)[block] = plan.shape.columns - block
