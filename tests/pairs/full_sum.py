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
        """The modes of zero energy are in neither."""
        energies, vectors = np.linalg.eigh(self.free + self.fields(t, only_uniform=True)[1])
        return np.split(vectors * (abs(energies) > 1e-9)[..., None, :], 2, axis=-1)[sign > 0]

    def states(self, sign, t):
        shape = self.equation.grid.shape
        modes = np.einsum("...cs,...m->...cms", self.sea(sign, t), np.eye(np.prod(shape)).reshape(*shape, -1))
        return modes.reshape(*shape, len(self.beta), -1)

    def projected(self, modes, sign, t):
        sea = self.sea(sign, t)
        return sea @ (sea.conj().swapaxes(-1, -2) @ modes)

    def flow(self, matrix, time):
        size = np.sqrt((matrix @ matrix)[..., :1, :1].real)
        return np.cos(time * size) * np.eye(len(self.beta)) - 1j * time * np.sinc(time * size / np.pi) * matrix

    def __call__(self, times, dt, sign=-1, breaks=()):
        """The number, the occupation and the density at each time after the first, by a splitting of order 4."""
        modes, found = self.states(sign, times[0]), []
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
                created = self.projected(modes, -sign, end)
                occupation = (abs(created) ** 2).sum(axis=(-1, -2))
                density = (abs(np.fft.ifftn(created, axes=self.axes, norm="ortho")) ** 2).sum(axis=(-1, -2))
                found.append((occupation.sum(), occupation, density / np.prod([a.dx for a in self.equation.grid.axes])))
        return [np.array(each) for each in zip(*found, strict=True)]


class FullSumInFields(FullSum):
    """With the eigenstates of the dense operator. Without a Fermi energy, the lower half of them is filled."""

    def __init__(self, equation, fermi_energy=None):
        super().__init__(equation)
        self.fermi_energy = fermi_energy

    def states(self, sign, t):
        shape = (*self.equation.grid.shape, len(self.beta))
        modes = np.eye(np.prod(shape)).reshape(*shape, -1)
        potential, matrix = self.fields(t)
        phi = np.fft.ifftn(modes, axes=self.axes)
        image = self.free @ modes + np.fft.fftn(potential[..., None, None] * phi + matrix @ phi, axes=self.axes)
        energies, vectors = np.linalg.eigh(image.reshape(np.prod(shape), -1))
        filled = len(energies) // 2 if self.fermi_energy is None else np.count_nonzero(energies < self.fermi_energy)
        return np.split(vectors, [filled], axis=1)[sign > 0].reshape(*shape, -1)

    def projected(self, modes, sign, t):
        states = self.states(sign, t)
        flat = states.reshape(-1, states.shape[-1])
        return states @ (flat.conj().T @ modes.reshape(len(flat), -1))
