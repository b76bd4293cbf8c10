"""Steps that are too long for a wave field. The run stays stable with them, and keeps its charge."""

from fastdirac.physics.model import Model
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.rotating.limits import step_in_words

_MOST_TURN = {1: 1, 2: 1, 4: 3}  # radians in a step, by the order of the scheme


def complaint_of_field_steps(model: Model, scheme: Scheme, dt: float) -> str:
    """For a spinor that is not zero, since the flights of a free field are exact. Empty if all is well."""
    if not (term := model.wave_field):
        return ""
    if term.is_transverse:  # a kick by A then makes a current that is far too large
        frequency, what = model.rest_energy, "the rest energy mc²"
    else:  # the field then answers a slow source with the wrong strength
        frequency, what = term.rest_frequency(model.c), "the field's frequency Mc²"
    if abs(dt) * frequency <= _MOST_TURN[scheme.order] or not term.coupling:
        return ""
    return (
        f"a step of {abs(dt):.3g} misses {what} = {frequency:.3g}, so the field may be far off, even if shorter steps "
        f"seem to agree. Use a dt well below {step_in_words(1 / frequency)}, or solve with tol= instead of dt"
    )
