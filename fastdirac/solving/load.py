"""`load`: the run in a store, as it stands."""

from fastdirac.basics.functions import Function
from fastdirac.basics.machine import naming_the_limit
from fastdirac.physics.equations import Given
from fastdirac.solving.solution import Solution
from fastdirac.storage.equation_keys import given_functions
from fastdirac.storage.folder import PathLike, resolved
from fastdirac.storage.reading import Contents


def load(path: PathLike, potential: Function | None = None, **functions: Given | tuple[Given, ...] | None) -> Solution:
    """Open a store, finished or not. Snapshots are read when you index ``phi``.

    Parameters
    ----------
    path : str or Path
    potential, scalar_potential, vector_potential, absorption : optional
        The run's time-dependent terms, as its equation took them. Only ``energy`` needs any.

    Raises
    ------
    StoreError
        If the store is damaged, foreign, or from a newer fastdirac.
    """
    with naming_the_limit():
        return Solution(Contents(resolved(path), given_functions({"potential": potential, **functions})).result())
