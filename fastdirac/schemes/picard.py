"""The exact second Picard iterate: second order with no derivative lost (docs/picard2.md).

    u ← e^{−sτ∂x} [e^{−iτW} (u − iτF − c0 − ū c1 − u c2)]

F is that of uli.py, and each c is a sum (`corrections`) of double integrals along a characteristic:

    D[a,b] = τ (A(a·Bb) − Bb·Aa) + τ² mean(b) ψ(2sτ∂x) a,    B b = (s/2) ∂x⁻¹ (b − mean b),  ψ = φ₁ − φ₂

The symbols of A, B and ψ have odd imaginary parts, which would jump at the Nyquist mode and make
long runs blow up. They fade out over the outermost modes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from fastdirac.fourier.transform import (
    Modes,
    from_modes,
    from_space,
    in_modes,
    in_space,
    mode_tiles,
    space_tiles,
    to_modes,
    to_space,
)
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import as_array, get, put
from fastdirac.lanes.trig import cis
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.schemes.averages import (
    Averages,
    average_potential,
    pack,
    poisson_average,
    prepare_averages,
    take_squares,
    unpack,
    unpack_spectra,
)
from fastdirac.schemes.base import SIGNS, Pair, Run, Scheme, finish_step, k_at, new_state, open_work, toward
from fastdirac.schemes.formulas import density
from fastdirac.schemes.phi_functions import phi2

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
    m, q = run.mass, run.coupling / 2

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

    mean_waves: Pair
    mean_squares: Pair
    integral_waves: Pair
    integral_squares: Pair
    densities: Pair  # A|w|² + i B|w|²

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

    c: tuple[Pair, Pair, Pair]  # Σ a·Bb, and then the parts of c0, c1, c2 that need a transform
    rest: Pair  # u − iτF, and the parts −τ Bb·Aa


class Work(NamedTuple):
    shared: Averages
    psi: Field  # ψ(2τ∂x)
    half_inverse: RealField  # 1/2k
    images: Images


@kernel
def prepare(run: Run) -> None:
    prepare_averages(run)
    work = open_work(Work, run)
    for place in range(run.plan.shape.places):
        k = k_at(run, place)
        outward = abs(k) * run.length * run.norm / math.pi
        fade = math.cos(math.pi / 2 * max(0.0, outward - FADE_FROM) / (1 - FADE_FROM)) ** 2
        average = get(work.shared.average, place)
        psi = average - phi2(complex(0, 2 * run.tau * k))
        put(work.shared.average, place, complex(average.real, fade * average.imag))
        put(work.psi, place, complex(psi.real, fade * psi.imag))
        as_array(work.half_inverse)[place] = fade * 0.5 / k if k else 0.0


@in_modes
def take_images(i: Modes, run: Run, work: Work, poisson: bool) -> None:
    shared, images = work.shared, work.images
    average, integral = shared.average[i], -1j * work.half_inverse[i]
    waves, squares = run.spectra.at(i), [run.norm * square for square in shared.squares.at(i)]
    densities = unpack_spectra(i, shared.densities, run.norm)

    def image(symbol: Lanes, spectra: tuple[Lanes, ...] | list[Lanes]) -> list[Lanes]:
        return [toward(-s, symbol) * spectrum for s, spectrum in zip(SIGNS, spectra, strict=True)]

    images.mean_waves.put(i, image(average, waves))
    images.mean_squares.put(i, image(average, squares))
    images.integral_waves.put(i, image(integral, waves))
    images.integral_squares.put(i, image(integral, squares))
    images.densities.put(i, [pack(toward(-s, average), toward(-s, integral)) * densities[s] for s in SIGNS])
    if poisson:
        shared.mean_potential[i] = pack(
            *(poisson_average(i, run, toward(s, average) * densities[-s], densities[s]) for s in SIGNS)
        )


@in_space
def take_products(i: Index, run: Run, images: Images, sums: Sums) -> None:
    def terms(s: int) -> list[Lanes]:
        u, v = run.waves.at(i, s)
        mean, c = images.means(i, s), corrections(run, *images.integrals(i, s))
        f = run.mass * mean.plain + run.coupling / 2 * (u.conjugate() * mean.square + u * mean.density)
        rest = u + run.tau * (-1j * f + combined(u, *(each.products(mean) for each in c)))
        return [*(each.products(powers(v, v * v, density(v))) for each in c), rest]

    for pair, *values in zip((*sums.c, sums.rest), terms(+1), terms(-1), strict=True):
        pair.put(i, values)


Means = tuple[complex, complex, complex]  # of w, w² and |w|²


@inline
def take_means(run: Run, shared: Averages) -> tuple[Means, Means]:
    """Mode 0 stands at place 0."""
    densities = run.norm * get(shared.densities, 0)
    return (
        (get(run.spectra.of_u, 0), run.norm * get(shared.squares.of_u, 0), densities.real + 0j),
        (get(run.spectra.of_v, 0), run.norm * get(shared.squares.of_v, 0), densities.imag + 0j),
    )


@in_modes
def average_products(i: Modes, run: Run, work: Work, sums: Sums, means: tuple[tuple[Lanes, Lanes, Lanes], ...]) -> None:
    """c ← τ A(Σ a·Bb) + τ² ψ Σ mean(b) a."""
    shared, tau, norm = work.shared, run.tau, run.norm
    average, psi = tau * norm * shared.average[i], tau * tau * work.psi[i]
    densities = unpack_spectra(i, shared.densities, norm)
    for s, own, other in ((+1, 0, 1), (-1, 1, 0)):
        v, square = run.spectra[other], shared.squares[other]
        spectra = Powers(
            i.unit(), v[i], i.conjugate_of(v), norm * square[i], norm * i.conjugate_of(square), densities[-s]
        )
        weights = corrections(run, *(powers(a, b, c.real) for a, b, c in (means[own], means[other])))
        for pair, c in zip(sums.c, weights, strict=True):
            pair[own][i] = toward(s, average) * pair[own][i] + toward(s, psi) * c.products(spectra)


@in_space
def interact(i: Index, run: Run, work: Work, sums: Sums) -> None:
    def bracket(s: int) -> Lanes:
        correction = combined(run.waves.at(i, s)[0], *(pair.at(i, s)[0] for pair in sums.c))
        return cis(-run.tau * unpack(work.shared.mean_potential[i], s)) * (sums.rest.at(i, s)[0] - correction)

    run.waves.put(i, [bracket(s) for s in SIGNS])


@in_modes
def transport(i: Modes, run: Run, work: Work) -> None:
    new_state(i, run, [toward(s, run.norm * work.shared.shift[i]) * run.waves.at(i, s)[0] for s in SIGNS])


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    plan, work = run.plan, open_work(Work, run)
    shared, images = work.shared, work.images
    sums = Sums((images.mean_waves, images.mean_squares, images.integral_waves), images.integral_squares)
    take_squares(run)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, shared.squares, shared.densities)
        take_images(plan, tile, run, work, run.poisson)
        from_modes(plan, tile, images)
        if run.poisson:
            from_modes(plan, tile, shared.mean_potential)
    for tile in space_tiles(plan):
        to_space(plan, tile, images)
        take_products(plan, tile, run, images, sums)
        from_space(plan, tile, sums.c)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, sums.c)
        average_products(plan, tile, run, work, sums, take_means(run, shared))
        from_modes(plan, tile, sums.c)
    for tile in space_tiles(plan):
        to_space(plan, tile, sums.c)
        if run.poisson:
            to_space(plan, tile, shared.mean_potential)
        interact(plan, tile, run, work, sums)
        from_space(plan, tile, run.waves)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, run.waves)
        transport(plan, tile, run, work)
        finish_step(run, tile, last)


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
    use_potential=average_potential,
    averages=True,
    in_paper=False,
)
