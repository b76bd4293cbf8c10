"""Chebyshev's propagator (Tal-Ezer and Kosloff, 1984): the exact flow of L, which is T plus the static given fields.

    step      = kick(0, τ/2), exp(−iτL), kick(τ/2, 0)
    exp(−iτL) = exp(−iτz) Σ (2 − δ₀ₖ) (−i)ᵏ Jₖ(τR) Tₖ(X),        X = (L − z)/R

The kicks have the nonlinear terms and the fields that depend on time, as in Strang's splitting. z is the centre of a
rectangle that holds the numerical range of L, and series.py chooses R and the last term N. The sum is Clenshaw's, which
runs downwards in k together with the recurrence for the Bessel functions.
"""

import math
from typing import NamedTuple

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import Variable, loop, when, where
from fastdirac.lanes.elementary import larger, largest_lane
from fastdirac.lanes.fields import RealField
from fastdirac.lanes.tracing import call
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.physics.rectangle import Reach, Rectangle
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.clenshaw import Clenshaw, Recurrence, static_fields
from fastdirac.schemes.hamiltonian import prepare_hamiltonian
from fastdirac.schemes.kicks import Kick, closing_kick, kick
from fastdirac.schemes.matrices import Matrix, flow
from fastdirac.schemes.run import Run, conclude
from fastdirac.schemes.series import lower_bessel, plan_series
from fastdirac.schemes.support import ANY_HAMILTONIAN
from fastdirac.schemes.symbols import frequency


class Work(NamedTuple):
    rectangle: RealField  # its first four blocks hold a `Rectangle`
    recurrence: Recurrence


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    fastest = Variable()
    for tile in run.plan.mode_tiles():
        for modes in run.plan.modes(tile):
            fastest.value = larger(fastest.value, run.kept(modes) * frequency(modes, run))

    extremes = [Variable(-math.inf) for _ in Reach._fields]
    for i, is_point in run.plan.all_blocks():
        fields = static_fields(i, run)
        here = Reach.of(fields[ONE].real, fields.hermitian_part.norm_bound, fields[ONE].imag, fields.gain.norm_bound)
        for extreme, value in zip(extremes, here, strict=True):
            extreme.value = larger(extreme.value, where(is_point, value, -math.inf))

    reach = Reach._make(largest_lane(extreme.value) for extreme in extremes)
    rectangle = Rectangle.around(reach, largest_lane(fastest.value))
    for block, value in enumerate(rectangle):
        run.work.rectangle[block] = value


class _Summation:
    """The series for each of the equal parts of a step. Between two parts, ``recurrence.even`` holds the state."""

    def __init__(self, run: Run) -> None:
        self._run = run
        rectangle = Rectangle._make(run.work.rectangle[block] for block in range(len(Rectangle._fields)))
        center = rectangle.middle + (0 if run.form.is_hermitian else 1j * rectangle.gain)
        self._series = series = call(plan_series, run.tau, rectangle.half_width, rectangle.half_height)
        self.parts: Index = series.parts
        sign = where(run.tau.compare("<", 0), -1, 1)
        self._clenshaw = Clenshaw(run, run.work.recurrence, center, scale=sign / series.radius)
        self._factor = flow(Matrix({ONE: run.tau / series.parts.as_lanes() * center}), (Lanes.of(0.5),) * 2)[0]

    def _finish(self, i: Modes, run: Run) -> None:
        state = run.work.recurrence.even
        state.put(i, [self._factor * value for value in state.at(i)])

    def advance(self, part: Index) -> None:
        run, terms, angle = self._run, self._series.terms, self._series.angle
        self._clenshaw.begin(terms, self._series.last)
        here, above = Variable(self._series.last), Variable(self._series.beyond)
        for done in loop(terms):
            order = terms - done - 1
            here.value, above.value = lower_bessel((order + 1).as_lanes(), angle, here.value, above.value), here.value
            run.report(part * terms + done + 1, self.parts * terms)
            self._clenshaw.add(order, here.value)
        in_modes(self._finish, run)


def _take_state(i: Modes, run: Run) -> None:
    run.work.recurrence.even.put(i, [run.norm * run.kept(i) * wave for wave in run.waves.at(i)])


def step(run: Run) -> None:
    """If it is abandoned on the way, the spectra stay those of the step before."""
    pending = where(run.first, 0, 0.5)
    kick(run, Kick(t1=pending, length=pending + 0.5, pending=pending), fields=run.form.driven)
    in_modes(_take_state, run, arriving=run.waves)
    series = _Summation(run)
    for part in loop(series.parts):
        with when(run.is_wanted()):
            series.advance(part)
    with when(run.is_wanted()):
        conclude(lambda i, run: run.work.recurrence.even.at(i), run, arriving=None)


def close(run: Run) -> None:
    closing_kick(run, 0.5, fields=run.form.driven)


CHEBYSHEV = Scheme(
    "chebyshev",
    "Chebyshev's propagator",
    Work,
    prepare,
    step,
    order=2,
    derivatives=2,
    transforms=(32, 33),  # for a very short step; a long one takes four for each unit of τR
    supports=ANY_HAMILTONIAN,
    nodes=(0.5,),
    close=close,
    prepares_for_fields=True,
    has_long_steps=True,
    in_paper=False,
)
