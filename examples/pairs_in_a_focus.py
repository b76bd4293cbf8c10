"""The pairs that a focused pulse creates in two dimensions. Writes pairs-in-a-focus.png.

The electric field −∂A/∂t points along x. It drives particles and antiparticles in opposite directions.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

line = fd.Grid(64, -12, 12)
plane = fd.Grid2D(line, line)


def along_x(t, x, y):
    return -3 * np.exp(-(x * x + y * y) / 9) * np.exp(-((t / 2) ** 2)) * np.sin(t)


equation = fd.Dirac(plane, coupling=0, vector_potential=(along_x, 0))
particles, holes = (
    fd.pair_creation(equation, t_start=-7, t_end=7, tol=1e-2, antiparticles=flag) for flag in (False, True)
)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
particles.plot_density(ax=axes[0]).set(title="Particles, after the pulse")
holes.plot_density(ax=axes[1]).set(title="Antiparticles")
figure.savefig("pairs-in-a-focus.png", dpi=90)
print(particles, holes)
