"""The keywords of the equations, which are shorthand for terms.

    i ∂t Φ = −ic α·∇Φ + (mc² + S) β Φ + (V − A·α − iΓ) Φ + (λ g |g|^(κ−1) β + λρ ρ + λj j·α) Φ

with ρ = Φ*Φ, g = Φ*βΦ and j = Φ*αΦ. A keyword, such as ``vector_potential``, may have several *fields*: its directions.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from fastdirac.basics.functions import Label
from fastdirac.physics.algebra import ALPHA_X, ALPHA_Y, ALPHA_Z, BETA, ONE, Dimensions
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.terms.absorption import Absorption
from fastdirac.physics.terms.base import FieldValue, GivenTerm, Term
from fastdirac.physics.terms.cubic import Cubic, Current
from fastdirac.physics.terms.potential import Potential
from fastdirac.physics.terms.power_law import PowerLaw


class Numbers(NamedTuple):
    """The keywords that are numbers, with their defaults."""

    mass: float = 1.0
    coupling: float = 1.0
    c: float = 1.0
    density_coupling: float = 0.0
    current_coupling: float = 0.0
    power: float = 1.0


POSITIVE = ("c", "power")
OPTIONAL = ("density_coupling", "current_coupling", "power")  # compiled only if they are changed

_V = Label("potential", "V", "an imaginary part is absorption, V − iΓ: pass the real part, and absorption=-V.imag")
_S = Label("scalar_potential", "S")
_A = Label("vector_potential", "A")
_GAMMA = Label("absorption", "Γ", "Γ itself is the real rate in V − iΓ")

# Stores, pickles and compiled setters know a field by its name and by its place in this table.
FIELDS: dict[str, GivenTerm] = {
    term.name: term
    for term in (
        Potential("potential", gamma(ONE), _V),
        Potential("scalar_potential", gamma(BETA), _S),
        Potential("vector_potential", gamma(ALPHA_X, -1), _A),
        Absorption("absorption", gamma(ONE, -1j), _GAMMA),
        Potential("vector_potential_y", gamma(ALPHA_Y, -1), _A),
        Potential("vector_potential_z", gamma(ALPHA_Z, -1), _A),
    )
}
MOST_TERMS = 12
TERM_NAMES = tuple(f"terms_{place}" for place in range(MOST_TERMS))  # of the members of ``terms``, and of their fields
FIELD_NAMES = (*FIELDS, *TERM_NAMES)
LABELS = {term.label.name: term.label for term in FIELDS.values()}  # by keyword


def label_of(field: str) -> Label:
    if field in FIELDS:
        return FIELDS[field].label
    return Label(f"field of {place_in_words(field)}", if_complex="put the factor i into the matrix of a second term")


def place_in_words(name: str) -> str:
    return f"terms[{TERM_NAMES.index(name)}]"


def keyword_of(field: str) -> str:
    return label_of(field).name if field in FIELDS else "terms"


def all_fields(dimensions: Dimensions) -> tuple[str, ...]:
    return tuple(name for name, term in FIELDS.items() if term.matrix.support <= set(dimensions.matrices))


def fields_of(keyword: str, dimensions: Dimensions) -> tuple[str, ...]:
    """One name for a scalar, and one for each direction of a vector."""
    return tuple(name for name in all_fields(dimensions) if label_of(name).name == keyword)


def keyword_terms(dimensions: Dimensions, numbers: Numbers, fields: Mapping[str, FieldValue]) -> tuple[Term, ...]:
    """All of them, also those that are 0."""
    given = [replace(FIELDS[name], values=fields.get(name, 0.0)) for name in all_fields(dimensions)]
    soler: Term = Cubic("coupling", gamma(BETA), numbers.coupling)
    if numbers.power != 1:
        soler = PowerLaw("coupling", gamma(BETA), numbers.coupling, numbers.power)
    of_density = Cubic("density_coupling", gamma(ONE), numbers.density_coupling)
    of_current = [Current("current_coupling", gamma(alpha), numbers.current_coupling) for alpha in dimensions.alphas]
    return *given, soler, of_density, *of_current


def keywords_of_numbers(term: Term) -> tuple[str, ...]:
    """For each of its numbers; none if no keyword stands for this term."""
    return term.arguments if term.name in Numbers._fields else ()


def couplings_in(terms: Iterable[Term]) -> dict[str, float]:
    """The numbers of these terms, by keyword."""
    return {
        keyword: number
        for term in terms
        for keyword, number in zip(keywords_of_numbers(term), term.numbers.values(), strict=False)
    }
