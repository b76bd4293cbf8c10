"""The interface of the FFT to the schemes: passes over tiles of space and tiles of modes. All of it is traced.

Between passes a field is *halfway*: only its outer axis is transformed. A pass brings one tile of each arriving
field into space or into modes, applies a formula while the tile is in cache, and takes the leaving fields halfway::

    in_modes(multiply, run, arriving=field, leaving=field)      # calls multiply(i, run) for each block i

Neither direction is normalised. Tiles are independent, so threads share them without changing a bit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, Protocol

from fastdirac.fourier import simd
from fastdirac.fourier.geometry import IRREGULAR, MIDDLE, OUTER, read_head
from fastdirac.lanes.barrier import wait_for_team
from fastdirac.lanes.control import choose, loop, when, where
from fastdirac.lanes.elementary import absolute, larger
from fastdirac.lanes.fields import Field, RealField, Table, Window
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.tracing import call, flatten
from fastdirac.lanes.values import Index, Integer, Lanes, each_lane

# Beside mode 0, lane 0 has its opposite in one block, and the other lanes in another, as in bit-reversed order.
_IRREGULAR_LANES = (WIDTH, 1, 3, 2, 7, 6, 5, 4)[:WIDTH]


class Team(NamedTuple):
    """The threads that share the work."""

    barrier: Window
    rank: Index
    size: Index

    def meet(self) -> None:
        """Wait until all have finished the pass before."""
        with when(self.size.compare(">", 1)):
            call(wait_for_team, self.barrier, self.size)

    def share(self, count: Index) -> Iterator[Index]:
        """Loop over this thread's tiles, once all have met."""
        self.meet()
        first, end = (count * rank // self.size for rank in (self.rank, self.rank + 1))
        for j in loop(end - first):
            yield first + j


class ModeTile(NamedTuple):
    number: Index  # among all tiles of modes
    slab: Index
    first_row: Index  # within the slab in three dimensions; otherwise in the plan's order of rows
    rows: Index


class Plan:
    """Here and below, ``fields`` is a field, None, or a tuple of such things."""

    def __init__(self, memory: Window, team: Team, axis_count: int) -> None:
        self.memory, self.team = memory, team
        self.is_folded, self._has_middle = axis_count == 1, axis_count == 3
        shape, self._kernels = read_head(memory)
        self.outer, self.middle, self.inner, self.tiling, self.tables = shape

    @property
    def sides(self) -> tuple[Lanes, ...]:
        """The points along each axis of the grid."""
        if self.is_folded:
            return ((self.outer.points * self.inner.points).as_lanes(),)
        axes = (self.outer, self.middle, self.inner) if self._has_middle else (self.outer, self.inner)
        return tuple(axis.points.as_lanes() for axis in axes)

    def _transform(self, address: Index, fields: Any, *where: Integer) -> None:
        for field in flatten(fields):
            call(simd.forward_columns, field, self.memory, *where, address=address)  # all have its signature

    # A tile of space has the whole outer axis, and a few neighbouring columns.

    def space_tiles(self) -> Iterator[Index]:
        return self.team.share(self.tiling.space_tiles)

    def _columns_of(self, tile: Index) -> tuple[Index, Index]:
        """The tile's first block, and the number of its columns."""
        row = tile // self.tiling.tiles_in_row if self._has_middle else Index.of(0)
        first = (tile - row * self.tiling.tiles_in_row) * self.tiling.tile_columns
        return row * self.middle.stride + first, self.tiling.tile_columns.at_most(self.tiling.columns - first)

    def cells(self, tile: Index) -> Iterator[tuple[Index, Index]]:
        """Loop over a tile of space: the point of the outer axis, and the block counted from that point's first."""
        start, columns = self._columns_of(tile)
        for point in loop(self.outer.points):
            for column in loop(columns):
                yield point, start + column

    def all_blocks(self) -> Iterator[tuple[Index, Any]]:
        """Loop over the whole of space on one thread: each block, and a mask of its lanes that hold points."""
        for outer in loop(self.outer.points):
            for middle in loop(self.middle.points):
                for column in loop(self.tiling.columns):
                    point = each_lane(range(WIDTH)) + (column * WIDTH).as_lanes()
                    block = outer * self.outer.stride + middle * self.middle.stride + column
                    yield block, point.compare("<", self.inner.points.as_lanes())

    def to_space(self, tile: Index, fields: Any) -> None:
        with when(self.outer.points.compare(">", 1)):
            self._transform(self._kernels.inverse_outer, fields, OUTER, *self._columns_of(tile))

    def from_space(self, tile: Index, fields: Any) -> None:
        with when(self.outer.points.compare(">", 1)):
            self._transform(self._kernels.forward_outer, fields, OUTER, *self._columns_of(tile))

    # A tile of modes is a few rows. On the line it holds −k along with every k.

    def mode_tiles(self, arriving: Any = None, leaving: Any = None, leaves_if: Any = True) -> Iterator[ModeTile]:
        """Loop over this thread's tiles. The body finds the ``arriving`` fields in modes."""
        kernels = self._kernels
        for slab in self.team.share(self.tiling.slabs):
            self._transform_slab(kernels.forward_middle, slab, arriving)
            for tile in self._tiles_of(slab):
                self._transform_rows(kernels.forward_rows, tile, arriving)
                yield tile
                with when(leaves_if):
                    self._transform_rows(kernels.inverse_rows, tile, leaving)
            with when(leaves_if):
                self._transform_slab(kernels.inverse_middle, slab, leaving)

    def _tiles_of(self, slab: Index) -> Iterator[ModeTile]:
        if not self._has_middle:
            yield ModeTile(number=slab, slab=slab, first_row=2 * slab, rows=(self.outer.points - 2 * slab).at_most(2))
            return
        for j in loop(self.tiling.tiles_in_slab):
            first_row = j * self.tiling.tile_rows
            rows = self.tiling.tile_rows.at_most(self.middle.points - first_row)
            yield ModeTile(number=slab * self.tiling.tiles_in_slab + j, slab=slab, first_row=first_row, rows=rows)

    def _transform_slab(self, address: Index, slab: Index, fields: Any) -> None:
        """Along the middle axis, a few columns at a time."""
        for field in flatten(fields) if self._has_middle else ():
            for tile in loop(self.tiling.tiles_in_row):
                first = tile * self.tiling.tile_columns
                columns = self.tiling.tile_columns.at_most(self.tiling.columns - first)
                self._transform(address, field, MIDDLE, slab * self.outer.stride + first, columns)

    def _rows_of(self, tile: ModeTile) -> Iterator[tuple[Index, ...]]:
        """Loop over the rows: the point of the outer axis and, if there is one, that of the middle axis."""
        for j in loop(tile.rows):
            if self._has_middle:
                yield tile.slab, tile.first_row + j
            else:
                yield (self.memory.part(Table, self.tables.row_order_at)[tile.first_row + j],)

    def _transform_rows(self, address: Index, tile: ModeTile, fields: Any) -> None:
        if self._has_middle:
            start = tile.slab * self.outer.stride + tile.first_row * self.middle.stride
            self._transform(address, fields, start, 0, tile.rows)
            return
        for (row,) in self._rows_of(tile):
            self._transform(address, fields, row * self.outer.stride, row, 1)

    def modes(self, tile: ModeTile) -> Iterator[Modes]:
        """Loop over the blocks of a tile."""
        for points in self._rows_of(tile):
            places = list(zip((self.outer, self.middle), points, strict=False))
            start = sum(point * axis.stride for axis, point in places)
            of_row = [self.memory.number(axis.modes_at + point) for axis, point in places]
            first_entry = points[0] * self.tiling.modes_stride
            for column in loop(self.tiling.columns):
                yield Modes(self, start + column, of_row, first_entry + column)

    def partial_sums(self, tile: ModeTile) -> RealField:
        """Two blocks that belong to this tile."""
        return self.memory.part(RealField, self.tables.partial_sums_at + 2 * WIDTH * tile.number, 2 * WIDTH)


class Modes(Index):
    """A block of modes, as the formula of `in_modes` receives it."""

    def __init__(self, plan: Plan, block: Index, of_row: Sequence[Lanes], entry: Index) -> None:
        """``of_row`` has the mode numbers that its row shares, and ``entry`` finds those of the inner axis."""
        super().__init__(block.value)
        self.plan, self._of_row, self._entry = plan, of_row, entry

    def scaled(self, units: Sequence[Lanes]) -> tuple[Lanes, ...]:
        """The mode numbers along each axis, times that axis's unit. The Nyquist mode counts as negative."""
        numbers = [*self._of_row, self.plan.memory.part(RealField, self.plan.inner.modes_at)[self._entry]]
        if self.plan.is_folded:
            return (numbers[0] * units[0] + numbers[1] * units[0],)
        return tuple(number * unit for number, unit in zip(numbers, units, strict=True))

    @property
    def relative_wavenumber(self) -> Lanes:
        """From 0 at mode 0 to 1 at the Nyquist mode of any axis."""
        return reduce(larger, map(absolute, self.scaled([Lanes.of(2) / n for n in self.plan.sides])))

    # The rest is for the line.

    def conjugate_of(self, spectrum: Field) -> Lanes:
        """The spectrum of the field's complex conjugate. The formula must not write ``spectrum``."""
        entry = self.plan.memory.part(Table, self.plan.tables.opposites_at)[self]
        block, others = spectrum[entry & (2**IRREGULAR - 1)], entry >> IRREGULAR
        return choose(
            others.compare("==", 0),
            lambda: block.shuffled(block, range(WIDTH - 1, -1, -1)),
            lambda: spectrum[others - 1].shuffled(block, _IRREGULAR_LANES),
        ).conjugate()

    def _at_place(self, place: Index, chosen: Lanes, others: Lanes) -> Lanes:
        def in_its_block() -> Lanes:
            return where(each_lane(range(WIDTH)).compare("==", (place & (WIDTH - 1)).as_lanes()), chosen, others)

        return choose(self.compare("!=", place >> (WIDTH.bit_length() - 1)), lambda: others, in_its_block)

    def for_real_fields(self, symbol: Lanes) -> Lanes:
        """A symbol without its imaginary part at the Nyquist mode, so that real fields stay real."""
        return self._at_place(self.plan.tiling.nyquist, symbol.real, symbol)

    def unit(self) -> Lanes:
        """1 at mode 0, and 0 elsewhere."""
        return self._at_place(Index.of(0), Lanes.of(1), Lanes.of(0))


class Planned(Protocol):
    @property
    def plan(self) -> Plan: ...


def in_space(
    formula: Callable[..., None] | None, run: Planned, *arguments: Any, arriving: Any = None, leaving: Any = None
) -> None:
    """One pass of ``formula(i, run, *arguments)`` over the blocks of space.

    In the place of fields, ``arriving`` may be a function that brings a tile into space.
    """
    plan = run.plan
    for tile in plan.space_tiles():
        arriving(tile) if callable(arriving) else plan.to_space(tile, arriving)
        if formula:
            for point, block in plan.cells(tile):
                formula(point * plan.outer.stride + block, run, *arguments)
        plan.from_space(tile, leaving)


def in_modes(
    formula: Callable[..., None], run: Planned, *arguments: Any, arriving: Any = None, leaving: Any = None
) -> None:
    """One pass of ``formula(i, run, *arguments)`` over the blocks of modes."""
    for tile in run.plan.mode_tiles(arriving, leaving):
        for i in run.plan.modes(tile):
            formula(i, run, *arguments)
