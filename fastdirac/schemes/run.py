"""What a scheme's traced code is given (`Run`), and the pass with which every step ends.

Between calls, the state is the pair of spectra ``run.spectra``. A step finds the same state halfway
transformed in ``run.waves``, and ends with `conclude`, which leaves it so for the next step.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from fastdirac.fourier.passes import Modes, Plan
from fastdirac.lanes.control import when, where
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.form import Form

SIGNS = (+1, -1)  # s: the formula for u has s = +1; that for v has u ↔ v and s = −1

# The bits of `Run.ending`:
LAST = 1  # the last step of this call
KEEP = 2  # the spectra must be up to date afterwards
LOOK = 4  # the diagnostics need them

Waves = tuple[Lanes, Lanes]


class Pair(NamedTuple):
    """A field that belongs to u, and its twin that belongs to v."""

    of_u: Field
    of_v: Field

    def at(self, i: Index, s: int = +1) -> Waves:
        """Block i of the two fields, swapped if s = −1."""
        return (self.of_u[i], self.of_v[i]) if s > 0 else (self.of_v[i], self.of_u[i])

    def put(self, i: Index, values: Sequence[Lanes]) -> None:
        self.of_u[i], self.of_v[i] = values


def toward(s: int, symbol: Lanes) -> Lanes:
    """The symbol of f(s∂x), from that of f(∂x)."""
    return symbol if s > 0 else symbol.conjugate()


class Samples(NamedTuple):
    """A given field. The last two members are None unless it depends on time and the scheme needs them."""

    now: RealField  # at the scheme's first node
    later: Any  # at its second
    pending: Any  # at the end of the step before


class PoissonFields(NamedTuple):
    green: RealField  # the symbol of (−Δ)⁻¹
    solved: Field  # the self-consistent V, in the real part
    halves: Annotated[Pair, "halving"]  # the density and V, each as a complex field of half the length
    half_green: Annotated[Field, "halving"]


@dataclass(frozen=True)
class Run:
    form: Form
    plan: Plan
    half_plan: Plan  # for real fields of Dirac–Poisson,
    halved: Any  # if this condition holds
    tau: Lanes
    norm: Lanes  # 1/n, which a forward transform leaves out
    units: tuple[Lanes, ...]  # 2π/length along each axis
    dealias: Lanes
    numbers: Any  # `Numbers`, each in lanes
    first: Any  # a condition: this is the first step after a restart
    ending: Index
    look: Callable[[Index], None]  # show the diagnostics a tile of modes
    waves: Pair  # u and v
    spectra: Pair  # û and v̂
    previous: Pair  # a two-step scheme's history
    given: dict[str, Samples]
    poisson: PoissonFields
    work: Any  # the scheme's own fields

    @property
    def rest_energy(self) -> Lanes:
        return Lanes.of(self.numbers.mass * self.numbers.c * self.numbers.c)

    def ck(self, i: Modes) -> tuple[Lanes, ...]:
        """c times the wavenumber, along each axis."""
        return i.scaled([self.numbers.c * unit for unit in self.units])

    def kept(self, i: Modes) -> Lanes:
        """The cut-off: 1 or 0. It is a factor of the last table of every step."""
        return where(i.relative_wavenumber.compare("<=", self.dealias + 1e-12), 1, 0)


def conclude(
    formula: Callable[..., Sequence[Lanes]],
    run: Run,
    *arguments: Any,
    arriving: Any,
    keep: bool = True,
    onward: Callable[[Index], None] | None = None,
) -> None:
    """A pass in modes whose formula returns the new û and v̂.

    ``keep`` says that the next step reads the spectra. ``onward(tile)`` does to the waves what that step does in modes
    before its first transform.
    """
    plan = run.plan
    for tile in plan.mode_tiles():
        plan.to_modes(tile, arriving)
        for i in plan.modes(tile):
            new = formula(i, run, *arguments)
            run.waves.put(i, new)
            with when(keep or (run.ending & KEEP).compare("!=", 0)):
                run.spectra.put(i, new)
        with when((run.ending & LOOK).compare("!=", 0)):
            run.look(tile)
        with when((run.ending & LAST).compare("==", 0)):
            if onward:
                onward(tile)
            plan.from_modes(tile, run.waves)
