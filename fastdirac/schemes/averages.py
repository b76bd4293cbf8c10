"""What the low-regularity schemes share: moving averages along the characteristics.

    ⟨f⟩ = φ₁(2sτc∂x) f                        as the other wave passes by
    W   = φ₁(sτc∂x) (V − sA − iΓ)              for the given fields, which stand still; and likewise S
        + ½ (−∂xx)⁻¹ (⟨|v|²⟩ + |u|²)           for Dirac–Poisson

Two real fields travel through a transform as one complex field: u's in the real part, and v's in
the imaginary part.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ALPHA_X, BETA, ONE
from fastdirac.physics.terms.poisson import POISSON
from fastdirac.schemes.formulas import density
from fastdirac.schemes.generated import tabulate_green
from fastdirac.schemes.hamiltonian import given
from fastdirac.schemes.run import SIGNS, Run, SpinorField, toward
from fastdirac.schemes.support import ANY_HAMILTONIAN, Support
from fastdirac.schemes.symbols import Phis, phis

_ONLY_ON_THE_LINE = {
    "Grid2D": "it averages along the characteristics, and in two dimensions there are none",
    "Grid3D": "it averages along the characteristics, and in three dimensions there are none",
    "components": "its averages are derived for a spinor with two components",
}


def derived_for(*arguments: str, **reasons: str) -> Support:
    """These, beside the terms of the paper."""
    covered = ("potential", "coupling", POISSON.name, *arguments)
    return Support(ANY_HAMILTONIAN.kinds, covered, {**_ONLY_ON_THE_LINE, **reasons})


class Means(NamedTuple):
    """φ₁(sτc∂x) of the given fields, packed."""

    potential: Annotated[Field, "potential"]  # V − sA
    gain: Annotated[Field, "absorption"]  # −Γ
    mass: Annotated[Field, "scalar_potential"]  # S


class Averages(NamedTuple):
    """``shared``, in a low-regularity scheme's work."""

    shift: Field  # e^{−τc∂x} / n, with the cut-off
    average: Field  # φ₁(2τc∂x)
    means: Means
    squares: SpinorField  # u², v²
    densities: Field  # |u|², |v|², packed


def pack(of_u: Lanes, of_v: Lanes) -> Lanes:
    return of_u + 1j * of_v


def unpack(packed: Lanes, s: int) -> Lanes:
    """In space: the real field that belongs to the sign s."""
    return packed.real if s > 0 else packed.imag


def unpack_spectra(i: Modes, packed: Field, scale: Lanes) -> dict[int, Lanes]:
    """In modes: the spectra of the two real fields, times ``scale``, by sign."""
    z, conjugate = packed[i], i.conjugate_of(packed)
    return {+1: scale / 2 * (z + conjugate), -1: -1j * (scale / 2) * (z - conjugate)}


def image(symbol: Lanes, spectra: Sequence[Lanes]) -> list[Lanes]:
    """A function of s∂x on a pair. What belongs to v is needed by the formula for u, so it takes s = +1."""
    return [toward(-s, symbol) * spectrum for s, spectrum in zip(SIGNS, spectra, strict=True)]


def poisson_average(i: Modes, run: Run, mean_density_of_v: Lanes, density_of_u: Lanes) -> Lanes:
    """The spectrum of Dirac–Poisson's part of W."""
    return run.generated.green[i] / 2 * (mean_density_of_v + density_of_u)


def tabulate_averages(i: Modes, run: Run) -> Phis:
    """Fill the shared tables, and return the φ functions of 2τc∂x."""
    symbols = phis(2 * run.tau * run.ck(i)[0])
    run.work.shared.shift[i] = run.norm * run.kept(i) * symbols.root.conjugate()
    run.work.shared.average[i] = symbols.phi1
    if run.generated:
        tabulate_green(i, run)
    return symbols


def square(i: Index, run: Run) -> None:
    u, v = run.waves.at(i)
    run.work.shared.squares.put(i, (u * u, v * v))
    run.work.shared.densities[i] = pack(density(u), density(v))


def _pack_fields(i: Index, run: Run, copies: Means) -> None:
    h = given(run, lambda samples: samples.now[i])
    potential, gain = h[ONE].real, h[ONE].imag
    pairs = (potential + h[ALPHA_X], potential - h[ALPHA_X]), (gain, gain), (h[BETA], h[BETA])
    for copy, pair in zip(copies, pairs, strict=True):
        if copy:
            copy[i] = pack(*pair)


def _average_fields(i: Modes, run: Run, copies: Means) -> None:
    symbol = i.for_real_fields(phis(run.tau * run.ck(i)[0]).phi1)
    for mean, copy in zip(run.work.shared.means, copies, strict=True):
        if copy:
            spectra = unpack_spectra(i, copy, run.norm)
            mean[i] = pack(*(toward(s, symbol) * spectra[s] for s in SIGNS))


def average_fields(run: Run) -> None:
    """The `Means`. Between steps the squares are idle, and hold copies of the fields."""
    shared = run.work.shared
    if any(shared.means):
        copies = Means(
            *(mean and idle for mean, idle in zip(shared.means, (shared.densities, *shared.squares), strict=True))
        )
        in_space(_pack_fields, run, copies, leaving=copies)
        in_modes(_average_fields, run, copies, arriving=copies, leaving=shared.means)
        in_space(None, run, arriving=shared.means)
