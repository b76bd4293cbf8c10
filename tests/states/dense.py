"""Dense reference solvers for states, levels and stability, on the line and for round problems in the plane.

They share no code with the package. The unknowns are real: a state is (u, iv) on the line, and
(u e^{iSϑ}, iv e^{i(S+1)ϑ}) in the plane. The mass is 1, and energies are counted from c².
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special


class Terms(NamedTuple):
    potential: object  # functions of x or r
    scalar: object
    c: float
    coupling: float
    power: float
    density_coupling: float
    current_coupling: float


class Line:
    """Fourier collocation on an odd number of points. The unknowns are the values times √dx."""

    def __init__(self, count, half):
        count += 1 - count % 2
        self.x = np.linspace(-half, half, count, endpoint=False)
        self.weights, self.depth = np.full(count, 2 * half / count), np.abs(self.x) / half
        k = 2 * np.pi * np.fft.fftfreq(count, 2 * half / count)
        self.slope = linalg.circulant(np.fft.ifft(1j * k).real)
        self.high = (linalg.circulant(np.fft.ifft(ramp(abs(k) / k.max(), 0.65) ** 2).real),) * 2

    def values(self, vector):
        return np.split(vector / np.sqrt(self.weights[0]), 2)

    def vector(self, u, v):
        return np.concatenate([u, v]) * np.sqrt(self.weights[0])

    def matrix(self, entries, other=None):
        return np.block([[np.diag(entry + 0 * self.x) for entry in row] for row in entries])


class Disc:
    """Bessel functions of one azimuthal number, on which the free operator is a 2 × 2 matrix for each wavenumber."""

    def __init__(self, count, radius, number=0):
        nodes, weights = special.roots_legendre(2 * count + 40)
        self.x = radius * (nodes + 1) / 2
        self.weights, self.depth = np.pi * radius * weights * self.x, self.x / radius
        k = special.jn_zeros(abs(number), count) / radius
        upper, lower = (special.jv(order, np.outer(self.x, k)) for order in (number, number + 1))
        self.slope, lower_k = np.diag(k), k
        if number < 0:  # then the lower functions are complete only with the one of k = 0
            lower, lower_k = np.c_[lower, self.x ** (-number - 1)], np.r_[k, 0]
            self.slope = np.c_[self.slope, 0 * k]
        self.bases = [basis / np.sqrt(self.weights @ basis**2) for basis in (upper, lower)]
        self.high = [np.diag(ramp(each / k.max(), 0.65) ** 2) for each in (k, lower_k)]

    def values(self, vector):
        return [basis @ part for basis, part in zip(self.bases, np.split(vector, [len(self.slope)]), strict=True)]

    def vector(self, u, v):
        return np.concatenate([(self.weights * part) @ basis for basis, part in zip(self.bases, (u, v), strict=True)])

    def matrix(self, entries, other=None):
        def entry(row, column):
            return self.bases[row].T @ ((self.weights * entries[row][column])[:, None] * (other or self).bases[column])

        return np.block([[entry(row, column) for column in (0, 1)] for row in (0, 1)])


def ramp(share, begin):
    return np.maximum(share - begin, 0) / (1 - begin)


def linear_matrix(space, terms):
    rows, columns = space.slope.shape
    free = np.block([[np.zeros((rows, rows)), space.slope], [space.slope.T, -2 * terms.c * np.eye(columns)]]) * terms.c
    potential, scalar = terms.potential(space.x), terms.scalar(space.x)
    return free + space.matrix([[potential + scalar, 0], [0, potential - scalar]])


def couplings(space, terms, u, v):
    """For each term: its field, the signs of its matrix's diagonal, its density, and its degree in that."""
    rho, g = u * u + v * v, u * u - v * v
    listed = [(terms.coupling * np.sign(g) * abs(g) ** terms.power, -1, g, terms.power)]
    listed.append((terms.density_coupling * rho, +1, rho, 1))
    if isinstance(space, Disc):  # (j·σ)Φ = (ρ − gβ)Φ. On the line, such a state has no current.
        listed += [(terms.current_coupling * rho, +1, rho, 1), (-terms.current_coupling * g, -1, g, 1)]
    return listed


def nonlinear_entries(space, terms, u, v):
    """The nonlinear part of H, and half of what its change adds to the Jacobian."""
    frozen, change = np.zeros((2, 2, len(u))), np.zeros((2, 2, len(u)))
    for field, sign, density, degree in couplings(space, terms, u, v):
        frozen += np.diag([1, sign])[..., None] * field
        turned = np.array([u, sign * v])
        change += degree * field / np.where(density, density, 1) * turned[:, None] * turned
    return frozen, change


