"""Choosing the `Shape` for a grid: the FFT of each axis, how a 1D grid is folded into rows, and the tile sizes.

Python and compiled code both run these functions. ``sides`` are the points of the outer, the middle and the inner axis,
before any folding: (1, 1, n) in 1D, and (nx, 1, ny) in 2D.
"""

from fastdirac.fourier.geometry import BINARY, HEAD_WORDS, LEAF, MIXED, ROCKET, Axis, Shape, Tables, Tiling
from fastdirac.lanes.kernel import inline
from fastdirac.lanes.memory import whole_lines
from fastdirac.lanes.processor import LINE, RADIX, WIDTH

Triple = tuple[int, int, int]

_SHORTEST_ROW = 64  # for the SIMD transform, if it gets one row at a time
_SHORTEST_ROW_OF_MANY = 16  # in three dimensions, where it gets several
_PADDING = 8  # a row may have one block of zeros for so many of its own
_MOST_PASSES = 15  # the digits of `Axis.radices`

# Sizes that are powers of two would put the rows of a tile, and the same block of several fields, into the same sets of
# the cache. So there is a gap after each row, and consecutive fields are five cache lines out of step.
_ROW_GAP = LINE // WIDTH  # blocks
_FIELD_OFFSET, _FIELD_PERIOD = 5 * LINE, 256  # words


@inline
def _ceiling(count: int, size: int) -> int:
    return (count + size - 1) // size


@inline
def _next_radix(n: int) -> int:
    """Odd ones come first, since the first pass needs no twiddles. 0 if n has a prime factor above 5."""
    if n % 5 == 0:
        return 5
    if n % 3 == 0:
        return 3
    left_over = n
    while left_over % RADIX == 0:
        left_over //= RADIX
    if left_over == 1:
        return RADIX
    return left_over if left_over <= 4 else 0


@inline
def _radices(n: int) -> int:
    """As `Axis.radices` holds them; or 0 if the SIMD transform has no passes for this length."""
    digits, passes = 0, 0
    while n > 1:
        radix = _next_radix(n)
        if radix == 0 or passes == _MOST_PASSES:
            return 0
        digits |= radix << 4 * passes
        passes += 1
        n //= radix
    return digits


@inline
def _kind_across_rows(n: int) -> int:
    if n & (n - 1) == 0:
        return BINARY
    return MIXED if _radices(n) else ROCKET


