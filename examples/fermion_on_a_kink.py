"""A massless fermion that is bound to a moving kink of a double-well field. Writes fermion-on-a-kink.png.

The field φ has the potential (φ² − 1)²/2, and gives the fermion the mass φ. The package measures the field from the
vacuum, χ = φ − 1. A kink φ = tanh x binds Jackiw and Rebbi's state of zero energy, which has no scalar density, and so
does not act back. The periodic box needs an antikink too, which rests far away.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

SPEED, START, ANTIKINK = 0.6, -20, 20
GAMMA = 1 / np.sqrt(1 - SPEED**2)

grid = fd.Grid(1024, -40, 40)
equation = fd.DiracKleinGordon(grid, mass=1, yukawa=1, field_mass=2, self_interaction=(6, 2))


def exact(t):
    """The kink and its bound state, after a Lorentz boost."""
    distance = GAMMA * (grid.x - START - SPEED * t)
    boost = np.array([[1 + GAMMA, GAMMA * SPEED], [GAMMA * SPEED, 1 + GAMMA]]) / np.sqrt(2 + 2 * GAMMA)
    phi = np.outer(boost @ [1, 1j], 0.5 / np.cosh(distance))
    field = np.tanh(distance) - np.tanh(grid.x - ANTIKINK) - 2
    return fd.CoupledState(phi, field, rate=-GAMMA * SPEED / np.cosh(distance) ** 2)


solution = fd.solve(equation, exact(0), t_end=40, save_at=100)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
solution.plot(left)
solution.plot_field(ax=right)
right.plot(grid.x, solution.density()[-1])
right.legend([r"field $\chi$", "density"])
right.set(ylabel="")
figure.savefig("fermion-on-a-kink.png", dpi=90)
print(solution)
