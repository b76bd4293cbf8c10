"""The values that a run has observed so far."""

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.runs.records import Observed, Observing


class Logbook:
    """A row counts only once it is whole, so an exception may come at any moment."""

    def __init__(self, observing: Observing | None, earlier: Observed | None = None) -> None:
        self.planned, self.count = len(observing.times) if observing else 0, 0
        self._columns: dict[str, Reals | Complexes] = {}
        for name, rows in (earlier or {}).items():
            if len(rows):
                self.count = len(rows)
                self._column(name, rows[0])[: len(rows)] = rows
        self._names = observing.names if observing else ()

    def _column(self, name: str, value: np.ndarray) -> Reals | Complexes:
        if name not in self._columns:
            what = f"the {self.planned} values of observe[{name!r}], each of shape {value.shape},"
            require_memory(32 * self.planned * value.size, what, "observe less, or less often")
            self._columns[name] = np.full((self.planned, *value.shape), np.nan)
        if value.dtype.kind == "c":
            self._columns[name] = self._columns[name].astype(complex, copy=False)
        return self._columns[name]

    def enter(self, name: str, time: float, returned: object) -> None:
        """Into the row under way."""
        value = checks.numeric_array(f"the value of observe[{name!r}] at t = {time:g}", returned)
        if (column := self._column(name, value)).shape[1:] != value.shape:
            raise ValueError(
                f"observe[{name!r}] gave shape {value.shape} at t = {time:g}, but {column.shape[1:]} before; "
                "it must keep its shape"
            )
        column[self.count] = value

    def observed(self) -> dict[str, Reals | Complexes]:
        return {name: self._columns[name][: self.count] if self.count else np.empty(0) for name in self._names}
