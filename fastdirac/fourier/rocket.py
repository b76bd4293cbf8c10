"""The FFT for any size: rocket-fft, in place, converting between our blocks and NumPy's layout.

Block 0 of a spectrum holds mode 0 and, for even n, the Nyquist mode. The modes 1, 2, … fill the
next blocks upwards and −1, −2, … the last blocks downwards, so that opposite modes stand in
mirrored blocks, as with the SIMD transform. Unused places hold zeros.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from rocket_fft import c2c

from fastdirac.fourier.geometry import UNUSED, axis_of, head_of
from fastdirac.lanes.control import loop
from fastdirac.lanes.fields import Field, Interleaved, Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_complexes, rest
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.values import Index

_AXES = np.zeros(1, np.int64)


@inline
def mode_at(n: int, columns: int, place: int) -> float:
    """The mode number at a place of a row."""
    pairs, from_end = (n - 1) // 2, columns * WIDTH - place
    if place < WIDTH:
        return 0 if place == 0 else -(n // 2) if place == 1 and n % 2 == 0 else UNUSED
    if place - WIDTH < pairs:
        return place - WIDTH + 1
    return -from_end if from_end <= pairs else UNUSED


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


@inline
def _forward_row(field: Field, n: int, columns: int) -> None:
    entries, pairs, half = as_complexes(field), (n - 1) // 2, columns // 2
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


@inline
def _inverse_row(field: Field, n: int, columns: int) -> None:
    entries, pairs, half = as_complexes(field), (n - 1) // 2, columns // 2
    _interleave(field, 0, 0, 1)  # the moves of `_forward_row`, undone from the bottom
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
def forward_rows(field: Field, plan: Window, start: int, row: int, count: int) -> None:
    head = head_of(plan)
    for j in range(count):
        _forward_row(rest(field, 2 * WIDTH * (start + j * head.middle.stride)), head.inner.points, head.columns)


@kernel
def inverse_rows(field: Field, plan: Window, start: int, row: int, count: int) -> None:
    head = head_of(plan)
    for j in range(count):
        _inverse_row(rest(field, 2 * WIDTH * (start + j * head.middle.stride)), head.inner.points, head.columns)


@kernel
def _transform_columns(field: Field, plan: Window, which: int, start: int, columns: int, forward: bool) -> None:
    """The modes of this axis stay in NumPy's order."""
    axis = axis_of(plan, which)
    points, stride = axis.points, axis.stride
    for j in range(points):
        _interleave(field, start + j * stride, (start + j * stride) * WIDTH, columns)
    entries = as_complexes(rest(field, 2 * WIDTH * start))
    matrix = as_strided(entries, (points, columns * WIDTH), (stride * WIDTH * entries.itemsize, entries.itemsize))
    c2c(matrix, matrix, _AXES, forward, 1.0, 1)
    for j in range(points):
        _separate(field, start + j * stride, (start + j * stride) * WIDTH, columns)


@kernel
def forward_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    _transform_columns(field, plan, which, start, columns, True)


@kernel
def inverse_columns(field: Field, plan: Window, which: int, start: int, columns: int) -> None:
    _transform_columns(field, plan, which, start, columns, False)
