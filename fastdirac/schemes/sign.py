"""sign(L − E) for a static Hermitian L that has no level within δ of E, as a series in Chebyshev's polynomials.

With x = (L − E)/R and d = δ/R, the polynomial is the integral from 0 of Dolph's window

    w(x) = Tₙ(1 + 2 (d² − x²) / (1 − d²)),

which is about exp(2nd) at x = 0, and at most 1 for |x| > d. So an error ε takes log(1/ε)/d terms, which is optimal.
It is no scheme for time stepping, but the engine runs it as one: a step replaces Φ by −i sign(L − E) Φ.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import loop, when
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.clenshaw import Clenshaw, Recurrence
from fastdirac.schemes.run import Run, conclude
from fastdirac.schemes.support import ANY_HAMILTONIAN

_CENTER, _RADIUS, _FIRST_COEFFICIENT = range(3)  # the entries of the table


def sign_table(energy: float, distance: float, radius: float, error: float) -> Reals:
    """E, R and the coefficients bₖ, for the spectrum within ``radius`` of ``energy`` but beyond ``distance``."""
    d = min(distance / radius, 0.5)
    n = math.ceil(math.log(2 / error) / (2 * math.atanh(d)))
    x = np.cos(np.pi * np.arange(4 * n + 4) / (2 * n + 2))  # around the whole circle
    window = np.cos(2 * n * np.arcsin(np.sqrt((x * x - d * d) / (1 - d * d) + 0j))).real
    of_window = np.fft.rfft(window).real[::2]  # its coefficients of T₀, T₂, …, with the first one doubled
    odd_orders = np.arange(1, 2 * n + 2, 2)
    of_sign = -np.diff(of_window) / odd_orders
    coefficients = np.zeros(2 * n + 2)
    coefficients[1::2] = (-1) ** np.arange(n + 1) * of_sign / (2 * of_sign.sum())
    return np.concatenate([[energy, radius], coefficients])


class Work(NamedTuple):
    recurrence: Recurrence


def _take_state(i: Modes, run: Run) -> None:
    run.work.recurrence.even.put(i, run.spectra.at(i))


def step(run: Run) -> None:
    table, recurrence = run.table, run.work.recurrence
    center, radius = table.entry(Index.of(_CENTER)), table.entry(Index.of(_RADIUS))
    clenshaw = Clenshaw(run, recurrence, center, scale=Lanes.of(1) / radius)
    terms = table.length - _FIRST_COEFFICIENT - 1
    in_modes(_take_state, run)
    clenshaw.begin(terms, table.entry(terms + _FIRST_COEFFICIENT))
    for done in loop(terms):
        order = terms - done - 1
        run.report(done + 1, terms)
        clenshaw.add(order, table.entry(order + _FIRST_COEFFICIENT))
    with when(run.is_wanted()):
        conclude(lambda i, _: [value / 2 for value in recurrence.even.at(i)], run, arriving=None)


SIGN = Scheme(
    "sign",
    "The sign of the energy",
    Work,
    prepare=lambda run: None,
    step=step,
    order=0,
    derivatives=0,
    transforms=(4, 4),  # for each term
    supports=ANY_HAMILTONIAN,
    has_long_steps=True,
)
