"""The vacuum of the fields: the gap that parts the filled states from the empty ones (docs/pairs.md, "The method")."""

import math
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.pairs.sea import SIGN_ERROR, Gap, SignOfEnergy, free_energies, spectral_radius, uniform_fields
from fastdirac.pairs.trace import norm_of
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import BETA, ONE, couples_the_branches
from fastdirac.physics.model import Model

_HALVINGS = 6  # of the free gap: a neutral vacuum with a narrower one needs a Fermi energy
_NARROWEST = 1 / 4096  # half of a gap around a Fermi energy, over the width of the spectrum
_FLAT = 1e-13  # of the width of the spectrum: fields that vary by less are uniform
_ROUGH_ERROR = 1e-4  # of the sign, in the test of neutrality
_FOREIGN = 1e-3  # a state with a smaller share in its own components has come from the other side
_FEWEST_STEPS, _MOST_STEPS = 12, 100  # of Lanczos's method; the fewest magnify such a state by 10¹¹

_CURE = 'give fermi_energy, within a gap, to say which states are filled; or use vacuum="free"'


class _Filling(Enum):
    NEUTRAL = auto()
    CHARGED = auto()  # a level has crossed the gap
    CROSSED = auto()  # two have, in opposite directions


def _noise(shape: tuple[int, ...]) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random(shape)))


def _local_matrix(frozen: Model) -> list[Reals]:
    """V, mc² + S and −A at each point."""
    given = hamiltonian.given_part(frozen, frozen.static.__getitem__)
    given[BETA] = given[BETA] + hamiltonian.free_symbol(frozen)[BETA]
    return [np.asarray(part) for part in given]


class _Spectrum:
    """Of T plus static fields, as far as the sign of the energy shows it."""

    def __init__(self, frozen: Model, t: float) -> None:
        self.model, self.where = frozen, f"at t = {t:.10g}"
        self._local = potential, mass, *_ = _local_matrix(frozen)
        self._mass_sign = math.copysign(1, np.median(mass))
        self.far_potential, self.far_mass = float(np.median(potential)), float(np.median(self._mass_sign * mass))

        # By the min-max principle, half of all levels lie below the first of these, and half above the second.
        even = {
            which: part for which, part in enumerate(self._local) if which > BETA and not couples_the_branches(which)
        }
        splitting = hamiltonian.norm_bound(even)
        self.below = float((potential - self._mass_sign * mass + splitting).max())
        self.above = float((potential + self._mass_sign * mass - splitting).min())

    @property
    def is_uniform(self) -> bool:
        """With only those fields that the free states include."""
        others = (
            self.model.given_terms[name] for name in self.model.present if name not in self.model.in_the_free_energy
        )
        if any(term.matrix.support != {ONE} and np.any(term.values) for term in others):  # type: ignore[arg-type]
            return False
        return bool(max(map(np.ptp, self._local)) <= _FLAT * hamiltonian.rectangle_of(self.model).half_width)

    def is_free_of_levels(self, gap: Gap) -> bool:
        """Then the polynomial for the sign has the square 1."""
        sign, noise = SignOfEnergy(self.model, gap), _noise(self.model.spinor_shape)
        return norm_of((sign(sign(noise)) - noise).ravel()) <= 4 * SIGN_ERROR * norm_of(noise.ravel())

    def _has_foreign_state(self, sign: SignOfEnergy, side: int) -> bool:
        """Whether a state that has only the components of one side of the free gap lies on the other side of this one.

        Within those components, the sign times the side then has the eigenvalue −1, which Lanczos's method finds.
        """
        is_upper = np.arange(self.model.components) < self.model.components // 2
        mask = (is_upper == (side * self._mass_sign > 0)).reshape(-1, *[1] * len(self.model.grid.axes))
        vector = mask * _noise(self.model.spinor_shape)
        vector, before = vector / norm_of(vector.ravel()), np.zeros(())
        diagonal: list[float] = []
        beside = [0.0]
        while True:
            image = side * mask * sign(vector)
            diagonal.append(float((vector.conj() * image).real.sum()))
            image -= diagonal[-1] * vector + beside[-1] * before
            values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:], -1))
            beside.append(norm_of(image.ravel()))
            is_known = values[0] > -0.5 or abs(beside[-1] * vectors[-1, 0]) < _FOREIGN / 4
            has_ended = beside[-1] < _ROUGH_ERROR or len(diagonal) == _MOST_STEPS
            if values[0] < _FOREIGN - 1 or has_ended or (is_known and len(diagonal) >= _FEWEST_STEPS):
                return bool(values[0] < _FOREIGN - 1)
            vector, before = image / beside[-1], vector

    def filling(self, gap: Gap) -> _Filling:
        sign = SignOfEnergy(self.model, gap, _ROUGH_ERROR)
        return list(_Filling)[sum(self._has_foreign_state(sign, side) for side in (+1, -1))]

    def free_gap(self) -> tuple[float, float]:
        """For uniform fields."""
        half_width = float(free_energies(self.model, uniform_fields(self.model, 0.0)).min())
        return self.far_potential - half_width, self.far_potential + half_width


