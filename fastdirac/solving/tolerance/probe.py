"""Samples of the fields that depend on time, each reduced to a few numbers."""

import math

import numpy as np

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.engine.channels import driven_channels
from fastdirac.physics.model import Model
from fastdirac.runs.rounding import precision
from fastdirac.runs.schedule import Schedule

_GROUPS = 8  # with one sum alone, two changes at different places could cancel
_LEAST_GROUP = 16  # points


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
        self.summands = math.sqrt(size / groups)  # the factor by which a sum magnifies the rounding of the values

    def _fill(self, row: Reals, values: float | Reals) -> None:
        if isinstance(values, float):
            row[0] = values
            row[-1] = abs(values)
            return
        spread = values if values.size == self.weights.size else np.broadcast_to(values, self.model.grid.shape)
        row[:-1] = np.add.reduceat(spread.ravel() * self.weights, self._starts)
        row[-1] = abs(values).max()

    def __call__(self, t: float) -> Reals:
        """Usual values skip the checks. A formula such as sin(t)/t may fail at a time that no run asks for."""
        self.count += 1
        sample = np.zeros((len(self.channels), len(self._starts) + 1))
        for row, channel, caller in zip(sample, self.channels, self._callers, strict=True):
            shape = self.model.grid.shape if channel.points else ()
            with suppress_unless_signal(ArithmeticError, ValueError):
                values = caller(t, *[axis.copy() for axis in channel.points])
                if not (isinstance(values, float) or functions.is_plain(values, shape)):
                    given, values = values, functions.checked_value(channel.label, values, t, shape)
                    self.epsilon = max(self.epsilon, precision(given))
                self._fill(row, values if isinstance(values, float) else values[()])
                if row[-1] < math.inf:
                    continue
            self._fill(row, channel.values_at(t + self.grain)[()])
        sample *= self._sizes
        return sample

    def at(self, times: Reals) -> Reals:
        return np.array([self(t) for t in times.tolist()])

    def exaggeration(self, term: int, one: float, other: float) -> float:
        """The factor by which the sums overstate the largest change of a field between two times."""
        self.count += 2
        change = self.channels[term].values_at(one).copy() - self.channels[term].values_at(other)
        row = np.zeros(len(self._starts) + 1)
        self._fill(row, change)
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
