"""An oscillating well creates pairs from the vacuum. Writes pairs-in-a-well.png."""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd


def well(t, x):
    return -1.47 * (1 - np.cos(1.3 * t)) * (np.tanh((x + 5) / 0.3) - np.tanh((x - 5) / 0.3)) / 2


equation = fd.Dirac(fd.Grid(512, -32, 32), well, coupling=0)
pairs = fd.pair_creation(equation, t_end=4 * 2 * np.pi / 1.3, save_at=80)  # the well vanishes at both ends

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
pairs.plot(left).set(title="Each period of the well adds pairs")
pairs.plot_spectrum(ax=right).set(xlim=(-5, 5))
figure.savefig("pairs-in-a-well.png", dpi=90)
print(pairs)
