"""Round states in the plane, (f e^{iSϑ}, i h e^{i(S+1)ϑ}), by shooting along the radius with SciPy."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import bisect


def shot(omega, start, winding, reach, potential=lambda r: 0, coupling=-1, power=1):
    """f and the charge on the way to ``reach``, for f ≈ start · r^S."""

    def rate(r, y):
        f, h, _ = y
        energy, mass = omega - potential(r), 1 + coupling * np.sign(f * f - h * h) * abs(f * f - h * h) ** power
        return [
            winding * f / r - (energy + mass) * h,
            (energy - mass) * f - (winding + 1) * h / r,
            2 * np.pi * r * (f * f + h * h),
        ]

    return solve_ivp(rate, (1e-7, reach), [start * 1e-7**winding, 0, 0], "DOP853", rtol=1e-10, atol=1e-30).y[::2]


def charge_by_shooting(omega, bracket, winding, reach, **terms):
    """The least start that gives f a node puts that node at ``reach``."""
    start = bisect(lambda start: (shot(omega, start, winding, reach, **terms)[0] < 0).any() - 0.5, *bracket, xtol=1e-11)
    return shot(omega, start, winding, reach, **terms)[1, -1]
