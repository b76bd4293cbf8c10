"""The terms of the equation, declared once. H in NumPy and in the kernels, stores, pickles and ``repr`` follow.

    i ∂t Φ = −ic α·∇Φ + (mc² + S) β Φ + (V − A·α − iΓ) Φ + (λ g |g|^(κ−1) β + λρ ρ + λj j·α) Φ

with ρ = Φ*Φ, g = Φ*βΦ and j = Φ*αΦ. A *term* is an argument of the equation, such as the vector A. A *field* is one
real function, such as its component along y.
"""

from typing import Any, NamedTuple

from fastdirac.basics.functions import Term
from fastdirac.physics.algebra import ALPHA_X, ALPHA_Y, ALPHA_Z, ALPHAS, BETA, ONE, Dimensions


class Numbers(NamedTuple):
    """The constants, with their defaults."""

    mass: float = 1.0
    coupling: float = 1.0
    c: float = 1.0
    density_coupling: float = 0.0
    current_coupling: float = 0.0
    power: float = 1.0


POSITIVE = ("c", "power")
OPTIONAL = tuple(name for name in Numbers._fields if name not in ("mass", "coupling", "c"))  # compiled only if changed


class Nonlinearity(NamedTuple):
    """It adds strength · d |d|^(power − 1) · Γ to H for each of its matrices Γ, with the density d = Φ*ΓΦ."""

    strength: str  # the name of one of the `Numbers`
    matrices: tuple[int, ...]
    power: str | float = 1.0  # such a name too, or a constant

    def power_in(self, numbers: Any) -> Any:
        return getattr(numbers, self.power) if isinstance(self.power, str) else self.power


NONLINEARITIES = (
    Nonlinearity("coupling", (BETA,), power="power"),
    Nonlinearity("density_coupling", (ONE,)),
    Nonlinearity("current_coupling", ALPHAS),
)


class GivenField(NamedTuple):
    """It adds factor · field · Γ to H. Its values are a number, an array, or a function of the time and the points."""

    term: Term
    matrix: int
    factor: complex


_V = Term("potential", "V", "an imaginary part is absorption, V − iΓ: pass the real part, and absorption=-V.imag")
_S = Term("scalar_potential", "S")
_A = Term("vector_potential", "A")
_GAMMA = Term("absorption", "Γ", "Γ itself is the real rate in V − iΓ")

# Stores and pickles know a field by its name and by its place in this table, so a new one goes to the end.
FIELDS = {
    "potential": GivenField(_V, ONE, +1),
    "scalar_potential": GivenField(_S, BETA, +1),
    "vector_potential": GivenField(_A, ALPHA_X, -1),
    "absorption": GivenField(_GAMMA, ONE, -1j),
    "vector_potential_y": GivenField(_A, ALPHA_Y, -1),
    "vector_potential_z": GivenField(_A, ALPHA_Z, -1),
}
FIELD_NAMES = tuple(FIELDS)
TERMS = {field.term.name: field.term for field in FIELDS.values()}


def term_of(field: str) -> Term:
    return FIELDS[field].term


def fields_of(term: str, dimensions: Dimensions) -> tuple[str, ...]:
    """One name for a scalar term, and one for each direction of a vector."""
    return tuple(
        name for name, field in FIELDS.items() if field.term.name == term and field.matrix in dimensions.matrices
    )


def all_fields(dimensions: Dimensions) -> tuple[str, ...]:
    return tuple(name for name, field in FIELDS.items() if field.matrix in dimensions.matrices)
