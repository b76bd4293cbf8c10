"""``min`` and ``max`` of two numbers, for kernels that every run needs.

Numba compiles its own versions again for each kind of caller, which makes the first start several percent slower.
"""

from collections.abc import Callable
from typing import Any

from numba import types

from fastdirac.lanes.kernel import intrinsic


def _choice(comparison: str) -> Callable[..., Any]:
    """As in Python, the second number is taken only if the comparison holds. So a NaN in first place stays."""

    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = types.unliteral(typing.unify_types(first, second))

        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = builder.fcmp_ordered if kind in types.real_domain else builder.icmp_signed
            return builder.select(compare(comparison, args[1], args[0]), args[1], args[0])

        return kind(kind, kind), codegen

    return intrinsic(choose)


min_of = _choice("<")
max_of = _choice(">")
