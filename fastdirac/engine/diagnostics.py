"""Diagnostics of the charge and the highest Fourier modes, computed while a tile of modes is in cache."""

import math

from fastdirac.engine.header import PLAN_AT, header_of, shape_in
from fastdirac.fourier.passes import ModeTile, Plan
from fastdirac.lanes.control import Variable, where
from fastdirac.lanes.extremes import max_of, min_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_reals, rest
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.values import Lanes
from fastdirac.physics.grid import OUTER
from fastdirac.schemes.formulas import density
from fastdirac.schemes.run import SpinorField

_HUGE = 690.0  # a logarithm


def tally(plan: Plan, tile: ModeTile, spectra: SpinorField, dealias: Lanes) -> None:
    """In traced code. Each tile has its own sums, so that threads do not change their bits."""
    charge, outer = Variable(), Variable()
    for i in plan.modes(tile):
        size = Lanes.of(sum(map(density, spectra.at(i))))
        charge.value += size
        outer.value += where(i.relative_wavenumber.compare(">", OUTER * dealias + 1e-12), size, 0)
    sums = plan.partial_sums(tile)
    sums[0], sums[1] = charge.value, outer.value


@inline
def totals(memory: Window) -> tuple[float, float]:
    """The two sums of a tally, over all tiles."""
    shape = shape_in(memory)
    sums, first, second = as_reals(rest(memory, PLAN_AT + shape.partial_sums_at)), 0.0, 0.0
    for tile in range(shape.slabs * shape.tiles_in_slab):
        for lane in range(WIDTH):
            first += sums[2 * tile * WIDTH + lane]
            second += sums[(2 * tile + 1) * WIDTH + lane]
    return first, second


@kernel
def take_note(memory: Window, first: bool) -> None:
    """Bring the header's `Diagnostics` up to date with the tallies."""
    h = header_of(memory)
    charge, outer = totals(memory)
    if not 0 < charge < math.inf:
        return
    if first:
        h.first_charge, h.first_edge = charge, math.sqrt(outer / charge)
    if h.first_charge:
        h.edge = max_of(h.edge, math.sqrt(outer / max_of(charge, h.first_charge)))
        most = least = 1.0
        if h.most_growth or h.least_growth:  # a step's worth of room, for a pending kick
            most = math.exp(min_of(h.most_growth + abs(h.most_gain), _HUGE))
            least = math.exp(min_of(h.least_growth - abs(h.least_gain), _HUGE))
        ratio = min_of(charge / h.first_charge, 1e300)
        allowed = min_of(max_of(ratio, least), most)
        drift = (ratio - allowed) / max_of(allowed, 1.0)
        if abs(drift) > abs(h.drift):
            h.drift = drift
