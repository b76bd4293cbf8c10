"""What a scheme is given (`Run`), and what it provides (`Scheme`).

Between calls, the state is the pair of spectra ``run.spectra``. A step finds the same state halfway
transformed in ``run.waves``, and ends with `finish_step`, which leaves it so for the next step.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from fastdirac.fourier.plan import Plan
from fastdirac.fourier.transform import from_modes, mode_at, space_tiles, to_space
from fastdirac.lanes.fields import Field, RealField, Window
from fastdirac.lanes.kernel import Kernel, inline, kernel
from fastdirac.lanes.memory import carve
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.formulas import wavenumber

SIGNS = (+1, -1)  # s: the formula for u has s = +1; that for v has u ↔ v and s = −1


class Pair(NamedTuple):
    """A field that belongs to u, and its twin that belongs to v."""

    of_u: Field
    of_v: Field

    def at(self, i: Index, s: int = +1) -> tuple[Lanes, Lanes]:
        """Block i of the two fields, swapped if s = −1."""
        return (self.of_u[i], self.of_v[i]) if s > 0 else (self.of_v[i], self.of_u[i])

    def put(self, i: Index, values: Any) -> None:
        self.of_u[i], self.of_v[i] = values


def toward(s: int, symbol: Lanes) -> Lanes:
    """The symbol of f(s∂x), from that of f(∂x)."""
    return symbol if s > 0 else symbol.conjugate()


class Potential(NamedTuple):
    given: RealField  # V, at the scheme's first node if it depends on time
    later: RealField  # V at the second node, if there is one
    green: RealField  # Dirac–Poisson: the symbol of (−∂xx)⁻¹
    solved: Field  # Dirac–Poisson: V, in the real part

    def at(self, i: Index, poisson: bool) -> Lanes:
        return self.solved[i].real if poisson else self.given[i]


class Run(NamedTuple):
    plan: Plan
    tau: float
    mass: float
    coupling: float
    length: float
    cutoff: float  # the highest wavenumber that a step keeps
    norm: float  # 1/n, which a forward transform leaves out
    order: int
    poisson: bool
    driven: bool  # V depends on time
    potential: Potential
    waves: Pair  # u and v
    spectra: Pair  # û and v̂
    work: Window  # the scheme's own fields


@inline
def open_work(layout: Any, run: Run) -> Any:
    """The scheme's own fields, under the names that its NamedTuple class gives them."""
    return carve(layout, run.work, run.plan.shape.blocks)[0]


@inline
def k_at(run: Run, place: int) -> float:
    """The wavenumber at a place of a spectrum; 0 where the place is unused."""
    return wavenumber(max(mode_at(run.plan.shape, place), 0), run.plan.shape.n, run.length)


@inline
def kept(run: Run, k: float) -> float:
    """The cut-off, which is a factor of the last table of every step."""
    return 1.0 if abs(k) <= run.cutoff else 0.0


def new_state(i: Index, run: Run, spectra: Any) -> None:
    """In the last formula of a step: û, v̂ = spectra."""
    run.spectra.put(i, spectra)
    run.waves.put(i, spectra)


@kernel
def finish_step(run: Run, tile: int, last: bool) -> None:
    if not last:
        from_modes(run.plan, tile, run.waves)


@kernel
def nothing(run: Run) -> None:
    pass


@kernel
def waves_to_space(run: Run) -> None:
    for tile in space_tiles(run.plan):
        to_space(run.plan, tile, run.waves)


@dataclass(frozen=True)
class Scheme:
    """A time integrator: its facts, its fields and its kernels."""

    name: str
    title: str
    work: Any  # the NamedTuple class of its own fields
    prepare: Kernel  # (run): fill the tables
    step: Kernel  # (run, first, last): `first` after a restart, `last` of this call
    order: int
    derivatives: int  # how many more derivatives the solution needs than the error is measured in
    transforms: tuple[int, int]  # the benchmarks' yardstick for a step: given V, Dirac–Poisson
    nodes: tuple[float, ...] = (0.0,)  # where in a step a time-dependent V is sampled
    use_potential: Kernel = nothing  # (run): rebuild what depends on V; may overwrite run.waves
    close: Kernel = waves_to_space  # (run): from halfway waves to the solution in space
    two_step: bool = False  # if so, its history is the first pair of `work`
    in_paper: bool = True
    averages: bool = False  # along characteristics, which aliases otherwise than the grid's own equation does
    resolution: float = 0  # it drops terms of a mode of frequency ω unless it takes (ωT)^resolution steps
