"""A Dirac–Klein–Gordon solver as one compiled function, with Yukawa's coupling:

    i ∂t Φ = −iα ∂x Φ + (m + gS) βΦ
    ∂tt S − ∂xx S + M² S = −g Φ*βΦ

The conserved energy is that of Φ in the scalar potential gS, plus ½∫ (∂t S)² + (∂x S)² + M²S². A step is a
Strang splitting: half a step of the free field, a whole step of Φ with S frozen, and another half step of the
field.
"""

import numba
import numpy as np

import fastdirac as fd

GRID = fd.Grid(256, -16, 16)
G, FIELD_MASS = 2.0, 0.8


@numba.njit(cache=True)
def simulate(phi, field, velocity, length, g, field_mass, dt, steps):
    """Return Φ, S and ∂t S after the steps."""
    n = field.size
    omega = np.hypot(2 * np.pi * np.fft.rfftfreq(n, length / n), field_mass)
    cosine, sine = np.cos(omega * dt / 2), np.sin(omega * dt / 2)

    def half_step_of_free_field(a, a_t):
        a_hat, a_t_hat = np.fft.rfft(a), np.fft.rfft(a_t)
        a_new, a_t_new = cosine * a_hat + sine / omega * a_t_hat, cosine * a_t_hat - sine * omega * a_hat
        return np.fft.irfft(a_new, n), np.fft.irfft(a_t_new, n)

    stepper = fd.make_stepper(phi, dt, "strang", length, coupling=0.0, scalar_potential=g * field)
    state = stepper.get_state()
    for _ in range(steps):
        field, velocity = half_step_of_free_field(field, velocity)
        before = np.abs(state[0]) ** 2 - np.abs(state[1]) ** 2
        stepper.set_scalar_potential(g * field)
        stepper.advance(1)
        stepper.get_state(state)
        after = np.abs(state[0]) ** 2 - np.abs(state[1]) ** 2
        field, velocity = half_step_of_free_field(field, velocity - g * dt * (before + after) / 2)
    return state, field, velocity


def energy(phi, field, velocity):
    slope = np.fft.ifft(1j * GRID.k * np.fft.fft(field)).real
    of_field = GRID.dx / 2 * (velocity**2 + slope**2 + FIELD_MASS**2 * field**2).sum()
    return fd.energy(fd.Dirac(GRID, coupling=0, scalar_potential=G * field), phi) + of_field


def start():
    return fd.wave_packet(fd.Dirac(GRID), momentum=1), 0.3 * np.exp(-(GRID.x**2)), np.zeros(GRID.n)


def run(steps, t_end=4.0):
    return simulate(*start(), GRID.length, G, FIELD_MASS, t_end / steps, steps)


if __name__ == "__main__":
    for steps in (100, 200, 400):
        print(f"{steps} steps: the energy changes by {energy(*run(steps)) / energy(*start()) - 1:+.2e} of itself")
