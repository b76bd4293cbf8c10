"""The schemes in plain NumPy, in the paper's own variables. It shares no code with the package.

K. Schratz, Y. Wang and X. Zhao, "Low-regularity integrators for nonlinear Dirac equations".
Functions of the free Dirac operator are SciPy's matrix exponentials, mode by mode.
"""

from functools import cache
from itertools import pairwise

import mpmath
import numpy as np
from scipy.linalg import expm

ALPHA, BETA = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
PLUS, MINUS = (np.eye(2) + ALPHA) / 2, (np.eye(2) - ALPHA) / 2
NODES, WEIGHTS = np.polynomial.legendre.leggauss(60)


def integral(function, end):
    """Gauss quadrature over [0, end]."""
    return end / 2 * sum(w * function(end * (x + 1) / 2) for x, w in zip(NODES, WEIGHTS, strict=True))


def phi1(z):
    """For imaginary z."""
    return np.exp(z / 2) * np.sinc(z.imag / (2 * np.pi))


@cache
def dirac_functions(n, length, mass, tau):
    """exp, φ₁ and φ₂ of −iτT: the top row of the exponential of a block matrix."""
    k = 2 * np.pi * np.fft.fftfreq(n, length / n)
    block = np.zeros((n, 6, 6), complex)
    block[:, :2, :2] = -1j * tau * (k[:, None, None] * ALPHA + mass * BETA)
    block[:, :4, 2:] = np.eye(4)
    return np.split(expm(block)[:, :2], 3, axis=2)


@cache
def psi_symbol(n, length, distance):
    """ψ(z) = ∫₀¹ ρ e^{ρz} dρ at z = distance·∂x: the corner of a matrix exponential."""
    z = 2j * np.pi * distance * np.fft.fftfreq(n, length / n)
    return expm(z[:, None, None] * np.diag([1, 1, 0]) + np.eye(3, k=1))[:, 0, 2]


BI, BO, CI, CO = 0.32389475564904774, 0.23860524435095226, 0.09852228048221796, 0.4018079961748194
ECHO_LENGTHS = {"echo2": [0.5, 0.5], "echo4": [BO, -1 / 16, BI, BI, -1 / 16, BO]}
ECHO_TIMES = {"echo2": [-(12**-0.5), 12**-0.5], "echo4": [-CO, 0, -CI, CI, 0, CO]}


def exact_echo_flights(scheme, x):
    """The angle of each flight for x = |τ|ω, from the closed forms. mpmath must have the digits that they cancel."""
    x, bi, bo, sinc = mpmath.mpf(x), mpmath.mpf(BI), mpmath.mpf(BO), mpmath.sinc
    if scheme == "echo2":
        angles = [mpmath.acos(sinc(x)) / 2]
    else:
        weight = 2 * (bi + bo)
        mu = (1 - sinc(x / 2)) / weight
        sigma = mpmath.sqrt((1.5 - 2 * sinc(x / 2) + sinc(x) / 2) / weight - mu**2)
        inner, outer = (mpmath.acos(1 - mu - sigma * each) for each in (-mpmath.sqrt(bo / bi), mpmath.sqrt(bi / bo)))
        angles = [inner, 0, outer]
    stops = [-x / 2, *(-angle for angle in angles[::-1]), *angles, x / 2]
    return [after - before for before, after in pairwise(stops)]


@cache
def _echo_flights(scheme, x):
    with mpmath.workdps(60):
        return [float(angle) for angle in exact_echo_flights(scheme, x)]


def echo_flights(scheme, x):
    """For an array of x. The first axis counts the flights."""
    return np.array([_echo_flights(scheme, float(each)) for each in x.ravel()]).T.reshape(-1, *x.shape)


