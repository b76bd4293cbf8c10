"""A vortex breaks up, at the rate that its spectrum predicts. Writes vortex.png."""

import matplotlib.pyplot as plt
import numpy as np

import fastdirac as fd

line = fd.Grid(128, -20, 20)
equation = fd.Dirac(fd.Grid2D(line, line), coupling=-1)
vortex = fd.stationary_state(equation, omega=0.8, vorticity=1)
spectrum = fd.stability(vortex)


def departure(t, phi):
    return np.sqrt(fd.charge(equation, phi - vortex.phi * np.exp(-1j * vortex.omega * t)))


seeded = vortex.phi + 1e-4 * spectrum.mode
solution = fd.echo4(equation, seeded, t_end=60, dt=0.1, observe={"departure": departure}, observe_at=60)
t = solution.observed_t

figure, (before, after, growth) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
vortex.plot(before).set(xlim=(-12, 12), ylim=(-12, 12))
solution.plot(after).set(xlim=(-12, 12), ylim=(-12, 12))
solution.plot_observed(growth).semilogy(t, 1e-4 * np.exp(spectrum.growth_rate * t), "k:", label="predicted")
growth.legend()
figure.savefig("vortex.png", dpi=80)
measured = np.polyfit(t[:30], np.log(solution.observed["departure"][:30]), 1)[0]
print(f"The spectrum predicts growth at {spectrum.growth_rate:.4f}, and the run grows at {measured:.4f}")
