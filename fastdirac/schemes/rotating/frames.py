"""The two rotating frames of `rotating4`: their fields, their basis of modes, and their phases.

    Φ = exp(−iV₀t) (exp(−imc²t) Ψ₊ + exp(+imc²t) Ψ₋)

In modes, each Ψ is held in the eigenvectors of T, as Foldy and Wouthuysen chose them. There T is β times ω, with the
sign of m. The first half of the components is the *upper branch*, and the second half the *lower* one. The large part
of Ψ₊ lies on the upper branch, and that of Ψ₋ on the lower.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

from fastdirac.fourier.passes import Modes
from fastdirac.lanes.control import everywhere, index_where, loop, pick, where
from fastdirac.lanes.elementary import absolute, sqrt
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import BETA
from fastdirac.schemes.formulas import to_spinor, to_waves
from fastdirac.schemes.matrices import Matrix
from fastdirac.schemes.run import Run, SpinorField, Waves
from fastdirac.schemes.symbols import free_operator, frequency

RESOLVED = 1.0  # |τ|mc², up to which Ψ₊ holds all of Φ and nothing is dropped


class Frame(NamedTuple):
    """Ψ at the start of a step, and its force F at the step's three nodes. All are in modes, on the two branches."""

    psi: SpinorField
    start: SpinorField
    middle: SpinorField
    end: SpinorField

    @property
    def forces(self) -> tuple[SpinorField, ...]:
        return self.start, self.middle, self.end


class Frames(NamedTuple):
    """Between two steps, the forces in the middle and at the end are predictions."""

    plus: Frame
    minus: Frame


HISTORY = tuple(f"{frame}_{part}" for frame in Frames._fields for part in Frame._fields)


def frames_of(run: Run) -> Frames:
    return Frames._make(Frame._make(run.state[f"{frame}_{part}"] for part in Frame._fields) for frame in Frames._fields)


class Weights(NamedTuple):
    """On one branch of Ψ₊: its value at a node is free · Ψ − i (start · F(0) + middle · F(½) + end · F(1))."""

    free: Field
    start: Field
    middle: Field
    end: Field


class NodeWeights(NamedTuple):
    large: Weights
    small: Weights


class Work(NamedTuple):
    minus_waves: SpinorField  # for Ψ₋, what ``run.waves`` are for Ψ₊
    rotation: Field  # a + ib, where a + b β α·ck takes a mode to the branches
    to_middle: NodeWeights
    to_end: NodeWeights
    cross_potential: Annotated[Field, "generated"]  # (−Δ)⁻¹ of Ψ₊*Ψ₋


def has_two_frames(run: Run) -> Any:
    """A condition."""
    return everywhere(absolute(run.tau * run.rest_energy).compare(">", RESOLVED))


def pick_spinor(index: Index, options: Sequence[SpinorField]) -> SpinorField:
    return SpinorField(pick(index, fields) for fields in zip(*options, strict=True))


class ChosenFrame(NamedTuple):
    """One of the two, which is known only at run time."""

    number: Index  # 0 for Ψ₊, and 1 for Ψ₋
    fields: Frame
    waves: SpinorField

    def mirrored(self, weight: Lanes) -> Lanes:
        """The energies of Ψ₋ are opposite to those of Ψ₊, so its weights are their complex conjugates."""
        return weight.real + 1j * (where(self.number.compare("==", 0), 1, -1) * weight.imag)


def each_frame(run: Run) -> Iterator[ChosenFrame]:
    """Loop over the frames that are in use."""
    for number in loop(index_where(has_two_frames(run), 2, 1)):
        fields = Frame._make(pick_spinor(number, pair) for pair in zip(*frames_of(run), strict=True))
        yield ChosenFrame(number, fields, pick_spinor(number, (run.waves, run.work.minus_waves)))


class Energies(NamedTuple):
    """The eigenvalues of T − mc², which are those of the large and the small part of Ψ₊."""

    large: Lanes  # ω − mc²
    small: Lanes  # −(ω + mc²)


def energies(i: Modes, run: Run) -> Energies:
    omega, rest = frequency(i, run), run.rest_energy
    total = rest + where(rest.compare("<", 0), -omega, omega)
    return Energies(large=free_operator(i, run, massive=False).omega_squared / total, small=-total)


def tabulate_rotation(i: Modes, run: Run) -> None:
    """It includes the cut-off."""
    total = -energies(i, run).small
    size = sqrt(total * total + free_operator(i, run, massive=False).omega_squared)
    run.work.rotation[i] = run.kept(i) * (total + 1j) / size


def _rotated(i: Modes, run: Run, rotation: Lanes, waves: Waves) -> Waves:
    crossed = Matrix({BETA: Lanes.of(1)}) @ ((rotation.imag * free_operator(i, run, massive=False)) @ waves)
    return tuple(rotation.real * wave + other for wave, other in zip(waves, crossed, strict=True))


def to_branches(i: Modes, run: Run, waves: Waves, scale: Lanes | float = 1) -> Waves:
    rotated = _rotated(i, run, scale * run.work.rotation[i], waves)
    return to_spinor(*rotated) if len(waves) == 2 else rotated


def from_branches(i: Modes, run: Run, branches: Sequence[Lanes]) -> Waves:
    waves = to_waves(*branches) if len(branches) == 2 else tuple(branches)
    return _rotated(i, run, run.work.rotation[i].conjugate(), waves)


def by_branch(run: Run, upper: Any, lower: Any) -> list[Any]:
    """One of the two for each component."""
    half = run.form.dimensions.components // 2
    return [upper] * half + [lower] * half


@inline
def _halves(x: float) -> tuple[float, float]:
    """Two numbers of 26 bits that add up to x (Veltkamp)."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high


@inline
def _exact_product(x: float, y: float) -> tuple[float, float]:
    """The rounded product, and its rounding error (Dekker)."""
    (x_high, x_low), (y_high, y_low) = _halves(x), _halves(y)
    product = x * y
    return product, x_high * y_high - product + x_high * y_low + x_low * y_high + x_low * y_low


@kernel
def phase_after(energy: float, steps: float, tau: float, lateness: float) -> complex:
    """exp(−i·energy·t) at t = steps·τ + lateness. In SI the angle is about 10¹⁰, so it is kept in two parts."""
    time, rest_of_time = _exact_product(steps, tau)
    angle, rest = _exact_product(energy, time)
    rest += energy * (rest_of_time + lateness)
    return complex(math.cos(angle), -math.sin(angle)) * complex(math.cos(rest), -math.sin(rest))
