"""Errors that compiled code raises with numeric arguments, which Python formats as messages.

Kernels return a code and do not raise, since Numba would leak the arrays that they hold.
"""

from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.terms.keywords import FIELD_NAMES, label_of
from fastdirac.schemes import REGISTRY, refusal_in_words
from fastdirac.schemes.form import Form

WRONG_SHAPE, NOT_FINITE, NOT_AN_ARRAY, IS_DRIVEN, WRONG_PARTS, NOT_TRANSVERSE = range(1, 7)

NOT_FINITE_STATE = "phi holds NaN, infinity or a number too large to add; pass finite values"


class ShapeError(ValueError):
    """Arguments: the array's name, the shape it needs, and the shape it has."""

    def __str__(self) -> str:
        name, wanted, shape = self.args
        return f"{name} has shape {shape} but the stepper needs {wanted}"


class CoupledShapeError(ValueError):
    """Arguments: the state's name, and the shapes that its spinor and its field need."""

    def __str__(self) -> str:
        name, of_spinor, of_field = self.args
        return f"{name} must have a spinor of shape {of_spinor}, and a field and a rate of shape {of_field}"


class FieldError(ValueError):
    """Arguments: the number of the field that could not be set, and the code."""

    def __str__(self) -> str:
        term = label_of(FIELD_NAMES[self.args[0]])
        cure = f"give the equation an array as {term.name}, even one of zeros, to set one"
        if self.args[1] == NOT_FINITE:
            return f"{term.name} holds NaN or infinity; pass finite values"
        if self.args[1] == WRONG_PARTS:
            return f"{term.name} needs three parts if the spinor has four components, and otherwise one for each axis"
        if self.args[1] == IS_DRIVEN:
            return f"this stepper takes its {term.name} from {term.symbol}(t, x); {cure}"
        if term.name == "potential":
            return f"a Dirac–Poisson stepper computes its own potential; {cure} in addition"
        return f"this stepper has no {term.name} to replace; {cure}"


# In releases up to 0.4, a form was an integer with a bit for each of these. Pickled errors hold such integers.
_OLD_BITS = (
    *("potential", "scalar_potential", "vector_potential", "absorption", "vector_potential_y"),
    *("density_coupling", "current_coupling", "power", "poisson", "Grid2D", "Grid3D", "components"),
)


def _form_from_bits(bits: int) -> Form:
    names = frozenset(name for place, name in enumerate(_OLD_BITS) if bits >> place & 1)
    axes = 3 if "Grid3D" in names else 2 if "Grid2D" in names else 1
    return Form.of_arguments(Dimensions(axes, components=4 if "components" in names else 2), names)


class RefusalError(ValueError):
    """Arguments: the number of a scheme, and the key of the form that it cannot serve."""

    def __str__(self) -> str:
        number, key = self.args
        form = Form.from_key(key) if isinstance(key, str) else _form_from_bits(key)
        return refusal_in_words(list(REGISTRY.values())[number], form)


class SampleError(ValueError):
    """Arguments: the time at which a function failed, and the number of its channel."""

    def __str__(self) -> str:
        is_envelope = self.args[1] >= len(FIELD_NAMES)
        name = "envelope of a Modulated field" if is_envelope else label_of(FIELD_NAMES[self.args[1]]).name
        return f"the {name} failed at t = {self.args[0]:g}; call advance from Python to see the cause"
