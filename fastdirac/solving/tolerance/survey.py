"""The fields that depend on time, looked at apart from any run (docs/tolerance.md, "The survey").

Trials that all step over a pulse agree with each other, so no comparison of runs can find it. The survey covers the run
with panels, as an adaptive quadrature does, on each of which a polynomial resolves the fields.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import forgiving
from fastdirac.physics.grid import points_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms import term_of
from fastdirac.runs.rounding import precision
from fastdirac.runs.schedule import Schedule

_DEGREE = 32  # its points are at most a twentieth of a panel apart
_PANELS = 16  # at least; so no pulse of 1/300 of the run is missed
_GROUPS = 8  # a sample is kept as so many sums of its values with random signs
_NEGLIGIBLE = 1e-3  # of the tolerance: the integral of what a polynomial may miss, over the run or in one panel
_BLURRED = 1e-5  # the most that the rounding of times may excuse, lest it excuse a jump
_MOST_SAMPLES = 300_000  # beyond those that ``dt`` and ``breaks`` ask for: some seconds' worth

_DERIVATIVES = np.array([0, 1, 2, 4, 8, 16])  # the higher ones show a weak ripple on a strong field

_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))


@cache  # made on first use: at import it would take a hundredth of a second
def _to_derivatives() -> Reals:
    return np.array([chebyshev.chebval(_POINTS, chebyshev.chebder(np.eye(_DEGREE + 1), k)).T for k in _DERIVATIVES])


class Obstacle(Exception):
    """Why no steps will meet the tolerance, and the cure."""


class Panel(NamedTuple):
    start: float
    end: float
    derivatives: Reals  # the largest size of each, by term, for a panel of width 2
    size: float  # of the fields
    is_cut: bool  # no step may cross its start


class Stretch(NamedTuple):
    start: float
    end: float
    frequency: float  # at which the fields change, or turn the solution
    is_cut: bool


class _Probe:
    """A sample is, for each term, the sums of its groups, and its largest value."""

    def __init__(self, model: Model, schedule: Schedule) -> None:
        self.model, self.count, self.grain = model, 0, math.copysign(schedule.rounding.once / 2, schedule.dt)
        self.epsilon = precision()  # of the values' type
        self.names, self._points = list(model.driven), points_of(model.grid)
        self._callers = [functions.faithful_caller(function) for function in model.driven.values()]
        random, size = np.random.default_rng(0), math.prod(model.grid.shape)
        self._signs = random.choice([-1.0, 1.0], size) * random.uniform(1, 2, size)
        self._groups = np.arange(_GROUPS) * size // _GROUPS

    def _fill(self, row: Reals, values: float | Reals) -> None:
        if isinstance(values, float):
            row[0], row[-1] = values, abs(values)
        else:
            spread = values if values.size == self._signs.size else np.broadcast_to(values, self.model.grid.shape)
            row[:-1], row[-1] = np.add.reduceat(spread.ravel() * self._signs, self._groups), abs(values).max()

    def __call__(self, t: float) -> Reals:
        """Usual values skip the checks. A formula such as sin(t)/t may fail at a time that no run asks for."""
        self.count += 1
        sample = np.zeros((len(self.names), _GROUPS + 1))
        for row, name, caller in zip(sample, self.names, self._callers, strict=True):
            with forgiving(ArithmeticError, ValueError):
                values = caller(t, *(axis.copy() for axis in self._points))
                if not (isinstance(values, float) or functions.is_plain(values, self.model.grid.shape)):
                    given, values = values, functions.checked_value(term_of(name), values, t, self.model.grid.shape)
                    self.epsilon = max(self.epsilon, precision(given))
                self._fill(row, values if isinstance(values, float) else values[()])
                if row[-1] < math.inf:
                    continue
            self._fill(row, self.model.sample(name, t + self.grain)[()])
        return sample


def _change(before: Reals, after: Reals) -> float:
    return float(np.abs(after - before)[:, :-1].max())


def _jump(probe: _Probe, times: Reals, samples: Reals) -> float | None:
    """Bisect the largest change between neighbours. A jump's stays, a smooth one halves, and a pole's grows."""
    changes = np.abs(np.diff(samples[..., :-1], axis=0)).max(axis=(1, 2))
    j = int(changes.argmax())
    (low, high), (before, after) = times[j : j + 2].tolist(), samples[j : j + 2]
    while abs(high - low) > abs(probe.grain) / 2 and (middle := (low + high) / 2) not in (low, high):
        between = probe(middle)
        if _change(before, between) > _change(between, after):
            high, after = middle, between
        else:
            low, before = middle, between
        if not changes[j] / 3 < _change(before, after) < 2 * changes[j]:
            return None
    return float(high)


def _panels(probe: _Probe, start: float, end: float, widest: float, tol: float, span: float) -> Iterator[Panel]:
    """From one break to the next. The width halves until a panel is resolved, and doubles after an easy one."""
    margin, width, is_cut, stops = 3 * probe.grain, widest, True, [end]
    allowance = probe.count + _MOST_SAMPLES + 2 * _DEGREE * abs((end - start) / widest)
    while stops:
        last = stops[-1] if abs(stops[-1] - start) <= abs(width) + 8 * abs(margin) else start + width
        low, high = start + margin * is_cut, last - margin * (last == stops[-1])
        times = low + (high - low) * (1 + _POINTS) / 2
        samples = np.array([probe(t) for t in times.tolist()])
        signed = np.tensordot(_TO_CHEBYSHEV, samples[..., :-1], 1)
        sizes = np.abs(signed).max(axis=2)
        blur = probe.epsilon * max(abs(start), abs(last)) / abs(last - start)  # of the times, in panels
        rounding = 50 * (probe.epsilon * sizes.max(axis=0) + sizes[1:].max(axis=0) * min(blur, _BLURRED))
        coefficients = np.where(sizes > _NEGLIGIBLE * tol / span + rounding, sizes, 0)
        missed, is_finest = (
            coefficients[-4:].any() * sizes[1:].max() * abs(last - start),
            abs(last - start) < 64 * abs(margin),
        )
        if missed:
            term = term_of(probe.names[coefficients[-4:].max(axis=0).argmax()]).name
            if _change(samples[1], probe(times[1])) > 1e-9 * np.abs(samples).max():
                raise Obstacle(
                    f"the {term} gives other values when it is asked again for t = {times[1]:.9g}, "
                    "so it is not a function of t",
                    "draw its random numbers once, outside the function",
                )
            if (
                not is_finest
                and (jump := _jump(probe, times, samples)) is not None
                and min(abs(jump - start), abs(stops[-1] - jump)) > 4 * abs(margin)
            ):
                stops.append(jump)
                continue
            if probe.count > allowance:
                raise Obstacle(
                    f"the {term} changes so fast that {probe.count} samples resolve it only up to t = {start:.9g}",
                    "give a dt that resolves it as well, or an earlier t_end",
                )
            if missed > _NEGLIGIBLE * tol and not is_finest:
                width = (last - start) / 2
                continue
            if missed > _NEGLIGIBLE * tol and _grows(probe, start, last, samples):
                raise Obstacle(
                    f"the {term} is singular at t = {(start + last) / 2:.9g}",
                    "end the run before that",
                )
        derivatives = np.tensordot(_to_derivatives(), signed * (coefficients[..., None] > 0) * (not missed), 1)
        yield Panel(
            start, last, np.abs(derivatives).max(axis=(1, 3)), float(samples[..., -1].sum(axis=1).max()), is_cut
        )
        start, is_cut = last, last == stops[-1] or bool(missed)
        if last == stops[-1]:
            stops.pop()
        if not coefficients[_DEGREE // 2 + 2 :].any() or missed:
            width = math.copysign(min(2 * abs(width), abs(widest)), width)


def _grows(probe: _Probe, start: float, end: float, samples: Reals) -> bool:
    """Whether the fields are far larger in this finest panel than a little way off, on either side."""
    with forgiving(ArithmeticError, ValueError):
        return bool(samples[..., -1].max() > 10 * probe(start - 1000 * (end - start))[:, -1].max())
    return True


def survey(model: Model, schedule: Schedule, tol: float) -> list[Stretch]:
    """The whole run, in stretches. The schedule's pieces and steps are the user's ``breaks`` and ``dt``."""
    ends = [piece.start for piece in schedule.row[1:]] + [schedule.t_end]
    span, is_cut = abs(schedule.t_end - schedule.t_start), bool(schedule.pieces)
    if not model.driven or span < 1000 * schedule.rounding.once:
        return [Stretch(piece.start, end, 0.0, is_cut) for piece, end in zip(schedule.row, ends, strict=True)]
    probe, panels = _Probe(model, schedule), list[Panel]()
    with np.errstate(all="ignore"):
        for piece, end in zip(schedule.row, ends, strict=True):
            widest = math.copysign(min(span / _PANELS, 20 * abs(piece.dt)), piece.dt) * 1.0007  # off the round times
            panels += _panels(probe, piece.start, end, widest, tol, span)
        is_cut = is_cut or _jumps_at(probe, schedule.t_start)
    amplitudes, stretches = np.max([panel.derivatives[0] for panel in panels], axis=0), []
    for panel in panels:  # the k-th derivative of cos ωt has the size ω^k
        relative = (panel.derivatives[1:] / np.where(amplitudes, amplitudes, 1)).max(axis=1)
        frequency = 2 / abs(panel.end - panel.start) * (relative ** (1 / _DERIVATIVES[1:])).max()
        stretches.append(Stretch(panel.start, panel.end, float(frequency) + panel.size, panel.is_cut))
    return [stretches[0]._replace(is_cut=is_cut), *stretches[1:]]


def _jumps_at(probe: _Probe, t: float) -> bool:
    with forgiving(ArithmeticError, ValueError):
        for name in probe.names:
            probe.model.sample(name, t)
        at, after = probe(t), probe(t + 3 * probe.grain)
        return _change(at, after) > 1e-9 * max(1, np.abs(after).max())
    return True
