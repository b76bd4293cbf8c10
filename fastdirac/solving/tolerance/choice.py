"""Which schemes take part in the search (docs/tolerance.md, "The choice of scheme")."""

import math
from typing import TypeVar

from fastdirac.physics.model import Model
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.solving.tolerance.estimate import PROBING
from fastdirac.solving.tolerance.exact import is_static_and_linear
from fastdirac.solving.tolerance.forecast import RATIO, TrialSeries
from fastdirac.solving.tolerance.scales import FrameScales

Series = TypeVar("Series", bound=TrialSeries)

_ROOM = 2  # radians of the rest energy in a step, at the least, for frames to be of use
_WORTH_PROBING = 3  # the steps of the run ahead, over those of two trials of another scheme


def candidates(schemes: list[Scheme], model: Model, span: float) -> list[Scheme]:
    """The first scheme of the highest order and, of each order above one, the best for rough data of either kind.

    One kind averages along characteristics, and has an aliasing floor. The other has none. A scheme with frames joins
    if the run is long enough for steps that miss the rest energy. One that is exact for this equation comes last.
    """
    tolerant = [scheme for scheme in schemes if scheme.derivatives < scheme.order > 1]
    best = {(each.order, each.averages): each for each in sorted(tolerant, key=lambda scheme: -scheme.derivatives)}
    with_frames = [scheme for scheme in schemes if scheme.has_frames and span * model.rest_energy > _ROOM * PROBING]
    exact = [CHEBYSHEV] if is_static_and_linear(model) else []
    return [max(schemes, key=lambda scheme: scheme.order), *best.values(), *with_frames, *exact]


def rivals_of(first: Series, others: list[Series]) -> list[Series]:
    """The schemes for rough data join while the first one's steps are too long for the data, or miss its order."""
    scales, tried = first.scales, [each for each in others if each.trials]
    if scales.is_packet or max(first.steps, scales.fewest) > scales.grid_turns / math.pi:
        return [each for each in tried if each.scheme.order == first.scheme.order]
    misses_order = first.order < first.scheme.order / 2 and first.steps > PROBING
    is_rough = first.is_rough and scales.data_turns / math.pi > scales.guess(first.scheme)
    if not (misses_order or is_rough):
        return tried
    # Data that reach the highest modes give a scheme that averages a floor, which is dear even to measure.
    return [each for each in others if not (each.scheme.averages and scales.outer_share > scales.tol)]


def frames_pay(frames: TrialSeries, instead: TrialSeries | None) -> bool:
    """Whether the next trial goes to the scheme with frames, and not to this other one.

    Without an A, a splitting may get a few digits with very long steps. So it keeps its turn as long as that is hoped.
    """
    assert isinstance(frames.scales, FrameScales)
    if _ROOM * frames.final_steps() > frames.scales.rest_turns:
        return False
    return instead is None or frames.cost() < instead.final_steps(is_hopeful=True) * instead.scheme.step_cost


def to_be_probed(first: Series, others: list[Series]) -> Series | None:
    """Only trials tell which of two schemes of the same order is better. Two short ones pay before a long run."""
    if first.scales.is_packet or not (first.distances and first.converges):
        return None
    for each in others:
        if each.scheme.order == first.scheme.order and each.trials < 2:
            probing = RATIO + 1 if each.trials == 0 else 1  # in units of its next trial
            if _WORTH_PROBING * probing * each.next_steps() < first.predicted_steps(first.order):
                return each
    return None
