"""Strang's step for the two systems with a field that evolves, as an expert would write it with SciPy.

The real fields take real transforms and stay in modes. All that is static is tabulated, and the half kicks are merged.
"""

import numpy as np
from scipy import fft

import fastdirac as fd
from bench.term_peers import flight_of, multiply


class _Field:
    """The spectra of a field and its rate, with the directions first."""

    def __init__(self, equation, state, dt):
        lines, self.sides = equation.grid.axes, equation.grid.shape
        last = 2 * np.pi * fft.rfftfreq(lines[-1].n, lines[-1].dx)
        self.axes, self.ks = range(-len(lines), 0), np.ix_(*(line.k for line in lines[:-1]), last)
        self.k2 = sum(k * k for k in self.ks)
        omega = np.sqrt(self.k2 + getattr(equation, "field_mass", 0) ** 2)
        self.turn = np.cos(dt * omega), dt * np.sinc(dt * omega / np.pi), -omega * np.sin(dt * omega)
        self.field, self.rate = (self.spectrum(part.reshape(-1, *self.sides)) for part in state[1:])

    def spectrum(self, values):
        return fft.rfftn(values, axes=self.axes)

    def values(self, spectrum):
        return fft.irfftn(spectrum, self.sides, axes=self.axes)

    def fly(self):
        cosine, of_rate, of_field = self.turn
        push = of_field * self.field
        self.field *= cosine
        self.field += of_rate * self.rate
        self.rate *= cosine
        self.rate += push


def _cis(angles):
    turn = np.empty(angles.shape, complex)
    np.cos(angles, out=turn.real)
    np.sin(angles, out=turn.imag)
    return turn


def _squares(phi):
    parts = phi.view(float).reshape(*phi.shape, 2)
    return np.einsum("c...r,c...r->c...", parts, parts)


def _yukawa_kick(equation, field, dt):
    half = equation.components // 2
    tables = {time: np.exp(-1j * time * equation.potential) for time in (dt, dt / 2)}

    def kick(phi, time):
        squares = _squares(phi)
        density = squares[:half].sum(axis=0) - squares[half:].sum(axis=0)
        turn = _cis(time * equation.yukawa * field.values(field.field[0]))
        phi[half:] *= turn * tables[time]
        phi[:half] *= np.conjugate(turn, out=turn) * tables[time]
        field.rate -= field.spectrum(time * equation.yukawa * density)
        return phi

    return kick


def _current(phi):
    """Half of it, in Dirac's representation."""
    a, b = phi[:2].conj()
    first, second = a * phi[3], b * phi[2]
    return np.array([first.real + second.real, first.imag - second.imag, (a * phi[2] - b * phi[3]).real])


def _maxwell_kick(equation, field, dt):
    """For four components."""
    over_k2 = 1 / np.where(field.k2, field.k2, np.inf)
    lines = equation.grid.axes
    is_kept = np.prod(
        np.broadcast_arrays(*(abs(k) < np.pi / x.dx - 1e-9 for k, x in zip(field.ks, lines, strict=True))), 0
    )
    green, of_source = equation.charge_squared * over_k2, 2 * equation.charge_squared * is_kept

    def turned(phi, cosine, along_z, lowering, raising):
        new = phi * cosine
        for target, (up, down) in ((new[:2], phi[2:]), (new[2:], phi[:2])):
            target[0] += along_z * up + lowering * down
            target[1] += raising * up - along_z * down
        return new

    def kick(phi, time):
        potential = field.values(green * field.spectrum(_squares(phi).sum(axis=0))) + equation.potential
        vector = field.values(field.field)
        size = np.sqrt(np.einsum("d...,d...->...", vector, vector) + 1e-300)
        vector /= size
        angle = time / 2 * size
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y, z = sine * vector
        half_turn = cosine, 1j * z, y + 1j * x, 1j * x - y
        phi = turned(phi, *half_turn)

        current, sinc = _current(phi), cosine * sine / angle
        vector *= (1 - sinc) * np.einsum("d...,d...->...", vector, current)
        source = field.spectrum(time * (sinc * current + vector))
        divergence = over_k2 * sum(k * part for k, part in zip(field.ks, source, strict=False))
        for k, part in zip(field.ks, source, strict=False):
            part -= k * divergence
        source *= of_source
        field.rate += source

        phi = turned(phi, *half_turn)
        phi *= _cis(-time * potential)
        return phi

    return kick


def with_scipy(equation, state, dt):
    """For c = 1 and no self-interaction. The function that comes back takes further steps, and returns the field."""
    field, flight = _Field(equation, state, dt), flight_of(equation, dt)
    kick = (_maxwell_kick if isinstance(equation, fd.MaxwellDirac) else _yukawa_kick)(equation, field, dt)
    phi, spare, work, time = state.phi.copy(), np.empty_like(state.phi), np.empty_like(state.phi[0]), dt / 2

    def advance(steps):
        nonlocal phi, spare, time
        for _ in range(steps):
            phi, time = fft.fftn(kick(phi, time), axes=field.axes, overwrite_x=True), dt
            phi, spare = multiply(flight, phi, spare, work)
            phi = fft.ifftn(phi, axes=field.axes, overwrite_x=True)
            field.fly()
        return field.values(field.field).reshape(state.field.shape)

    return advance