class Problem:
    def __init__(self, space, terms):
        self.space, self.terms, self.linear = space, terms, linear_matrix(space, terms)
        self.identity = np.eye(len(self.linear))

    def levels(self):
        return linalg.eigh(self.linear)

    def nonlinear(self, vector):
        u, v = self.space.values(vector)
        frozen, _ = nonlinear_entries(self.space, self.terms, u, v)
        return self.space.vector(frozen[0, 0] * u, frozen[1, 1] * v)

    def jacobian(self, vector, omega):
        frozen, change = nonlinear_entries(self.space, self.terms, *self.space.values(vector))
        return self.linear - omega * self.identity + self.space.matrix(frozen + 2 * change)

    def newton(self, vector, omega, most=25):
        """None unless it converges to a state other than zero."""
        first = np.linalg.norm(vector)
        for _ in range(most):
            force = self.nonlinear(vector)
            defect = self.linear @ vector - omega * vector + force
            if np.linalg.norm(defect) < 1e-8 * np.linalg.norm(force):
                return vector
            step = linalg.lu_solve(linalg.lu_factor(self.jacobian(vector, omega)), defect)
            vector = vector - step * min(1, 0.3 * np.linalg.norm(vector) / np.linalg.norm(step))
            if np.linalg.norm(vector) < first / 100:
                break
        return None

    def relaxed(self, vector, omega, inverse):
        """Petviashvili's iteration, with ``inverse`` of the linear part, and then Newton's."""
        degree = self.terms.power if self.terms.coupling else 1
        for _ in range(150):
            force = -self.nonlinear(vector)
            ratio = (vector @ self.linear @ vector - omega * vector @ vector) / (vector @ force)
            if not 0 < ratio < 1e12:
                return None
            vector = ratio ** (1 + 0.5 / degree) * (inverse @ force)
        return self.newton(vector, omega)

    def action(self, vector):
        listed = couplings(self.space, self.terms, *self.space.values(vector))
        return -sum(
            self.space.weights @ (field * density) * degree / (degree + 1) for field, _, density, degree in listed
        )

    def followed(self, vector, omega, goal):
        """In steps that change the state by 2 % and keep the sign of the determinant. The state and the ω reached."""
        sign, step = np.linalg.slogdet(self.jacobian(vector, omega))[0], np.inf
        while omega != goal and step > 1e-9:
            slope = linalg.solve(self.jacobian(vector, omega), vector)
            step = min(2 * step, abs(goal - omega), 0.02 * np.linalg.norm(vector) / np.linalg.norm(slope))
            while step > 1e-9:
                target = goal if step == abs(goal - omega) else omega + np.sign(goal - omega) * step
                predicted = vector + (target - omega) * slope
                found = self.newton(predicted, target, most=5)
                is_near = found is not None and np.linalg.norm(found - predicted) < 0.005 * np.linalg.norm(vector)
                if is_near and np.linalg.slogdet(self.jacobian(found, target))[0] == sign:
                    vector, omega = found, target
                    break
                step /= 2
        return vector, omega

    def eigenvalues(self, vector, omega, speed, spaces=None):
        """Of perturbations a e^{λt} + conj(b e^{λt}), where a and b lie in two ``spaces``. With a layer and damping."""
        u, v = self.space.values(vector)
        frozen, change = nonlinear_entries(self.space, self.terms, u, v)
        same, crossed = frozen + change, change
        if isinstance(self.space, Line):
            current = self.terms.current_coupling * np.array([v, -u])[:, None] * np.array([v, -u])
            same, crossed = same + current, crossed - current
        layer = 25 * speed / self.space.x.max() * ramp(self.space.depth, 0.55) ** 3
        a, b = spaces or (self.space, self.space)

        def diagonal(space, sign):
            hermitian = linear_matrix(space, self.terms) + space.matrix(same)
            losses = space.matrix([[layer, 0], [0, layer]]) + 2 * abs(frozen).max() * linalg.block_diag(*space.high)
            return sign * (hermitian - omega * np.eye(len(hermitian))) - 1j * losses

        matrix = np.block([[diagonal(a, +1), a.matrix(crossed, b)], [-b.matrix(crossed, a), diagonal(b, -1)]])
        if a is not b:
            return -1j * linalg.eigvals(matrix)
        (first, second), _ = (np.hsplit(half, 2) for half in np.vsplit(matrix, 2))  # for a ± b the matrix is real
        return linalg.eigvals(np.block([[first.imag, (first - second).real], [-(first + second).real, first.imag]]))
