"""The field V that ρ generates, such as (−Δ)⁻¹ρ, for the schemes that need it at a point in time.

In 1D, the real ρ travels as z = ρ(even points) + iρ(odd points), which halves its transforms.
With G at mode k and G′ at mode k ± n/2, and θ = 2πk/n, the same packing of V has the spectrum

    (G + G′)/2 · Z(k) + (G − G′)/2 · (i cos θ · conj Z(−k) − sin θ · Z(k))
"""

from collections.abc import Iterator
from dataclasses import replace

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import either
from fastdirac.lanes.elementary import absolute, cis_of_turns
from fastdirac.lanes.values import Index, Lanes, unzipped, zipped
from fastdirac.physics.algebra import ONE
from fastdirac.physics.terms.base import GeneratedTerm
from fastdirac.schemes.run import Run
from fastdirac.schemes.symbols import LANES


def green(run: Run, *k: Lanes) -> Lanes:
    """The symbol of the term's kernel."""
    (term,) = (each for each in run.terms if isinstance(each, GeneratedTerm))
    return Lanes.of(term.symbol(sum((part * part for part in k), Lanes.of(0)), LANES))


def tabulate_green(i: Modes, run: Run) -> None:
    run.generated.green[i] = green(run, *i.scaled(run.units))


def _tabulate_halved(i: Modes, run: Run) -> None:
    (k,) = i.scaled(run.units)
    (turns,) = i.scaled([run.norm])
    near = green(run, k)
    far = green(run, run.units[0] / 2 / run.norm - absolute(k))
    turn = cis_of_turns(turns)
    run.generated.half_green[i] = run.norm * (near + far + (near - far) * (1j * turn.real - turn.imag))


def prepare(run: Run) -> None:
    if not run.generated:
        return
    for halved in either(run.halved):
        if halved:
            in_modes(_tabulate_halved, replace(run, plan=run.half_plan))
        else:
            in_modes(tabulate_green, run)


def _rho(i: Index, run: Run) -> Lanes:
    return Lanes.of(run.algebra.density(ONE, run.waves.at(i)))


def _take_density(i: Index, run: Run) -> None:
    run.generated.solved[i] = _rho(i, run)


def _invert(i: Modes, run: Run) -> None:
    run.generated.solved[i] *= run.norm * run.generated.green[i]


def _invert_halved(i: Modes, run: Run) -> None:
    packed, weights = run.generated.half_density, run.generated.half_green[i]
    run.generated.half_solved[i] = weights.real * packed[i] + 1j * weights.imag * i.conjugate_of(packed)


def _pairs(run: Run, tile: Index) -> Iterator[tuple[Index, Index]]:
    """Each block of a half field, with the first of the two blocks that it packs."""
    for row, column in run.half_plan.cells(tile):
        yield row * run.half_plan.outer.stride + column, row * run.plan.outer.stride + 2 * column


def begin(run: Run) -> None:
    """Bring the waves into space, and V halfway."""
    for halved in either(run.halved):
        if not halved:
            in_space(_take_density, run, arriving=run.waves, leaving=run.generated.solved)
            in_modes(_invert, run, arriving=run.generated.solved, leaving=run.generated.solved)
            continue
        packed, solved = run.generated.half_density, run.generated.half_solved
        for tile in run.plan.space_tiles():
            run.plan.to_space(tile, run.waves)
            for half, i in _pairs(run, tile):
                packed[half] = unzipped(_rho(i, run), _rho(i + 1, run))
            run.half_plan.from_space(tile, packed)
        in_modes(_invert_halved, replace(run, plan=run.half_plan), arriving=packed, leaving=solved)


def arrive(run: Run, tile: Index) -> None:
    """After `begin`, bring a tile of V into space."""
    for halved in either(run.halved):
        if not halved:
            run.plan.to_space(tile, run.generated.solved)
            continue
        solved = run.generated.half_solved
        run.half_plan.to_space(tile, solved)
        for half, i in _pairs(run, tile):
            for j, values in enumerate(zipped(solved[half])):
                run.generated.solved.put_real(i + j, values)