def _neutral_gap(spectrum: _Spectrum) -> Gap:
    """Wells leave it just above the lower continuum, barriers just below the upper one, and both leave it between."""
    below, above = spectrum.below, spectrum.above
    places = {(below, +1), (above, -1), ((below + above) / 2, 0), (spectrum.far_potential, 0)}
    fault = "the spectrum has no gap, as with a supercritical step, a domain wall or no mass"
    for half_width in spectrum.far_mass / 2 ** np.arange(1, _HALVINGS + 1) if spectrum.far_mass > 0 else ():
        if above - below >= half_width:
            return Gap((below + above) / 2, (above - below) / 2)
        for anchor, direction in sorted(places):
            if not spectrum.is_free_of_levels(gap := Gap(anchor + direction * half_width, half_width)):
                continue
            if (filling := spectrum.filling(gap)) is _Filling.NEUTRAL:
                return gap
            if filling is _Filling.CROSSED:
                raise ValueError(
                    f"the filling of the vacuum {spectrum.where} is ambiguous: levels from the two continua have "
                    f"crossed; {_CURE}"
                )
            places.remove((anchor, direction))
            fault = "no gap parts the two continua's levels, as when one has dived into the other continuum"
    raise ValueError(f"the filling of the vacuum {spectrum.where} is ambiguous: {fault}; {_CURE}")


def _narrowing(energy: float, radius: float) -> Iterator[Gap]:
    half_width = radius / 8
    while half_width >= _NARROWEST * radius:
        yield Gap(energy, half_width)
        half_width /= 2


def _gap_around(spectrum: _Spectrum, energy: float) -> Gap:
    below, above, radius = spectrum.below, spectrum.above, spectral_radius(spectrum.model, energy)
    for gap in _narrowing(energy, radius):
        if below < energy < above and above - below >= gap.half_width:
            return Gap((below + above) / 2, (above - below) / 2)
        if spectrum.is_free_of_levels(gap):
            return gap
    raise ValueError(
        f"fermi_energy is {energy:.10g}, but the spectrum {spectrum.where} has no gap there: a level lies within "
        f"{gap.half_width:.2g} of it. Choose a fermi_energy further from all levels, which levels(equation) finds"
    )


def gap_at(model: Model, t: float, fermi_energy: float | None) -> Gap | None:
    """None if the vacuum of the fields is the free one."""
    spectrum = _Spectrum(model.frozen_at(t), t)
    if spectrum.is_uniform:
        lower, upper = spectrum.free_gap()
        if lower < (spectrum.far_potential if fermi_energy is None else fermi_energy) < upper:
            return None
    return _neutral_gap(spectrum) if fermi_energy is None else _gap_around(spectrum, fermi_energy)


def has_klein_zone(model: Model, t: float) -> bool:
    """Whether the lower continuum in one place reaches above the upper one in another."""
    spectrum = _Spectrum(model.frozen_at(t), t)
    return spectrum.below > spectrum.above
