"""The pairs that the free vacuum owes to its own definition: those of a field that is on, and those of zero modes."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.pairs.batch import Transition
from fastdirac.pairs.results import Pairs
from fastdirac.pairs.rounds import Rounds
from fastdirac.pairs.sea import FreeSea, Side, free_energies, state_count, uniform_fields, zero_modes
from fastdirac.pairs.trace import PROBES, norm_of
from fastdirac.pairs.vacuum import has_klein_zone
from fastdirac.physics import hamiltonian
from fastdirac.physics.model import Model
from fastdirac.solving.courses import Course

_MUCH = 0.02  # of the number of pairs; the amplitudes of real and virtual pairs interfere, so the error can be larger
_MUCH_BESIDE_A_RATE = 0.25  # a static field that is not supercritical makes at most twice its virtual pairs
_MUCH_OF_ZERO_MODES = 0.05
_NODE_RATIO = 4  # of the quadrature for 1/ω, which is then right to 1 %


def virtual_pairs(model: Model, t: float) -> float:
    """The free particles in the vacuum of the fields W at a time, by perturbation theory and from random states.

    A pair of the energies ω and ω′ has the amplitude ⟨+|W|−⟩ / (ω + ω′), and that quotient is ∫ exp(−sω − sω′) ds.
    """
    uniform = uniform_fields(model, t)
    fields = hamiltonian.given_part(model, lambda name: model.sample(name, t))
    for which in model.dimensions.matrices:
        fields[which] = fields[which] - np.mean(fields[which]) if np.ptp(fields[which]) else 0.0
    if not any(map(np.any, fields)):
        return 0.0
    times_fields = hamiltonian.multiplier(model.grid, fields)
    filled, empty = FreeSea(model, Side.FILLED, t), FreeSea(model, Side.EMPTY, t)
    energies = np.tile(free_energies(model, uniform).ravel(), model.components // 2)
    shortest, longest = 0.03 / energies.max(), 2 / energies[energies > 0].min()
    nodes = shortest * _NODE_RATIO ** np.arange(1 + math.ceil(math.log(longest / shortest, _NODE_RATIO)))

    def created_from(probe: Complexes) -> float:
        total = np.zeros_like(probe)
        for s in nodes:
            decay = np.exp(-s * energies)
            total += s * decay * empty.amplitudes_of(times_fields(filled.state_of(decay * probe)))
        return (math.log(_NODE_RATIO) * norm_of(total)) ** 2

    random = np.random.default_rng(0)
    return sum(created_from(np.exp(2j * np.pi * random.random(state_count(model)))) for _ in range(PROBES)) / PROBES


def of_switching(model: Model, pairs: Pairs, t_start: float) -> str:
    """A complaint, or an empty string. A supercritical static field has no other vacuum, and is run for its rate."""
    ends = {"start": t_start, "end": float(pairs.t[-1])}
    virtual = {name: virtual_pairs(model, t) for name, t in ends.items()}
    has_a_rate = not model.driven and has_klein_zone(model, t_start)
    if sum(virtual.values()) <= (_MUCH_BESIDE_A_RATE if has_a_rate else _MUCH) * pairs.number[-1]:
        return ""
    when = " and the ".join(name for name, number in virtual.items() if number > _MUCH * sum(virtual.values()))
    return (
        f"a field is on at the {when}, and the free vacuum counts its sudden switch as about "
        f'{sum(virtual.values()):.1g} pairs, of {pairs.number[-1]:.3g} in all. Pass vacuum="fields" to count only '
        "those that it creates; for a supercritical field, use the rate at late times"
    )


def pairs_of_zero_modes(model: Model, rounds: Rounds, course: Course, side: Side) -> float:
    """Those that would be added at the last time if these modes were half filled. The states begin on that side."""
    backwards = course.back_from(course.saved_times - 1)
    total = 0.0
    for transition in (Transition(course, Side.NEITHER, side.other), Transition(backwards, Side.NEITHER, side)):
        if len(modes := zero_modes(model, transition.course.spans[0].start)):
            total += float(rounds.run(transition, modes).numbers[-1].sum()) / 2
    return total


def of_zero_modes(pairs: Pairs, number: float) -> str:
    if number <= max(_MUCH_OF_ZERO_MODES * pairs.number[-1], 1e-12):
        return ""
    return (
        f"the modes of zero energy count as neither filled nor empty, and would add {number:.1g} pairs if they were "
        "half filled; lengthen the box, or add a constant vector potential of πc over its length, which leaves none"
    )
