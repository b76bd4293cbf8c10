"""Samples of the fields that depend on time, each reduced to a few numbers."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import is_from_handler, suppress_unless_signal
from fastdirac.engine.channels import driven_channels
from fastdirac.physics.model import Model
from fastdirac.runs.rounding import precision
from fastdirac.runs.schedule import Schedule

_GROUPS = 8  # with one sum alone, two changes at different places could cancel
_LEAST_GROUP = 16  # points
_BATCH, _BATCH_POINTS = 33, 2**16  # the most samples, and points in all, that are reduced together


class Probe:
    """A sample has a row for each function: weighted sums over groups of points, and then the field's largest size.

    The weights have random signs and sizes near 1, so a change at a single point shows in full. They are shifted so
    that a uniform field has its value in the first sum, and 0 in the others. The total of the sums is the sample's
    *fingerprint*, which the engine can take as well. An envelope counts as a uniform field of its profile's size.
    """

    def __init__(self, model: Model, schedule: Schedule) -> None:
        self.model, self.by_number = model, driven_channels(model)
        self.channels = list(self.by_number.values())
        self.count = 0  # of the samples so far
        self.grain = math.copysign(schedule.rounding.once / 2, schedule.dt)  # the least meaningful step in time
        self.epsilon = precision()  # of the values' type
        self._callers = [
            functions.faithful_caller(each.function) for each in self.channels if each.function is not None
        ]

        self._sizes = np.array([[channel.size] for channel in self.channels])

        has_arrays = any(channel.points for channel in self.channels)
        size, random = math.prod(model.grid.shape) if has_arrays else 1, np.random.default_rng(0)
        groups = int(np.clip(size // _LEAST_GROUP, 1, _GROUPS))
        self._starts = np.arange(groups) * size // groups
        self.weights: Reals = random.choice([-1.0, 1.0], size) * random.uniform(1, 2, size)
        for number, group in enumerate(np.split(self.weights, self._starts[1:])):
            group += (number == 0) / len(group) - group.mean()
        self._batch = np.empty((int(np.clip(_BATCH_POINTS // size, 1, _BATCH)), size))
        self.summands = math.sqrt(size / groups)  # the factor by which a sum magnifies the rounding of the values

    def _reduce(self, values: Reals, rows: Reals) -> None:
        """Both have a row for each time."""
        for group, (start, end) in enumerate(pairwise([*self._starts, len(self.weights)])):
            rows[:, group] = np.einsum("ij,j->i", values[:, start:end], self.weights[start:end])
        rows[:, -1] = np.maximum(values.max(axis=1), -values.min(axis=1))

    def _value(self, number: int, t: float) -> float | Reals:
        """Usual values skip the checks. It is NaN if the function fails."""
        channel = self.channels[number]
        try:
            value = self._callers[number](t, *map(np.ndarray.copy, channel.points))
            shape = self.model.grid.shape if channel.points else ()
            if isinstance(value, float):
                return value
            if functions.is_plain(value, shape):
                return np.asarray(value)[()]
            checked = functions.checked_value(channel.label, value, t, shape)
        except (ArithmeticError, ValueError) as error:
            if is_from_handler(error):
                raise
            return math.nan
        self.epsilon = max(self.epsilon, precision(value))
        return checked[()]

    def _fill(self, rows: Reals, values: Iterable[float | Reals]) -> None:
        """A function may reuse its array, so each value is taken in before the next is made."""
        shape = self.model.grid.shape
        arrays: list[int] = []  # the places of those that wait in the batch
        for place, value in enumerate(values):
            if isinstance(value, float):
                rows[place, 0], rows[place, -1] = value, abs(value)
            elif len(self._batch) == 1:
                self._reduce(np.broadcast_to(value, shape).reshape(1, -1), rows[place : place + 1])
            else:
                self._batch[len(arrays)].reshape(shape)[...] = value
                arrays.append(place)
        if arrays:
            reduced = np.empty((len(arrays), rows.shape[1]))
            self._reduce(self._batch[: len(arrays)], reduced)
            rows[arrays] = reduced

    def at(self, times: Reals) -> Reals:
        """A formula such as sin(t)/t may fail at a time that no run asks for. It is then tried a little later."""
        self.count += len(times)
        samples = np.zeros((len(times), len(self.channels), len(self._starts) + 1))
        for number, channel in enumerate(self.channels):
            rows = samples[:, number]
            for start in range(0, len(times), len(self._batch)):
                batch = slice(start, start + len(self._batch))
                self._fill(rows[batch], (self._value(number, t) for t in times[batch].tolist()))
            for place in np.flatnonzero(~np.isfinite(rows[:, -1])):
                rows[place] = 0
                self._fill(rows[place : place + 1], [channel.values_at(float(times[place]) + self.grain)[()]])
        samples *= self._sizes
        return samples

    def __call__(self, t: float) -> Reals:
        sample: Reals = self.at(np.array([t]))[0]
        return sample

    def exaggeration(self, term: int, one: float, other: float) -> float:
        """The factor by which the sums overstate the largest change of a field between two times."""
        self.count += 2
        change = self.channels[term].values_at(one).copy() - self.channels[term].values_at(other)
        row = np.zeros(len(self._starts) + 1)
        self._fill(row[None], [change])
        return max(1.0, float(np.abs(row[:-1]).max() / row[-1])) if row[-1] else 1.0

    def jumps_at(self, t: float) -> bool:
        with suppress_unless_signal(ArithmeticError, ValueError):
            for channel in self.channels:
                channel.values_at(t)
            at, after = self(t), self(t + 3 * self.grain)
            return change_between(at, after) > 1e-9 * max(1, np.abs(after).max())
        return True

    def jump_among(self, times: Reals, samples: Reals) -> float | None:
        """Bisect the largest change between neighbours. A jump's stays, a smooth one halves, and a pole's grows."""
        changes = np.abs(np.diff(sums_of(samples), axis=0)).max(axis=(1, 2))
        largest = int(changes.argmax())
        low, high = times[largest : largest + 2].tolist()
        before, after = samples[largest : largest + 2]
        while abs(high - low) > abs(self.grain) / 2 and (middle := (low + high) / 2) not in (low, high):
            between = self(middle)
            if change_between(before, between) > change_between(between, after):
                high, after = middle, between
            else:
                low, before = middle, between
            if not changes[largest] / 3 < change_between(before, after) < 2 * changes[largest]:
                return None
        return float(high)


def sums_of(samples: Reals) -> Reals:
    return samples[..., :-1]


def sizes_of(samples: Reals) -> Reals:
    return samples[..., -1]


def fingerprints_of(samples: Reals) -> Reals:
    return np.asarray(sums_of(samples).sum(axis=-1))


def change_between(before: Reals, after: Reals) -> float:
    return float(np.abs(sums_of(after - before)).max())
