"""uli1, uli2 and strang for a given V, as an expert would write them with SciPy and with JAX.

Both precompute every table, keep the spectra from step to step, batch their transforms, use real
transforms for real fields, and merge Strang's half steps. Each takes (equation, phi0, dt, scheme)
and returns a function that takes a number of steps from phi0 and returns the state.
"""

import jax
import jax.numpy as jnp
import numpy as np
from scipy import fft

jax.config.update("jax_enable_x64", True)

SCHEMES = ("uli1", "uli2", "strang")
SIGNS = np.array([[1], [-1]])


def _mix(pair):
    """(φ1, φ2) → (u, v), and twice the way back."""
    return pair[::-1] + SIGNS * pair


class Tables:
    def __init__(self, equation, dt):
        k, m, n = equation.grid.k, equation.mass, equation.grid.n
        self.potential = equation.potential_at(0)
        shift, half = np.exp(-1j * SIGNS * dt * k), np.exp(0.5j * SIGNS * dt * k) * np.sinc(dt * k / (2 * np.pi))
        self.shift, self.mass_term = shift, -1j * dt * m * np.sinc(dt * k / np.pi)
        average = -0.5j * dt * equation.coupling * shift.conj() * np.sinc(dt * k / np.pi)
        self.average, self.real_average = average, 1j * average[:, : n // 2 + 1]
        self.phase = 1 - 1j * dt * fft.ifft(half * fft.fft(self.potential)).real
        omega = np.hypot(k, m)
        sine = dt * np.sinc(dt * omega / np.pi)
        self.diagonal, self.cross = np.cos(dt * omega) - 1j * SIGNS * m * sine, -1j * k * sine
        self.kicks = {part: np.exp(-1j * part * dt * self.potential) for part in (0.5, 1.0)}


def with_scipy(equation, phi0, dt, scheme):
    t, n = Tables(equation, dt), equation.grid.n
    waves, squares, work, other = np.empty((4, 2, n), complex)
    reals, spare = np.empty((2, 2, n))

    def densities(field):
        np.square(field.real, out=reals)
        return np.add(reals, np.square(field.imag, out=spare), out=reals)

    def uli_step(spectra):
        waves[:] = spectra
        u = fft.ifft(waves, overwrite_x=True)
        rates = fft.rfft(densities(u)[::-1])
        rates *= t.real_average
        cubic = fft.fft(np.multiply(u[::-1], u[::-1], out=squares), overwrite_x=True)
        cubic = fft.ifft(np.multiply(cubic, t.average, out=cubic), overwrite_x=True)
        cubic *= np.conjugate(u, out=work)
        work[:] = t.phase
        work.imag -= fft.irfft(rates, n, overwrite_x=True)
        cubic += np.multiply(work, u, out=work)
        np.multiply(t.mass_term, spectra[::-1], out=other)
        np.multiply(fft.fft(cubic, overwrite_x=True), t.shift, out=spectra)
        spectra += other
        if scheme == "uli2":
            mass = equation.mass + equation.coupling * (u[0] * u[1].conj()).real
            np.multiply(u, -dt * dt / 2 * (t.potential**2 + mass**2), out=work)
            np.add(work, np.multiply(u[::-1], -dt * dt * t.potential * mass, out=other), out=work)
            spectra += fft.fft(work, overwrite_x=True)

    def kick(phi, part):
        angle = np.subtract(*densities(phi), out=spare[0])
        angle *= part * dt * equation.coupling
        np.cos(angle, out=work[1].real)
        np.sin(angle, out=work[1].imag)
        np.conjugate(work[1], out=work[0])
        phi *= np.multiply(work, t.kicks[part], out=work)

    def run(steps):
        if scheme != "strang":
            spectra = fft.fft(_mix(phi0))
            for _ in range(steps):
                uli_step(spectra)
            return _mix(fft.ifft(spectra)) / 2
        phi = phi0.copy()
        for step in range(steps):
            kick(phi, 1.0 if step else 0.5)
            phi = fft.fft(phi, overwrite_x=True)
            np.multiply(t.cross, phi[::-1], out=other)
            phi *= t.diagonal
            phi = fft.ifft(np.add(phi, other, out=phi), overwrite_x=True)
        kick(phi, 0.5)
        return phi

    return run


def with_jax(equation, phi0, dt, scheme):
    t, n = Tables(equation, dt), equation.grid.n

    def uli_step(_, spectra):
        u = jnp.fft.ifft(spectra)
        v = u[::-1]
        rates = jnp.fft.irfft(t.real_average * jnp.fft.rfft(v.real**2 + v.imag**2), n)
        bracket = (t.phase - 1j * rates) * u + u.conj() * jnp.fft.ifft(t.average * jnp.fft.fft(v * v))
        new = t.shift * jnp.fft.fft(bracket) + t.mass_term * spectra[::-1]
        if scheme == "uli1":
            return new
        mass = equation.mass + equation.coupling * (u[0] * u[1].conj()).real
        return new - dt * dt / 2 * jnp.fft.fft((t.potential**2 + mass**2) * u + 2 * t.potential * mass * v)

    def kick(phi, part):
        densities = phi.real**2 + phi.imag**2
        angle = part * dt * equation.coupling * (densities[0] - densities[1])
        return phi * t.kicks[part] * (jnp.cos(angle) - 1j * SIGNS * jnp.sin(angle))

    def flight(phi):
        spectra = jnp.fft.fft(phi)
        return jnp.fft.ifft(t.diagonal * spectra + t.cross * spectra[::-1])

    @jax.jit
    def run(phi, steps):
        if scheme != "strang":
            return _mix(jnp.fft.ifft(jax.lax.fori_loop(0, steps, uli_step, jnp.fft.fft(_mix(phi))))) / 2
        return kick(jax.lax.fori_loop(1, steps, lambda _, phi: flight(kick(phi, 1.0)), flight(kick(phi, 0.5))), 0.5)

    data = jnp.asarray(phi0)
    return lambda steps: np.asarray(run(data, steps))


PEERS = {"SciPy": with_scipy, "JAX": with_jax}
