"""A worker's task: a batch of states, from one sea through the fields to another."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.pairs.sea import Gap, Side, sea_at
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, model_of
from fastdirac.solving.courses import Course, advanced

Summand = TypeVar("Summand", bound=np.ndarray)
Gaps = Mapping[float, Gap | None]  # by time; where there is none, the vacuum is the free one


class Transition(NamedTuple):
    """States begin in one sea, and are counted in another."""

    course: Course
    source: Side
    target: Side
    kept: tuple[int, ...] = ()  # the saved times at which their amplitudes are wanted
    is_projected: bool = False  # their first amplitudes are known to lie in their sea


class Measured(NamedTuple):
    """What a batch of states has in the other sea. The first axis of each array counts the saved times."""

    numbers: Reals  # for each state
    occupation: Reals  # summed over the states, like the density
    density: Reals
    amplitudes: dict[int, Complexes]  # of each state, at the saved times that were asked for


def tree_sum(terms: Sequence[Summand]) -> Summand:
    """Neighbours first. The bits are the same if aligned batches of 2ʲ terms are summed beforehand."""
    if len(terms) == 1:
        return terms[0]
    half = 1 << (len(terms) - 1).bit_length() - 1
    total: Summand = tree_sum(terms[:half]) + tree_sum(terms[half:])
    return total


def joined(batches: Sequence[Measured]) -> Measured:
    return Measured(
        numbers=np.hstack([batch.numbers for batch in batches]),
        occupation=tree_sum([batch.occupation for batch in batches]),
        density=tree_sum([batch.density for batch in batches]),
        amplitudes={saved: np.vstack([each.amplitudes[saved] for each in batches]) for saved in batches[0].amplitudes},
    )


def run_batch(
    equation: Equation,
    t_start: float,
    t_end: float,
    transition: Transition,
    gaps: Gaps,
    amplitudes: Complexes,
    progress: bool,
) -> Measured:
    """``t_end`` and ``progress`` are there for the machinery of `sweep`."""
    model, times = model_of(equation), transition.course.saved_times
    sea = sea_at(model, transition.source, t_start, gaps.get(t_start))
    states = list(map(sea.state_of if transition.is_projected else sea.projected_state_of, amplitudes))
    occupation, density = (np.empty((times, *model.grid.shape)) for _ in range(2))
    measured = Measured(np.empty((times, len(states))), occupation, density, amplitudes={})
    for span in advanced(model, transition.course, states):
        if span.saves is None:
            continue
        sea = sea_at(model, transition.target, span.end, gaps.get(span.end))
        parts = list(map(sea.amplitudes_of, states))
        by_mode = [(np.abs(sea.by_mode(part)) ** 2).sum(axis=0) for part in parts]
        measured.numbers[span.saves] = [each.sum() for each in by_mode]
        occupation[span.saves] = tree_sum(by_mode)
        density[span.saves] = tree_sum([hamiltonian.density(model.grid, sea.state_of(part)) for part in parts])
        if span.saves in transition.kept:
            measured.amplitudes[span.saves] = np.array(parts)
    return measured
