"""A defect on one atom of graphene scatters as much into the other valley as within its own. Writes intervalley.png.

The four components are the sublattices A and B in the valley K, and then in K′. The defect acts on the amplitude at an
A atom, which is the sum of both valleys'. A potential that is smooth on the scale of the lattice keeps them apart.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

SIGMA_X, SIGMA_Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
U = fd.change_of_basis([np.kron(np.eye(2), SIGMA_X), np.kron(np.diag([1, -1]), SIGMA_Y)])
ON_AN_A_ATOM = np.kron(np.ones((2, 2)), np.diag([1, 0]))

plane = fd.Grid2D(fd.Grid(128, -32, 32), fd.Grid(128, -32, 32))
defect = 0.8 * np.exp(-(plane.x**2 + plane.y**2) / 2)
in_one_valley = fd.wave_packet(fd.Dirac(plane, mass=0), momentum=(1, 0), width=3, center=(-10, 0))
phi0 = np.tensordot(U, np.concatenate([in_one_valley, 0 * in_one_valley]), 1)


def valleys_after(matrix):
    term = fd.MatrixPotential(U @ matrix @ U.conj().T, defect)
    equation = fd.Dirac(plane, mass=0, coupling=0, components=4, terms=[term])
    return np.split(np.tensordot(U.conj().T, fd.solve(equation, phi0, t_end=24).final, 1), 2)


def charge(phi):
    return fd.density(phi).sum() * plane.dx * plane.dy


(free, _), (own, other) = valleys_after(np.zeros((4, 4))), valleys_after(ON_AN_A_ATOM)
within, between, by_smooth = charge(own - free), charge(other), charge(valleys_after(np.eye(4))[1])

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax, phi, title in zip(axes, (own, other), ("The packet's own valley", "The other valley"), strict=True):
    figure.colorbar(ax.pcolormesh(plane.x.ravel(), plane.y.ravel(), fd.density(phi).T), label="density")
    ax.set(xlabel="x", ylabel="y", title=title, aspect="equal")
figure.savefig("intervalley.png", dpi=90)
print(f"Scattered within the valley: {within:.4f}; into the other: {between:.4f}; by a smooth one: {by_smooth:.0e}")