class Paper:
    """``potential=None`` is the Dirac–Poisson system."""

    def __init__(self, n, length, potential, mass, coupling, tau):
        self.n, self.length, self.potential, self.m, self.lam, self.tau = n, length, potential, mass, coupling, tau
        self.dx = 2j * np.pi * np.fft.fftfreq(n, length / n)

    def apply(self, symbol, f):
        result = np.fft.ifft(symbol * np.fft.fft(f))
        return result.real if np.isrealobj(f) else result

    def apply_matrices(self, matrices, phi):
        return np.fft.ifft(np.einsum("kij,jk->ik", matrices, np.fft.fft(phi)))

    def dirac(self, index, phi, fraction=1):
        return self.apply_matrices(dirac_functions(self.n, self.length, self.m, fraction * self.tau)[index], phi)

    def transport(self, s, phi):
        """e^{sα∂x}Φ."""
        return self.apply(np.exp(s * self.dx), PLUS @ phi) + self.apply(np.exp(-s * self.dx), MINUS @ phi)

    def average(self, factor, f):
        """φ₁(factor·τ∂x) f."""
        return self.apply(phi1(factor * self.tau * self.dx), f)

    def inverse_dxx(self, f):
        return self.apply(np.divide(1, self.dx**2, out=np.zeros(self.n, complex), where=self.dx != 0), f)

    def V(self, phi):
        return -self.inverse_dxx((abs(phi) ** 2).sum(axis=0)) if self.potential is None else self.potential

    def g(self, phi):
        return abs(phi[0]) ** 2 - abs(phi[1]) ** 2

    def F(self, phi):
        return self.lam * self.g(phi) * (BETA @ phi)

    def G(self, phi):
        return self.V(phi) * phi + self.F(phi)

    def full_force(self, phi):
        return self.m * BETA @ phi + self.G(phi)

    # Section 2.

    def implicit(self, phi):
        """(1 + τα∂x)⁻¹Φ."""
        return self.apply_matrices(np.linalg.inv(np.eye(2) + self.tau * self.dx[:, None, None] * ALPHA), phi)

    def explicit(self, phi):
        return phi - self.tau * ALPHA @ self.apply(self.dx, phi)

    def fd1(self, phi, _):
        return self.implicit(phi - 1j * self.tau * self.full_force(phi))

    def fd2(self, phi, previous):
        if previous is None:
            return self.explicit(phi) - 1j * self.tau * self.full_force(phi)
        return self.implicit(self.explicit(previous) - 2j * self.tau * self.full_force(phi))

    def ei1(self, phi, _):
        return self.dirac(0, phi) - 1j * self.tau * self.dirac(1, self.G(phi))

    def ei2(self, phi, previous):
        if previous is None:
            return self.ei1(phi, None)
        return self.ei1(phi, None) - 1j * self.tau * self.dirac(2, self.G(phi) - self.G(previous))

    def potential_flow(self, phi, fraction):
        return np.exp(-1j * fraction * self.tau * (self.V(phi) + self.lam * np.outer([1, -1], self.g(phi)))) * phi

    def lie(self, phi, _):
        return self.dirac(0, self.potential_flow(phi, 1))

    def strang(self, phi, _):
        return self.potential_flow(self.dirac(0, self.potential_flow(phi, 0.5)), 0.5)

    def chebyshev(self, phi, _):
        """Strang's splitting, with a given V in the flight."""

        def half_kick(phi):
            own = self.V(phi) if self.potential is None else 0
            return np.exp(-0.5j * self.tau * (own + self.lam * np.outer([1, -1], self.g(phi)))) * phi

        def linear(phi):
            given = 0 if self.potential is None else self.potential
            return -1j * (given * phi + self.m * BETA @ phi) - ALPHA @ self.apply(self.dx, phi)

        phi, parts = half_kick(phi), 1 + int(abs(self.tau) * (abs(self.dx).max() + 4))
        for _ in range(parts):  # Taylor's series
            term = phi
            for order in range(1, 25):
                term = self.tau / parts / order * linear(term)
                phi = phi + term
        return half_kick(phi)

    # Section 3.

    def I1(self, phi):
        return self.m * self.tau * (self.average(2, BETA @ MINUS @ phi) + self.average(-2, BETA @ PLUS @ phi))

    def I2(self, phi):
        if self.potential is not None:
            right, left = self.average(1, self.potential), self.average(-1, self.potential)
            return self.tau * (right * (PLUS @ phi) + left * (MINUS @ phi))
        plus, minus = phi[0] + phi[1], phi[0] - phi[1]
        first = plus * self.inverse_dxx(self.average(2, abs(minus) ** 2) + abs(plus) ** 2)
        second = minus * self.inverse_dxx(self.average(-2, abs(plus) ** 2) + abs(minus) ** 2)
        return -self.tau / 4 * np.array([first + second, first - second])

    def I3(self, phi):
        plus, minus = phi[0] + phi[1], phi[0] - phi[1]
        first = plus.conj() * self.average(2, minus**2) + plus * self.average(2, abs(minus) ** 2)
        second = minus * self.average(-2, abs(plus) ** 2) + minus.conj() * self.average(-2, plus**2)
        return self.tau * self.lam / 4 * np.array([first + second, first - second])

    def uli1(self, phi, _):
        return self.transport(-self.tau, phi - 1j * (self.I1(phi) + self.I2(phi) + self.I3(phi)))

    # Section 4, with the terms that turn out to vanish.

    def uli2(self, phi, _):
        G, tau = self.full_force(phi), self.tau
        first, second = phi[0] * G[0].conj(), phi[1].conj() * G[1]
        new = self.uli1(phi, None) - tau**2 / 2 * (self.m * BETA @ G + self.V(phi) * G)
        new += -self.lam * tau**2 / 2 * self.g(phi) * (BETA @ G)
        new += 1j * self.lam * tau**2 * (first + second).imag * (BETA @ phi)
        if self.potential is None:
            new -= 1j * tau**2 * self.inverse_dxx((first - second).imag) * phi
        return new

    # Beyond the paper.

    def split4(self, phi, _):
        a = [0.0792036964311957, 0.353172906049774, -0.0420650803577195]
        b = [0.209515106613362, -0.143851773179818]
        b.append(0.5 - sum(b))
        for kick, flight in zip([*a, 1 - 2 * sum(a), a[2], a[1]], b + b[::-1], strict=True):
            phi = self.dirac(0, self.potential_flow(phi, kick), flight)
        return self.potential_flow(phi, a[0])

    def echo(self, scheme, phi):
        k = self.dx.imag
        omega, T = np.hypot(k, self.m), k[:, None, None] * ALPHA + self.m * BETA
        direction = np.sign(self.tau) * T / np.where(omega, omega, 1)[:, None, None]
        angles = echo_flights(scheme, abs(self.tau) * omega)[..., None, None]
        for angle, kick in zip(angles, [*ECHO_LENGTHS[scheme], 0], strict=True):
            flight = np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * direction
            phi = self.potential_flow(self.apply_matrices(flight, phi), kick)
        return phi

    def echo2(self, phi, _):
        return self.echo("echo2", phi)

    def echo4(self, phi, _):
        return self.echo("echo4", phi)

    def real_operator(self, symbol, f):
        outward = np.abs(np.fft.fftfreq(self.n, 0.5))  # odd parts fade out over the outer 15 % of the modes
        symbol = symbol.real + 1j * symbol.imag * np.cos(np.pi / 2 * np.clip((outward - 0.85) / 0.15, 0, 1)) ** 2
        return self.apply(symbol, f.real) + 1j * self.apply(symbol, f.imag)

    def A(self, s, f):
        return self.real_operator(phi1(2 * s * self.tau * self.dx), f)

    def D(self, s, a, b):
        z = 2 * s * self.tau * self.dx
        psi = psi_symbol(self.n, self.length, 2 * s * self.tau)
        Bb = s / 2 * self.real_operator(self.dx, self.real_operator(1 / np.where(z, self.dx**2, np.inf), b))
        return self.tau * (self.A(s, a * Bb) - Bb * self.A(s, a)) + self.tau**2 * b.mean() * self.real_operator(psi, a)

    def picard_wave(self, s, u, v):
        m, q, tau = self.m, self.lam / 2, self.tau
        ub, vb, uu, vv, du, dv = u.conj(), v.conj(), u**2, v**2, abs(u) ** 2, abs(v) ** 2

        def D(a, b):
            return self.D(s, a, b)

        c0 = m**2 * D(np.ones(self.n), u) + m * q * (D(vb, uu) + D(v, du) + D(dv, v) - D(vv, vb))
        c1 = 2 * m * q * D(v, u) + q**2 * (2 * D(dv, uu) + 2 * D(vv, du) + D(dv, vv) - D(vv, dv))
        c2 = 2j * (m * q * D(vb, u) + q**2 * D(vb**2, uu)).imag + q**2 * (D(dv, dv) - D(vv, vb**2))
        F = m * self.A(s, v) + q * (ub * self.A(s, vv) + u * self.A(s, dv))
        given = self.potential is not None
        W = self.average(s, self.potential) if given else -self.inverse_dxx(self.A(s, dv).real + du) / 2
        return self.apply(
            np.exp(-s * tau * self.dx), np.exp(-1j * tau * W) * (u - 1j * tau * F - c0 - ub * c1 - u * c2)
        )

    def picard2(self, phi, _):
        u, v = phi[0] + phi[1], phi[0] - phi[1]
        u, v = self.picard_wave(+1, u, v), self.picard_wave(-1, v, u)
        return np.array([u + v, u - v]) / 2

    def rotating4(self, phi, steps):
        """All the steps, since its state is more than Φ. The arrays have an axis for the two frames."""
        k, tau, nodes = self.dx.imag, self.tau, np.array([0, 0.5, 1])
        omega, T = np.copysign(np.hypot(k, self.m), self.m), k[:, None, None] * ALPHA + self.m * BETA
        upper = (np.eye(2) + T / np.where(omega, omega, 1)[:, None, None]) / 2
        projectors, is_split = np.array([upper, np.eye(2) - upper]), abs(tau * self.m) > 1
        energies = np.array([[omega - self.m, -omega - self.m], [omega + self.m, self.m - omega]])  # frame, branch
        to_powers, is_large = np.linalg.inv(np.vander(nodes, increasing=True)), np.eye(2)[:, :, None]

        def times(values, spectra):
            return np.einsum("fbk,bkij,fjk->fik", values, projectors, spectra)

        def weights_up_to(s):
            block = np.zeros((*energies.shape, 4, 4), complex) + np.eye(4, k=1)
            block[..., 0, 0] = -1j * tau * s * energies
            free, *phis = np.moveaxis(expm(block)[..., 0, :], -1, 0)
            return free, -1j * tau * np.tensordot(to_powers.T * [s, s**2, 2 * s**3], phis, 1)

        def value(node):
            free, of_forces = weights[node]
            return times(free, psi) + sum(map(times, of_forces, forces))

        def force(node):
            plus, minus = np.fft.ifft(value(node))
            roots = np.exp(2j * np.pi * np.arange(3) / 3)
            whole = np.array([self.G(plus + w * minus) - offset * (plus + w * minus) for w in roots])
            return np.fft.fft(np.tensordot([roots**0 / 3, is_split / roots / 3], whole, 1))

        offset, given, rho = 0.0, 0.0 if self.potential is None else self.potential, (abs(phi) ** 2).sum(axis=0)
        if self.potential is not None:
            felt = np.average(given, weights=rho)
            reach = 3 * np.sqrt(np.average((given - felt) ** 2, weights=rho))
            offset = np.clip(given.mean(), felt - reach, felt + reach)
        gain = (abs(given - offset) + abs(self.lam * self.g(phi))).max() / abs(2 * self.m) if is_split else 0
        sweeps = max(3, next(count for count in range(1, 41) if gain**count <= 1e-13))

        weights, data = [weights_up_to(s) for s in nodes], np.fft.fft([phi, phi])
        psi = times(is_large + 0 * k, data) if is_split else data * [[[1]], [[0]]]
        forces = np.zeros((3, *psi.shape), complex)
        for stage in range(3 * sweeps):
            forces[stage % 3 if stage else slice(None)] = force(stage % 3)
            if is_split:
                fast = np.where(is_large, np.inf, energies)
                factors = -1 / fast, -1j / fast / fast / tau, 2 / fast / fast / fast / tau**2
                small = sum(map(times, factors, np.tensordot(to_powers, forces, 1)))
                psi = small + times(is_large + 0 * k, data - small.sum(axis=0))
        turn = np.exp(-0.5j * tau * np.array([energies[0, 0], energies[1, 1]]))[:, None]
        for _ in range(steps):
            for node in (1, 2, 1, 2):
                forces[node] = force(node)
            psi = value(2)
            for _ in range(2):
                ahead = turn**2 * forces[0] - (2 * turn + turn**2) * forces[1] + (1 + 2 * turn) * forces[2]
                forces = np.array([*forces[1:], ahead])
        phases = np.exp(-1j * steps * tau * (offset + np.array([self.m, -self.m])))
        return np.fft.ifft(np.tensordot(phases, psi, 1))

    def run(self, scheme, phi, steps):
        if scheme == "rotating4":
            return self.rotating4(phi, steps)
        previous = None
        for _ in range(steps):
            previous, phi = phi, getattr(self, scheme)(phi, previous)
        return phi
