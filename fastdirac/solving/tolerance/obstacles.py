"""When to give up: the reasons why no number of steps will meet the tolerance, each with its evidence."""

from fastdirac.solving.tolerance.estimate import SAFETY
from fastdirac.solving.tolerance.forecast import TrialSeries
from fastdirac.solving.tolerance.refusal import Obstacle

_LARGER_TOL, _EARLIER_END = "ask for a larger tol", "try an earlier t_end"


def obstacle(
    trials: TrialSeries, most: float, sensitivities: list[float], blow_ups: list[tuple[int, int]]
) -> Obstacle | None:
    """``sensitivities`` and ``blow_ups`` are those of the last trials, as long as each had one."""
    scales, scheme = trials.scales, trials.scheme
    if len(blow_ups) > 2:
        (early, of_few), _, (late, of_many) = blow_ups[-3:]
        if early > 1000 and late / of_many < 1.02 * early / of_few:
            return Obstacle("the solution blows up at the same time, however short the steps", _EARLIER_END)
    if len(sensitivities) > 1 and SAFETY * min(sensitivities[-2:]) > scales.tol:
        if sensitivities[-1] < 100 * trials.noise:
            return Obstacle("rounding errors are larger than that", _LARGER_TOL)
        words = f"the solution is unstable or chaotic, and rounding errors grow to {sensitivities[-1]:.0e} of it"
        return Obstacle(words, _EARLIER_END)
    too_many = Obstacle(
        "it would take more than {most} steps", _LARGER_TOL + ", or a scheme of higher order" * (scheme.order < 4)
    )
    if not trials.trials:
        return too_many if scales.fewest > most else None
    # The fewest steps, if all goes well from here. Steps that resolve every frequency have shown their order.
    order = max(1, trials.order) if trials.is_resolved and len(trials.distances) > 5 else scheme.order
    fewest = trials.predicted_steps(order) / SAFETY ** (1 / order) / 2
    fewest = max(fewest if trials.distances else fewest / 10, trials.next_steps())
    if fewest > most:
        return too_many
    if max(scales.rounding(scheme, fewest), SAFETY * scales.rounding(scheme, 0)) > scales.tol:
        return Obstacle("rounding errors are larger than that", _LARGER_TOL)
    return None
