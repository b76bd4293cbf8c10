"""The spin of a particle with an anomalous moment turns faster than its orbit. Writes anomalous-moment.png.

With m = 1 and a = (g − 2)/2, Pauli's term is −aBβΣz/2. The orbit turns at the frequency B/γ, and the spin at
B/γ + aB. The difference does not depend on the speed, which is how storage rings measure a. The packet has only
a few Landau levels, which adds a correction of the order B²/c².
"""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

C, B, ANOMALY, MOMENTUM = 10.0, 1.0, 0.25, 3.0
plane = fd.Grid2D(fd.Grid(80, -10, 10), fd.Grid(80, -10, 10))
pauli = fd.MatrixPotential(np.diag([1, -1, -1, 1]), -ANOMALY * B / 2)
vector_potential = (-C * B * plane.y / 2, C * B * plane.x / 2, 0)
equation = fd.Dirac(plane, coupling=0, c=C, components=4, vector_potential=vector_potential, terms=[pauli])
packet = fd.wave_packet(equation, (MOMENTUM, 0), center=(0, MOMENTUM / B), spin=(1, 0, 0), local=True)

observe = {"spin": lambda t, phi: fd.mean_spin(plane, phi), "place": lambda t, phi: fd.mean_position(plane, phi)}
solution = fd.solve(equation, packet, t_end=2 * np.pi / (ANOMALY * B), tol=1e-4, observe=observe, observe_at=96)
t = solution.observed_t
angles = {name: -np.unwrap(np.arctan2(values[:, 1], values[:, 0])) for name, values in solution.observed.items()}
orbit, spin = (np.polyfit(t, angles[name], 1)[0] for name in ("place", "spin"))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
places, spins = solution.observed["place"][:26], solution.observed["spin"][:26]
left.plot(*places.T, "k", linewidth=0.7)
left.quiver(*places[::2].T, *spins[::2, :2].T, color="C0")
left.set(
    xlabel="x", ylabel="y", xlim=(-4.5, 4.5), ylim=(-4.5, 4.5), aspect="equal", title="The spin on the first orbit"
)
lead = angles["spin"] - angles["place"]
right.plot(t[::3], (lead - lead[0])[::3], "o", markersize=4, label="computed")
right.plot(t, ANOMALY * B * t, "k", linewidth=0.7, label="aBt")
right.set(xlabel="t", ylabel="angle between the spin and the orbit")
right.legend()
figure.savefig("anomalous-moment.png", dpi=90)
print(f"The orbit turns at {orbit:.4f}, and the spin at {spin:.4f}; aB is {ANOMALY * B:g}")
