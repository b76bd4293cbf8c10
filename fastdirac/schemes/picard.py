"""The exact second Picard iterate: second order with no derivative lost (docs/picard2.md).

    u ← e^{−sτc∂x} [e^{−iτW} (u − iτF − c0 − ū c1 − u c2)]

F is that of uli.py, and each c is a sum (`corrections`) of double integrals along a characteristic:

    D[a,b] = τ (A(a·Bb) − Bb·Aa) + τ² mean(b) ψ(2sτc∂x) a,    B b = (s/2c) ∂x⁻¹ (b − mean b),  ψ = φ₁ − φ₂

The symbols of A, B and ψ have odd imaginary parts, which would jump at the Nyquist mode and make
long runs blow up. They fade out over the outermost modes.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.elementary import cis, larger
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.schemes.averages import (
    Averages,
    average_fields,
    derived_for,
    image,
    pack,
    poisson_average,
    square,
    tabulate_averages,
    unpack,
    unpack_spectra,
)
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.formulas import density
from fastdirac.schemes.run import SIGNS, Run, SpinorField, conclude, toward
from fastdirac.schemes.symbols import over

FADE_FROM = 0.85  # of the highest wavenumber


class Powers(NamedTuple):
    """A wave w's factors 1, w, w̄, w², w̄², |w|², or their images under a real linear map."""

    one: Lanes
    plain: Lanes
    bar: Lanes
    square: Lanes
    bar_square: Lanes
    density: Lanes


def powers(plain: Lanes, square: Lanes, of_density: Lanes) -> Powers:
    return Powers(Lanes.of(1), plain, plain.conjugate(), square, square.conjugate(), of_density)


ONE, V, V_BAR, V_SQUARE, V_BAR_SQUARE, V_DENSITY = range(len(Powers._fields))


class Sum:
    """A sum of terms D[a,b]. D is bilinear, so the b's of each a are added first."""

    def __init__(self, weights: dict[int, Lanes]) -> None:
        self.weights = weights

    def __add__(self, other: Sum) -> Sum:
        return Sum(self.weights | {a: b + self.weights.get(a, 0) for a, b in other.weights.items()})

    def __rmul__(self, factor: Number) -> Sum:
        return Sum({a: factor * b for a, b in self.weights.items()})

    def __sub__(self, other: Sum) -> Sum:
        return self + -1 * other

    def products(self, factors: Powers) -> Lanes:
        """Σ a·b, with ``factors`` for the a's."""
        return sum((factors[a] * b for a, b in self.weights.items()), Lanes.of(0))


def corrections(run: Run, u: Powers, v: Powers) -> tuple[Sum, Sum, Sum]:
    """c0, c1, c2, with ``u`` and ``v`` for the b's. Each 2i Im D[a,b] is D[a,b] − D[ā,b̄]."""
    m, q = run.rest_energy, run.strength("coupling") / 2

    def D(a: int, b: Lanes) -> Sum:
        return Sum({a: b})

    c0 = m * m * D(ONE, u.plain) + m * q * (
        D(V_BAR, u.square) + D(V, u.density) + D(V_DENSITY, v.plain) - D(V_SQUARE, v.bar)
    )
    c1 = 2 * m * q * D(V, u.plain) + q * q * (
        2 * D(V_DENSITY, u.square) + 2 * D(V_SQUARE, u.density) + D(V_DENSITY, v.square) - D(V_SQUARE, v.density)
    )
    c2 = (
        m * q * (D(V_BAR, u.plain) - D(V, u.bar))
        + q * q * (D(V_BAR_SQUARE, u.square) - D(V_SQUARE, u.bar_square))
        + q * q * (D(V_DENSITY, v.density) - D(V_SQUARE, v.bar_square))
    )
    return c0, c1, c2


def combined(u: Lanes, c0: Lanes, c1: Lanes, c2: Lanes) -> Lanes:
    return c0 + u.conjugate() * c1 + u * c2


class Images(NamedTuple):
    """A and B of the waves' powers. Those of v take s = +1, and those of u take s = −1."""

    mean_waves: SpinorField
    mean_squares: SpinorField
    integral_waves: SpinorField
    integral_squares: SpinorField
    densities: SpinorField  # A|w|² + i B|w|²

    def means(self, i: Index, s: int) -> Powers:
        """A of the powers of v."""
        return powers(self.mean_waves.at(i, s)[1], self.mean_squares.at(i, s)[1], self.densities.at(i, s)[1].real)

    def integrals(self, i: Index, s: int) -> tuple[Powers, Powers]:
        """B of the powers of u and of v. B changes its sign with s."""
        (u, v), (uu, vv), (du, dv) = (
            pair.at(i, s) for pair in (self.integral_waves, self.integral_squares, self.densities)
        )
        return powers(-u, -uu, -du.imag), powers(v, vv, dv.imag)


class Sums(NamedTuple):
    """What later takes the place of the `Images`."""

    c: tuple[SpinorField, SpinorField, SpinorField]  # Σ a·Bb, and then the parts of c0, c1, c2 that need a transform
    rest: SpinorField  # u − iτF, and the parts −τ Bb·Aa


class Work(NamedTuple):
    shared: Averages
    psi: Field  # τ² ψ(2τc∂x)
    half_inverse: RealField  # 1/2ck
    images: Images
    mean_own: Annotated[Field, "generated"]  # the self-consistent part of W, packed


