"""Initial data: the paper's rough fields, solitary waves and wave packets."""

import math
import warnings

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.equations import Dirac, Equation, checked_equation
from fastdirac.physics.grid import Grid, checked_grid
from fastdirac.physics.norms import charge_of

_NEGLIGIBLE = 1e-6  # of the peak


def rough_data(
    grid: Grid, theta: float, seed: int | np.random.Generator | None = None, max_mode: int | None = None
) -> Complexes:
    """The paper's random data: uniform noise with its coefficients damped by |k|^−θ.

    Each component has mean 0 and largest modulus 1. As n grows, the data stay bounded in H^s only
    for s < θ − ½.

    Parameters
    ----------
    grid : Grid
    theta : float
        θ ≥ 0; larger is smoother.
    seed : int or numpy.random.Generator, optional
        Without it, every call draws anew.
    max_mode : int, optional
        Keep only the mode numbers −max_mode … max_mode. A quarter of n, or less, curbs aliasing.

    Returns
    -------
    array, shape (2, n)

    Examples
    --------
    >>> abs(rough_data(Grid(64), theta=2.2, seed=0)).max(axis=1).round(12)
    array([1., 1.])
    """
    n = checked_grid(grid).n
    theta = checks.real_number("theta", theta)
    if theta < 0:
        raise ValueError(f"theta is {theta:g}; it must be at least 0")
    highest = n if max_mode is None else checks.integer("max_mode", max_mode, 1)
    modes = np.minimum(np.arange(n), n - np.arange(n))
    damping = np.where((modes > 0) & (modes <= highest), np.maximum(modes, 1) ** -theta, 0)
    given = np.asarray(seed)
    if given.size == 1 and given.dtype.kind in "iuf" and not isinstance(seed, list | tuple):
        seed = checks.integer("seed", seed, 0)
    noise = np.random.default_rng(seed).random((2, 2, n))
    field = np.fft.ifft(damping * np.fft.fft(noise[:, 0] + 1j * noise[:, 1]))
    return np.asarray(field / np.abs(field).max(axis=1, keepdims=True))


def _distance(grid: Grid, center: float) -> Reals:
    """x − center, the short way round."""
    return np.asarray((grid.x - center + grid.length / 2) % grid.length - grid.length / 2)


def _warn_if_cut(what: str, grid: Grid, field: Complexes | Reals) -> None:
    size, spectrum = np.abs(field).max(axis=0), np.abs(np.fft.fft(field)).max(axis=0)
    if size.min() > _NEGLIGIBLE * size.max():
        share = size.min() / size.max()
        message = f"the box is too short for the {what}: at its far side {share:.0e} of the peak is left; lengthen it"
    elif spectrum[grid.n // 2] > 100 * _NEGLIGIBLE * spectrum.max():
        message = f"the grid is too coarse for the {what}: its spectrum reaches the highest mode; use more points"
    else:
        return
    warnings.warn(message, stacklevel=3)


def soliton(equation: Dirac, omega: float, velocity: float = 0, center: float = 0, t: float = 0) -> Complexes:
    """The exact solitary wave, at time ``t``.

    It exists for coupling < 0 with 0 < ω < |m|, and for coupling > 0 with −|m| < ω < 0.

    Parameters
    ----------
    equation : Dirac
        With a potential that is zero, or another number.
    omega : float
        The frequency in the wave's rest frame.
    velocity : float
        Between −1 and 1.
    center : float
        Where the wave is at time 0. It travels round the periodic box.
    t : float

    Returns
    -------
    array, shape (2, n)

    Examples
    --------
    >>> soliton(Dirac(Grid(512, -32, 32), coupling=-1), omega=0.8, velocity=0.5).shape
    (2, 512)
    """
    checked_equation(equation)
    if not isinstance(equation, Dirac) or callable(equation.potential) or np.ptp(equation.potential_at(0)):
        raise ValueError("the solitary wave solves only Dirac with a constant potential; make it with such an equation")
    omega, c = checks.real_number("omega", omega), checks.real_number("velocity", velocity)
    center, t = checks.real_number("center", center), checks.real_number("t", t)
    m, coupling, w = abs(equation.mass), equation.coupling, abs(omega)
    if not m or not coupling:
        raise ValueError("no solitary wave exists unless both mass and coupling differ from 0")
    if omega * coupling >= 0 or w >= m:
        allowed = f"0 < omega < {m:g}" if coupling < 0 else f"-{m:g} < omega < 0"
        raise ValueError(f"no solitary wave has omega = {omega:g}: coupling {coupling:g} needs {allowed}")
    if abs(c) >= 1:
        raise ValueError(f"velocity is {c:g}; it must lie strictly between -1 and 1, the speed of light")

    gamma, b = 1 / math.sqrt(1 - c * c), math.sqrt(m * m - w * w)
    distance = _distance(equation.grid, center + c * t)
    rest_x, rest_t = gamma * distance, t / gamma - gamma * c * distance
    decay = np.exp(-2 * b * np.abs(rest_x))  # cosh would overflow in a long box
    s = 2 * b * b * decay / (abs(coupling) * (m * decay + w * (1 + decay**2) / 2))
    p = math.sqrt((m - w) / (m + w)) * np.tanh(b * rest_x)
    wave = np.sqrt(s / (1 - p * p)) * np.array([np.ones_like(p), 1j * p]) * np.exp(-1j * w * rest_t)
    if coupling > 0:
        wave = wave[::-1].conj()
    if equation.mass < 0:
        wave = wave[::-1]
    boosted = math.sqrt((gamma + 1) / 2) * wave + math.copysign(math.sqrt((gamma - 1) / 2), c) * wave[::-1]
    _warn_if_cut("solitary wave", equation.grid, boosted)
    return np.asarray(boosted * np.exp(-1j * equation.potential_at(0)[0] * t))


def wave_packet(
    equation: Equation, momentum: float = 0, width: float = 1, center: float = 0, sign: int = +1
) -> Complexes:
    """A Gaussian packet of charge 1, projected on the free Dirac operator's positive or negative energies.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        It gives the grid and the mass.
    momentum : float
        The mean wavenumber k. The packet moves at sign · k / √(k² + m²).
    width : float
        The standard deviation of the density, before the projection.
    center : float
    sign : +1 or −1
        The sign of the energy.

    Returns
    -------
    array, shape (2, n)

    Examples
    --------
    >>> wave_packet(Dirac(Grid(512, -32, 32)), momentum=2, width=2).shape
    (2, 512)
    """
    grid = checked_equation(equation).grid
    momentum, width = checks.real_number("momentum", momentum), checks.positive_number("width", width)
    if sign not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    if abs(momentum) >= math.pi / grid.dx or width < grid.dx / 4:
        raise ValueError(f"a grid with dx = {grid.dx:g} cannot hold this momentum and width; use more points")

    def eigenvector(k: Reals) -> Reals:
        half_angle = np.arctan2(k, equation.mass) / 2 + (0 if sign > 0 else np.pi / 2)
        return np.array([np.cos(half_angle), np.sin(half_angle)])

    distance = _distance(grid, checks.real_number("center", center))
    gaussian = eigenvector(np.array([momentum])) * np.exp(-((distance / (2 * width)) ** 2) + 1j * momentum * distance)
    _warn_if_cut("wave packet", grid, gaussian)
    modes = eigenvector(grid.k)
    packet = np.fft.ifft(modes * (modes * np.fft.fft(gaussian)).sum(axis=0))
    return np.asarray(packet / math.sqrt(charge_of(packet, grid.length)))