@inline
def _kind_along_rows(n: int, shortest: int) -> int:
    if n % WIDTH or n < shortest:
        return ROCKET
    if n & (n - 1) == 0 and n >= LEAF:
        return BINARY
    return MIXED if _radices(n // WIDTH) else ROCKET


@inline
def _simd_kinds(sides: Triple) -> Triple:
    shortest = _SHORTEST_ROW_OF_MANY if sides[1] > 1 else _SHORTEST_ROW
    return _kind_across_rows(sides[0]), _kind_across_rows(sides[1]), _kind_along_rows(sides[2], shortest)


@inline
def simd_serves(sides: Triple) -> bool:
    outer, middle, inner = _simd_kinds(sides)
    return outer != ROCKET and middle != ROCKET and inner != ROCKET


@inline
def _folds(n: int) -> int:
    """The rows of a line. Few are cheapest, with long runs of blocks that the processor fetches ahead."""
    if n <= 2**12:
        wanted = 1
    elif n <= 2**15:
        wanted = RADIX
    elif n <= 2**18:
        wanted = 8 if RADIX == 8 else 16  # a whole number of passes
    else:
        wanted = 64
    rows = 1
    while 3 * rows < 2 * wanted:  # odd factors first, so that an even number of rows has an even number of blocks each
        blocks = n // (rows * WIDTH)
        rows *= 5 if blocks % 5 == 0 else 3 if blocks % 3 == 0 else 2
    return rows


@inline
def _tile_points(sides: Triple) -> int:
    """The points that a tile of space takes from each row. These widths were the fastest in measurements."""
    outer, middle, inner = sides
    if middle > 1:
        return 128
    if outer > 1:
        return 64 if outer <= 512 else 32
    if inner <= 2**15:
        return 128
    return 256 if WIDTH == 8 else 512


_MODE_TILE_POINTS = 512  # in three dimensions: enough to pay for the calls, and about what the first-level cache holds


@inline
def _columns(points: int, kind: int, folded: bool) -> int:
    """The SIMD transform fills a row up to whole leaves, unless that is wasteful. A line always needs them.

    rocket.py has a block for mode 0, and equally many for either sign.
    """
    if kind == ROCKET:
        return 1 + 2 * _ceiling((points - 1) // 2, WIDTH)
    blocks, in_leaves = points // WIDTH, _ceiling(points, LEAF) * WIDTH
    is_wasteful = in_leaves - blocks > blocks // _PADDING
    return blocks if is_wasteful and not folded else in_leaves


@inline
def _strides(points: Triple, inner_kind: int, folded: bool) -> tuple[int, int]:
    """Those of the outer and the middle axis."""
    outer, middle, inner = points
    has_gap = outer > 1 and (inner_kind != ROCKET or WIDTH < LINE)  # rocket.py has an odd number of blocks anyway
    row = _columns(inner, inner_kind, folded) + (_ROW_GAP if has_gap else 0)
    if middle == 1:
        return row, row
    return (middle * row) | 1, row


@inline
def _tiling(points: Triple, inner_kind: int, folded: bool, tile_points: int) -> Tiling:
    outer, middle, inner = points
    columns = _columns(inner, inner_kind, folded)
    outer_stride = _strides(points, inner_kind, folded)[0]
    words_used = (outer * outer_stride + 8) * WIDTH  # a vector may be read a little beyond the end

    tile_columns = min(columns, tile_points // WIDTH) if outer > 1 else columns
    tiles_in_row = _ceiling(columns, tile_columns)
    if middle > 1:
        tile_rows = max(1, _MODE_TILE_POINTS // inner)
        tiles_in_slab, slabs = _ceiling(middle, tile_rows), outer
    else:
        tile_rows = 2  # on the line, a row and the one with its opposite modes
        tiles_in_slab, slabs = 1, _ceiling(outer, tile_rows)

    rocket_nyquist = -1 if inner % 2 else 1
    return Tiling(
        axis_count=1 if folded else 2 if middle == 1 else 3,
        folded=int(folded),
        rows=outer * middle,
        columns=columns,
        places=words_used + (_FIELD_OFFSET - words_used) % _FIELD_PERIOD,
        tile_columns=tile_columns,
        tiles_in_row=tiles_in_row,
        space_tiles=middle * tiles_in_row,
        tile_rows=tile_rows,
        tiles_in_slab=tiles_in_slab,
        slabs=slabs,
        nyquist=rocket_nyquist if inner_kind == ROCKET else WIDTH,  # mixed_tables.py sets its own
        modes_stride=columns if folded and inner_kind == MIXED else 0,
    )


@inline
def _axis_across_rows(points: int, stride: int, kind: int, tables_at: int) -> tuple[Axis, int]:
    """And the word after its tables."""
    roots_at = tables_at + whole_lines(points)
    radices = _radices(points) if kind == MIXED else 0
    axis = Axis(points=points, stride=stride, kind=kind, radices=radices, modes_at=tables_at, roots_at=roots_at)
    return axis, roots_at + whole_lines(2 * points if kind == MIXED else 0)


@inline
def _shape(points: Triple, kinds: Triple, folded: bool, tile_points: int) -> Shape:
    """The tables follow each other: each begins where the one before it ends."""
    tiling = _tiling(points, kinds[2], folded, tile_points)
    outer_stride, middle_stride = _strides(points, kinds[2], folded)
    outer, after_outer = _axis_across_rows(points[0], outer_stride, kinds[0], HEAD_WORDS)
    middle, after_middle = _axis_across_rows(points[1], middle_stride, kinds[1], after_outer)

    # Each row of a folded line has its own twiddles, since it continues the outer axis.
    distinct_blocks = tiling.columns * (outer.points if folded else 1)
    mixed_blocks = distinct_blocks if kinds[2] == MIXED else 0
    inner = Axis(
        points=points[2],
        stride=0,
        kind=kinds[2],
        radices=_radices(points[2] // WIDTH) if kinds[2] == MIXED else 0,
        modes_at=after_middle,
        roots_at=after_middle + whole_lines(WIDTH * max(tiling.columns, mixed_blocks)),
    )

    leaves = distinct_blocks // WIDTH if inner.kind != ROCKET else 0
    has_no_leaves = inner.kind == MIXED and tiling.columns % WIDTH != 0
    leaf_twiddles = tiling.columns if has_no_leaves else (WIDTH - 1) * leaves  # blocks
    groups = max(leaves if inner.kind == BINARY else 0, _ceiling(max(outer.points, middle.points), 2))
    opposites_at = inner.roots_at + whole_lines(2 * mixed_blocks)
    row_order_at = opposites_at + whole_lines(outer.points * outer.stride if folded else 0)
    partial_sums_at = row_order_at + whole_lines(outer.points)
    leaf_blocks_at = partial_sums_at + whole_lines(2 * WIDTH * tiling.slabs * tiling.tiles_in_slab)
    group_roots_at = leaf_blocks_at + whole_lines(mixed_blocks)
    leaf_roots_at = group_roots_at + 2 * RADIX * groups
    tables = Tables(
        opposites_at=opposites_at,
        row_order_at=row_order_at,
        partial_sums_at=partial_sums_at,
        leaf_blocks_at=leaf_blocks_at,
        group_roots_at=group_roots_at,
        leaf_roots_at=leaf_roots_at,
        words=leaf_roots_at + 2 * WIDTH * leaf_twiddles,
    )
    return Shape(outer=outer, middle=middle, inner=inner, tiling=tiling, tables=tables)


@inline
def shape_of(sides: Triple, simd: bool) -> Shape:
    """On a grid that the SIMD transform does not support as a whole, it still takes the axes that it can."""
    is_line = sides[0] == 1
    kinds = _simd_kinds(sides) if simd or not simd_serves(sides) else (ROCKET, ROCKET, ROCKET)
    points = sides
    if is_line:
        rows = 1 if kinds[2] == ROCKET else _folds(sides[2])
        points = rows, 1, sides[2] // rows
        kinds = kinds[2], kinds[2], kinds[2]
    return _shape(points, kinds, is_line, _tile_points(sides))


@inline
def can_halve(shape: Shape) -> bool:
    """Whether a real field on the line can travel as a complex one of half the length."""
    inner = shape.inner
    is_long = inner.points >= (16 if inner.kind == ROCKET else 2 * LEAF)
    return shape.tiling.folded == 1 and inner.kind != MIXED and inner.points % 2 == 0 and is_long


@inline
def halved(shape: Shape) -> Shape:
    """The same rows and tiles, with half the points in each."""
    points, kind = (shape.outer.points, 1, shape.inner.points // 2), shape.inner.kind
    return _shape(points, (kind, kind, kind), True, shape.tiling.tile_columns * WIDTH // 2)
