"""The exact solitary waves: Soler's with any power, and the gap soliton.

Each is written for c = 1, a mass m > 0 and an attractive coupling. The other cases follow from these:

    x → x/c                   takes c to 1, with m = mass · c² + S
    Φ → σ1 Φ                  turns the sign of m
    Φ → σ1 Φ̄                  turns the signs of ω and of all couplings
    Φ → e^{i(Ax/c − Vt)} Φ    adds constant V and A
"""

import math

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.equations import Dirac, Equation, checked_equation, model_of
from fastdirac.physics.grid import Grid, require_states
from fastdirac.physics.placing import distances, warn_if_cut
from fastdirac.physics.terms.keywords import LABELS

_FAR = 700  # cosh overflows beyond this


def soliton(equation: Dirac, omega: float, velocity: float = 0, center: float = 0, t: float = 0) -> Complexes:
    """Evaluate the exact solitary wave of a one-dimensional equation.

    The couplings of the equation select the wave. With ``M = |mc² + S|``, there are two cases:

    - With ``coupling`` (λ) alone, it is the solitary wave of the Soler model, for any ``power``. Its frequency must
      satisfy 0 < ω < M if λ < 0, and −M < ω < 0 if λ > 0.
    - With ``coupling=0`` and a ``density_coupling`` or ``current_coupling``, it is the gap soliton, with −M < ω < M.

    Parameters
    ----------
    equation : Dirac
        An equation in one dimension with two components, no absorption, and constant V, S and A.
    omega : float
        The frequency ω in the rest frame of the wave, excluding the shift by V.
    velocity : float, optional
        The velocity, strictly between −c and c.
    center : float, optional
        The position at time 0. A moving wave wraps around the periodic domain.
    t : float, optional
        The time at which to evaluate the wave.

    Returns
    -------
    ndarray
        The wave at time ``t``, with shape ``(2, n)``.

    Raises
    ------
    ValueError
        If no exact wave is known for this equation, frequency and velocity.

    Warns
    -----
    UserWarning
        If the box is too short or the grid is too coarse for the wave.

    Examples
    --------
    >>> soliton(Dirac(Grid(512, -32, 32), coupling=-1), omega=0.8, velocity=0.5).shape
    (2, 512)
    """
    constants, c = _constant_fields(checked_equation(equation)), equation.c
    require_states(equation.grid, equation.components, 6, "a solitary wave")
    omega, velocity = checks.real_number("omega", omega), checks.real_number("velocity", velocity)
    center, t = checks.real_number("center", center), checks.real_number("t", t)
    if abs(velocity) >= c:
        raise ValueError(f"velocity is {velocity:g}; it must lie strictly between -{c:g} and {c:g}, the speed of light")
    mass, w = equation.mass * c**2 + constants["scalar_potential"], velocity / c
    strength = _strength(equation, abs(mass), omega, w)

    gamma, position = 1 / math.sqrt(1 - w * w), center + velocity * t
    (offset,) = distances(equation.grid, position)
    rest_x, rest_t = gamma * offset / c, t / gamma - gamma * w * offset / c
    frequency = omega if strength < 0 else -omega
    if equation.coupling:
        wave = _soler_wave(rest_x, abs(mass), frequency, abs(strength), equation.power)
    else:
        a = (equation.density_coupling + equation.current_coupling) / 2
        wave = _gap_soliton(rest_x, abs(mass), frequency, abs(strength), chirp=4 * a * w * gamma**2 / strength)
    wave = wave * np.exp(-1j * frequency * rest_t)
    if strength > 0:
        wave = wave[::-1].conj()
    if mass < 0:
        wave = wave[::-1]
    wave = math.sqrt((gamma + 1) / 2) * wave + math.copysign(math.sqrt((gamma - 1) / 2), w) * wave[::-1]
    wave *= np.exp(1j * (constants["vector_potential"] * (position + offset) / c - constants["potential"] * t))
    warn_if_cut("solitary wave", equation.grid, wave)
    return np.asarray(wave)


