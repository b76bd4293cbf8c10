"""Freezing the arguments of a run when it is submitted, and checking that they have not changed since.

A sweep reads ahead, and meanwhile a generator may change what the run's functions read. In a plain loop each run would
be over before that. So a run gets copies. What is not copied, such as modules and classes, is checked: by its
contents, and by the values of the fields and the observers.
"""

import copy
import pickle
import random
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

from fastdirac.basics import checks, closures
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.physics.equations import Equation, arguments_of, model_of
from fastdirac.physics.modulated import Modulated, with_envelopes
from fastdirac.physics.terms.matrix_potential import MatrixPotential
from fastdirac.physics.whole_state import for_users, state_as_given
from fastdirac.runs.schedule import scattered_times
from fastdirac.studies.copying import Copier, FrozenFunction, Packer, Tables
from fastdirac.studies.inspection import checksum, reachable

Run = dict[str, Any]  # the arguments of `solve`

_SAMPLES = 5  # times at which the functions are compared
# A function that draws global random numbers does so in every trial. Another thread, such as that of Dask's client, may
# draw some during one trial by chance.
_ATTEMPTS = 4
_CHANGED = (
    "this run's functions read something that cannot be copied, such as a module, a class or a file, and it changed "
    "or differs on the worker; pass the value as a default argument, as in lambda t, x, a=a: …, or sweep on "
    "threads with max_pending=1"
)
_WROTE = "this run's functions change what they read, which a sweep cannot pass on; sweep on threads with max_pending=1"


def checked_run(run: object) -> Run:
    """With its own arrays and lists."""
    if not isinstance(run, Mapping):
        raise TypeError(f"each run must be a mapping of solve's arguments, not {type(run).__name__}")
    own = {key: dict(value) if isinstance(value, Mapping) else value for key, value in run.items()}
    return {key: copy.deepcopy(value) if _is_data(value) else value for key, value in own.items()}


def _is_data(value: object) -> bool:
    return isinstance(value, list | tuple) or (hasattr(type(value), "__array__") and hasattr(value, "__setitem__"))


def _mapped(change: Callable[[Function], Function], value: Any) -> Any:
    """A run, or a part of one, with each of its functions changed. A response has been frozen since it was given."""
    if isinstance(value, Equation):
        return replace(value, **_mapped(change, arguments_of(value))) if model_of(value).driven else value
    if isinstance(value, MatrixPotential):
        return replace(value, field=_mapped(change, value.field))
    if isinstance(value, Modulated):
        return with_envelopes(value, [change(part.envelope) for part in value.parts])
    if type(value) is dict:
        return {key: _mapped(change, part) for key, part in value.items()}
    if type(value) is tuple:
        return tuple(_mapped(change, part) for part in value)
    return change(value) if callable(value) else value


def functions_of(run: Run) -> list[Function]:
    found: list[Function] = []

    def note(function: Function) -> Function:
        found.append(function)
        return function

    _mapped(note, run)
    return found


def _with_functions(run: Run, functions: Iterable[Function]) -> Run:
    waiting = iter(functions)
    return Run(_mapped(lambda _: next(waiting), run))


def _sample_times(run: Run) -> list[float]:
    with suppress_unless_signal(Exception):  # a run that has a fault will report it itself
        start = checks.real_number("t_start", run.get("t_start", 0))
        end = checks.real_number("t_end", run["t_end"])
        return list(scattered_times(start, end, _SAMPLES).tolist())
    return []


def _size_and_fingerprint(values: NDArray[Any]) -> tuple[complex, complex]:
    flat = np.nan_to_num(values).ravel()
    irregular_weights = np.sin(np.arange(1, flat.size + 1) ** 2.0)
    return abs(flat).sum(), (flat * irregular_weights).sum()


def _samples(run: Run, times: list[float]) -> Reals:
    """The size and a fingerprint of each field at these times, and of each observer's value for the initial data."""
    values = []
    with suppress_unless_signal(Exception), np.errstate(all="ignore"):
        model = model_of(run["equation"])
        values += [model.sample(name, t) for name in model.driven for t in times]
    with suppress_unless_signal(Exception), np.errstate(all="ignore"):
        observers, layout = run["observe"].values(), model_of(run["equation"]).state
        state = state_as_given("phi0", run["phi0"], model_of(run["equation"]))
        values += [np.array(f(t, for_users(layout, state)), complex) for f in observers for t in times]
    return np.array([_size_and_fingerprint(each) for each in values]).reshape(-1, 2)


def _global_random_states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()  # noqa: NPY002


def _repeatable_samples(run: Run, times: list[float]) -> Reals | None:
    """The samples, if they come out the same twice and draw no global random numbers, which are put back."""
    if not times:
        return _samples(run, times)
    of_numpy, of_python = before = _global_random_states()
    samples = _samples(run, times)
    again = _samples(run, times)
    if pickle.dumps(before) == pickle.dumps(_global_random_states()):
        return samples if _agree(samples, again) else None
    np.random.set_state(of_numpy)  # noqa: NPY002
    random.setstate(of_python)
    return None


def _agree(samples: Reals, others: Reals) -> bool:
    """Another machine may round differently."""
    return samples.shape == others.shape and bool((abs(samples - others) <= 1e-12 * abs(samples[:, :1])).all())


