"""What a scheme declares: its properties, its work fields and its traced functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fastdirac.physics.state import Member, StateLayout
from fastdirac.schemes.form import Form
from fastdirac.schemes.run import Run
from fastdirac.schemes.support import Support

Hook = Callable[[Run], None]


@dataclass(frozen=True, eq=False)
class Scheme:
    name: str
    title: str
    work: Any  # the NamedTuple class of its own fields
    prepare: Hook  # fill the tables
    step: Hook
    order: int
    derivatives: int  # how many more derivatives the solution needs than the error is measured in
    transforms: tuple[int, int]  # the benchmarks' yardstick for a step: given V, Dirac–Poisson
    supports: Support
    nodes: tuple[float, ...] = (0.0,)  # where in a step the terms that depend on time are sampled
    use_fields: Hook | None = None  # rebuild what depends on the given fields, and leave the waves alone
    close: Hook | None = None  # from halfway waves to the solution in space, if a last kick or a phase is pending
    launch: Hook | None = None  # from the spectra to halfway waves, if a step begins with work in modes
    kick_kinds: int = 0  # how many different lengths its kicks have
    prepares_for_fields: bool = False  # its tables depend on the static fields
    has_long_steps: bool = False  # one may take any time, and calls `Run.report` on the way
    history: tuple[str, ...] = ()  # the names of the spinors that its state has beside the equation's own fields
    has_frames: bool = False  # it keeps the phase exp(∓imc²t) out of its state, and needs an `Epoch`
    in_paper: bool = True
    averages: bool = False  # along characteristics, which aliases otherwise than the grid's own equation does
    resolution: float = 0  # it drops terms of a mode of frequency ω unless it takes (ωT)^resolution steps

    def exact_state(self, shown: StateLayout) -> StateLayout:
        """What a checkpoint holds: the spectra of the equation's state, and then the spinors of the history."""
        components = shown.members[0].rows
        return StateLayout((*shown.members, *(Member(name, components) for name in self.history)))

    @property
    def step_cost(self) -> int:
        """In the transforms of a splitting. Beside each of its own, a scheme with frames moves twice the data."""
        return self.transforms[0] * (2 if self.has_frames else 1)

    def refusal(self, form: Form) -> str:
        """Why it cannot serve this form; empty if it can."""
        return self.supports.refusal(form)
