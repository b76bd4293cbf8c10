"""Dirac–Klein–Gordon and Maxwell–Dirac as the manual writes them, by DOP853. It shares no code with the package."""

import numpy as np
from scipy.integrate import solve_ivp

import fastdirac as fd
from tests.oracle import MATRICES, rate_of


class System:
    """Its fields always have an axis for the direction."""

    def __init__(self, equation):
        self.equation, self.is_maxwell = equation, type(equation).__name__ == "MaxwellDirac"
        lines, self.sides = equation.grid.axes, equation.grid.shape
        self.points = np.meshgrid(*(line.x for line in lines), indexing="ij", sparse=True)
        self.ks = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(line.n, line.dx) for line in lines), indexing="ij")
        self.k2, self.axes = sum(k**2 for k in self.ks), tuple(range(-len(lines), 0))
        self.over_k2 = 1 / np.where(self.k2, self.k2, np.inf)
        self.is_kept = np.all([abs(k) * line.dx < np.pi - 1e-9 for k, line in zip(self.ks, lines, strict=True)], axis=0)
        matrices = MATRICES[equation.components]
        directions = 3 if equation.components == 4 else len(lines)
        self.matrices = matrices[:directions] if self.is_maxwell else matrices[-1:]
        self.shape = (len(self.matrices), *self.sides)
        self.users_shape = self.shape if len(self.matrices) > 1 else self.sides

    def filtered(self, symbol, values):
        return np.fft.ifftn(symbol * np.fft.fftn(values, axes=self.axes), axes=self.axes).real

    def transverse(self, vector):
        modes = np.fft.fftn(vector, axes=self.axes) * self.is_kept
        divergence = sum(k * part for k, part in zip(self.ks, modes, strict=False))
        modes[: len(self.ks)] -= np.array(self.ks) * divergence * self.over_k2
        return np.fft.ifftn(modes, axes=self.axes).real

    def flat(self, state):
        fields = (np.broadcast_to(part, self.users_shape) for part in state[1:])
        return np.concatenate([np.ravel(part) for part in (state.phi, *fields)]).astype(complex)

    def parts(self, y):
        size = np.prod(self.shape)
        phi, field, rate = np.split(y, [-2 * size, -size])
        return phi.reshape(-1, *self.sides), field.real.reshape(self.shape), rate.real.reshape(self.shape)

    def state(self, y):
        phi, field, rate = self.parts(y)
        return fd.CoupledState(phi, field.reshape(self.users_shape), rate.reshape(self.users_shape))

    def derivative(self):
        equation, c = self.equation, self.equation.c
        without_field = rate_of(equation, np.zeros((equation.components, *self.sides)))

        def of(t, y):
            phi, field, rate = self.parts(y)
            images = np.tensordot(self.matrices, phi, 1)
            densities, coupled = (phi.conj() * images).sum(1).real, (field[:, None] * images).sum(0)
            force = -self.filtered(self.k2, field)
            if self.is_maxwell:
                potential = equation.charge_squared * self.filtered(self.over_k2, (abs(phi) ** 2).sum(0))
                of_phi = potential * phi - coupled
                of_rate = c**2 * (force + equation.charge_squared * self.transverse(densities))
            else:
                (g2, g3), gamma = equation.self_interaction, equation.absorption
                force -= (equation.field_mass * c) ** 2 * field + g2 * field**2 + g3 * field**3
                of_phi = equation.yukawa * coupled
                of_rate = c**2 * (force - equation.yukawa * densities)
                of_rate -= 2 * (gamma(t, *self.points) if callable(gamma) else gamma) * rate
            return np.concatenate([without_field(t, phi) - 1j * of_phi.ravel(), rate.ravel(), of_rate.ravel()])

        return of


def exact_states(equation, state, times, t_start=0, rtol=1e-13):
    system = System(equation)
    y, derivative, states = system.flat(state), system.derivative(), []
    for start, end in zip([t_start, *times], times, strict=False):
        y = solve_ivp(derivative, (start, end), y, "DOP853", rtol=rtol, atol=rtol / 100).y[:, -1]
        states.append(system.state(y))
    return states


def gap(state, expected):
    """The largest relative difference of any member."""
    return max(abs(one - other).max() / abs(other).max() for one, other in zip(state, expected, strict=True))
