"""Pair creation by running every negative-energy state, in plain NumPy. It shares no code with the package."""

from itertools import pairwise

import numpy as np

from tests.oracle import MATRICES

_YOSHIDA = np.array([1, -(2 ** (1 / 3)), 1]) / (2 - 2 ** (1 / 3))


class FullSum:
    """Arrays have the grid's axes first, then the components, and then the states."""

    def __init__(self, equation):
        self.equation, grid = equation, equation.grid
        self.points = np.meshgrid(*(line.x for line in grid.axes), indexing="ij", sparse=True)
        self.k = np.meshgrid(*(line.k for line in grid.axes), indexing="ij")
        self.axes = tuple(range(len(grid.shape)))
        *self.alpha, self.beta = MATRICES[equation.components]
        self.free = sum(equation.c * k[..., None, None] * alpha for k, alpha in zip(self.k, self.alpha, strict=False))
        self.free = self.free + equation.mass * equation.c**2 * self.beta

    def value(self, term, t):
        return term(t, *self.points) if callable(term) else term

    def fields(self, t, only_uniform=False):
        """V, and the matrix of S and A."""
        vector = self.value(self.equation.vector_potential, t)
        vector = [self.value(part, t) for part in vector] if isinstance(vector, tuple) else [vector]
        parts = [(self.value(self.equation.scalar_potential, t), self.beta)]
        parts += [(-np.asarray(part), alpha) for part, alpha in zip(vector, self.alpha, strict=False)]
        matrices = (np.multiply.outer(part, matrix) * (not (only_uniform and np.ptp(part))) for part, matrix in parts)
        return np.asarray(self.value(self.equation.potential, t)), sum(matrices)

    def sea(self, sign, t):
        vectors = np.linalg.eigh(self.free + self.fields(t, only_uniform=True)[1])[1]
        return np.split(vectors, 2, axis=-1)[sign > 0]

    def flow(self, matrix, time):
        size = np.sqrt((matrix @ matrix)[..., :1, :1].real)
        return np.cos(time * size) * np.eye(len(self.beta)) - 1j * time * np.sinc(time * size / np.pi) * matrix

    def __call__(self, times, dt, sign=-1, breaks=()):
        """The number, the occupation and the density at each time after the first, by a splitting of order 4."""
        shape, sea = self.equation.grid.shape, self.sea(sign, times[0])
        modes = np.einsum("...cs,...m->...cms", sea, np.eye(np.prod(shape)).reshape(*shape, -1))
        modes, found = modes.reshape(*shape, len(self.beta), -1), []
        ends = sorted({*times, *breaks})
        for start, end in pairwise(ends):
            steps, t = int(np.ceil((end - start) / dt)), start
            halves = {part: self.flow(self.free, part / 2) for part in _YOSHIDA * (end - start) / steps}
            for part in np.tile(_YOSHIDA * (end - start) / steps, steps):
                potential, matrix = self.fields(t + part / 2)
                kick = np.exp(-1j * part * potential)[..., None, None] * self.flow(matrix, part)
                phi = kick @ np.fft.ifftn(halves[part] @ modes, axes=self.axes)
                modes, t = halves[part] @ np.fft.fftn(phi, axes=self.axes), t + part
            if end in times:
                other = self.sea(-sign, end)
                created = other @ (other.conj().swapaxes(-1, -2) @ modes)
                occupation = (abs(created) ** 2).sum(axis=(-1, -2))
                density = (abs(np.fft.ifftn(created, axes=self.axes, norm="ortho")) ** 2).sum(axis=(-1, -2))
                found.append((occupation.sum(), occupation, density / np.prod([a.dx for a in self.equation.grid.axes])))
        return [np.array(each) for each in zip(*found, strict=True)]
