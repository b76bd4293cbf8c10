"""A family of solitary waves, and which of them are stable. Writes family.png.

With the power 3, Soler's waves lose their stability where the charge stops falling with ω, as Vakhitov and Kolokolov's
criterion has it: at ω = 0.8526.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

equation = fd.Dirac(fd.Grid(384, -22, 22), coupling=-1, power=3)
family = fd.family(equation, np.linspace(0.93, 0.75, 7))
spectra = [fd.stability(state) for state in family]

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
family.plot(left, stable=[spectrum.stable for spectrum in spectra])
spectra[1].plot(right)
figure.savefig("family.png", dpi=80)
print(*spectra, sep="\n")
