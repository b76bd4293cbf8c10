"""An oscillating well creates pairs from the vacuum. Writes pairs-in-a-well.png."""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd


def well(t, x):
    return -1.47 * (1 + np.sin(1.3 * t)) * (np.tanh((x + 5) / 0.3) - np.tanh((x - 5) / 0.3)) / 2


equation = fd.Dirac(fd.Grid(512, -32, 32), well, coupling=0)
pairs = fd.pair_creation(equation, t_end=20, save_at=80)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
pairs.plot(left).set(title="The number rises and falls with the well's depth")
pairs.plot_spectrum(ax=right).set(xlim=(-5, 5))
figure.savefig("pairs-in-a-well.png", dpi=90)
print(pairs)
