"""How `rotating4` begins, and begins again after a break: it chooses V₀, and divides Φ between the frames.

The small parts must follow their forces, or they would oscillate at 2mc², which the nodes cannot see. The forces depend
on that division in turn. So the first step repeats its three nodes, and balances the frames after each.
"""

from typing import NamedTuple

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import Variable, everywhere, loop, when, where
from fastdirac.lanes.elementary import absolute, first_lane, larger, largest_lane, sqrt, sum_of_lanes
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.schemes.hamiltonian import nonlinear
from fastdirac.schemes.matrices import ZERO
from fastdirac.schemes.rotating.collocation import START, following
from fastdirac.schemes.rotating.forces import fields_at
from fastdirac.schemes.rotating.frames import by_branch, energies, frames_of, has_two_frames, to_branches
from fastdirac.schemes.run import Run

DEVIATIONS = 3  # V₀ stays within so many standard deviations of the V that the wave feels
LEAST_SWEEPS, MOST_SWEEPS = 3, 40  # over the nodes of the first step
UNBALANCED = 1e-13  # the share of Φ that the sweeps may leave in the wrong frame


class Beginning(NamedTuple):
    offset: Lanes  # V₀
    sweeps: Lanes


def _offset(run: Run) -> Lanes:
    """The mean of V over the box suits the outgoing waves of an atom. In a trap, V₀ stays near the wave's own V."""
    fields = fields_at(run, Index.of(START), ZERO)
    first = first_lane(fields(Index.of(0))[ONE].real)  # the sums are taken from there, lest a large constant drown them
    sums = [Variable() for _ in range(4)]
    for i, is_point in run.plan.all_blocks():
        v, rho = fields(i)[ONE].real - first, run.algebra.density(ONE, run.waves.at(i))
        for total, value in zip(sums, (v, rho, rho * v, rho * v * v), strict=True):
            total.value += where(is_point, value, 0)
    of_box, charge, of_wave, of_squares = (sum_of_lanes(total.value) for total in sums)
    mean, felt = run.norm * of_box, of_wave / charge
    reach = DEVIATIONS * sqrt(larger(of_squares / charge - felt * felt, 0))
    # A state of zeros feels NaN, which `larger` passes over in its second argument.
    return first - larger(-larger(mean, felt - reach), -(felt + reach))


def _sweeps(run: Run, offset: Lanes) -> Lanes:
    """Each gains the factor |H − V₀| / 2mc²."""
    fields, largest = fields_at(run, Index.of(START), offset), Variable()
    for i, is_point in run.plan.all_blocks():
        matrix = fields(i) + nonlinear(i, run, run.waves.at(i))
        size = sum((absolute(part[ONE]) + part.norm_bound for part in (matrix.hermitian_part, matrix.gain)), ZERO)
        largest.value = larger(largest.value, where(is_point, size, 0))
    gain = where(has_two_frames(run), largest_lane(largest.value) / absolute(2 * run.rest_energy), 0)
    left, count = Variable(1), Variable()
    for _ in loop(MOST_SWEEPS):
        with when(everywhere(left.value.compare(">", UNBALANCED))):
            left.value *= gain
            count.value += 1
    return larger(count.value, LEAST_SWEEPS)


def _copy_spectra(i: Modes, run: Run) -> None:
    run.waves.put(i, run.spectra.at(i))


def _divide(i: Modes, run: Run) -> None:
    """Each frame gets its branch of Φ, and no force."""
    in_minus = by_branch(run, upper=ZERO, lower=where(has_two_frames(run), 1, 0))
    shares = [1 - share for share in in_minus], in_minus
    branches = to_branches(i, run, run.spectra.at(i))
    for frame, of_frame in zip(frames_of(run), shares, strict=True):
        frame.psi.put(i, [share * value for share, value in zip(of_frame, branches, strict=True)])
        for force in frame.forces:
            force.put(i, [ZERO] * len(branches))


def begin(run: Run) -> Beginning:
    """Every thread looks at the whole box, so that the sums have the same bits for any number of them."""
    in_modes(_copy_spectra, run, leaving=run.waves)
    in_space(None, run, arriving=run.waves)
    run.plan.team.meet()
    offset = _offset(run)
    sweeps = _sweeps(run, offset)
    in_modes(_divide, run)
    return Beginning(offset, sweeps)


def balance(i: Modes, run: Run) -> None:
    """Let the small parts follow their forces, and give the rest of Φ to the large parts."""
    plus, minus = frames_of(run)
    small_energy = energies(i, run).small
    parts = by_branch(run, upper=(plus, minus, -small_energy), lower=(minus, plus, small_energy))
    for j, whole in enumerate(to_branches(i, run, run.spectra.at(i))):
        with_large_part, with_small_part, energy = parts[j]
        small = following(energy, run.tau, [force[j][i] for force in with_small_part.forces])
        with_small_part.psi[j][i] = small
        with_large_part.psi[j][i] = whole - small
