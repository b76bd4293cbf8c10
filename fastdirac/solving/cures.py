"""What to tell a user whose steps are too long."""

from collections.abc import Callable

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.runs.observing.branches import misses_rest_energy
from fastdirac.runs.records import Setup
from fastdirac.runs.schedule import scattered_times
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.rotating.limits import StepLimits, Strength, complaint_of_instability, step_in_words, strongest

_SAMPLES = 64  # of the fields that depend on time
_VISIBLE_SHARE = 0.01  # of the change of the energy
_BY_TOL = "or give tol= instead of dt"


def _strength_over(limits: StepLimits, setup: Setup) -> Strength:
    """The largest that samples of the run show. Each piece has its own V₀."""
    schedule = setup.schedule
    times = scattered_times(
        schedule.t_start, schedule.t_end, min(schedule.steps, _SAMPLES) if setup.model.driven else 1
    )
    pieces = [schedule.piece_after(int(step))[0] for step in schedule.step_before(times)]
    offsets = {piece: limits.offset_at(piece.start + piece.dt / 2) for piece in set(pieces)}
    return strongest(limits.strength_at(t, offsets[piece]) for t, piece in zip(times.tolist(), pieces, strict=True))


def complaint_of_frames(setup: Setup, phi: Complexes) -> str:
    """Empty if the steps of this run from ``phi`` are stable."""
    limits = StepLimits(setup.model, phi)
    return complaint_of_instability(limits, _strength_over(limits, setup), setup.schedule.dt)


def complaint_of_rest_energy(setup: Setup, energies: Reals, charges_of: Callable[[], Reals]) -> str:
    """Frames do not keep the charge exactly, and mc² times its drift can exceed all the work of the fields."""
    model = setup.model
    if not (REGISTRY[setup.scheme].has_frames and model.driven and model.is_hermitian and len(energies) > 1):
        return ""
    of_drift, change = model.rest_energy * np.ptp(charges_of()), np.ptp(energies)
    if of_drift <= _VISIBLE_SHARE * change:
        return ""
    return (
        f"the energy changes by {change:.2g}, but a tiny drift of the charge, times mc², accounts for {of_drift:.2g}. "
        "For a state of positive energy, use energy() - mass * c**2 * charge(), which is free of that error"
    )


def cure_for_long_steps(setup: Setup, phi: Complexes) -> str:
    """For a run from ``phi`` that has lost its charge, or blown up."""
    if setup.accuracy:  # mostly a trial, which the next one will improve on
        return "ask for a smaller tol"
    if not REGISTRY[setup.scheme].has_frames:
        better = "rotating4" if misses_rest_energy(setup) and not setup.model.wave_field else "split4"
        return f"use a smaller dt or the scheme {better!r}, {_BY_TOL}"
    limits, step = StepLimits(setup.model, phi), abs(setup.schedule.dt)
    safe = limits.longest_safe_step(_strength_over(limits, setup))
    if safe < step:
        return f"the longest safe step is dt = {step_in_words(safe)}; use that, {_BY_TOL}"
    return f"use dt = {step_in_words(step / 2)} or less, {_BY_TOL}"


def complaint_of_branches(setup: Setup, error: float) -> str:
    rest_energy, size = setup.model.rest_energy, "of order 1" if error > 0.3 else f"about {error:.1g}"
    field = "a vector or matrix potential" if setup.equation.terms else "the vector potential"
    other_scheme = "" if setup.model.wave_field else "the scheme 'rotating4' or "
    return (
        f"a step of {abs(setup.schedule.dt):.3g} misses the rest energy mc² = {rest_energy:.3g} while {field} "
        f"couples the two signs of the energy. The error is {size}, even if shorter steps seem to agree. "
        f"Use {other_scheme}a dt well below {step_in_words(1 / rest_energy)}, {_BY_TOL}"
    )