class Frozen(NamedTuple):
    """The arguments of a run that hold functions, and what must stay as it is while the run lasts."""

    run: Run
    times: list[float]
    samples: Reals
    uncopied: Sequence[object] = ()
    names: frozenset[str] = frozenset()
    contents: int = 0  # the checksum of what is not copied
    is_pure: bool = False  # its functions keep what they hold as it is

    def verify(self) -> None:
        samples_differ = self.samples.size and not _agree(self.samples, _samples(self.run, self.times))
        if samples_differ or checksum(self.uncopied, self.names) != self.contents:
            raise RuntimeError(_CHANGED)

    @contextmanager
    def kept(self) -> Iterator[Run]:
        self.verify()
        before = self.is_pure and checksum(functions_of(self.run))
        yield self.run
        if self.is_pure:
            if checksum(functions_of(self.run)) != before:
                raise RuntimeError(_WROTE)
            self.verify()


class Order(NamedTuple):
    """How a run is to be made."""

    run: Run  # without the arguments that are frozen
    frozen: Frozen | None = None
    packed: bytes | None = None  # the same, for another process
    alone: bool = False  # in the calling thread, after the runs before it and before the next is read


def _arguments_to_freeze(run: Run) -> Run:
    """Those that hold functions, and the data on which the observers are tried."""
    chosen = {key: value for key, value in run.items() if functions_of({key: value})}
    if "observe" in chosen:
        chosen |= {key: run[key] for key in ("equation", "phi0") if key in run}
    return chosen


class _Copies(NamedTuple):
    """Of the arguments that are frozen."""

    to_try: Run  # its functions are called here, to see how they behave
    to_run: Run
    uncopied: Sequence[object]
    names: frozenset[str]  # of the globals that the functions read


class Freezer:
    """It makes the orders of one sweep, in turn.

    The runs of a lazy sweep come from a generator, and those of a local one stay in this process. ``theirs`` are the
    globals that workers set for themselves.
    """

    def __init__(self, is_lazy: bool, is_local: bool, theirs: frozenset[str]) -> None:
        self._is_lazy, self._is_local, self._theirs = is_lazy, is_local, theirs
        self._tables = Tables()

    def order(self, run: Run) -> Order:
        arguments = _arguments_to_freeze(run)
        rest = {key: value for key, value in run.items() if key not in arguments}
        times = _sample_times(run) if arguments.keys() & {"equation", "observe"} else []
        has_nothing_to_check = self._is_local and not self._is_lazy and not times
        if not arguments or has_nothing_to_check:
            return Order(run)
        if self._is_local and "callback" in arguments:  # somebody is to see what it writes
            return Order(run, alone=True)

        for _ in range(_ATTEMPTS):
            copies = self._copies(arguments)
            if copies is None:
                return self._by_name(arguments, rest, times) or Order(run, alone=True)
            if frozen := self._frozen(copies, times):
                return self._frozen_order(run, rest, frozen)
        return Order(run, alone=True)

    def _frozen_order(self, run: Run, rest: Run, frozen: Frozen) -> Order:
        if not self._is_local:
            return Order(rest, frozen, packed=Packer(self._theirs).pack(frozen))
        return Order(rest, frozen) if self._is_lazy else Order(run)

    def _copies(self, arguments: Run) -> _Copies | None:
        """None if no copy can be made."""
        with suppress_unless_signal(Exception):
            copier = Copier(self._tables)
            data = copier.pack(functions_of(arguments))
            self._tables = copier.tables
            to_try, to_run = (_with_functions(arguments, map(_wrapped, copier.unpack(data))) for _ in range(2))
            return _Copies(to_try, to_run, uncopied=copier.uncopied, names=frozenset(copier.names))
        return None

    def _by_name(self, arguments: Run, rest: Run, times: list[float]) -> Order | None:
        """Workers in other processes may be able to import functions that cannot be copied."""
        if not self._is_local:
            with suppress_unless_signal(Exception):
                frozen = Frozen(arguments, times, _samples(arguments, times))
                return Order(rest, frozen, packed=pickle.dumps(frozen))
        return None

    def _frozen(self, copies: _Copies, times: list[float]) -> Frozen | None:
        """None if a trial shows that the run must be made alone."""
        functions_before = checksum(functions_of(copies.to_try))
        contents = checksum(copies.uncopied, copies.names)
        samples = _repeatable_samples(copies.to_try, times)
        is_pure = checksum(functions_of(copies.to_try)) == functions_before

        if samples is None and checksum(copies.uncopied, copies.names) != contents:  # the trial has changed the run
            raise RuntimeError(_WROTE)
        if samples is None or (self._is_local and not is_pure):
            return None
        differs_on_workers = bool(self._theirs & copies.names)
        return Frozen(
            run=copies.to_run,
            times=times,
            samples=samples[:0] if differs_on_workers else samples,
            uncopied=copies.uncopied,
            names=copies.names,
            contents=contents,
            is_pure=is_pure and "callback" not in copies.to_run,
        )


def _wrapped(function: Function) -> Function:
    return function if isinstance(function, Dispatcher) else FrozenFunction(function)


def warn_of_late_binding(runs: Iterable[object]) -> None:
    """Functions made in a loop that has ended all see its last values, so their runs come out the same."""
    made: dict[object, tuple[Run, FunctionType]] = {}
    for run in (run for run in runs if isinstance(run, dict)):
        functions = (each for each in reachable(functions_of(run), set()) if isinstance(each, FunctionType))
        for place, function in enumerate(functions):  # a function's twin has the same place in another run
            earlier, twin = made.setdefault((place, function.__code__), (run, function))
            shared = closures.shared_variables(function, twin) if twin is not function else ()
            if shared and checksum({**run, "output": 0}) == checksum({**earlier, "output": 0}):
                name = shared[0]
                warnings.warn(
                    f"in every run, {function.__name__} of line {function.__code__.co_firstlineno} sees the last value "
                    f"that its loop gave to {name!r}; bind it with a default argument, {name}={name}, "
                    "or pass a generator",
                    stacklevel=3,
                )
                return
