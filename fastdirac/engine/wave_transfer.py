"""In traced code: between a wave field's spectra u = Ω χ̂ + i ∂t χ̂, and χ + i ∂t χ in space, which its waves hold.

The two may differ in size by any factor, so they never share a transform.
"""

from functools import reduce

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import Variable, either
from fastdirac.lanes.elementary import larger
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.state import FIELD
from fastdirac.physics.terms.wave_field import along
from fastdirac.schemes import wave_field
from fastdirac.schemes.formulas import density
from fastdirac.schemes.run import Run


def _spectra_of_rate(i: Modes, run: Run, is_pending: bool) -> None:
    spectra = run.state[FIELD].at(i)
    run.all_waves[FIELD].put(i, wave_field.pushed(i, run, spectra) if is_pending else spectra)


def _spectrum_of_field(i: Modes, run: Run, spectrum: Field) -> None:
    run.wave_tables.spare[i] = wave_field.spectrum_of_field(i, run, spectrum[i])


def _put_field(i: Index, run: Run, wave: Field) -> None:
    wave.put_real(i, run.wave_tables.spare[i].real)


def land(run: Run, may_be_pending: bool) -> None:
    """After the closing kick, if one was pending. That has left its push halfway."""
    waves, spare = run.all_waves[FIELD], run.wave_tables.spare
    for is_first in either(run.first if may_be_pending else True):
        in_modes(_spectra_of_rate, run, not is_first, arriving=None if is_first else waves, leaving=waves)
    for wave, spectrum in zip(waves, run.state[FIELD], strict=True):
        in_modes(_spectrum_of_field, run, spectrum, leaving=spare)
        in_space(_put_field, run, wave, arriving=(wave, spare))


def _separate(i: Index, run: Run) -> None:
    both = run.all_waves[FIELD].at(i)
    run.state[FIELD].put(i, [each.real for each in both])
    run.all_waves[FIELD].put(i, [each.imag for each in both])


def _combine(i: Modes, run: Run) -> None:
    fields = wave_field.real_spectra(i, run, run.state[FIELD].at(i))
    omega = wave_field.frequency(i, run)
    run.state[FIELD].put(i, wave_field.pushed(i, run, [omega * field for field in fields]))


def capture(run: Run) -> None:
    both = run.all_waves[FIELD], run.state[FIELD]
    in_space(_separate, run, leaving=both)
    in_modes(_combine, run, arriving=both)


def _keep_one(i: Index, run: Run, is_rate: bool) -> None:
    run.all_waves[FIELD].put(i, [each.imag if is_rate else each.real for each in run.all_waves[FIELD].at(i)])


def tally_longitudinal(run: Run, is_rate: bool) -> None:
    """The squared norms of the longitudinal part and of the whole, as `physics.transverse` weighs them."""
    in_space(_keep_one, run, is_rate, leaving=run.all_waves[FIELD])
    lowest = -run.c * reduce(larger, [-unit for unit in run.units])
    for tile in run.plan.mode_tiles(arriving=run.all_waves[FIELD]):
        longitudinal, whole = Variable(), Variable()
        for i in run.plan.modes(tile):
            weight = run.norm * (Lanes.of(1) if is_rate else larger(wave_field.frequency(i, run), lowest))
            spectra = [weight * each for each in run.all_waves[FIELD].at(i)]
            longitudinal.value += wave_field.has_direction(i) * density(along(wave_field.normal(i, run), spectra))
            whole.value += sum(map(density, spectra))
        sums = run.plan.partial_sums(tile)
        sums[0], sums[1] = longitudinal.value, whole.value
