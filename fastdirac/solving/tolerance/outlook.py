"""What the equation and the data say, before any run, about the steps that a scheme will need."""

import math
import sys
from functools import cached_property

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import spectrum_of
from fastdirac.physics.model import Model
from fastdirac.physics.scales import free_frequencies, local_frequency
from fastdirac.runs.records import Setup
from fastdirac.schemes.base import Scheme
from fastdirac.solving.tolerance.breaks import Break, find_break

_PULSE_STEPS = 100  # so that every trial meets a pulse that lasts a hundredth of the run
_ABSORBED = 1e-12  # of the data's norm: what an absorber leaves still has the rounding errors of all that it took


def least_share(model: Model, tol: float) -> float:
    """Errors are relative to the state's norm, or to this share of the data's norm if that is more."""
    absorption = model.fields["absorption"]
    return min(_ABSORBED / tol, 1) if callable(absorption) or np.max(absorption) > 0 else 0


class Outlook:
    """Each ``…_turns`` is a frequency times the length of the run."""

    def __init__(self, setup: Setup, phi: Complexes, tol: float, weights: Reals) -> None:
        model, schedule, self.cut_off = setup.model, setup.schedule, setup.dealias < 1
        span, self.tol, self.driven = abs(schedule.t_end - schedule.t_start), tol, bool(model.driven)
        self.part = 1.0  # of the user's run
        self.steps_asked, self._model, self._schedule = schedule.steps, model, schedule
        spectrum, frequencies = spectrum_of(model.grid, phi / (np.abs(phi).max() or 1)), free_frequencies(model)
        plain = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
        shares = plain * weights**2
        self.least_share = least_share(model, tol)
        self.grid_turns = span * float(frequencies.max())
        self.gap_turns = 2 * span * float(frequencies.min())  # between the energies of either sign
        bands = np.bincount((frequencies * (255 / frequencies.max())).astype(int).ravel(), shares.ravel(), 256)
        visible = np.count_nonzero(np.cumsum(bands[::-1]) > max(tol / 3, 1e-14) ** 2 * shares.sum())
        self.data_turns = self.grid_turns * visible / 256  # of the fastest mode that matters
        times = np.linspace(schedule.t_start, schedule.t_end, 17)[1::2]
        self.local_turns = span * local_frequency(model, phi, times)
        # Rounding is spread over all modes, so the norm may weigh it more than the solution.
        self.rounding = sys.float_info.epsilon * math.sqrt(
            np.mean(weights**2) * plain.sum() / shares.sum() if shares.any() else 1
        )
        self.least_error = self.rounding * (1 + self.data_turns / 4)  # the phases are rounded too

    @cached_property
    def break_in_time(self) -> Break | None:
        span, terms = (self._schedule.t_start, self._schedule.t_end), sorted(self._model.driven)
        found = filter(None, (find_break(self._model, name, *span) for name in terms))
        return min(found, key=lambda each: each.order, default=None)

    def resonates(self, scheme: Scheme) -> bool:
        """Whether the scheme has its order only once a step resolves the data's fastest mode."""
        return scheme.derivatives >= scheme.order

    def guess(self, scheme: Scheme) -> float:
        """The steps that meet the tolerance, within a factor of ten or so."""
        smooth = self.local_turns * (self.local_turns / self.tol) ** (1 / scheme.order) / 10
        return max(self.least(scheme), smooth, self.data_turns / math.pi if self.resonates(scheme) else 0, 4)

    def least(self, scheme: Scheme) -> float:
        """With fewer steps, trials might agree because all of them miss the same thing."""
        return max(
            self.steps_asked, _PULSE_STEPS * self.driven, float(min(self.data_turns, 1e100) ** scheme.resolution) / 4
        )

    def ample(self, scheme: Scheme) -> float:
        """With more steps than this, trials must approach each other. A driven term may be faster than all else."""
        turns = self.local_turns + (self.data_turns if scheme.resolution else 0)
        return max(4 * self.grid_turns, 4 * turns * turns ** (1 / scheme.order), 30_000 if self.driven else 1000)
