"""The records of a run's setup and result."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol, TypeAlias

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Checkpoint
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.model import Model
from fastdirac.physics.state import SPINOR
from fastdirac.runs.schedule import Schedule


class Accuracy(NamedTuple):
    tol: float
    r: float
    error: float | None = None  # as estimated


class Observing(NamedTuple):
    """What a run observes, and when."""

    names: tuple[str, ...]
    times: Reals


Observed: TypeAlias = Mapping[str, Reals | Complexes]  # by name, a row for each time so far


class Setup(NamedTuple):
    """What is solved, and how."""

    equation: Equation
    scheme: str
    fft: str
    schedule: Schedule
    dealias: float = 1.0  # the fraction kept
    accuracy: Accuracy | None = None
    space_error: float | None = None  # as `check_grid` found it
    observing: Observing | None = None

    @property
    def model(self) -> Model:
        return model_of(self.equation)


class Stack(Protocol):
    """States, in an array or in a store."""

    def __len__(self) -> int: ...

    def __getitem__(self, row: int, /) -> Complexes: ...

    def __iter__(self) -> Iterator[Complexes]: ...


class Result(NamedTuple):
    setup: Setup
    snapshots: Stack  # of the spinor
    last: Complexes  # the whole state at `t_final`
    steps: int
    checkpoint: Checkpoint
    status: str
    seconds: float
    observed: Observed | None = None
    further: Mapping[str, Stack] | None = None  # the snapshots of the state's other members

    @property
    def members(self) -> dict[str, Stack]:
        """The snapshots, by name."""
        return {SPINOR: self.snapshots, **(self.further or {})}

    def state_at(self, row: int) -> Complexes:
        """A whole saved state."""
        return self.setup.model.state.joined({name: stack[row] for name, stack in self.members.items()})

    @property
    def last_spinor(self) -> Complexes:
        return self.setup.model.state.spinor(self.last)

    @property
    def t_final(self) -> float:
        return self.setup.schedule.reached(self.steps, len(self.snapshots))
