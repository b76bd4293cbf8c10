"""The terms of the equation, declared once. Arguments, kernels, stores, pickles and ``repr`` follow from here.

    i ∂t Φ = −ic α ∂x Φ + (mc² + S) β Φ + (V − Aα − iΓ) Φ + (λ g |g|^(κ−1) β + λρ ρ + λj j α) Φ

with ρ = Φ*Φ, g = Φ*βΦ and j = Φ*αΦ. In the plane, α, A and j have two components.
"""

from typing import NamedTuple

from fastdirac.basics.functions import Term


class Numbers(NamedTuple):
    """The constants, with their defaults."""

    mass: float = 1.0
    coupling: float = 1.0
    c: float = 1.0
    density_coupling: float = 0.0
    current_coupling: float = 0.0
    power: float = 1.0


POSITIVE = ("c", "power")
OPTIONAL = ("density_coupling", "current_coupling", "power")  # at their defaults, the kernels leave these out

# Each of these is a number, an array on the grid, or a function of the time and the points.
FIELDS = {
    term.name: term
    for term in (
        Term("potential", "V", "an imaginary part is absorption, V − iΓ: pass the real part, and absorption=-V.imag"),
        Term("scalar_potential", "S"),
        Term("vector_potential", "A"),
        Term("absorption", "Γ", "Γ itself is the real rate in V − iΓ"),
    )
}
ALONG_Y = "vector_potential_y"  # in the plane, "vector_potential" is the component along x
COMPONENTS = (*FIELDS, ALONG_Y)


def term_of(component: str) -> Term:
    return FIELDS["vector_potential" if component == ALONG_Y else component]
