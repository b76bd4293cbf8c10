"""What a scheme supports. It refuses all else, so a new sort of term is refused until someone has thought about it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from fastdirac.physics.terms.absorption import Absorption
from fastdirac.physics.terms.base import LocalTerm
from fastdirac.physics.terms.keywords import LABELS, OPTIONAL, TERM_NAMES, place_in_words
from fastdirac.physics.terms.matrix_potential import MatrixField
from fastdirac.physics.terms.poisson import Poisson
from fastdirac.physics.terms.potential import Potential
from fastdirac.physics.terms.wave_field import WaveField
from fastdirac.schemes.form import Form


class Support(NamedTuple):
    kinds: tuple[type, ...]  # of terms
    arguments: tuple[str, ...] | None = None  # if its formulas are derived by hand: the only ones that they cover
    reasons: Mapping[str, str] = MappingProxyType({})  # for the features of a `Form` that it lacks in principle

    def _covers(self, argument: str) -> bool:
        return self.arguments is None or argument in self.arguments

    @property
    def refused_keywords(self) -> tuple[str, ...]:
        underived = [name for name in (*LABELS, *OPTIONAL) if not self._covers(name)]
        return tuple(dict.fromkeys((*(name for name in self.reasons if name not in underived), *underived)))

    def refusal(self, form: Form) -> str:
        """Why it cannot serve this form; empty if it can."""
        if form.wave_field and WaveField not in self.kinds:
            return "it cannot advance a field that evolves with the spinor"
        for feature, reason in self.reasons.items():
            if feature in form.features:
                return reason
        for term in form.terms:
            if not isinstance(term, self.kinds):
                return f"it has no formula for a term of the kind {type(term).__name__}"
            for argument in term.arguments:
                if not self._covers(argument) and argument in TERM_NAMES:
                    return f"its averages are derived by hand for each keyword, and not for {place_in_words(argument)}"
                if not self._covers(argument):
                    return f"its terms for {argument} are not derived"
        return ""


# For schemes that see the equation only through `schemes.hamiltonian`.
ANY_HAMILTONIAN = Support(kinds=(Potential, Absorption, MatrixField, LocalTerm, Poisson))
# For those that are made of the flights and the kicks of splitting.py alone.
ANY_SPLITTING = Support(kinds=(*ANY_HAMILTONIAN.kinds, WaveField))
