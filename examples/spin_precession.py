"""The spin of a slow electron precesses in a uniform magnetic field. Writes spin-precession.png.

With A = c B (−y, x, 0)/2 and m = 1, the Dirac equation contains the term −BΣz/2, so the spin turns at the cyclotron
frequency B. That is the magnetic moment with g = 2.
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

C, B = 20.0, 1.0
box = fd.Grid3D(fd.Grid(32, -8, 8), fd.Grid(32, -8, 8), fd.Grid(32, -18, 18))
equation = fd.Dirac(box, coupling=0, c=C, vector_potential=(-C * B * box.y / 2, C * B * box.x / 2, 0))
packet = fd.wave_packet(equation, width=(1, 1, 2), spin=(1, 0, 0.5))

observe = {"spin": lambda t, phi: fd.mean_spin(box, phi)}
solution = fd.solve(equation, packet, t_end=2 * np.pi / B, observe=observe, observe_at=24)
t, spin = solution.observed_t, solution.observed["spin"]
frequency = -np.polyfit(t, np.unwrap(np.arctan2(spin[:, 1], spin[:, 0])), 1)[0]

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for name, values in zip("xyz", spin.T, strict=True):
    left.plot(t, values, "o", markersize=4, label=f"$s_{name}$")
fine = np.linspace(0, t[-1], 200)
left.plot(fine, spin[0, 0] * np.array([np.cos(B * fine), -np.sin(B * fine)]).T, "k", linewidth=0.7)
left.set(xlabel="t", ylabel="mean spin", title="Lines: precession at the frequency B")
left.legend()
solution.plot(right, along="y", aspect="auto").set(title="The field holds the packet across z")
figure.savefig("spin-precession.png", dpi=90)
print(f"The spin precesses at {frequency:.4f}; the cyclotron frequency is {B:g}")
