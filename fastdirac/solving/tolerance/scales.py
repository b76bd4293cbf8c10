"""What the equation and the data say, before any run, about the steps that a scheme will need."""

import math
import sys
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import waves
from fastdirac.physics.grid import outer_modes
from fastdirac.physics.hamiltonian import free_frequencies, kinetic_frequencies
from fastdirac.physics.model import Model
from fastdirac.physics.scales import static_frequency
from fastdirac.physics.state_norms import FieldNorm, SpinorNorm
from fastdirac.runs.records import Setup
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.rotating.limits import UNSTABLE_TURN, StepLimits, Strength, strongest
from fastdirac.solving.tolerance.panels import Panel
from fastdirac.solving.tolerance.pieces import TURN, pieces_of
from fastdirac.solving.tolerance.survey import Stretch, Survey, plain_stretches

CALL_OVERHEAD = 64  # points, for calling a transform
_ABSORBED = 1e-12  # of the data's norm: what an absorber leaves still has the rounding errors of all that it took

_STOP_OVERHEAD = 2**16  # points times transforms, which take as long as the Python code around a saved state


def stop_cost(values: int) -> float:
    """Of a time at which a state of so many values is wanted, in transforms."""
    return 2 + _STOP_OVERHEAD / (values / 2 + CALL_OVERHEAD)


def least_share(model: Model, tol: float) -> float:
    """Errors are relative to the state's norm, or to this share of the data's norm if that is more."""
    return min(_ABSORBED / tol, 1) if model.has_driven_losses or model.static_loss_rates.most.max() > 0 else 0


class _Spread(NamedTuple):
    """Where the data lie among the frequencies of the grid."""

    data_turns: float  # of the fastest mode that matters
    slow_turns: float  # of the slowest quarter
    grid_turns: float
    is_packet: bool  # all modes of a fast packet are alike: it is smooth, however long the steps are for them


def _spread_of(turns: Reals, shares: Reals, tol: float) -> _Spread:
    """Both arrays have an entry for each mode."""
    least, most = float(turns.min()), float(turns.max())
    bands = np.bincount((turns * (255 / (most or 1))).astype(int).ravel(), shares.ravel(), 256)
    visible = int(np.count_nonzero(np.cumsum(bands[::-1]) > max(tol / 3, 1e-14) ** 2 * shares.sum()))
    slow = int(np.count_nonzero(np.cumsum(bands) < shares.sum() / 4))
    data_turns, slow_turns = most * visible / 256, max(most * slow / 256, least)
    return _Spread(data_turns, slow_turns, most, is_packet=slow_turns > max(data_turns / 4, 2 * least))


class Scales:
    """Each ``…_turns`` is a frequency times the length of the run."""

    def __init__(self, setup: Setup, state: Complexes, tol: float, weights: Reals) -> None:
        model, span = setup.model, abs(setup.schedule.t_end - setup.schedule.t_start)
        assert setup.accuracy
        self._schedule, self.span = setup.schedule, span
        self.tol, self.least_share, self.has_cut_off = tol, least_share(model, tol), setup.dealias < 1
        plain = SpinorNorm(model, state, r=0, least_share=0).power(state)
        shares = plain * weights**2
        spreads = [_spread_of(span * self._frequencies(model), shares, tol)]
        if model.wave_field:
            of_field = FieldNorm(model, state, setup.accuracy.r, least_share=0, span=span).power(state)
            spreads.append(_spread_of(span * waves.frequencies(model), of_field, tol))
        self.data_turns, self.is_packet = max(spreads).data_turns, max(spreads).is_packet
        self.slow_turns = max(each.slow_turns for each in spreads)
        self.grid_turns = max(each.grid_turns for each in spreads)
        is_outer = outer_modes(model.grid, setup.dealias)
        self.outer_share = math.sqrt(shares[is_outer].sum() / (shares.sum() or 1))  # of the spinor's norm
        self.background = self._background(model, state)
        self.static_turns = span * self.background + min(span * self.background, self.slow_turns)
        self.cut(survey=None)
        # Rounding is spread over all modes, so the norm may weigh it more than the solution.
        spread = np.mean(weights**2) * plain.sum() / shares.sum() if shares.any() else 1
        self.epsilon = sys.float_info.epsilon * math.sqrt(spread)

    def _frequencies(self, model: Model) -> Reals:
        return free_frequencies(model)

    def _background(self, model: Model, phi: Complexes) -> float:
        """The frequency of all that the stretches leave out."""
        return static_frequency(model, phi)

    def _stretches(self, survey: Survey | None) -> list[Stretch]:
        return survey.stretches() if survey else plain_stretches(self._schedule)

    def cut(self, survey: Survey | None) -> None:
        """Take in what the survey has told."""
        self.divide(self._stretches(survey))

    def divide(self, stretches: list[Stretch]) -> None:
        self.pieces = pieces_of(stretches, self._schedule, self.background)
        self.fewest = float(self.pieces.least.sum())  # the steps of a first trial
        self.local_turns = self.static_turns + sum(abs(each.end - each.start) * each.frequency for each in stretches)

    def guess(self, scheme: Scheme) -> float:
        """The steps that meet the tolerance on smooth data, within a factor of ten or so."""
        return float(self.local_turns * (self.local_turns / self.tol) ** (1 / scheme.order) / 10)

    def least(self, scheme: Scheme) -> float:
        """With fewer steps, this scheme's trials would agree because all of them drop the same terms."""
        return float(min(self.data_turns, 1e100) ** scheme.resolution) / 4

    def rounding(self, scheme: Scheme, steps: float) -> float:
        """What the rounding errors of so many steps, and of the phases, add up to at the least."""
        return self.epsilon * (1 + self.data_turns / 4 + steps * scheme.transforms[0] / 200)


class FrameScales(Scales):
    """As `rotating4` sees them: without the rest energy, and with the slow frequencies of the fields."""

    def __init__(self, setup: Setup, phi: Complexes, tol: float, weights: Reals) -> None:
        self._limits = StepLimits(setup.model, phi)
        self._is_driven, self._strongest = bool(setup.model.driven), Strength(vector=0.0, others=0.0)
        super().__init__(setup, phi, tol, weights)
        self.rest_turns = self.span * setup.model.rest_energy

    def _frequencies(self, model: Model) -> Reals:
        return kinetic_frequencies(model)

    def _background(self, model: Model, phi: Complexes) -> float:
        return 0.0

    def _turning(self, time: float, offset: float) -> float:
        """So that the steps of a first trial are just stable."""
        strength = self._limits.strength_at(time, offset)
        self._strongest = strongest([self._strongest, strength])
        return TURN / UNSTABLE_TURN / self._limits.longest_safe_step(strength)

    def _stretches(self, survey: Survey | None) -> list[Stretch]:
        if not survey:
            time = self._schedule.t_start
            turning = 0.0 if self._is_driven else self._turning(time, self._limits.offset_at(time))
            return [stretch._replace(frequency=turning) for stretch in plain_stretches(self._schedule)]
        offset = 0.0

        def turning_in(panel: Panel) -> float:
            nonlocal offset
            if panel.is_cut:
                offset = self._limits.offset_at(panel.peak_time)
            return self._turning(panel.peak_time, offset)

        return survey.stretches(turning_in, is_sampled_at_ends=True)

    def rounding(self, scheme: Scheme, steps: float) -> float:
        """The forces have the size of A, though most of them cancels."""
        return super().rounding(scheme, steps) + self.epsilon * self.span * self._strongest.vector / 4
