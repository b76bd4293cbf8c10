"""Zitterbewegung. Writes zitterbewegung.png.

A packet trembles, at the frequency 2mc², only if it has both signs of the energy.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

grid = fd.Grid(512, -64, 64)
equation = fd.Dirac(grid, coupling=0)
both = np.outer([1, 1], np.exp(-(grid.x**2) / 32))
observe = {"x": lambda t, phi: fd.mean_position(grid, phi)}

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for label, phi0 in {"both signs": both, "positive energy": fd.energy_part(equation, both, +1)}.items():
    solution = fd.solve(equation, phi0, t_end=25, observe=observe, observe_at=500)
    t, x = solution.observed_t, solution.observed["x"]
    ax.plot(t, x, label=label)
    print(f"{label}: it strays {abs(x - np.polyval(np.polyfit(t, x, 1), t)).max():.1e} from a straight line")
ax.set(xlabel="t", ylabel="mean position")
ax.legend()
figure.savefig("zitterbewegung.png", dpi=80)
