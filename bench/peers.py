"""uli1, uli2 and strang for a given V, as an expert would write them with SciPy and with JAX; lie too, with SciPy.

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
        if scheme.startswith("uli"):
            spectra = fft.fft(_mix(phi0))
            for _ in range(steps):
                uli_step(spectra)
            return _mix(fft.ifft(spectra)) / 2
        phi = phi0.copy()
        for step in range(steps):
            kick(phi, 1.0 if step or scheme == "lie" else 0.5)
            phi = fft.fft(phi, overwrite_x=True)
            np.multiply(t.cross, phi[::-1], out=other)
            phi *= t.diagonal
            phi = fft.ifft(np.add(phi, other, out=phi), overwrite_x=True)
        if scheme == "strang":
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


def _linear_tables(equation, dt):
    """For the plane, without mass or coupling: the half kick, and the flight's cosine and its two corners."""
    plane = equation.grid
    k = plane.kx + 1j * plane.ky
    sine = -1j * dt * np.sinc(dt * abs(k) / np.pi)
    return np.exp(-0.5j * dt * equation.potential_at(0)), np.cos(dt * abs(k)), np.array([sine * k.conj(), sine * k])


def plane_with_scipy(equation, phi0, dt):
    half, cosine, corners = _linear_tables(equation, dt)
    whole, other = half * half, np.empty_like(phi0)

    def run(steps):
        phi = phi0 * half
        for step in range(steps, 0, -1):
            phi = fft.fft2(phi, overwrite_x=True)
            np.multiply(corners, phi[::-1], out=other)
            phi *= cosine
            phi = fft.ifft2(np.add(phi, other, out=phi), overwrite_x=True)
            phi *= whole if step > 1 else half
        return phi

    return run


def strang_in_the_plane(equation, phi0, dt):
    """With SciPy, the mass and the coupling."""
    plane, m, potential = equation.grid, equation.mass, equation.potential_at(0)
    k = plane.kx + 1j * plane.ky
    omega = np.hypot(abs(k), m)
    sine = -1j * dt * np.sinc(dt * omega / np.pi)
    diagonal, corners = np.cos(dt * omega) + SIGNS[..., None] * m * sine, np.array([sine * k.conj(), sine * k])
    kicks, work = {part: np.exp(-1j * part * dt * potential) for part in (0.5, 1.0)}, np.empty_like(phi0)

    def kick(phi, part):
        angle = np.subtract(*(phi.real**2 + phi.imag**2))
        angle *= part * dt * equation.coupling
        np.cos(angle, out=work[1].real)
        np.sin(angle, out=work[1].imag)
        np.conjugate(work[1], out=work[0])
        phi *= np.multiply(work, kicks[part], out=work)

    def run(steps):
        kick(phi := phi0.copy(), 0.5)
        for step in range(steps, 0, -1):
            phi = fft.fft2(phi, overwrite_x=True)
            np.multiply(corners, phi[::-1], out=work)
            phi *= diagonal
            phi = fft.ifft2(np.add(phi, work, out=phi), overwrite_x=True)
            kick(phi, 1.0 if step > 1 else 0.5)
        return phi

    return run


def plane_with_jax(equation, phi0, dt):
    @jax.jit
    def run(phi, half, cosine, corners, steps):
        def flight(phi):
            spectra = jnp.fft.fft2(phi)
            return jnp.fft.ifft2(cosine * spectra + corners * spectra[::-1])

        whole = half * half
        return half * jax.lax.fori_loop(1, steps, lambda _, phi: flight(whole * phi), flight(half * phi))

    arrays = [jnp.asarray(array) for array in (phi0, *_linear_tables(equation, dt))]
    return lambda steps: np.asarray(run(*arrays, steps))


def plane_with_dirac_wavepacket(equation, phi0, dt):
    """As it comes from PyPI: single precision, pyFFTW, and arrays whose first axis is y."""
    from dirac_wavepacket.grid import Grid
    from dirac_wavepacket.propagator import SplitOperatorPropagator

    plane = equation.grid
    grid = Grid(*plane.shape, plane.along_x.length, plane.along_y.length)
    propagator = SplitOperatorPropagator(grid, equation.potential_at(0).T.copy(), 1.0, 0.0, 0.0, dt)
    data = np.ascontiguousarray(phi0.swapaxes(1, 2), np.complex64)

    def run(steps):
        phi = data.copy()
        for _ in range(steps):
            propagator.step(phi)
        return phi.swapaxes(1, 2)

    return run


