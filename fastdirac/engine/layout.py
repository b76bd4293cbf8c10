"""A stepper's memory: a header, the transform's tables, the shared fields, the scheme's fields.

The header names the scheme's kernels by address, so all schemes share one Numba type, and a
caller compiles once for all of them.
"""

from typing import NamedTuple

import numpy as np

from fastdirac.fourier.plan import open_plan, shape_of, table_words
from fastdirac.lanes.kernel import Memory, kernel
from fastdirac.lanes.memory import carve, lines_per_block, record_view, whole
from fastdirac.lanes.values import WIDTH
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.base import Pair, Potential, Run, Scheme, waves_to_space


class Settings(NamedTuple):
    n: int
    simd: bool
    poisson: bool
    dt: float
    mass: float
    coupling: float
    length: float
    t_start: float
    dealias: float


class Recipe(NamedTuple):
    """A `Scheme` in numbers."""

    number: int  # in the registry
    order: int
    work_lines: int
    state_fields: int
    owes_kick: bool  # the stored state lacks the end of its last step
    nodes: int
    first_node: float
    last_node: float


class Hooks(NamedTuple):
    """The addresses of a `Scheme`'s kernels."""

    prepare: int
    use_potential: int
    step: int
    close: int


class _Status(NamedTuple):
    steps: int
    started: bool  # a step was taken since the last restart
    look_every: int  # steps between the looks of a `Watch`, or 0
    sampler: int  # the address of void(double t, double *V), or 0 if V does not depend on time
    driven_loop: int  # the address of the time loop that uses it
    sampled: bool  # whether the sampler delivered,
    sample_time: float  # when last asked


class Watch(NamedTuple):
    """What a run has seen of its own soundness."""

    first_charge: float  # in any unit
    first_edge: float  # the relative norm of the outer tenth of the modes in use, at first
    edge: float  # and at its largest
    drift: float  # the largest relative change of the charge, with its sign


class _Shared(NamedTuple):
    potential: Potential
    waves: Pair
    spectra: Pair  # last, so that a two-step scheme's history follows it


_MEMBERS = [item for part in (Settings, Recipe, Hooks, _Status, Watch) for item in part.__annotations__.items()]
HEADER_WORDS = 5 * WIDTH
HEADER = np.dtype(
    {
        "names": [name for name, _ in _MEMBERS],
        "formats": [np.int64 if kind is int else kind for _, kind in _MEMBERS],
        "itemsize": 8 * HEADER_WORDS,
    },
    align=True,
)
_SHARED_LINES = lines_per_block(_Shared)


def recipe_of(scheme: Scheme) -> Recipe:
    return Recipe(
        number=list(REGISTRY).index(scheme.name),
        order=scheme.order,
        work_lines=lines_per_block(scheme.work),
        state_fields=4 if scheme.two_step else 2,
        owes_kick=scheme.close is not waves_to_space,
        nodes=len(scheme.nodes),
        first_node=scheme.nodes[0],
        last_node=scheme.nodes[-1],
    )


header_of = record_view(HEADER)


@kernel
def words_needed(n: int, simd: bool, work_lines: int) -> int:
    shape = shape_of(n, simd)
    return int(HEADER_WORDS + table_words(shape) + WIDTH * shape.blocks * (_SHARED_LINES + work_lines))


@kernel
def state_span(memory: Memory) -> tuple[int, int]:
    """The words that hold the spectra and the history."""
    header = header_of(memory)
    field, work = 2 * WIDTH * shape_of(header.n, header.simd).blocks, words_needed(header.n, header.simd, 0)
    return work - 2 * field, work + (header.state_fields - 2) * field


@kernel
def open_run(memory: Memory, rank: int, team: int) -> Run:
    header = header_of(memory)
    shape = shape_of(header.n, header.simd)
    plan, rest = open_plan(shape, whole(memory[HEADER_WORDS:]), rank, team)
    shared, work = carve(_Shared, rest, shape.blocks)
    return Run(
        plan,
        header.dt,
        header.mass,
        header.coupling,
        header.length,
        (header.dealias + 1e-12) * np.pi * header.n / header.length,
        1 / header.n,
        header.order,
        header.poisson,
        header.sampler != 0,
        shared.potential,
        shared.waves,
        shared.spectra,
        work,
    )
