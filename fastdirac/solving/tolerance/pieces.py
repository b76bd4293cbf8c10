"""From the survey's stretches to the pieces of a run, and the steps that its first trial needs in each."""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.tolerance.survey import Stretch

TURN = 2  # radians a step, at most, in every trial: a field sampled so often does not alias
LEAST_RATIO = 1.4  # of a trial's steps to those of the one before
_GROWTH = LEAST_RATIO**2  # of the steps, at least, from the first trial to the first that can be accepted
_WASTE = 1.5  # stretches join while equal steps cost at most this factor more


class Pieces(NamedTuple):
    breaks: list[float]  # their starts; none for a run in one piece
    shares: Reals  # of the steps, in proportion to their lengths and frequencies
    least: Reals  # the steps that resolve the fields, and lead to ones no longer than ``dt``


def pieces_of(stretches: list[Stretch], schedule: Schedule, background: float) -> Pieces:
    """``background`` is the frequency of all that does not depend on time."""
    joined: list[tuple[Stretch, float]] = []  # each with the turns that its stretches have apart
    for stretch in stretches:
        stretch = stretch._replace(frequency=max(stretch.frequency, TURN / _GROWTH / stretch.longest_step))
        turns = abs(stretch.end - stretch.start) * (stretch.frequency + background)
        if joined and not stretch.is_cut:
            last, before = joined[-1]
            both = last._replace(end=stretch.end, frequency=max(last.frequency, stretch.frequency))
            turns_if_joined = abs(both.end - both.start) * (both.frequency + background)
            if turns_if_joined <= _WASTE * (before + turns):
                joined[-1] = both, before + turns
                continue
        joined.append((stretch, turns))
    starts, ends, frequencies, *_ = np.array([stretch for stretch, _ in joined]).T
    lengths = np.abs(ends - starts)
    longest = np.array(
        [abs(schedule.piece_after(int(step))[0].dt) for step in schedule.step_before((starts + ends) / 2)]
    )
    least = np.maximum(np.ceil(np.maximum(lengths * frequencies / TURN, lengths / longest / _GROWTH) * (1 - 1e-9)), 1)
    turns = lengths * (frequencies + background + 1 / math.fsum(lengths))
    return Pieces(starts.tolist() if len(joined) > 1 or stretches[0].is_cut else [], turns / turns.sum(), least)
