"""The schemes, one file a family, and the registry that everything else reads."""

from fastdirac.schemes import exponential, finite_difference, picard, split4, splitting, uli
from fastdirac.schemes.base import Scheme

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
    )
}