def _tables(i: Modes, run: Run) -> None:
    work, symbols = run.work, tabulate_averages(i, run)
    fade = density(cis(math.pi / 2 / (1 - FADE_FROM) * larger(i.relative_wavenumber - FADE_FROM, 0)).real)
    average, psi = symbols.phi1, run.tau * run.tau * (symbols.phi1 - symbols.phi2)
    work.shared.average[i] = average.real + 1j * fade * average.imag
    work.psi[i] = psi.real + 1j * fade * psi.imag
    work.half_inverse[i] = over(fade / 2, run.ck(i)[0])


def prepare(run: Run) -> None:
    in_modes(_tables, run)


def take_images(i: Modes, run: Run) -> None:
    shared, images = run.work.shared, run.work.images
    average, integral = shared.average[i], -1j * run.work.half_inverse[i]
    waves, squares, densities = run.spectra.at(i), shared.squares.at(i), unpack_spectra(i, shared.densities, run.norm)
    images.mean_waves.put(i, image(average, waves))
    images.mean_squares.put(i, image(run.norm * average, squares))
    images.integral_waves.put(i, image(integral, waves))
    images.integral_squares.put(i, image(run.norm * integral, squares))
    images.densities.put(i, [pack(toward(-s, average), toward(-s, integral)) * densities[s] for s in SIGNS])
    if run.work.mean_own:
        run.work.mean_own[i] = pack(
            *(poisson_average(i, run, toward(s, average) * densities[-s], densities[s]) for s in SIGNS)
        )


def take_products(i: Index, run: Run, sums: Sums) -> None:
    def terms(s: int) -> list[Lanes]:
        u, v = run.waves.at(i, s)
        mean, c = run.work.images.means(i, s), corrections(run, *run.work.images.integrals(i, s))
        f = run.rest_energy * mean.plain + run.strength("coupling") / 2 * (
            u.conjugate() * mean.square + u * mean.density
        )
        rest = u + run.tau * (-1j * f + combined(u, *(each.products(mean) for each in c)))
        return [*(each.products(powers(v, v * v, density(v))) for each in c), rest]

    for pair, *values in zip((*sums.c, sums.rest), terms(+1), terms(-1), strict=True):
        pair.put(i, values)


def take_means(run: Run) -> list[Powers]:
    """Of the powers of u and of v. Mode 0 stands at place 0."""
    shared = run.work.shared
    densities = run.norm * shared.densities.broadcast(0, 0)
    return [
        powers(wave.broadcast(0, 0), run.norm * square.broadcast(0, 0), unpack(densities, s))
        for s, wave, square in zip(SIGNS, run.spectra, shared.squares, strict=True)
    ]


def average_products(i: Modes, run: Run, sums: Sums, means: list[Powers]) -> None:
    """c ← τ A(Σ a·Bb) + τ² ψ Σ mean(b) a."""
    shared, norm = run.work.shared, run.norm
    average, psi = run.tau * norm * shared.average[i], run.work.psi[i]
    densities = unpack_spectra(i, shared.densities, norm)
    for s, own, other in ((+1, 0, 1), (-1, 1, 0)):
        v, square = run.spectra[other], shared.squares[other]
        spectra = Powers(
            i.unit(), v[i], i.conjugate_of(v), norm * square[i], norm * i.conjugate_of(square), densities[-s]
        )
        for pair, c in zip(sums.c, corrections(run, means[own], means[other]), strict=True):
            pair[own][i] = toward(s, average) * pair[own][i] + toward(s, psi) * c.products(spectra)


def interact(i: Index, run: Run, sums: Sums) -> None:
    packed = sum((part[i] for part in (run.work.shared.means.potential, run.work.mean_own) if part), Lanes.of(0))

    def bracket(s: int) -> Lanes:
        correction = combined(run.waves.at(i, s)[0], *(pair.at(i, s)[0] for pair in sums.c))
        return cis(-run.tau * unpack(packed, s)) * (sums.rest.at(i, s)[0] - correction)

    run.waves.put(i, [bracket(s) for s in SIGNS])


def transport(i: Modes, run: Run) -> list[Lanes]:
    return [toward(s, run.work.shared.shift[i]) * run.waves.at(i, s)[0] for s in SIGNS]


def step(run: Run) -> None:
    images, mean_own = run.work.images, run.work.mean_own
    squares = run.work.shared.squares, run.work.shared.densities
    sums = Sums((images.mean_waves, images.mean_squares, images.integral_waves), images.integral_squares)
    in_space(square, run, arriving=run.waves, leaving=squares)
    in_modes(take_images, run, arriving=squares, leaving=(images, mean_own))
    in_space(take_products, run, sums, arriving=images, leaving=sums.c)
    in_modes(average_products, run, sums, take_means(run), arriving=sums.c, leaving=sums.c)
    in_space(interact, run, sums, arriving=(sums.c, mean_own), leaving=run.waves)
    conclude(transport, run, arriving=run.waves)


PICARD2 = Scheme(
    "picard2",
    "exact second Picard iterate",
    Work,
    prepare,
    step,
    order=2,
    derivatives=0,
    transforms=(27, 28),
    nodes=(0.5,),
    use_fields=average_fields,
    averages=True,
    in_paper=False,
    supports=derived_for(),
)
