"""Soler's solitary wave in three dimensions is stable below ω = 0.936, and unstable above. Writes soler-3d.png.

Each state is made 1 % smaller and then run in time. The stable one oscillates a little, and the other disperses.
"""

import matplotlib.pyplot as plt

import fastdirac as fd


def disturbed(omega, half_length, absorption):
    line = fd.Grid(48, -half_length, half_length)
    box = fd.Grid3D(line, line, line)
    state = fd.stationary_state(fd.Dirac(box, coupling=-1), omega, tol=1e-6)
    equation = fd.Dirac(box, coupling=-1, absorption=fd.absorbing_layer(box, half_length / 4, strength=absorption))
    observe = {"peak": lambda t, phi: fd.density(phi).max() / fd.density(state.phi).max()}
    return state, fd.echo2(equation, 0.99 * state.phi, t_end=120, dt=0.2, observe=observe, observe_at=60)


stable, stays = disturbed(0.91, 15.5, absorption=0.3)
unstable, disperses = disturbed(0.96, 23, absorption=0)  # its waves are so slow that a layer would reflect them

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
stable.plot(left, at=0).set(xlim=(-8, 8), ylim=(-8, 8))
for state, run in ((stable, stays), (unstable, disperses)):
    right.plot(run.observed_t, run.observed["peak"], label=f"ω = {state.omega:g}")
    print(f"{state}: the peak density ends at {run.observed['peak'][-1]:.2f} of its first value")
right.set(xlabel="t", ylabel="peak density, over that of the state")
right.legend()
figure.savefig("soler-3d.png", dpi=90)
