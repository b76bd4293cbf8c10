"""What a scheme's traced code is given (`Run`), and the pass with which every step ends.

Between calls, the state is ``run.spectra``, the spectra of the waves. A step finds the same state halfway
transformed in ``run.waves``, and ends with `conclude`, which leaves it so for the next step.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from fastdirac.fourier.passes import Modes, ModeTile, Plan
from fastdirac.lanes.control import when, where
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import WAVE_ALGEBRAS, Algebra
from fastdirac.physics.state import SPINOR
from fastdirac.physics.terms.base import Term
from fastdirac.physics.terms.cubic import Cubic
from fastdirac.schemes.form import Form

SIGNS = (+1, -1)  # s: the formula for u has s = +1; that for v has u ↔ v and s = −1

# The bits of `Run.ending`:
LAST = 1  # the last step of this call, after which the spectra must be up to date
LOOK = 4  # the diagnostics need them
READ_KICKS, WRITE_KICKS = 16, 32  # the `KickTables` are up to date; or they shall be afterwards

Waves = tuple[Lanes, ...]  # a spinor at one block, in the basis of `WAVE_ALGEBRAS`


class SpinorField(tuple[Field, ...]):
    """A field for each of the waves, or for each row of another member of the state."""

    def at(self, i: Index, s: int = +1) -> Waves:
        """Block i of each. For two waves, s = −1 swaps them."""
        return tuple(field[i] for field in self)[::s]

    def put(self, i: Index, values: Sequence[Lanes]) -> None:
        for field, value in zip(self, values, strict=True):
            field[i] = value


def toward(s: int, symbol: Lanes) -> Lanes:
    """The symbol of f(s∂x), from that of f(∂x)."""
    return symbol if s > 0 else symbol.conjugate()


@dataclass(frozen=True)
class Blend:
    """A `Modulated` field at one time. It reads as a `RealField` does."""

    static: RealField
    parts: Sequence[tuple[RealField, Lanes]]  # each profile, with the value of its envelope

    def __getitem__(self, i: Index) -> Lanes:
        return sum((envelope * profile[i] for profile, envelope in self.parts), self.static[i])


class Samples(NamedTuple):
    """A given field. The last three members are None unless it depends on time and the scheme needs them."""

    now: RealField | Blend  # at the scheme's first node
    later: Any  # at its second
    pending: Any  # at the end of the step before
    start: Any = None  # at the start of the first step


PREVIOUS = "previous"  # the history of a two-step scheme


class Epoch(NamedTuple):
    """The stretch since the last restart, over which a scheme with frames counts its phases."""

    begin: Callable[[Lanes], None]  # with this V₀, at the present step
    offset: Callable[[], Lanes]  # V₀, the constant that is taken out of V
    age: Callable[[], Lanes]  # in steps
    lateness: Lanes  # the time at which the state is wanted, less that of the steps: a rounding error


class NumberTable(NamedTuple):
    """Numbers that Python has computed for a step."""

    length: Index
    entry: Callable[[Index], Lanes]


class Link(NamedTuple):
    """To the response that a user has written for a term."""

    address: Index
    blame: Callable[[Lanes, Lanes], None]  # note a density for which it has failed, and its value there


class KickTables(NamedTuple):
    """The sines and cosines of a kick of one length, as far as they depend on the static fields alone."""

    phase: Field  # exp(−ih₀)
    rotation: Annotated[Field, "rotating"]  # two real numbers for exp(−iK), if a field has another matrix than 1


class GeneratedFields(NamedTuple):
    green: RealField  # the symbol of the kernel, such as (−Δ)⁻¹
    solved: Field  # the self-consistent V, in the real part
    half_density: Annotated[Field, "halving"]  # ρ and V, each as a complex field of half the length
    half_solved: Annotated[Field, "halving"]
    half_green: Annotated[Field, "halving"]


class WaveTables(NamedTuple):
    """What a wave field needs beside its waves and its spectra."""

    inverse_frequency: RealField  # 1/Ω
    spare: Field


class Flight(NamedTuple):
    """The tables of a free propagation, with the cut-off."""

    spinor: Field  # e^{−itT} / n
    field: Annotated[Field, "wave_field"]  # e^{−itΩ}


class Opening(NamedTuple):
    """The flight with which each step of a scheme begins, as one stage of a step sees it."""

    flight: Flight
    was_before: Any  # a condition: this is the first stage
    is_next: Any  # and the last


@dataclass(frozen=True)
class Run:
    form: Form
    plan: Plan
    half_plan: Plan  # for the real density and the field that it generates,
    halved: Any  # if this condition holds
    tau: Lanes
    norm: Lanes  # 1/n, which a forward transform leaves out
    units: tuple[Lanes, ...]  # 2π/length along each axis
    dealias: Lanes
    mass: Lanes
    c: Lanes
    terms: tuple[Term, ...]  # those of the form, with their numbers in lanes
    first: Any  # a condition: this is the first step after a restart
    ending: Index
    look: Callable[[ModeTile, SpinorField], None]  # show the diagnostics a tile of these spectra
    report: Callable[[Index, Index], None]  # the passes that a long step has made, and those that it needs
    is_wanted: Callable[[], Any]  # a condition: nobody has answered a report by ending the run
    all_waves: dict[str, SpinorField]  # by name, for the spinor and any wave field
    state: dict[str, SpinorField]  # their spectra, and the scheme's history
    epoch: Epoch
    table: NumberTable
    given: dict[str, Samples]
    links: dict[str, Link]
    kick_tables: list[KickTables]  # one for each kind of kick
    generated: GeneratedFields  # None without such a term
    wave_tables: WaveTables  # None without a wave field
    work: Any  # the scheme's own fields

    @property
    def waves(self) -> SpinorField:
        return self.all_waves[SPINOR]

    @property
    def spectra(self) -> SpinorField:
        return self.state[SPINOR]

    @property
    def algebra(self) -> Algebra:
        return WAVE_ALGEBRAS[self.form.dimensions.components]

    @property
    def rest_energy(self) -> Lanes:
        return Lanes.of(self.mass * self.c * self.c)

    def strength(self, name: str) -> Lanes:
        """Of a cubic term, for formulas that are derived by hand."""
        strengths = [term.strength for term in self.terms if term.name == name and isinstance(term, Cubic)]
        return Lanes.of(strengths[0] if strengths else 0)

    @property
    def goes_on(self) -> Any:
        """A condition: another step or stage follows in this call."""
        return (self.ending & LAST).compare("==", 0)

    def ck(self, i: Modes) -> tuple[Lanes, ...]:
        """c times the wavenumber, along each axis."""
        return i.scaled([self.c * unit for unit in self.units])

    def kept(self, i: Modes) -> Lanes:
        """The cut-off: 1 or 0. It is a factor of the last table of every step."""
        return where(i.relative_wavenumber.compare("<=", self.dealias + 1e-12), 1, 0)


def conclude(
    formula: Callable[..., Sequence[Lanes]],
    run: Run,
    *arguments: Any,
    arriving: Any,
    keep: bool = True,
    onward: Callable[[ModeTile], None] | None = None,
) -> None:
    """A pass in modes whose formula returns the new spectra.

    ``keep`` says that the next step reads the spectra. ``onward(tile)`` does to the waves what that step does in modes
    before its first transform.
    """
    goes_on = run.goes_on
    for tile in run.plan.mode_tiles(arriving, leaving=run.waves, leaves_if=goes_on):
        for i in run.plan.modes(tile):
            new = formula(i, run, *arguments)
            run.waves.put(i, new)
            with when(keep or (run.ending & LAST).compare("!=", 0)):
                run.spectra.put(i, new)
        with when((run.ending & LOOK).compare("!=", 0)):
            run.look(tile, run.waves)
        if onward:
            with when(goes_on):
                onward(tile)
