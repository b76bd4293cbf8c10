"""When to give up: the reasons why no number of steps will meet the tolerance."""

import math

from fastdirac.solving.tolerance.ladder import MARGIN, MOST_STEPS, Ladder

_MOST_STALLS = 4
_STEPS_BEFORE_PROBE = 1000  # by then, looking for a break in V(t, x) costs less than a trial
_MOST_STEPS_OVER_BREAK = 3e5
_RESONANT_DROP = 50  # of a splitting's error, once its steps resolve the data


def obstacle(ladder: Ladder) -> str:
    """The reason, or nothing while there is hope."""
    if not ladder.highest:
        return ""
    if _blows_up_at_one_time(ladder):
        return "the solution blows up at the same time, however short the steps"
    if reason := _break_in_the_way(ladder):
        return reason
    if _is_chaotic(ladder):
        return f"the solution is unstable or chaotic, and rounding errors grow to {ladder.sensitivity:.0e} of it"
    if ladder.stalls >= _MOST_STALLS:
        return "shorter steps do not bring the runs together, so the solution may be singular or chaotic"
    outlook, fewest = ladder.outlook, _fewest_steps(ladder)
    most = max(MOST_STEPS / (10 if outlook.driven else 1), 10 * outlook.steps_asked / outlook.part)
    if max(fewest, ladder.next_steps()) > most * outlook.part:
        return f"it would take more than {most:.0e} steps"
    only_noise = not ladder.falls and outlook.tol / MARGIN < ladder.distances[-1] < ladder.noise(ladder.highest) / 10
    if only_noise or max(ladder.noise(fewest) / 200, MARGIN * outlook.least_error) > outlook.tol:
        return "rounding errors are larger than that"
    return ""


def is_stuck(ladder: Ladder) -> bool:
    """Whether further trials would not even improve on the last."""
    only_noise = not ladder.falls and ladder.distances[-1] < ladder.noise(ladder.highest)
    return only_noise or _is_chaotic(ladder) or ladder.stalls >= _MOST_STALLS or len(ladder.blow_ups) >= 8


def _is_chaotic(ladder: Ladder) -> bool:
    return (ladder.sensitivity or 0) > ladder.outlook.tol


def _blows_up_at_one_time(ladder: Ladder) -> bool:
    if len(ladder.blow_ups) < 3:
        return False
    (early, of_few), _, (late, of_many) = ladder.blow_ups[-3:]
    return early > 1000 and late / of_many < 1.02 * early / of_few


def _break_in_the_way(ladder: Ladder) -> str:
    """A break does no harm if the steps land on it, or if the solution is elsewhere. The trials then show an order."""
    outlook = ladder.outlook
    if ladder.highest < _STEPS_BEFORE_PROBE or (len(ladder.distances) > 1 and ladder.order > 1.5):
        return ""
    if (found := outlook.break_in_time) is None or (found.order > 0.75 and not ladder.distances):
        return ""
    fewest = ladder.highest * (min(ladder.accuracy, 1) / outlook.tol) ** (1 / max(found.order, 0.1))
    if fewest < max(_MOST_STEPS_OVER_BREAK, 10 * outlook.steps_asked):
        return ""
    if found.order > 0.9:
        return f"the {found.term} jumps at t = {found.time:.9g} (solve up to there, and go on from there with t_start)"
    return f"the {found.term} is singular at t = {found.time:.9g}"


def _fewest_steps(ladder: Ladder) -> float:
    """The steps that would meet the tolerance if all went well from here."""
    outlook, scheme, distances = ladder.outlook, ladder.scheme, ladder.distances
    order = float(scheme.order)
    if not distances:
        if not ladder.useless:  # one trial says nothing of its error
            return ladder.highest
        return float(max(ladder.highest * outlook.tol ** (-1 / order) / 4, outlook.guess(scheme) / 100))
    if ladder.highest > outlook.ample(scheme) and len(distances) > 5 and min(distances) > 0:
        fall = max(distances[-6:-3]) / max(distances[-3:])  # by now it would show its order
        order = min(order, max(1, 0.3 + math.log(fall) / math.log(ladder.counts[-1] / ladder.counts[-4])))
    drop = _RESONANT_DROP if outlook.resonates(scheme) and ladder.highest < outlook.grid_turns else 1
    return float(ladder.highest * (ladder.likely_error(order) / drop / outlook.tol) ** (1 / order))
