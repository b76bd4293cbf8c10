"""`Modulated`: a field whose shape in space is fixed, and whose strength depends on time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks, functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function, Label
from fastdirac.physics.grid import read_only

_ENVELOPE = Label("envelope of a Modulated field")
_IF_COMPLEX = "write it as a sum of real fields, each with its own matrix"


class Modulation(NamedTuple):
    profile: Reals
    envelope: Function


def _real_values(name: str, values: ArrayLike) -> Reals:
    if callable(values):
        raise TypeError(f"the {name} of a Modulated field must be a number or an array; evaluate it on the grid")
    array = checks.numeric_array(f"the {name} of a Modulated field", values)
    return read_only(checks.real_field(f"the {name} of a Modulated field", array, array.shape, _IF_COMPLEX).copy())


class Modulated:
    """The field ``static + profile * envelope(t)``, which is accepted wherever a field is.

    It gives the same result as a function of the time and the points, at almost the cost of a static field. Sums and
    differences with other such fields, arrays and numbers are `Modulated` too, and so are products with arrays and
    numbers. It can be called as ``f(t, x, ...)``, with the points of the grid on which its arrays are given.

    Parameters
    ----------
    profile : float or array_like
        The real values on the grid that the envelope multiplies.
    envelope : callable
        A function of the time alone that returns a real number. It may be plain Python or compiled with ``@njit``.
    static : float or array_like, optional
        The part of the field that does not depend on time.

    Attributes
    ----------
    static : ndarray
        The part that does not depend on time.
    parts : tuple
        The pairs ``(profile, envelope)``, one for each term of a sum.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> x = Grid(64).x
    >>> field = Modulated(np.sin(x), np.cos, static=1) + 2
    >>> np.allclose(field(0.5, x), 3 + np.sin(x) * np.cos(0.5))
    True
    """

    __array_ufunc__ = None  # so that an array on the left leaves the sum to this class

    def __init__(self, profile: ArrayLike, envelope: Callable[[float], Any], static: ArrayLike = 0) -> None:
        if not (callable(envelope) and checks.takes(envelope, 1)):
            raise TypeError(f"the {_ENVELOPE.name} must be a function of the time alone, not {envelope!r:.60}")
        self._static = _real_values("static part", static)
        self._parts: tuple[Modulation, ...] = (Modulation(_real_values("profile", profile), envelope),)

    @property
    def static(self) -> Reals:
        return self._static

    @property
    def parts(self) -> tuple[Modulation, ...]:
        return self._parts

    @property
    def profile(self) -> Reals:
        """The profile, if there is only one."""
        return self._only_part().profile

    @property
    def envelope(self) -> Function:
        """The envelope, if there is only one."""
        return self._only_part().envelope

    def _only_part(self) -> Modulation:
        if len(self.parts) > 1:
            raise AttributeError("a sum of Modulated fields has several profiles and envelopes; see its parts")
        return self.parts[0]

    def __call__(self, t: float, *points: Reals) -> Reals:
        values = self.static
        for profile, envelope in self.parts:
            values = values + profile * functions.values_at(_ENVELOPE, envelope, t)
        return np.asarray(values)

    def __add__(self, other: Modulated | ArrayLike) -> Modulated:
        if isinstance(other, Modulated):
            return modulated(self.static + other.static, self.parts + other.parts)
        return modulated(self.static + _real_values("static part", other), self.parts)

    def __mul__(self, factor: ArrayLike) -> Modulated:
        values = _real_values("factor", factor)
        return with_arrays(self, lambda array: values * array)

    def __truediv__(self, divisor: ArrayLike) -> Modulated:
        values = _real_values("divisor", divisor)
        return with_arrays(self, lambda array: array / values)

    def __neg__(self) -> Modulated:
        return self * -1

    def __sub__(self, other: Modulated | ArrayLike) -> Modulated:
        return -(-self + other)

    def __rsub__(self, other: ArrayLike) -> Modulated:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        def shown(values: Reals) -> str:
            return "<array>" if values.ndim else repr(float(values))

        terms = [f"Modulated({shown(profile)}, {envelope!r})" for profile, envelope in self.parts]
        return " + ".join([*terms, shown(self.static)] if self.static.any() else terms)

    def __reduce__(self) -> tuple[Any, ...]:
        return modulated, (self.static, [tuple(part) for part in self.parts])


def modulated(static: ArrayLike, parts: Iterable[tuple[Reals, Function]]) -> Modulated:
    """The sum of several parts."""
    field = Modulated.__new__(Modulated)
    checked = tuple(Modulation(_real_values("profile", profile), envelope) for profile, envelope in parts)
    vars(field).update(_static=_real_values("static part", static), _parts=checked)
    return field


def with_arrays(field: Modulated, change: Callable[[Reals], Reals]) -> Modulated:
    return modulated(change(field.static), [(change(profile), envelope) for profile, envelope in field.parts])


def with_envelopes(field: Modulated, envelopes: Iterable[Function]) -> Modulated:
    return modulated(field.static, zip((part.profile for part in field.parts), envelopes, strict=True))


def envelope_label(field: Label) -> Label:
    return Label(f"envelope of the {field.name}")
