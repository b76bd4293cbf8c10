"""The branches of a slightly asymmetric double well, and their stability. Writes double-well.png.

In a symmetric double well, the state with a hump in each well loses its stability where two one-sided states branch
off it. A small asymmetry breaks that pitchfork in two. The branch that begins at the lowest level turns into the deeper
well. The other comes from the shallower well, turns back at a fold, and goes on as the unstable state with two humps.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

grid = fd.Grid(192, -30, 30)
wells = -0.3 * np.exp(-((grid.x + 2.5) ** 2)) - 0.303 * np.exp(-((grid.x - 2.5) ** 2))
equation = fd.Dirac(grid, wells, coupling=-1)

deeper = fd.continuation(fd.stationary_state(equation, 0.78), (0.78, 0.895))
shallower = fd.continuation(fd.stationary_state(equation, 0.78, center=-2.5), (0.78, 0.895))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
verdicts = []
for branch in (deeper, shallower):
    places = [fd.mean_position(grid, state.phi) for state in branch]
    marked = slice(None, None, 3)  # a verdict takes a second or two
    stable = np.array([fd.stability(state).stable for state in branch[marked]])
    verdicts.append(stable)
    for ax, values in ((left, branch.charge), (right, np.array(places))):
        (line,) = ax.plot(branch.omega, values)
        for chosen, face in ((stable, line.get_color()), (~stable, "white")):
            ax.plot(branch.omega[marked][chosen], values[marked][chosen], "o", color=line.get_color(), mfc=face)
        ax.axvline(shallower.folds[0], color="0.7", linestyle="dotted")
left.set(xlabel="ω", ylabel="charge", title="Filled: stable. Open: unstable.")
right.set(xlabel="ω", ylabel="mean position", title="The dotted line marks the fold.")
figure.savefig("double-well.png", dpi=80)
print(deeper, shallower, sep="\n")
