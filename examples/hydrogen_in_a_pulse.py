"""An ultraviolet pulse ionises hydrogen, beside Schrödinger's limit. Writes hydrogen.png.

The units are atomic. The pulse is polarised along z, and its photons have twice the binding energy.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import fft

import fastdirac as fd

C, DURATION, FREQUENCY, FIELD = 137.036, 6 * np.pi, 1.0, 0.15
BOX = fd.Grid3D(fd.Grid(32, -12, 12), fd.Grid(32, -12, 12), fd.Grid(64, -24, 24))
NUCLEUS, LAYER = fd.coulomb(BOX, 1), fd.absorbing_layer(BOX, width=5, strength=2)
TIMES = np.linspace(0, DURATION, 41)
K_SQUARED = BOX.kx**2 + BOX.ky**2 + BOX.kz**2


def momentum(t):
    """A/c."""
    return FIELD / FREQUENCY * np.sin(np.pi * t / DURATION) ** 2 * np.sin(FREQUENCY * t)


def strang_step(psi, dt, kinetic, potential):
    half_kick = np.exp(-0.5j * dt * potential)
    return half_kick * fft.ifftn(np.exp(-1j * dt * kinetic) * fft.fftn(half_kick * psi))


def schroedingers_ground_state():
    """By steps in imaginary time."""
    psi = np.exp(-np.sqrt(BOX.x**2 + BOX.y**2 + BOX.z**2))
    for _ in range(400):
        psi = strang_step(psi, -0.04j, K_SQUARED / 2, NUCLEUS)
    return psi / np.linalg.norm(psi)


def schroedingers_run(ground, steps_between=16):
    psi, dt, survival = ground, TIMES[1] / steps_between, [1.0]
    for start in TIMES[:-1]:
        for t in start + dt * (np.arange(steps_between) + 0.5):
            kinetic = K_SQUARED / 2 - BOX.kz * momentum(t) + momentum(t) ** 2 / 2
            psi = strang_step(psi, dt, kinetic, NUCLEUS - 1j * LAYER)
        survival.append(overlap(ground, psi, t + dt / 2))
    return np.array(survival)


def overlap(ground, state, t):
    """The probability of the ground state. During the pulse, that state carries the phase of the gauge."""
    return abs(np.vdot(ground * np.exp(1j * momentum(t) * BOX.z), state) / np.vdot(ground, ground)) ** 2


atom = fd.Dirac(BOX, NUCLEUS, coupling=0, c=C)
orbital = schroedingers_ground_state()
ground = fd.energy_part(atom, np.multiply.outer([1, 0, 0, 0], orbital))  # this adds the small components
driven = replace(atom, vector_potential=(0, 0, lambda t, x, y, z: C * momentum(t)), absorption=LAYER)
observe = {"survival": lambda t, phi: overlap(ground, phi, t)}
solution = fd.rotating4(driven, ground, DURATION, DURATION / 120, observe=observe, observe_at=TIMES)
dirac, schroedinger = solution.observed["survival"], schroedingers_run(orbital)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", width_ratios=(3, 2))
density = fd.density(solution.final)[:, 16]
image = left.pcolormesh(BOX.along_z.x, BOX.along_x.x, np.log10(density / density.max()), vmin=-5, shading="gouraud")
left.set(xlabel="z", ylabel="x", aspect="equal", title="The photoelectron leaves along the polarisation")
figure.colorbar(image, ax=left, label="log₁₀ of the density over its peak", shrink=0.7)
right.plot(TIMES, schroedinger, label="Schrödinger")
right.plot(TIMES, dirac, "k.", label="Dirac, c = 137")
right.set(xlabel="t", ylabel="probability of the ground state")
right.legend()
figure.savefig("hydrogen.png", dpi=90)
print(f"{dirac[-1]:.4f} stays in the ground state, and {schroedinger[-1]:.4f} in Schrödinger's limit")
