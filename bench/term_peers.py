"""Strang's step with users' terms, as an expert would write it with SciPy and with JAX, on any grid.

Both tabulate the flight and all that is static, skip the entries that are 0, and merge the half kicks.
"""

from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
from scipy import fft

import fastdirac as fd

jax.config.update("jax_enable_x64", True)


def _entries(matrices):
    """By row, the pairs of a column and its values."""
    size = matrices.shape[-1]
    rows = [[] for _ in range(size)]
    for row, column in product(range(size), repeat=2):
        if abs(matrices[..., row, column]).max() > 1e-15:
            rows[row].append((column, np.ascontiguousarray(matrices[..., row, column])))
    return rows


def flight_of(equation, dt):
    alpha, beta = fd.dirac_matrices(equation.components)
    ks = np.meshgrid(*(line.k for line in equation.grid.axes), indexing="ij")
    symbol = sum(map(np.multiply.outer, ks, alpha)) + equation.mass * beta
    omega = np.sqrt(sum(k * k for k in ks) + equation.mass**2)[..., None, None]
    return _entries(np.cos(dt * omega) * np.eye(len(beta)) - 1j * dt * np.sinc(dt * omega / np.pi) * symbol)


def multiply(rows, phi, new, work):
    for target, ((column, values), *others) in zip(new, rows, strict=True):
        np.multiply(values, phi[column], out=target)
        for column, values in others:
            target += np.multiply(values, phi[column], out=work)
    return new, phi


def _kick_of_matrices(equation, time):
    values, vectors = np.linalg.eigh(sum(np.multiply.outer(each.field, each.matrix) for each in equation.terms))
    return _entries(vectors * np.exp(-1j * time * values)[..., None, :] @ vectors.conj().swapaxes(-1, -2))


def _response_of(equation):
    return getattr(equation.terms[0], "response", None) if equation.terms else None


def _has_matrices(equation):
    return bool(equation.terms) and isinstance(equation.terms[0], fd.MatrixPotential)


def with_scipy(equation, phi0, dt):
    """The function that comes back takes steps from phi0, and leaves the last half kick out."""
    axes, half, flight = range(1, phi0.ndim), len(phi0) // 2, flight_of(equation, dt)
    work, turn, angle = np.empty_like(phi0[0]), np.empty_like(phi0[0]), np.empty(phi0.shape[1:])
    potential, response = equation.potential, _response_of(equation)

    def cis(angles):
        np.cos(angles, out=turn.real)
        np.sin(angles, out=turn.imag)
        return turn

    def kick(phi, spare, step):
        time = dt if step else dt / 2
        if _has_matrices(equation):
            return multiply(tables[time], phi, spare, work)
        parts = phi.view(float).reshape(*phi.shape, 2)
        squares = np.einsum("c...r,c...r->c...", parts, parts)
        density = squares[:half].sum(axis=0) - squares[half:].sum(axis=0)
        density = time * (response(density) if response else density)
        if isinstance(potential, fd.Modulated):
            envelope = dt / 2 * sum(potential.envelope((step + side) * dt) for side in (0.5, -0.5)[: 1 + bool(step)])
            field = -time * potential.static - envelope * potential.profile
            phi[:half] *= cis(np.subtract(field, density, out=angle))
            phi[half:] *= cis(np.add(field, density, out=angle))
        else:
            phi[half:] *= np.multiply(cis(density), tables[time], out=work)
            phi[:half] *= np.multiply(np.conjugate(turn, out=turn), tables[time], out=work)
        return phi, spare

    tables = {time: _table(equation, time) for time in (dt, dt / 2)}

    def run(steps):
        phi, spare = phi0.copy(), np.empty_like(phi0)
        for step in range(steps):
            phi, spare = kick(phi, spare, step)
            phi, spare = multiply(flight, fft.fftn(phi, axes=axes, overwrite_x=True), spare, work)
            phi = fft.ifftn(phi, axes=axes, overwrite_x=True)
        return phi

    return run


def _table(equation, time):
    if _has_matrices(equation):
        return _kick_of_matrices(equation, time)
    return None if isinstance(equation.potential, fd.Modulated) else np.exp(-1j * time * equation.potential)


def with_jax(equation, phi0, dt):
    """The envelope must be the cosine."""
    axes, response = tuple(range(1, phi0.ndim)), _response_of(equation)
    signs = fd.dirac_matrices(len(phi0))[1].diagonal().real.reshape(-1, *[1] * len(axes))
    is_modulated = isinstance(equation.potential, fd.Modulated)

    def as_arguments(rows):
        return [{column: jnp.asarray(values) for column, values in row} for row in rows]

    def multiply(rows, phi):
        return jnp.stack([sum(values * phi[column] for column, values in row.items()) for row in rows])

    def kick(phi, table, time, envelope):
        if _has_matrices(equation):
            return multiply(table, phi)
        density = (signs * (phi.real**2 + phi.imag**2)).sum(axis=0)
        angle = time * (response(density) if response else density)
        if is_modulated:
            field = time * table[0] + envelope * table[1]
            table = jnp.cos(field) - 1j * jnp.sin(field)
        return phi * table * (jnp.cos(angle) - 1j * signs * jnp.sin(angle))

    @jax.jit
    def run(phi, flight, half, whole, steps):
        def fly(phi):
            return jnp.fft.ifftn(multiply(flight, jnp.fft.fftn(phi, axes=axes)), axes=axes)

        def later(step, phi):
            return fly(kick(phi, whole, dt, dt / 2 * (jnp.cos((step - 0.5) * dt) + jnp.cos((step + 0.5) * dt))))

        return jax.lax.fori_loop(1, steps, later, fly(kick(phi, half, dt / 2, dt / 2 * np.cos(dt / 2))))

    def table(time):
        if is_modulated:
            return jnp.asarray([equation.potential.static, equation.potential.profile])
        return (as_arguments if _has_matrices(equation) else jnp.asarray)(_table(equation, time))

    arguments = jnp.asarray(phi0), as_arguments(flight_of(equation, dt)), table(dt / 2), table(dt)
    return lambda steps: np.asarray(run(*arguments, steps))


PEERS = {"SciPy": with_scipy, "JAX": with_jax}
