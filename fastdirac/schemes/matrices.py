"""The matrices that act on the waves at a point or at a mode, and their exact flows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from fastdirac.lanes.elementary import absolute, cis, cos_and_sinc, exp, larger, sqrt
from fastdirac.lanes.values import Lanes, Number
from fastdirac.physics.algebra import ONE, WAVE_ALGEBRAS, anticommute, square_of
from fastdirac.physics.constant_matrix import ConstantMatrix
from fastdirac.schemes.polynomial_flow import exponential_polynomial
from fastdirac.schemes.run import Waves

ZERO = Lanes.of(0)


class Matrix:
    """Σ hₐΓₐ = h₀ + K, from its coefficients by the numbers of `physics.algebra`. Absent ones cost nothing."""

    def __init__(self, coefficients: Mapping[int, Lanes]) -> None:
        self.coefficients = {which: value for which, value in sorted(coefficients.items()) if not value.is_zero}

    @staticmethod
    def sum_of(terms: Iterable[tuple[int, Lanes]]) -> Matrix:
        return sum((Matrix({which: value}) for which, value in terms), Matrix({}))

    @staticmethod
    def of(matrix: ConstantMatrix, coefficient: Lanes) -> Matrix:
        return Matrix({which: weight * coefficient for which, weight in matrix.weights})

    def __getitem__(self, which: int) -> Lanes:
        return self.coefficients.get(which, ZERO)

    def __add__(self, other: Matrix) -> Matrix:
        return Matrix({which: self[which] + other[which] for which in self.coefficients | other.coefficients})

    def __rmul__(self, factor: Number) -> Matrix:
        return Matrix({which: factor * value for which, value in self.coefficients.items()})

    def __matmul__(self, waves: Waves) -> Waves:
        entries = WAVE_ALGEBRAS[len(waves)].entries(self.coefficients.items())
        products = [ZERO] * len(waves)
        for (row, column), entry in sorted(entries.items(), key=lambda item: item[0][0] == item[0][1]):
            # One real product at a time, so that each fuses with its sum. The diagonal comes last.
            products[row] = products[row] + 1j * entry.imag * waves[column] + entry.real * waves[column]
        return tuple(products)

    @property
    def traceless(self) -> Matrix:
        """K."""
        return Matrix({**self.coefficients, ONE: ZERO})

    @property
    def omega_squared(self) -> Lanes:
        """K², which is a multiple of the identity if its Γₐ anticommute."""
        scalar, rest = square_of(self.traceless.coefficients)
        if rest:
            raise TypeError("the square of this K is no multiple of the identity")
        return Lanes.of(scalar)

    @property
    def hermitian_part(self) -> Matrix:
        return Matrix({which: value.real for which, value in self.coefficients.items()})

    @property
    def gain(self) -> Matrix:
        """The anti-Hermitian part, over i."""
        return Matrix({which: value.imag for which, value in self.coefficients.items()})

    @property
    def norm_bound(self) -> Lanes:
        """For a Hermitian K, as in `physics.hamiltonian`."""
        scalar, rest = square_of(self.traceless.coefficients)
        return sqrt(sum(map(absolute, rest.values()), Lanes.of(scalar)))

    def function(self, p: Lanes, ratio: Lanes) -> Matrix:
        """p + i·ratio·K. Every function of K has this form: if f(ω) = p + iq = conj f(−ω), then ratio = q/ω."""
        return Matrix({ONE: p}) + 1j * (ratio * self.traceless)


Recall = Callable[[Callable[[], Lanes]], Lanes]  # it gives what a function computes, perhaps from a table


def computed(compute: Callable[[], Lanes]) -> Lanes:
    return compute()


def _general_flow(exponent: Matrix, waves: Waves) -> Waves:
    """By Horner's rule."""
    phase, traceless = cis(exponent[ONE].real).conjugate(), exponent.traceless
    *lower, highest = (phase * each for each in exponential_polynomial(traceless.coefficients, exponent[ONE].imag))
    total = tuple(highest * wave for wave in waves)
    for coefficient in reversed(lower):
        total = tuple(image + coefficient * wave for image, wave in zip(traceless @ total, waves, strict=True))
    return total


def flow(exponent: Matrix, waves: Waves, phase_from: Recall = computed, rotation_from: Recall = computed) -> Waves:
    """exp(−i·exponent) waves, as the phase exp(−ih₀) times the rotation exp(−iK)."""
    if exponent.traceless.gain.coefficients or not anticommute(exponent.traceless.coefficients):
        return _general_flow(exponent, waves)
    phase, rotation = Lanes.of(1), Matrix({ONE: Lanes.of(1)})
    if not exponent[ONE].is_zero:
        phase = phase_from(lambda: exp(exponent[ONE].imag) * cis(exponent[ONE].real).conjugate())

    axes = list(exponent.traceless.coefficients)
    if len(axes) == 1:
        turn = rotation_from(lambda: cis(exponent[axes[0]]))
        rotation = Matrix({ONE: turn.real, axes[0]: -1j * turn.imag})
    elif axes:
        both = rotation_from(lambda: cos_and_sinc(exponent.omega_squared))
        rotation = exponent.function(both.real, -both.imag)

    if all(map(WAVE_ALGEBRAS[len(waves)].is_diagonal, axes)):  # then each wave needs only one complex product
        return (phase * rotation) @ waves
    return rotation @ tuple(phase * wave for wave in waves)


def flow_with_means(exponent: Matrix, waves: Waves, wanted: Sequence[int]) -> tuple[Waves, list[Lanes]]:
    """`flow` for a K whose Γₐ anticommute, and the means of some densities Φ*ΓₐΦ on the way, without any damping.

    The flow turns the vector b of those densities about h, by the angle 2|h|. With b at the middle of the flow,

        mean b = b∥ + b⊥ sin|h| / |h|
    """
    algebra, half = WAVE_ALGEBRAS[len(waves)], 0.5 * exponent.traceless
    if len(half.coefficients) == 1:
        return flow(exponent, waves), [algebra.density(which, waves) for which in wanted]
    square = half.omega_squared
    cos_and_sinc_of_half = cos_and_sinc(square)
    half_turn = half.function(cos_and_sinc_of_half.real, -cos_and_sinc_of_half.imag)
    middle = half_turn @ waves

    densities = {which: algebra.density(which, middle) for which in half.coefficients}
    sinc = cos_and_sinc_of_half.real * cos_and_sinc_of_half.imag
    parallel = sum((half[which] * each for which, each in densities.items()), ZERO) / larger(square, 1e-300)
    means = [sinc * densities[which] + (1 - sinc) * parallel * half[which] for which in wanted]
    return half_turn @ flow(Matrix({ONE: exponent[ONE]}), middle), means
