"""Circularly polarised light opens a gap at graphene's Dirac point. Writes floquet-gap.png.

At k = 0 the quasi-energies are ±(√(a² + Ω²/4) − Ω/2), for the amplitude a and the frequency Ω. Further gaps open at the
edge of the zone, where one photon connects the two cones.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

AMPLITUDE, FREQUENCY = 0.6, 3.0

line = fd.Grid(4, 0, 0.5)  # the fields are uniform, so any cell will do; a short one folds nothing into the picture
light = (
    fd.Modulated(AMPLITUDE, lambda t: np.cos(FREQUENCY * t)),
    fd.Modulated(AMPLITUDE, lambda t: np.sin(FREQUENCY * t)),
)
graphene = fd.Dirac(fd.Grid2D(line, line), mass=0, coupling=0, vector_potential=light)
momenta = np.linspace((-2.5, 0), (2.5, 0), 101)
spectrum = fd.floquet(graphene, period=2 * np.pi / FREQUENCY, momenta=momenta, count=2)

gap = np.ptp(spectrum.energies[50])
exact = 2 * np.hypot(AMPLITUDE, FREQUENCY / 2) - FREQUENCY

figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
spectrum.plot(ax).set(title="graphene in circularly polarised light")
figure.savefig("floquet-gap.png", dpi=90)
print(f"The gap at k = 0 is {gap:.6f}, and the formula gives {exact:.6f}.")
