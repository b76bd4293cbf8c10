"""The exact solution on a grid, by SciPy's DOP853. It reads an equation's arguments, and shares no code with it."""

import numpy as np
from scipy.integrate import solve_ivp

SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ZERO, UNIT = np.zeros((2, 2)), np.eye(2)
MATRICES = {  # the α, and then β
    2: SIGMA,
    4: np.array([*(np.block([[ZERO, each], [each, ZERO]]) for each in SIGMA), np.diag([1, 1, -1, -1])]),
}


def rate_of(equation, phi0):
    """∂t Φ, as a function of t and the flattened state."""
    grid = equation.grid
    lines = [getattr(grid, f"along_{name}", grid) for name in "xyz"[: np.ndim(phi0) - 1]]
    points = np.meshgrid(*(line.x for line in lines), indexing="ij", sparse=True)
    ks = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(line.n, line.dx) for line in lines), indexing="ij", sparse=True)
    axes, k2 = tuple(range(-len(lines), 0)), sum(k**2 for k in ks)
    c, power = getattr(equation, "c", 1), getattr(equation, "power", 1)

    def term(name, t):
        value = getattr(equation, name, 0)
        return value(t, *points) if callable(value) else value

    def rate(t, y):
        phi = y.reshape(np.shape(phi0))
        turned = [np.tensordot(sigma, phi, 1) for sigma in MATRICES[len(phi0)]]
        rho, (*currents, g) = (abs(phi) ** 2).sum(0), ((phi.conj() * each).sum(0).real for each in turned)
        potential = term("potential", t) - 1j * term("absorption", t) + term("density_coupling", t) * rho
        if type(equation).__name__ == "DiracPoisson":
            potential = potential + equation.strength * np.fft.ifftn(np.fft.fftn(rho) / np.where(k2, k2, np.inf)).real
        mass = equation.mass * c**2 + term("scalar_potential", t) + equation.coupling * np.sign(g) * abs(g) ** power
        vector = term("vector_potential", t)
        vector = (
            [vector]
            if np.shape(phi0)[:-1] == (2,)
            else [part(t, *points) if callable(part) else part for part in vector]
        )
        total = potential * phi + mass * turned[-1]
        for k, sigma_phi in zip(ks, turned, strict=False):
            total += c * np.fft.ifftn(k * np.fft.fftn(sigma_phi, axes=axes), axes=axes)
        for part, current, sigma_phi in zip(vector, currents, turned, strict=False):
            total += (term("current_coupling", t) * current - part) * sigma_phi
        for each in getattr(equation, "terms", ()):
            image = np.tensordot(each.matrix, phi, 1)
            if hasattr(each, "field"):
                total += (each.field(t, *points) if callable(each.field) else each.field) * image
            else:
                density = (phi.conj() * image).sum(0).real
                total += each.strength * (each.response(density) if each.response else density) * image
        return -1j * total.ravel()

    return rate


def exact_states(equation, phi0, times, t_start=0, max_step=np.inf):
    rate = rate_of(equation, phi0)
    states, state = [], np.asarray(phi0, complex).ravel()
    for start, end in zip([t_start, *times], times, strict=False):
        state = solve_ivp(rate, (start, end), state, "DOP853", rtol=1e-13, atol=1e-15, max_step=max_step).y[:, -1]
        states.append(state.reshape(np.shape(phi0)))
    return np.array(states)
