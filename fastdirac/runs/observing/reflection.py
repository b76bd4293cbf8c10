"""How much an absorbing layer reflects of the wave that is in it.

A slow wave is absorbed near the inner edge, where Γ is small, and a fast one deeper inside. So the mean Γ at which the
charge is lost tells the speed, in any gauge. The stationary waves of the same layer give both that mean and the
reflection, for each speed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals

_SPEEDS, _MOST_CELLS = 64, 128  # of the table, and of the layer that it is made for
_MOST_RETURNED = 0.75  # all waves that are slower still are absorbed at nearly the same depth


class Reflection(NamedTuple):
    """A table, with one entry for each wavenumber."""

    depth: Reals  # the mean Γ at which the wave is absorbed, ascending
    returned: Reals  # the share of the charge
    speed: Reals

    def at(self, depth: float) -> tuple[float, float]:
        """The charge that returns for each unit that is absorbed, and the speed of the wave."""
        least = float(np.interp(-_MOST_RETURNED, -self.returned, self.depth))
        returned, speed = (float(np.interp(max(depth, least), self.depth, each)) for each in self[1:])
        returned = min(returned, _MOST_RETURNED)
        return returned / (1 - returned), speed


def reflection_of(layer: Reals, dx: float, rest_energy: float, c: float) -> Reflection:
    """``layer`` has Γ at the points of a whole axis."""
    outwards = np.append(layer[layer.argmin() :], layer[0])
    outwards = outwards[outwards > 0]
    stride = 1 + len(outwards) // _MOST_CELLS
    return _tabulated(tuple(outwards[stride // 2 :: stride].tolist()), stride * dx, rest_energy, c)


@lru_cache(6)
@np.errstate(all="ignore")
def _tabulated(layer: tuple[float, ...], dx: float, rest_energy: float, c: float) -> Reflection:
    """``layer`` has Γ in each cell, from the inner edge outwards."""
    ck = c * np.geomspace(0.1 / (dx * len(layer)), np.pi / dx, _SPEEDS)
    omega = np.hypot(ck, rest_energy)
    rates = np.array([0, *layer])[:, None]  # the first cell stands for the interior
    kinetic = ck**2 / (omega + rest_energy) + 1j * rates
    complex_ck = np.sqrt(kinetic) * np.sqrt(kinetic + 2 * rest_energy)
    ratios = complex_ck / (kinetic + 2 * rest_energy)  # of the lower component to the upper, in a wave that goes out
    advances = np.exp(1j * complex_ck * dx / c)

    # From the boundary inwards: the ratio of the components is continuous, and so is the flux of charge.
    ratio, depth = ratios[-1], rates[-1]
    for rate, outgoing, advance in zip(rates[:0:-1], ratios[:0:-1], advances[:0:-1], strict=True):
        far = (outgoing - ratio) / (outgoing + ratio)  # the returning wave over the outgoing one
        near = far * advance**2
        nearer_ratio = outgoing * (1 - near) / (1 + near)
        passing = np.abs(advance * (1 + far) / (1 + near)) ** 2 * ratio.real / nearer_ratio.real
        ratio, depth = nearer_ratio, (1 - passing) * rate + passing * depth
    returned = np.abs((ratios[0] - ratio) / (ratios[0] + ratio)) ** 2
    return Reflection(depth=np.maximum.accumulate(depth), returned=returned, speed=c * ck / omega)
