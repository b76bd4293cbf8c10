"""The schemes, one file a family, and the registry that everything else reads."""

from fastdirac.basics import checks
from fastdirac.physics.equations import Equation, model_of
from fastdirac.schemes import chebyshev, echo, exponential, finite_difference, picard, split4, splitting, uli
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.form import Form
from fastdirac.schemes.rotating.scheme import ROTATING4
from fastdirac.schemes.sign import SIGN

REGISTRY: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in (
        uli.ULI1,
        uli.ULI2,
        splitting.LIE,
        splitting.STRANG,
        exponential.EI1,
        exponential.EI2,
        finite_difference.FD1,
        finite_difference.FD2,
        picard.PICARD2,
        split4.SPLIT4,
        echo.ECHO2,
        echo.ECHO4,
        chebyshev.CHEBYSHEV,
        ROTATING4,
    )
}
PROGRAMS: dict[str, Scheme] = {**REGISTRY, SIGN.name: SIGN}  # all that the engine can run


def able_schemes(form: Form) -> list[Scheme]:
    return [scheme for scheme in REGISTRY.values() if not scheme.refusal(form)]


def default_scheme(form: Form) -> Scheme:
    return splitting.STRANG if uli.ULI2.refusal(form) else uli.ULI2


def refusal_in_words(scheme: Scheme, form: Form) -> str:
    able = ", ".join(each.name for each in able_schemes(form))
    return f"{scheme.name} cannot solve this equation: {scheme.refusal(form)}. The schemes that can are {able}"


def scheme_for(equation: Equation, name: str | None) -> Scheme:
    """The scheme of this name, if it serves the equation; or the default."""
    form = Form.of(model_of(equation))
    scheme = default_scheme(form) if name is None else REGISTRY[checks.choice("scheme", name, REGISTRY)]
    if scheme.refusal(form):
        raise ValueError(refusal_in_words(scheme, form))
    return scheme
