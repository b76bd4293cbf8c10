"""A laser pulse meets a slab of plasma. Writes plasma-mirror.png.

The plasma is a wave function of heavy particles at rest, and V stands for the ions that make it neutral. Light above
the plasma frequency √(e²ρ/m) passes through, and light below it is reflected.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

MASS, PLASMA_FREQUENCY, START = 20, 1, -60

grid = fd.Grid(1024, -128, 128)
density = PLASMA_FREQUENCY**2 * MASS * (np.tanh(grid.x / 2) - np.tanh((grid.x - 20) / 2)) / 2
plasma = np.outer([1, 1, 0, 0], np.sqrt(density / 2))  # a spin across the x axis would make the slab a magnet
own_potential = np.fft.ifft(np.fft.fft(density) / np.where(grid.k, grid.k, np.inf) ** 2).real
equation = fd.MaxwellDirac(grid, mass=MASS, potential=-own_potential, components=4)


def shine(frequency):
    """The pulse is circularly polarised, so that its energy shows its envelope. It moves to the right."""
    pulse = 0.05 * np.exp(-(((grid.x - START) / 16) ** 2) + 1j * frequency * grid.x)
    rate = -np.fft.ifft(1j * grid.k * np.fft.fft(pulse))
    start = fd.CoupledState(plasma, field=(0, pulse.real, pulse.imag), rate=(0, rate.real, rate.imag))
    return fd.split4(equation, start, t_end=140, dt=0.025, save_at=140)


def energy_of_light(state):
    electric, magnetic = fd.electric_field(equation, state), fd.magnetic_field(equation, state)
    return (electric[1:] ** 2 + magnetic[1:] ** 2).sum(axis=0) / 2


figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", sharey=True)
reflected = {}
for ax, frequency in zip(panels, (0.6, 1.6), strict=True):
    solution = shine(frequency)
    light = np.array([energy_of_light(solution.state(row)) for row in range(len(solution.t))])
    reflected[frequency] = light[-1, grid.x < 0].sum() / light[0].sum()
    ax.pcolormesh(grid.x, solution.t, light, cmap="magma", rasterized=True)
    ax.vlines([0, 20], 0, 140, colors="white", linestyles="dotted")
    ax.set(xlabel="x", title=f"light at {frequency} times the plasma frequency", xlim=(-100, 100))
    print(f"At {frequency} times the plasma frequency, {100 * reflected[frequency]:.1f} % is reflected.")
panels[0].set(ylabel="t")
figure.savefig("plasma-mirror.png", dpi=90)
