"""`load`: the run in a store, as it stands."""

from collections.abc import Sequence

from fastdirac.basics.functions import Function
from fastdirac.basics.machine import naming_the_limit
from fastdirac.physics.equations import Given
from fastdirac.physics.terms.further import Argument
from fastdirac.solving.solution import Solution
from fastdirac.storage.folder import PathLike, resolved
from fastdirac.storage.functions_again import given_functions
from fastdirac.storage.reading import Contents


def load(
    path: PathLike,
    potential: Function | None = None,
    **functions: Given | tuple[Given, ...] | Sequence[Argument] | None,
) -> Solution:
    """Open the run in a store, whether or not it has finished.

    Parameters
    ----------
    path : str or Path
        The directory of the store.
    potential : callable, optional
        The potential of the run, if it was a function. A store cannot hold functions, but only `Solution.energy` needs
        them.
    **functions
        Likewise ``scalar_potential``, ``vector_potential`` and ``absorption``, in the form in which they were passed to
        the equation, and the list ``terms`` if any of them has a function.

    Returns
    -------
    Solution
        The stored run. Snapshots are read from disk when you index `Solution.phi`.

    Raises
    ------
    StoreError
        If the store is damaged, was not written by fastdirac, or was written by a newer version.
    """
    with naming_the_limit():
        return Solution(Contents(resolved(path), given_functions({"potential": potential, **functions})).result())
