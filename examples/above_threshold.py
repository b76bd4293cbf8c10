"""Above-threshold ionisation of a one-dimensional atom, in atomic units. Writes above-threshold.png.

The electron absorbs more photons than it needs to leave, so its spectrum has peaks that are one photon apart. They lie
near E₀ + nω − Up, where E₀ is the level of the atom, and Up is the mean energy of the electron's quiver motion. The
pulse shifts that level a little, and the lower peaks in between come from the first excited state.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

C, PHOTON, AMPLITUDE, CYCLES = 137.036, 0.4, 0.2, 16  # the amplitude is that of the momentum A/c
DURATION = CYCLES * 2 * np.pi / PHOTON


def pulse(t):
    """It rises and falls within three cycles."""
    ramp = min(t, DURATION - t, 3 * DURATION / CYCLES) / (3 * DURATION / CYCLES)
    return np.sin(np.pi / 2 * ramp) ** 2 * np.sin(PHOTON * t)


grid = fd.Grid(2560, -640, 640)
well = -1 / np.sqrt(grid.x**2 + 2)
atom = fd.Dirac(grid, well, coupling=0, c=C)
ground = fd.levels(atom, near=C**2 - 0.6, count=1)

lit = fd.Dirac(grid, well, coupling=0, c=C, vector_potential=fd.Modulated(C * AMPLITUDE, pulse))
after = fd.solve(lit, ground.phi[0], t_end=DURATION, tol=1e-4).final

kinetic = np.linspace(0.05, 1.65, 800)
spectrum = fd.energy_spectrum(atom, after, energies=C**2 + kinetic, resolution=0.01)
expected = ground.energies[0] - C**2 + PHOTON * np.arange(2, 6) - AMPLITUDE**2 / 4

figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
ax.semilogy(kinetic, spectrum.density)
ax.vlines(expected, 0, 1, transform=ax.get_xaxis_transform(), colors="grey", linestyles="dotted")
ax.set(xlabel="kinetic energy (hartree)", ylabel="probability per hartree", title="photoelectron spectrum")
figure.savefig("above-threshold.png", dpi=90)
print("Peaks are expected at", expected.round(3))
