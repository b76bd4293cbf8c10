"""What a scheme sees of a transform: passes over tiles of space and tiles of modes. All of it is traced.

Between passes a field is *halfway* transformed. A pass brings one tile of each arriving field into
space or into modes, applies a formula while the tile is in cache, and takes the leaving fields halfway::

    in_modes(multiply, run, arriving=field, leaving=field)      # calls multiply(i, run) for each block i

Neither direction is normalised. Tiles are independent, so threads share them without changing a bit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from fastdirac.fourier import simd
from fastdirac.fourier.geometry import IRREGULAR, Kernels, Shape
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

    def share(self, count: Index) -> Iterator[Index]:
        """Loop over this thread's tiles, once all have finished the pass before."""
        together = self.size.compare(">", 1)
        with when(together):
            call(wait_for_team, self.barrier, self.size)
        first, end = (count * rank // self.size for rank in (self.rank, self.rank + 1))
        for j in loop(end - first):
            yield first + j


class Plan:
    def __init__(self, memory: Window, team: Team, plane: bool) -> None:
        head = [Table(memory.value)[j] for j in range(len(Shape._fields) + len(Kernels._fields))]
        self.shape: Any = Shape(*head[: len(Shape._fields)])  # type: ignore[arg-type]
        self.kernels: Any = Kernels(*head[len(Shape._fields) :])  # type: ignore[arg-type]
        self.memory, self.team, self.plane = memory, team, plane

    @property
    def sides(self) -> tuple[Lanes, ...]:
        """The points along each axis."""
        rows, row_points = self.shape.rows, self.shape.row_points
        return (rows.as_lanes(), row_points.as_lanes()) if self.plane else ((rows * row_points).as_lanes(),)

    def space_tiles(self) -> Iterator[Index]:
        """Each is a few columns."""
        return self.team.share(self.shape.space_tiles)

    def mode_tiles(self) -> Iterator[Index]:
        """Each is two rows. On the line it holds −k along with every k."""
        return self.team.share(self.shape.mode_tiles)

    def cells(self, tile: Index) -> Iterator[tuple[Index, Index]]:
        """Loop over the rows and columns of a tile of space."""
        first = tile * self.shape.width
        width = self.shape.width.at_most(self.shape.columns - first)
        for row in loop(self.shape.rows):
            for column in loop(width):
                yield row, first + column

    def _rows(self, tile: Index) -> Iterator[Index]:
        for side in loop((self.shape.rows - 2 * tile).at_most(2)):
            yield self.memory.part(Table, self.shape.row_order)[2 * tile + side]

    def modes(self, tile: Index) -> Iterator[Modes]:
        for row in self._rows(tile):
            of_row = self.memory.number(self.shape.row_modes + row)
            for column in loop(self.shape.columns):
                yield Modes(self, row, column, of_row)

    def _transform(self, address: Index, number: Index, fields: Any) -> None:
        for field in flatten(fields):
            call(simd.forward_row, field, self.memory, number, address=address)

    def to_space(self, tile: Index, fields: Any) -> None:
        """Here and below, ``fields`` is a field, None, or a tuple of such things."""
        with when(self.shape.rows.compare(">", 1)):
            self._transform(self.kernels.inverse_columns, tile, fields)

    def from_space(self, tile: Index, fields: Any) -> None:
        with when(self.shape.rows.compare(">", 1)):
            self._transform(self.kernels.forward_columns, tile, fields)

    def to_modes(self, tile: Index, fields: Any) -> None:
        for row in self._rows(tile):
            self._transform(self.kernels.forward_row, row, fields)

    def from_modes(self, tile: Index, fields: Any) -> None:
        for row in self._rows(tile):
            self._transform(self.kernels.inverse_row, row, fields)

    def partial_sums(self, tile: Integer) -> RealField:
        """Two blocks that belong to a tile of modes."""
        return self.memory.part(RealField, self.shape.partial_sums + 2 * WIDTH * tile, 2 * WIDTH)


class Modes(Index):
    """A block of modes, as the formula of `in_modes` receives it."""

    def __init__(self, plan: Plan, row: Index, column: Index, of_row: Lanes) -> None:
        super().__init__((row * plan.shape.stride + column).value)
        self.plan, self._column, self._of_row = plan, row * plan.shape.modes_stride + column, of_row

    def scaled(self, units: Sequence[Lanes]) -> tuple[Lanes, ...]:
        """The mode numbers along each axis, times that axis's unit. The Nyquist mode counts as negative."""
        of_column = self.plan.memory.part(RealField, self.plan.shape.column_modes)[self._column]
        x, y = self._of_row * units[0], of_column * units[-1]
        return (x, y) if self.plan.plane else (x + y,)

    @property
    def relative_wavenumber(self) -> Lanes:
        """From 0 at mode 0 to 1 at the Nyquist mode of either axis."""
        parts = [absolute(part) for part in self.scaled([Lanes.of(2) / n for n in self.plan.sides])]
        return larger(*parts) if self.plan.plane else parts[0]

    # The rest is for the line.

    def conjugate_of(self, spectrum: Field) -> Lanes:
        """The spectrum of the field's complex conjugate. The formula must not write ``spectrum``."""
        entry = self.plan.memory.part(Table, self.plan.shape.opposite_blocks)[self]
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
        return self._at_place(self.plan.shape.nyquist, symbol.real, symbol)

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
        for row, column in plan.cells(tile) if formula else ():
            formula(row * plan.shape.stride + column, run, *arguments)  # type: ignore[misc]
        plan.from_space(tile, leaving)


def in_modes(
    formula: Callable[..., None], run: Planned, *arguments: Any, arriving: Any = None, leaving: Any = None
) -> None:
    """One pass of ``formula(i, run, *arguments)`` over the blocks of modes."""
    plan = run.plan
    for tile in plan.mode_tiles():
        plan.to_modes(tile, arriving)
        for i in plan.modes(tile):
            formula(i, run, *arguments)
        plan.from_modes(tile, leaving)
