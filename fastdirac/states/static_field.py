"""A wave field beside a stationary state, where it is at rest."""

from dataclasses import replace

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.model import Model
from fastdirac.physics.terms.wave_field import KleinGordonField
from fastdirac.physics.terms.yukawa import Yukawa


def _yukawa_term(model: Model) -> Yukawa:
    """Or an error that says why there is none."""
    if not isinstance(field := model.wave_field, KleinGordonField):
        raise ValueError(
            "stationary states of MaxwellDirac are not supported; DiracPoisson(grid, strength=charge_squared) has "
            "those without a magnetic field"
        )
    if field.quadratic or field.cubic:
        raise ValueError("a stationary state needs a field without self_interaction, which Φ alone then determines")
    if not field.mass:
        raise ValueError(
            "a stationary state needs a field_mass above 0, since in a periodic box the mean of a massless field "
            "cannot be at rest"
        )
    return Yukawa(field.name, field.matrix, field.yukawa, screening=field.mass * model.c)


def with_field_at_rest(model: Model) -> Model:
    """The field becomes a potential that the spinor generates."""
    if not model.wave_field:
        return model
    at_rest, others = _yukawa_term(model), (term for term in model.terms if term is not model.wave_field)
    return replace(model, terms=(*others, at_rest) if at_rest.yukawa else tuple(others))


def without_field(model: Model) -> Model:
    return replace(model, terms=tuple(term for term in model.terms if term is not model.wave_field))


def field_at_rest(model: Model, phi: Complexes) -> Reals:
    term = _yukawa_term(model)
    return term.coefficient(model.grid, hamiltonian.own_density(model.grid, phi, term)) / (term.yukawa or 1)
