"""The bands of twisted bilayer graphene, at the magic angle and away from it. Writes magic-angle.png.

This is the chiral model of Tarnopolsky, Kruchkov and Vishwanath (2019): H = [[0, D†], [D, 0]], with
D = [[p, a U(r)], [a U(−r), p]] and p = px + i py. The coupling a is inversely proportional to the angle. The fields are
periodic on a rectangle of six moiré cells, so each band appears six times, folded.
"""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

MAGIC = 0.58566355838955
SIGMA_X, SIGMA_Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
HOPS = (0, -1), (np.sqrt(3) / 2, 0.5), (-np.sqrt(3) / 2, 0.5)

cell = fd.Grid2D(fd.Grid(12, 0, 4 * np.pi / np.sqrt(3)), fd.Grid(24, 0, 4 * np.pi))
unitary = fd.change_of_basis([np.kron(sigma, np.eye(2)) for sigma in (SIGMA_X, SIGMA_Y)])  # sublattice ⊗ layer


def bilayer(coupling):
    terms = []
    for sign, between_layers in ((+1, [[0, 1], [0, 0]]), (-1, [[0, 0], [1, 0]])):
        u = sum(np.exp(2j * np.pi * n / 3 - 1j * sign * (x * cell.x + y * cell.y)) for n, (x, y) in enumerate(HOPS))
        entry = unitary @ np.kron([[0, 0], [1, 0]], between_layers) @ unitary.conj().T
        terms.append(fd.MatrixPotential(entry + entry.conj().T, coupling * u.real))
        terms.append(fd.MatrixPotential(1j * (entry - entry.conj().T), coupling * u.imag))
    return fd.Dirac(cell, mass=0, components=4, terms=terms)


corners = (0, 0), (np.sqrt(3) / 4, 0), (np.sqrt(3) / 4, 1 / 4), (0, 0)
path = np.vstack([np.linspace(start, end, 10) for start, end in pairwise(corners)])

figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", sharey=True)
widths = {}
for ax, coupling in zip(panels, (0.4, MAGIC), strict=True):
    bands = fd.bands(bilayer(coupling), path, near=0, count=16)
    widths[coupling] = 2 * np.sort(abs(bands.energies))[:, :12].max()
    bands.plot(ax).set(title=f"a = {coupling:.4g}")
    print(f"At a = {coupling:.4g}, the twelve bands in the middle span {widths[coupling]:.1g}.")
figure.savefig("magic-angle.png", dpi=90)