IN_THE_PLANE = {"SciPy": plane_with_scipy, "JAX": plane_with_jax, "dirac-wavepacket": plane_with_dirac_wavepacket}


def _box_tables(equation, dt):
    """The half kick of V, and the flight's entries: the diagonal, and the factors of kz and of kx + iky."""
    box, m = equation.grid, equation.mass
    omega = np.sqrt(box.kx**2 + box.ky**2 + box.kz**2 + m * m)
    sine = -1j * dt * np.sinc(dt * omega / np.pi)
    diagonal = np.cos(dt * omega) + m * sine
    across = box.kx + 1j * box.ky
    half = np.exp(-0.5j * dt * np.asarray(equation.potential))
    return half, diagonal, diagonal.conj(), sine * box.kz, sine * across, sine * across.conj()


def box_with_scipy(equation, phi0, dt):
    half, upper, lower, along, plus, minus = _box_tables(equation, dt)
    new, work, turn = np.empty_like(phi0), np.empty_like(phi0[0]), np.empty_like(phi0[0])

    def kick(phi, part):
        squares = np.einsum("c...r,c...r->c...", *[phi.view(float).reshape(*phi.shape, 2)] * 2)
        angle = (squares[0] + squares[1] - squares[2] - squares[3]) * (part * dt * equation.coupling)
        np.cos(angle, out=turn.real)
        np.sin(angle, out=turn.imag)
        phase = half if part < 1 else half * half
        phi[2:] *= np.multiply(turn, phase, out=work)
        phi[:2] *= np.multiply(np.conjugate(turn, out=turn), phase, out=work)

    def flight(phi, new):
        phi = fft.fftn(phi, axes=(1, 2, 3), overwrite_x=True)
        for row, diagonal in enumerate((upper, upper, lower, lower)):
            np.multiply(diagonal, phi[row], out=new[row])
            (np.subtract if row % 2 else np.add)(new[row], np.multiply(along, phi[row ^ 2], out=work), out=new[row])
            new[row] += np.multiply(plus if row % 2 else minus, phi[3 - row], out=work)
        return fft.ifftn(new, axes=(1, 2, 3), overwrite_x=True), phi

    def run(steps):
        kick(phi := phi0.copy(), 0.5)
        spare = new
        for step in range(steps, 0, -1):
            phi, spare = flight(phi, spare)
            kick(phi, 1.0 if step > 1 else 0.5)
        return phi

    return run


def box_with_jax(equation, phi0, dt):
    signs = np.array([1, 1, -1, -1]).reshape(4, 1, 1, 1)

    @jax.jit
    def run(phi, half, upper, lower, along, plus, minus, steps):
        def kick(phi, part):
            angle = part * dt * equation.coupling * (signs * (phi.real**2 + phi.imag**2)).sum(axis=0)
            return phi * (half if part < 1 else half * half) * (jnp.cos(angle) - 1j * signs * jnp.sin(angle))

        def flight(phi):
            a, b, c, d = jnp.fft.fftn(phi, axes=(1, 2, 3))
            first, second = upper * a + along * c + minus * d, upper * b - along * d + plus * c
            third, fourth = lower * c + along * a + minus * b, lower * d - along * b + plus * a
            return jnp.fft.ifftn(jnp.stack([first, second, third, fourth]), axes=(1, 2, 3))

        return kick(jax.lax.fori_loop(1, steps, lambda _, phi: flight(kick(phi, 1.0)), flight(kick(phi, 0.5))), 0.5)

    arrays = [jnp.asarray(array) for array in (phi0, *_box_tables(equation, dt))]
    return lambda steps: np.asarray(run(*arrays, steps))


IN_A_BOX = {"SciPy": box_with_scipy, "JAX": box_with_jax}
