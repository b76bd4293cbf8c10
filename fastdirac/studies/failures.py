"""The failed runs of a sweep, kept without the arrays that exceptions hold on to."""

import logging
import traceback
from contextlib import suppress
from typing import Any, NoReturn

from fastdirac.solving.errors import BlowUpError
from fastdirac.solving.solution import Solution, result_of

_NAMED_FAILURES = 5
_ROOM = 2**26  # bytes for the solutions of failed runs, in a sweep that does not keep the others


class SweepError(RuntimeError):
    """Raised when some of the runs of a `sweep` have failed.

    Attributes
    ----------
    results : list
        The results of all runs in order, with None for those that failed.
    errors : dict
        The exception of each failed run, keyed by the index of the run.
    """

    def __init__(self, results: list[Any], errors: dict[int, BaseException]) -> None:
        super().__init__(results, errors)
        self.results, self.errors = results, errors

    def __str__(self) -> str:
        named = [f"\n  run {index}: {type(error).__name__}: {error}" for index, error in self.errors.items()]
        return (
            f"{len(self.errors)} of {len(self.results)} runs failed; see this error's .results and .errors"
            + "".join(named[:_NAMED_FAILURES])
        )


class Summary:
    """A solution without its fields."""

    def __init__(self, solution: Solution) -> None:
        names = ("status", "steps", "t_final", "dt", "scheme", "fft", "seconds", "error")
        vars(self).update({name: getattr(solution, name) for name in names})

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"this failed run's solution has no {name}: with reduce=, a sweep keeps the fields only of its first "
            "failures; solve the run alone"
        )


def _release_frames(error: BaseException | None, seen: set[int]) -> None:
    """Turn tracebacks into text: their frames hold the run's arrays."""
    if error is None or id(error) in seen:
        return
    seen.add(id(error))
    with suppress(AttributeError):  # an exception may refuse attributes
        if error.__traceback__:
            error.add_note("It was raised at:\n" + "".join(traceback.format_tb(error.__traceback__)).rstrip())
        if isinstance(error, AttributeError):
            error.obj = None
    error.with_traceback(None)
    for linked in (
        error.__cause__,
        error.__context__,
        *(error.exceptions if isinstance(error, ExceptionGroup) else ()),
    ):
        _release_frames(linked, seen)


class Failures:
    """The first is kept whole, for a debugger."""

    def __init__(self, keep_solutions: bool) -> None:
        self.errors: dict[int, BaseException] = {}
        self._room, self._announced = float("inf") if keep_solutions else _ROOM, False

    def add(self, index: int, error: BaseException) -> None:
        # A slip is likely to spoil every run. A blow-up concerns its own, and a study of step sizes expects some.
        if not self._announced and not isinstance(error, BlowUpError):
            self._announced = True
            logging.getLogger("fastdirac").warning(
                "Run %d of the sweep failed; the others continue. %s: %s", index, type(error).__name__, error
            )
        if self.errors:
            _release_frames(error, set())
            self._fit_solution(error)
        self.errors[index] = error

    def _fit_solution(self, error: BaseException) -> None:
        if isinstance(solution := getattr(error, "solution", None), Solution):
            # Beside the snapshots: the last state, and a checkpoint with its history. The schedule may plan more.
            result = result_of(solution)
            self._room -= (len(result.setup.schedule.save_steps) + 3) * result.last.nbytes
            if self._room < 0:
                vars(error)["solution"] = summary = Summary(solution)
                error.args = tuple(summary if part is solution else part for part in error.args)

    def raise_if_any(self, results: list[Any]) -> None:
        if self.errors:
            raise SweepError(results, dict(sorted(self.errors.items()))) from next(iter(self.errors.values()))
