"""A soliton in a honeycomb lattice of waveguides with a saturable response. Writes saturable-soliton.png.

The two components are the sublattices, which are detuned by the mass. Each has the response I/(1 + I) to its own
intensity I. The time is the distance along the waveguides. Without the nonlinearity the same beam diffracts.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd


def saturable(intensity):
    return intensity / (1 + intensity)


plane = fd.Grid2D(fd.Grid(96, -18, 18), fd.Grid(96, -18, 18))
terms = [fd.Nonlinearity(np.diag(sublattice), saturable, strength=-1) for sublattice in ([1, 0], [0, 1])]
lattice = fd.Dirac(plane, coupling=0, terms=terms)
soliton = fd.stationary_state(lattice, omega=0.8, guess=fd.wave_packet(lattice, width=1.5))

observe = {"peak": lambda t, phi: fd.density(phi).max()}
options = {"t_end": 20, "tol": 1e-4, "observe": observe, "observe_at": 40}
held, diffracted = (fd.solve(each, soliton.phi, **options) for each in (lattice, fd.Dirac(plane, coupling=0)))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
soliton.plot(left).set(xlim=(-8, 8), ylim=(-8, 8))
right.plot(held.observed_t, held.observed["peak"], label="saturable")
right.plot(diffracted.observed_t, diffracted.observed["peak"], label="linear")
right.set(xlabel="distance along the waveguides", ylabel="peak intensity", ylim=(0, None))
right.legend()
figure.savefig("saturable-soliton.png", dpi=90)
print(soliton)
