"""An edge state follows a curved wall, where the mass changes sign. Writes edge-state.png.

On the straight wall S = 3 tanh x, the state (1, i) sech³x · f(y − t) is exact. No state on the wall runs the
other way, so a bend cannot reflect it.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

LINE = fd.Grid(256, -20, 20)
PLANE = fd.Grid2D(LINE, LINE)
RADIUS, ANGLE = np.hypot(PLANE.x, PLANE.y), np.arctan2(PLANE.y, PLANE.x)
OUTSIDE = RADIUS - (12 + 2.5 * np.cos(3 * ANGLE))  # 0 on a closed wall with three lobes


def follow():
    """The solution, and the share of its charge that is at the wall in the end."""
    equation = fd.Dirac(PLANE, mass=0, coupling=0, scalar_potential=3 * np.tanh(OUTSIDE))
    profile = np.exp(-((14.5 * ANGLE) ** 2) / 6) / np.cosh(OUTSIDE) ** 3
    tilt = ANGLE + np.arctan2(7.5 * np.sin(3 * ANGLE), RADIUS)  # of the wall's normal: the spinor turns with it
    phi0 = profile * np.array([np.exp(-0.5j * tilt), 1j * np.exp(0.5j * tilt)])
    solution = fd.strang(equation, phi0, t_end=60, dt=0.04, save_at=3)
    density = fd.density(solution.final)
    return solution, density[np.abs(OUTSIDE) < 2].sum() / density.sum()


if __name__ == "__main__":
    solution, share = follow()
    figure, axes = plt.subplots(2, 2, figsize=(8, 6.4), layout="compressed")
    for index, ax in enumerate(axes.flat):
        solution.plot_snapshot(index, ax)
        ax.contour(LINE.x, LINE.x, OUTSIDE.T, [0], colors="white", linewidths=0.5, linestyles="dashed")
    figure.savefig("edge-state.png", dpi=90)
    print(f"{share:.2%} of the charge is still at the wall at t = {solution.t_final:g}")
