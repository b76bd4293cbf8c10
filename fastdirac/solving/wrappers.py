"""uli1, uli2, strang, …: `solve` with its scheme fixed."""

import inspect
from typing import Any, Protocol

from fastdirac.physics.equations import Equation
from fastdirac.physics.whole_state import AnyState
from fastdirac.solving.catalogue import SCHEMES
from fastdirac.solving.solution import Solution
from fastdirac.solving.solve import solve


class SchemeFunction(Protocol):
    def __call__(
        self, equation: Equation, phi0: AnyState, t_end: float, dt: float | None = None, **options: Any
    ) -> Solution: ...


def wrapper(name: str) -> SchemeFunction:
    """`solve` with its scheme fixed."""

    def solve_with_scheme(
        equation: Equation, phi0: AnyState, t_end: float, dt: float | None = None, **options: Any
    ) -> Solution:
        return solve(equation, phi0, t_end, dt, name, **options)

    signature, function = inspect.signature(solve), solve_with_scheme
    function.__name__ = function.__qualname__ = name
    function.__module__ = "fastdirac"
    function.__doc__ = (
        f"Integrate an equation with the scheme ``{name}`` ({SCHEMES[name].title}).\n\n"
        f"This is `solve` with ``scheme={name!r}``, and it takes the same other arguments. "
        f"The scheme has order {SCHEMES[name].order} in the H^r norm for data in H^(r+{SCHEMES[name].derivatives}). "
        f"`SCHEMES` lists any equations that it does not support.\n\n"
        "Returns\n-------\nSolution\n    The result of the run.\n"
    )
    vars(function)["__signature__"] = signature.replace(
        parameters=[parameter for parameter in signature.parameters.values() if parameter.name != "scheme"]
    )
    return function
