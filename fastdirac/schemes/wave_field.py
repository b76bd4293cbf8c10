"""A wave field in a splitting: its flight, and its part in a kick.

Its state is the spectrum u = Ω χ̂ + i ∂t χ̂ of each direction, which a flight multiplies by e^{−itΩ}. Both χ and its
rate are real, so each direction needs one transform either way:

    χ = Re F⁻¹(u / Ω)        before a kick, in the field's waves
    u ← u + i F(push)        after it, where the kick has left its change of the rate in those waves

In the place of Ω = 0 stands a number so small that the flight is a drift. That works because at k = 0 the real and the
imaginary part of u are Ω χ̂ and ∂t χ̂ themselves, and are kept apart.
"""

from collections.abc import Sequence
from typing import Any

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import choose, where
from fastdirac.lanes.elementary import exp, larger, sqrt
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.state import FIELD
from fastdirac.physics.terms.wave_field import WaveField, across, wave_field_in
from fastdirac.physics.transverse import BELOW_NYQUIST
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.run import Flight, Opening, Run


def term_of(run: Run) -> WaveField:
    term = wave_field_in(run.terms)
    assert term
    return term


def frequency(i: Modes, run: Run) -> Lanes:
    return sqrt(larger(term_of(run).frequency_squared(run.ck(i), run.c), 1e-300))


def _tabulate(i: Modes, run: Run) -> None:
    run.wave_tables.inverse_frequency[i] = Lanes.of(1) / frequency(i, run)


def prepare(run: Run) -> None:
    in_modes(_tabulate, run)


def real_at_zero(i: Modes, run: Run, spectrum: Lanes) -> Lanes:
    """Without its imaginary part at k = 0."""
    is_zero = sum((part * part for part in run.ck(i)), ZERO).compare("==", 0)
    return spectrum.real + 1j * where(is_zero, 0, spectrum.imag)


def normal(i: Modes, run: Run) -> list[Lanes]:
    """k / |k| for a field without mass, and 0 at k = 0."""
    return [part * run.wave_tables.inverse_frequency[i] for part in run.ck(i)]


def has_direction(i: Modes) -> Lanes:
    """1 or 0."""
    return where(i.relative_wavenumber.compare("<", BELOW_NYQUIST), 1, 0)


def real_spectra(i: Modes, run: Run, transformed: Sequence[Lanes]) -> list[Lanes]:
    """What the field keeps of real values in space, from their forward transforms."""
    spectra = [real_at_zero(i, run, each) for each in transformed]
    if not term_of(run).is_transverse:
        return [run.norm * each for each in spectra]
    factor = run.norm * has_direction(i)
    return [factor * each for each in across(normal(i, run), spectra)]


def pushed(i: Modes, run: Run, spectra: Sequence[Lanes]) -> list[Lanes]:
    """u after a kick, whose push has arrived in the field's waves."""
    pushes = real_spectra(i, run, run.all_waves[FIELD].at(i))
    return [u + 1j * push for u, push in zip(spectra, pushes, strict=True)]


def spectrum_of_field(i: Modes, run: Run, u: Lanes) -> Lanes:
    """The real part of its inverse transform is χ."""
    return real_at_zero(i, run, u) * run.wave_tables.inverse_frequency[i]


def _is_damped(run: Run) -> bool:
    return "absorption" in run.form.arguments


def for_the_kick(run: Run) -> tuple[Field, ...]:
    """The fields that go to space. Damping needs the rate there too."""
    return (*run.all_waves[FIELD], run.wave_tables.spare) if _is_damped(run) else run.all_waves[FIELD]


def _send(i: Modes, run: Run, spectra: Sequence[Lanes]) -> None:
    run.all_waves[FIELD].put(i, [spectrum_of_field(i, run, u) for u in spectra])
    if _is_damped(run):
        (run.wave_tables.spare[i],) = spectra


def _turned(i: Modes, flight: Flight, spectra: Sequence[Lanes], only_if: Any = None) -> list[Lanes]:
    turn = flight.field[i] if only_if is None else choose(only_if, lambda: flight.field[i], lambda: Lanes.of(1))
    return [turn * u for u in spectra]


def _launch(i: Modes, run: Run, opening: Flight | None) -> None:
    spectra = run.state[FIELD].at(i)
    _send(i, run, _turned(i, opening, spectra) if opening else spectra)


def launch(run: Run, opening: Flight | None = None) -> None:
    """From the spectra to the halfway field for the first kick."""
    in_modes(_launch, run, opening, leaving=for_the_kick(run))


def fly(run: Run, flight: Flight, opening: Opening | None) -> None:
    """After a kick. Between steps the spectra hold the state, so an opening flight reaches them only here."""
    for tile in run.plan.mode_tiles(run.all_waves[FIELD], leaving=for_the_kick(run), leaves_if=run.goes_on):
        for i in run.plan.modes(tile):
            spectra: Sequence[Lanes] = run.state[FIELD].at(i)
            if opening:
                spectra = _turned(i, opening.flight, spectra, only_if=opening.was_before)
            spectra = _turned(i, flight, pushed(i, run, spectra))
            run.state[FIELD].put(i, spectra)
            if opening:
                spectra = _turned(i, opening.flight, spectra, only_if=opening.is_next)
            _send(i, run, spectra)


def hamiltonian(i: Index, run: Run) -> Matrix:
    """The field's part of H, in space."""
    term, fields = term_of(run), run.all_waves[FIELD].at(i)
    return Matrix({which: term.coupling * field.real for which, field in zip(term.matrices, fields, strict=True)})


def push(i: Index, run: Run, sources: Sequence[Lanes], t1: Lanes, length: Lanes, gain: Lanes) -> None:
    """Replace the field by the change of its rate in a kick, from the means of the densities Φ*ΓₐΦ.

    ``gain`` is −Γ · length. The rate and the densities decay alike, so the source may be added first. The field's own
    force acts before and after that, for t1 and the rest of the length.
    """
    term, waves = term_of(run), run.all_waves[FIELD]
    damping = exp(2 * gain) if _is_damped(run) else Lanes.of(1)
    lost = (damping - 1) * run.wave_tables.spare[i].imag if _is_damped(run) else ZERO
    of_source = damping * (length * term.drive(run.c))
    of_force = -run.c * run.c * (length + (damping - 1) * t1)
    pairs = zip(sources, waves.at(i), strict=True)
    waves.put(i, [lost + of_source * source + of_force * term.self_force(field.real) for source, field in pairs])
