"""A domain wall, where the mass changes sign, binds part of a pulse. Writes domain-wall.png.

For the mass M tanh x, Jackiw and Rebbi's levels are ±√(M² − (M − n)²) with n = 0, 1, … < M. The rest of the
pulse leaves through the absorbing boundaries.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

MASS = 2
GRID = fd.Grid(512, -32, 32)
ENERGIES = np.linspace(-3, 3, 1201)


def release():
    wall = MASS * np.tanh(GRID.x) * np.tanh(GRID.stop - abs(GRID.x))  # a periodic box needs a second wall
    equation = fd.Dirac(GRID, mass=0, coupling=0, scalar_potential=wall, absorption=fd.absorbing_layer(GRID, 16))
    pulse = np.outer([1, 0.8], np.exp(-2 * (GRID.x - 0.7) ** 2))
    return fd.solve(equation, pulse, t_end=150, tol=1e-4, save_at=1500)


def spectrum(solution):
    """The pulse's share in each bound state, from the Fourier transform of ⟨Φ(0), Φ(t)⟩."""
    overlap, window = np.tensordot(solution.phi, solution.phi[0].conj(), 2), np.blackman(len(solution.t))
    return abs(np.exp(1j * np.outer(ENERGIES, solution.t)) @ (window * overlap / overlap[0])) / window.sum()


if __name__ == "__main__":
    solution = release()
    levels = [sign * np.sqrt(MASS**2 - (MASS - n) ** 2) for n in range(MASS) for sign in (+1, -1)]
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    solution.plot(left).set(xlim=(-8, 8), ylim=(0, 20), title=f"Bound states beat at the wall {MASS} tanh x")
    right.plot(ENERGIES, heights := spectrum(solution), label="spectrum of the pulse")
    right.vlines(levels, 0, 1.05 * heights.max(), "black", "dotted", label="Jackiw and Rebbi")
    right.axvspan(-3, -MASS, color="0.9", label="continuum")
    right.axvspan(MASS, 3, color="0.9")
    right.set(xlim=(-3, 3), ylim=(0, 1.4 * heights.max()), xlabel="energy", ylabel="share", title="The levels")
    right.legend(loc="upper center")
    figure.savefig("domain-wall.png", dpi=80)
    print(f"{solution.charge()[-1] / solution.charge()[0]:.1%} of the charge is left at t = {solution.t_final:g}")
