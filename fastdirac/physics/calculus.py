"""The derivative and the integral of a function that is known only by its values, at many points at once."""

from collections.abc import Callable

import numpy as np

from fastdirac.basics.checks import Reals

OfArrays = Callable[[Reals], Reals]

_STEP = 1e-5  # relative; central differences are then right to about 1e-10
_NEAR_ZERO = 1e-3  # of the largest point: nearer to 0, the step shrinks no further, lest rounding take over
_GAUSS_POINTS = 6


@np.errstate(all="ignore")
def slope(function: OfArrays, points: Reals) -> Reals:
    """Where that step leaves the function's domain, a relative one is taken. It is 0 if that fails too."""

    def difference(step: Reals) -> Reals:
        return np.asarray((function(points + step) - function(points - step)) / (2 * step))

    sizes = np.abs(points)
    found = difference(_STEP * (sizes + _NEAR_ZERO * sizes.max()))
    if not np.isfinite(found).all():
        found = np.where(np.isfinite(found), found, difference(_STEP * sizes))
    return np.where(np.isfinite(found), found, 0.0)


def _integral_to_the_right(function: OfArrays, points: Reals) -> Reals:
    """Gauss's rule on the gaps between the points. Further ones keep the gaps short, and crowd towards 0."""
    further = np.concatenate([np.linspace(0, 1, 1025), np.geomspace(1e-18, 1, 240)])
    ends = np.unique(np.concatenate([points, points.max() * further]))
    middles, half_widths = (ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2
    rule = zip(*np.polynomial.legendre.leggauss(_GAUSS_POINTS), strict=True)
    parts = half_widths * sum(weight * function(middles + node * half_widths) for node, weight in rule)
    return np.asarray(np.cumsum(np.append(0, parts))[np.searchsorted(ends, points)])


def integral(function: OfArrays, points: Reals) -> Reals:
    """From 0 to each point."""
    found = np.where(np.isfinite(points), 0.0, np.nan)
    for sign in (+1, -1):
        if (is_on_this_side := np.isfinite(points) & (sign * points > 0)).any():
            mirrored = _integral_to_the_right(lambda x, sign=sign: function(sign * x), sign * points[is_on_this_side])  # type: ignore[misc]
            found[is_on_this_side] = sign * mirrored
    return found
