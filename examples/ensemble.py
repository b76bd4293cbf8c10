"""A compiled ensemble: how the H¹ norm of rough data grows with the coupling, on all cores."""

import numba
import numpy as np

import fastdirac as fd

GRID = fd.Grid(1024)
COUPLINGS = np.array([0.0, 1.0, 2.0, 4.0])


@numba.njit(parallel=True, cache=True)
def growth(draws, couplings, dt, steps):
    """The factor by which the norm has grown, for each coupling and draw."""
    factors = np.empty((len(couplings), len(draws)))
    for j in numba.prange(len(draws)):
        for i, coupling in enumerate(couplings):
            stepper = fd.make_stepper(draws[j], dt, "picard2", coupling=coupling)
            stepper.advance(steps)
            factors[i, j] = fd.blocks.sobolev_norm(stepper.get_state()) / fd.blocks.sobolev_norm(draws[j])
    return factors


def rough_draws(count):
    return np.array([fd.rough_data(GRID, theta=1.8, seed=seed, max_mode=GRID.n // 4 - 1) for seed in range(count)])


if __name__ == "__main__":
    for coupling, factors in zip(COUPLINGS, growth(rough_draws(32), COUPLINGS, 0.01, 200), strict=True):
        print(f"coupling {coupling:g}: at t = 2 the norm has grown by {factors.mean():.3f} ± {factors.std():.3f}")
