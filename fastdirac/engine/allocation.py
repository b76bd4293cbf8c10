"""The memory of a new run: its size, its header and its plans. Python and compiled code both come through here."""

from functools import cache
from typing import Annotated, Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from fastdirac.engine.header import PLAN_AT, Recipe, Settings, header_of, word_of
from fastdirac.fourier.geometry import Shape, head_words
from fastdirac.fourier.plan import fill_tables
from fastdirac.fourier.tiling import can_halve, halved
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import aligned_zeros, as_integers, rest, whole

_SETTINGS_AT = word_of(Settings._fields[0])
_NUMBERS_AT = word_of("numbers")

RecipeWords = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C", readonly=True)]
SettingsWords = Annotated[tuple[float, ...], types.UniTuple(types.float64, len(Settings._fields))]
PlanWords = Annotated[NDArray[np.int64], types.int64[::1]]  # a tuple this long would be slow to compile

_SLOTS, _HALVING = (word_of(name) for name in ("slots", "halving"))


@cache
def flat(recipe: Recipe) -> RecipeWords:
    words: RecipeWords = np.hstack(recipe, dtype=np.int64)
    words.flags.writeable = False
    return words


@inline
def _extent(recipe: RecipeWords, shape: Shape) -> tuple[int, int, int]:
    """In words: where the half plan begins, or 0; where the fields begin; and where they end."""
    after_plan = PLAN_AT + shape.tables.words
    half_at = after_plan if recipe[_HALVING] and can_halve(shape) else 0
    fields_at = after_plan + (halved(shape).tables.words if half_at else 0)
    return half_at, fields_at, fields_at + int(recipe[_SLOTS]) * shape.tiling.places


def bytes_for(recipe: Recipe, shape: Shape) -> int:
    return 8 * _extent(flat(recipe), shape)[2]


@kernel
def initialize(
    array: Memory,
    recipe: RecipeWords,
    settings: SettingsWords,
    numbers: Memory,
    plan: PlanWords,
    half: PlanWords,
    status: tuple[int, int, int, int, int],
) -> None:
    memory = whole(array)
    for j in range(len(recipe)):
        as_integers(memory)[j] = recipe[j]
    for j in range(len(settings)):
        array[_SETTINGS_AT + j] = settings[j]
    for j in range(len(numbers)):
        array[_NUMBERS_AT + j] = numbers[j]
    h = header_of(memory)
    h.program, h.transforms, h.settable, h.half_plan_at, h.fields_at = status
    for j in range(len(plan)):
        as_integers(memory)[PLAN_AT + j] = plan[j]
    fill_tables(rest(memory, PLAN_AT))
    if h.half_plan_at:
        for j in range(len(half)):
            as_integers(memory)[h.half_plan_at + j] = half[j]
        fill_tables(rest(memory, h.half_plan_at))


@inline
def new_memory(
    recipe: RecipeWords,
    programs: tuple[int, int],
    settable: int,
    settings: SettingsWords,
    numbers: Memory,
    shape: Shape,
    kernels: Any,
) -> Memory:
    """With Φ = 0 and all fields 0. The scheme's tables are not yet built.

    ``programs`` are the addresses for the header's ``program`` and ``transforms``.
    """
    half_at, fields_at, end = _extent(recipe, shape)
    memory, half = aligned_zeros(end), halved(shape) if half_at else shape
    status = (*programs, settable, half_at, fields_at)
    plan, half_plan = np.array(head_words(shape, kernels)), np.array(head_words(half, kernels))
    initialize(memory, recipe, settings, numbers, plan, half_plan, status)
    return memory
