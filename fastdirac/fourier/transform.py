"""What a scheme sees of a transform: sweeps over tiles of space and tiles of modes.

Between sweeps a field is *halfway* transformed. A sweep brings one tile of each field into space
or into modes, works on it pointwise while it is in cache, and takes it halfway again::

    for tile in mode_tiles(plan):
        to_modes(plan, tile, field)
        multiply(plan, tile, field, symbol)     # a function decorated with @in_modes
        from_modes(plan, tile, field)

Neither direction is normalised. Tiles are independent, so threads share them without changing a bit.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from fastdirac.fourier import rocket, simd
from fastdirac.fourier.plan import Plan, Shape
from fastdirac.lanes.barrier import wait_for_team
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import Kernel, inline, kernel
from fastdirac.lanes.tracing import call, flatten, traced
from fastdirac.lanes.values import WIDTH, Index, Lanes, choose, loop, only_lane, when

# In the leading blocks, lane 0 has its opposite in the opposite block (entry 8), and the other lanes
# have theirs in those blocks taken backwards, in the pattern of bit-reversed order.
_IRREGULAR_LANES = (8, 1, 3, 2, 7, 6, 5, 4)


@inline
def fill_tables(plan: Plan) -> None:
    if plan.shape.simd:
        simd.fill_tables(plan)
    else:
        rocket.fill_tables(plan)


@inline
def meet(plan: Plan) -> None:
    """Wait until all threads have come this far."""
    if plan.team > 1:
        wait_for_team(plan.tables.barrier, plan.team)


@inline
def _share(plan: Plan, count: int) -> range:
    if plan.team == 1:
        return range(count)
    meet(plan)
    return range(count * plan.rank // plan.team, count * (plan.rank + 1) // plan.team)


@inline
def space_tiles(plan: Plan) -> range:
    """This thread's tiles of space, once the sweep before is finished. Each is a few columns."""
    return _share(plan, plan.shape.space_tiles)


@inline
def mode_tiles(plan: Plan) -> range:
    """This thread's tiles of modes. Each is two rows, and holds −k along with every k."""
    return _share(plan, (plan.shape.rows + 1) // 2)


def _on_columns(transform: Kernel) -> Callable[..., None]:
    def apply(plan: Plan, tile: Index, *fields: Any) -> None:
        shape = plan.shape
        with when(Index.of(shape.rows).compare(">", 1)):
            for field in flatten(fields):
                call(transform, field, plan.tables.roots, tile * shape.width, shape.rows, shape.stride, shape.width)

    return traced(apply)


def _rows(plan: Plan, tile: Index) -> Iterator[Index]:
    """Loop over the rows of a tile of modes."""
    for side in loop(2):
        with when((2 * tile + side).compare("<", plan.shape.rows)):
            yield plan.tables.row_order[2 * tile + side]


def _on_rows(transform: Kernel, fallback: Kernel) -> Callable[..., None]:
    def apply(plan: Plan, tile: Index, *fields: Any) -> None:
        shape, tables = plan.shape, plan.tables
        with when(Index.of(shape.simd).compare("==", 0)):
            for field in flatten(fields):
                call(fallback, field, shape.n, shape.columns)
        with when(Index.of(shape.simd).compare("!=", 0)):
            for row in _rows(plan, tile):
                start, first = row * shape.stride, row * shape.columns
                for field in flatten(fields):
                    call(transform, field, tables.roots, tables.leaf_roots, start, first, shape.columns)

    return traced(apply)


# Each takes (plan, tile, *fields), where a field may be a tuple of fields.
to_space, from_space = _on_columns(simd.inverse_columns), _on_columns(simd.forward_columns)
to_modes, from_modes = _on_rows(simd.forward_row, rocket.forward), _on_rows(simd.inverse_row, rocket.inverse)


class Modes(Index):
    """A block of modes, as a formula decorated with `in_modes` receives it."""

    def __init__(self, block: Index, plan: Plan) -> None:
        super().__init__(block.value)
        self.plan = plan

    def conjugate_of(self, spectrum: Field) -> Lanes:
        """The spectrum of the field's complex conjugate. The formula must not write ``spectrum``."""
        block, irregular = spectrum[self.plan.tables.opposite_block[self]], Index.of(self.plan.shape.irregular)
        return choose(
            self.compare(">=", irregular),
            lambda: block.shuffled(block, range(WIDTH - 1, -1, -1)),
            lambda: spectrum[irregular - self - 1].shuffled(block, _IRREGULAR_LANES),
        ).conjugate()

    def for_real_fields(self, symbol: Lanes) -> Lanes:
        """A symbol without its imaginary part at the Nyquist mode, so that real fields stay real."""
        nyquist = Index.of(self.plan.shape.nyquist)
        return choose(
            self.compare("!=", nyquist >> 3), lambda: symbol, lambda: only_lane(nyquist & 7, symbol.real, symbol)
        )

    def unit(self) -> Lanes:
        """1 at mode 0, and 0 elsewhere."""
        return choose(self.compare("!=", 0), lambda: Lanes.of(0), lambda: only_lane(0, 1, 0))


def in_space(formula: Callable[..., None]) -> Callable[..., None]:
    """Turn ``formula(i, …)`` for one block into ``formula(plan, tile, …)`` for a tile of space."""

    @wraps(formula)
    def over_tile(plan: Plan, tile: Index, *arguments: Any) -> None:
        for row in loop(plan.shape.rows):
            for column in loop(plan.shape.width):
                formula(row * plan.shape.stride + tile * plan.shape.width + column, *arguments)

    return traced(over_tile)


def in_modes(formula: Callable[..., None]) -> Callable[..., None]:
    """Turn ``formula(i, …)`` for one block into ``formula(plan, tile, …)`` for a tile of modes."""

    @wraps(formula)
    def over_tile(plan: Plan, tile: Index, *arguments: Any) -> None:
        for row in _rows(plan, tile):
            for column in loop(plan.shape.columns):
                formula(Modes(row * plan.shape.stride + column, plan), *arguments)

    return traced(over_tile)


@kernel
def mode_at(shape: Shape, place: int) -> int:
    """Which entry of NumPy's spectrum stands at a place of a field; −1 if none does."""
    row, within = divmod(place, shape.row_places)
    if row >= shape.rows or within >= shape.columns * WIDTH:
        return -1
    return simd.mode_at(shape, row, within) if shape.simd else rocket.mode_at(shape.n, shape.columns, within)
