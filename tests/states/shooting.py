"""Round states, by integration along the radius with SciPy. In the plane they are (f e^{iSϑ}, i h e^{i(S+1)ϑ})."""

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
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


def radial_soler(omega):
    """The charge and f(0) of (f χ, i h σ·r̂ χ) in three dimensions, by collocation and continuation from ω = 0.92."""
    r = np.linspace(0, 40, 400)
    values = np.array([1 + 0 * r, 0.2 * np.tanh(r)]) / np.cosh(r / 2)
    for each in np.linspace(0.92, omega, 1 + int(np.ceil(abs(omega - 0.92) / 0.02))):

        def slopes(r, y, omega=each):
            mass = 1 - y[0] ** 2 + y[1] ** 2
            return [-(omega + mass) * y[1], (omega - mass) * y[0]]

        found = solve_bvp(slopes, lambda a, b: [a[1], b[0]], r, values, S=np.diag([0, -2]), tol=1e-8, max_nodes=10**5)
        assert found.success
        values = found.sol(r)
    return 4 * np.pi * np.trapezoid(found.x**2 * (found.y**2).sum(axis=0), found.x), found.y[0, 0]