def _soler_wave(x: Reals, m: float, omega: float, strength: float, power: float) -> Complexes:
    """At rest: g^κ = (κ + 1) b² / (|λ| (m + ω cosh 2κbx)), and φ2 = ip φ1."""
    b = math.sqrt(m * m - omega * omega)
    tail = np.exp(-2 * b * np.abs(x))  # cosh would overflow in a long box
    decay = tail**power
    g = tail * ((power + 1) * b * b / (strength * (m * decay + omega * (1 + decay**2) / 2))) ** (1 / power)
    p = math.sqrt((m - omega) / (m + omega)) * np.tanh(power * b * x)
    return np.asarray(np.sqrt(g / (1 - p * p)) * np.array([np.ones_like(p), 1j * p]))


def _gap_soliton(x: Reals, m: float, omega: float, strength: float, chirp: float) -> Complexes:
    """In its rest frame: φ1 ± φ2 ∝ sech(θ ∓ iδ/2), with ω = m cos δ and θ = mx sin δ."""
    delta = math.acos(omega / m)
    theta = np.clip(m * math.sin(delta) * x, -_FAR, _FAR)
    shape = math.sqrt(m / strength) * math.sin(delta) / np.cosh(theta - 0.5j * delta)
    phase = chirp * np.arctan(math.tan(delta / 2) * np.tanh(theta))
    return np.asarray(np.exp(1j * phase) * np.array([shape.real, 1j * shape.imag]))


def _constant_fields(equation: Equation) -> dict[str, float]:
    """V, S and A as numbers. An equation whose fields allow no wave is refused."""
    if not isinstance(equation.grid, Grid):
        where = "two dimensions" if len(equation.grid.axes) == 2 else "three dimensions"
        raise ValueError(f"equation is in {where}, where no exact solitary wave is known; soliton needs a Grid")
    if equation.components != 2:
        raise ValueError(
            "soliton gives two components; make the wave with components=2 and use it as the components (φ1, φ4), "
            "or find one with stationary_state"
        )
    cure = "make it with such an equation, and use it as data for this one"
    if not isinstance(equation, Dirac) or equation.terms:
        other = "further terms" if equation.terms else type(equation).__name__
        raise ValueError(f"the solitary wave solves only Dirac with a constant potential, not {other}; {cure}")
    for name in LABELS:
        value = getattr(equation, name)
        is_lossy = name in model_of(equation).lossy_terms
        if is_lossy or callable(value) or np.ptp(value):
            wanted = "no" if is_lossy else "a constant"
            raise ValueError(f"the solitary wave solves only Dirac with {wanted} {name}; {cure}")
    return {name: float(model_of(equation).field_at(name, 0)[0]) for name in LABELS}


def _strength(equation: Equation, m: float, omega: float, w: float) -> float:
    """The coupling that a wave feels at w times the speed of light. It is negative if it attracts."""
    coupling, of_density, of_current = equation.coupling, equation.density_coupling, equation.current_coupling
    if coupling and (of_density or of_current):
        raise ValueError(
            f"no exact wave is known for coupling = {coupling:g} together with density_coupling or current_coupling; "
            "for the gap soliton, give the equation coupling=0"
        )
    if not m or not (coupling or of_density or of_current):
        raise ValueError("no solitary wave exists unless both the mass, mc² + S, and a coupling differ from 0")
    if omega * coupling > 0 or (coupling and not omega) or abs(omega) >= m:
        allowed = f"{0 if coupling < 0 else -m:g} < omega < {0 if coupling > 0 else m:g}"
        who = f"coupling {coupling:g}" if coupling else "the gap soliton"
        cure = f"; for this omega, give the equation coupling={-coupling:g}" if 0 < abs(omega) < m else ""
        raise ValueError(f"no solitary wave has omega = {omega:g}: {who} needs {allowed}{cure}")
    if not (strength := coupling or (of_density + of_current * w * w) / (1 - w * w)):
        raise ValueError(
            f"no gap soliton has velocity = {w * equation.c:g}: "
            "density_coupling + current_coupling · (velocity/c)² is 0 there; choose another velocity"
        )
    return strength
