"""Whether the fields oscillate too fast for the grid.

A field of frequency ω creates pairs of energy ω. If the grid has no such pair, none appears, not even in its highest
modes. So this fault shows only in the fields' own spectrum in time.
"""

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.model import Model
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.tolerance.probe import Probe, sums_of

_SAMPLES_A_STEP = 4
_PEAK = 2  # times the spectrum in the upper half of the band; a mere tail would show in the highest modes
_MATTERS = 0.1  # of the largest amplitude in the band, which makes 1 % of its pairs


def _amplitudes(model: Model, schedule: Schedule, times: Reals) -> Reals:
    """By frequency, for whichever field and part of the box has the largest."""
    samples = sums_of(Probe(model, schedule).at(times)).reshape(len(times), -1)
    window = np.hanning(len(times))[:, None]  # so that the ends of the run do not look like jumps
    return np.asarray(np.abs(np.fft.rfft(window * (samples - samples.mean(axis=0)), axis=0)).max(axis=1))


@np.errstate(all="ignore")
def of_the_drive(model: Model, schedule: Schedule, steps: int) -> str:
    """A complaint, or an empty string. So many ``steps`` have resolved the fields up to the last saved time."""
    if not model.driven:
        return ""
    times, spacing = np.linspace(schedule.t_start, schedule.save_times[-1], _SAMPLES_A_STEP * steps, retstep=True)
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(times), abs(spacing))
    pair_energies = 2 * hamiltonian.free_frequencies(model)
    lowest, highest = pair_energies.min(), pair_energies.max()
    if frequencies[-1] <= highest:
        return ""

    amplitudes = _amplitudes(model, schedule, times)

    def largest_from(frequency: float) -> float:
        return float(amplitudes[(frequencies >= frequency) & (frequencies <= highest)].max(initial=0))

    beyond = np.where(frequencies > highest, amplitudes, 0)
    is_peak = beyond.max() > _PEAK * largest_from(highest / 2)
    matters = beyond.max() > _MATTERS * largest_from(lowest)
    if not (is_peak and matters):
        return ""
    return (
        "the grid is too coarse for the pairs: the fields oscillate at the frequency "
        f"{frequencies[beyond.argmax()]:.3g}, and its pairs have energies only up to {highest:.3g}; use more points"
    )
