"""The levels of a quantum dot in gapped graphene. Writes quantum-dot.png.

Lengths are in nm and times in fs, so an energy in eV is divided by ħ. The gap is 0.2 eV, and a gate makes a round well.
Within one valley, the levels of opposite angular momentum are split.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

HBAR = 0.65821  # eV fs
plane = fd.Grid2D(fd.Grid(72, -140, 140), fd.Grid(72, -140, 140))
gate = -0.06 * np.exp(-(plane.x**2 + plane.y**2) / 35**2)
levels = fd.levels(fd.Dirac(plane, gate / HBAR, mass=0.1 / HBAR, c=1.0), near=0.05 / HBAR, count=6)

figure, axes = plt.subplots(2, 3, figsize=(13, 6.5), layout="constrained")
for index, ax in enumerate(axes.flat):
    levels.plot(ax, index=index).set(
        title=f"{1000 * HBAR * levels.energies[index]:.1f} meV", xlim=(-60, 60), ylim=(-60, 60)
    )
figure.savefig("quantum-dot.png", dpi=80)
print("Levels in meV:", (1000 * HBAR * levels.energies).round(2))
