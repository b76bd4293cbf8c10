"""A pulse in a Bragg grating sheds light, and settles into a gap soliton. Writes gap-soliton.png.

The forward and backward waves are φ1 ± φ2. The grating couples them as a mass does, and in a Kerr medium each
shifts the other's phase twice as much as its own: current_coupling = −density_coupling / 3.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import fastdirac as fd

GRID, LAYER = fd.Grid(1024, -50, 50), 15


def launch():
    ends = fd.absorbing_layer(GRID, LAYER)
    grating = fd.Dirac(GRID, coupling=0, density_coupling=-1.5, current_coupling=0.5, absorption=ends)
    pulse = 1.2 * fd.wave_packet(grating, momentum=0.25, width=0.6, center=-12)
    return fd.solve(grating, pulse, t_end=120, tol=1e-4, save_at=400)


if __name__ == "__main__":
    solution = launch()
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    picture = left.pcolormesh(GRID.x, solution.t, np.maximum(solution.density(), 1e-5), norm=LogNorm(), cmap="magma")
    figure.colorbar(picture, label="intensity |Φ|²")
    left.vlines([GRID.start + LAYER, GRID.stop - LAYER], 0, solution.t_final, "white", "dotted")
    left.set(xlabel="x", ylabel="t", title="Slow light; absorbers beyond the dotted lines")
    right.plot(solution.t, solution.charge() / solution.charge()[0])
    right.set(xlabel="t", ylabel="share of the light", title="What stays in the grating")
    figure.savefig("gap-soliton.png", dpi=80)
    print(f"{solution.charge()[-1] / solution.charge()[0]:.1%} of the light is left at t = {solution.t_final:g}")
