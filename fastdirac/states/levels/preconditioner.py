"""The preconditioner for (T + H − σ)², from zones of the box in which the fields are nearly uniform.

Without zones it inverts the operator for the far fields. That is enough for wells, but in a trap the fields rise to
many times the spacing of the levels, and the eigensolver would need as many times the steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import BETA
from fastdirac.physics.hamiltonian import Coefficients
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import Map

_ZONES, _RATIO = 4, 4.0  # the fields in each zone are this many times as high as in the one before


class Zone(NamedTuple):
    window: Reals  # the squares of all windows add up to 1
    symbol: Coefficients  # T for the zone's mean fields
    blur: float  # the energy by which the fields vary within it


def zones_of(operator: Operator, near: float) -> list[Zone]:
    """By the height of the barrier that a wave of the energy ``near`` meets; none if that is the same everywhere."""
    background = operator.background
    height = np.minimum(background.local_edge(+1) - near, near - background.local_edge(-1))
    height = height - height.min()
    if height.max() < background.spread / 2:
        return []
    rung = np.log1p(height / height.max() * (_RATIO ** (_ZONES - 1) - 1)) / math.log(_RATIO)
    zones = []
    for number in range(_ZONES):
        window = np.cos(np.pi / 2 * np.clip(rung - number, -1, 1))
        means = [float(np.average(part, weights=window**2)) for part in background.local]
        means[BETA] = math.copysign(np.average(np.abs(background.local[BETA]), weights=window**2), background.far[BETA])
        blur = background.variation(window**2) + background.box_quantum
        zones.append(Zone(window=window, symbol=operator.symbol_with(means), blur=blur))
    return zones


def preconditioner(operator: Operator, zones: list[Zone], near: float, distance: float) -> Map:
    """Roughly the inverse of (T + H − σ)² − distance².

    The distance of the nearest level moves σ up to the levels, which matters when it is mc² away from them.
    """

    def inverse(symbol: Coefficients, blur: float, side: int) -> Reals:
        away = np.abs(hamiltonian.eigenvalues(symbol)[side < 0] - near)
        return np.asarray(1 / ((np.abs(away - distance) + blur) * (away + distance + blur)))

    def on_each_side(values: Callable[[int], Reals]) -> Map:
        return operator.times(hamiltonian.function_of(operator.far_symbol, lambda _, side: values(side)))

    def for_far_fields(side: int) -> Reals:
        return inverse(operator.far_symbol, operator.blur, side)

    # The two sides differ by a factor of c⁴, which one product would lose in rounding.
    root = on_each_side(lambda side: np.sqrt(for_far_fields(side)))
    if not zones:
        return lambda modes: root(root(modes))

    # A window mixes the two sides of the gap a little. In atomic units that would be magnified by c², so the zones
    # only correct the inverse for the far fields, between its square roots.
    def correction(zone: Zone) -> Map:
        return on_each_side(lambda side: inverse(zone.symbol, zone.blur, side) / for_far_fields(side))

    corrections = list(map(correction, zones))

    def apply(modes: Complexes) -> Complexes:
        phi, total = operator.to_space(root(modes)), 0 * modes
        for zone, corrected in zip(zones, corrections, strict=True):
            total += zone.window * operator.to_space(corrected(operator.to_modes(zone.window * phi)))
        return root(operator.to_modes(total))

    return apply
