"""`CoupledState`: a spinor together with a field that evolves."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple


class CoupledState(NamedTuple):
    """The state of `DiracKleinGordon` or `MaxwellDirac`.

    It is accepted wherever those equations take initial data. A bare spinor stands for a state whose field and rate are
    zero. Functions of the spinor alone, such as `density` and `charge`, accept a coupled state too. It is a named
    tuple, so it can be unpacked, and used in ``@njit`` code.

    Attributes
    ----------
    phi : array_like
        The spinor, with shape ``(components, *grid.shape)``.
    field : float or array_like, optional
        The scalar field χ, as a number or real values on the grid. For `MaxwellDirac` it is the vector potential A,
        with the shape that `current` has, or a tuple with a number or an array for each direction.
    rate : float or array_like, optional
        The time derivative of the field, in the same form.

    Examples
    --------
    >>> import numpy as np
    >>> from fastdirac import DiracKleinGordon, Grid, solve
    >>> grid = Grid(64)
    >>> start = CoupledState(np.zeros((2, 64)), field=np.cos(grid.x))
    >>> phi, field, rate = solve(DiracKleinGordon(grid, field_mass=0), start, t_end=np.pi).state()
    >>> np.allclose(field, -start.field)
    True
    """

    phi: Any
    field: Any = 0
    rate: Any = 0


class HasState(ABC):
    """A result that can stand for initial data."""

    @abstractmethod
    def state(self) -> Any:
        """A spinor, or a `CoupledState`."""
