"""`dealias=`: which modes a run keeps."""

import warnings
from typing import Any

from numba import types
from numba.extending import overload

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.lanes.kernel import OVERLOAD
from fastdirac.physics.grid import relative_wavenumbers
from fastdirac.physics.model import Model
from fastdirac.physics.state_norms import norms_for

TWO_THIRDS = 2 / 3
VISIBLE = 1e-3  # of the norm


def kept_fraction(dealias: Any) -> float:
    """The share of the highest wavenumber up to which modes are kept."""
    try:
        return TWO_THIRDS if dealias is not None and checks.flag("dealias", dealias) else 1.0
    except TypeError:
        fraction = checks.real_number("dealias", dealias)
    if not 0 < fraction <= 1:
        raise ValueError(f"dealias is {fraction:g}; it must be True, False, or a fraction above 0 and at most 1")
    return fraction


@overload(kept_fraction, **OVERLOAD)
def _kept_fraction(dealias: Any) -> Any:
    if isinstance(dealias, types.NoneType):
        return lambda dealias: 1.0
    if isinstance(dealias, types.Boolean | bool):
        return lambda dealias: TWO_THIRDS if dealias else 1.0
    return lambda dealias: float(dealias)


def complaint_of_cut(model: Model, state: Complexes, fraction: float, r: float = 0, visible: float = VISIBLE) -> str:
    """What to tell the user if the cut-off takes a visible part of these data, measured in H^r."""
    if fraction == 1:
        return ""
    is_cut = relative_wavenumbers(model.grid) > fraction + 1e-12
    share = max(each.share_in(is_cut, state) for each in norms_for(model, state, r, span=0))
    if share <= visible:
        return ""
    return (
        f"dealias removes {share:.2g} of the data's norm, which lies beyond {fraction:.3g} of the highest wavenumber; "
        f"first move the data to a grid of {1 / fraction:.3g} times the points or more with resample"
    )


def warn_of_cut(model: Model, state: Complexes, fraction: float) -> None:
    if complaint := complaint_of_cut(model, state, fraction):
        warnings.warn(complaint, AccuracyWarning, stacklevel=users_level())
