"""Exponential collocation at the nodes 0, ½ and 1 of a step, mode by mode.

On a branch with the energy E, i ∂t ψ = Eψ + F. With F(s) = f₀ + f₁s + f₂s² at the time sτ, and z = −iEτs,

    ψ(s) = eᶻ ψ(0) − iτ (s φ₁(z) f₀ + s² φ₂(z) f₁ + 2s³ φ₃(z) f₂)
"""

from collections.abc import Sequence

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import loop, pick
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.rotating.frames import ChosenFrame, NodeWeights, Weights, by_branch, energies
from fastdirac.schemes.run import Run, Waves
from fastdirac.schemes.symbols import phi3, phis

START, MIDDLE, END = range(3)  # the nodes

_PARABOLA = ((1, 0, 0), (-3, 4, -1), (2, -4, 2))  # f₀, f₁ and f₂, from F at the nodes


def _combination(weights: Sequence[Lanes | float], values: Sequence[Lanes]) -> Lanes:
    return sum((weight * value for weight, value in zip(weights, values, strict=True)), Lanes.of(0))


def _pick_weights(index: Index, options: Sequence[Weights]) -> Weights:
    return Weights._make(pick(index, tables) for tables in zip(*options, strict=True))


def _tabulate(i: Modes, run: Run, tables: Weights, part: Index, s: Lanes) -> None:
    theta = -s * run.tau * pick(part, energies(i, run))
    functions = phis(theta)
    integrals = s * functions.phi1, s * s * functions.phi2, 2 * s * s * s * phi3(theta, functions.phi2)
    tables.free[i] = functions.root * functions.root
    for table, shares in zip(tables[1:], zip(*_PARABOLA, strict=True), strict=True):
        table[i] = run.tau * _combination(shares, integrals)


def tabulate_weights(run: Run) -> None:
    for number in loop(4):
        tables = _pick_weights(number, [*run.work.to_middle, *run.work.to_end])
        node, part = number >> 1, number & 1
        in_modes(_tabulate, run, tables, part, pick(node, [Lanes.of(0.5), Lanes.of(1)]))


def weights_of(run: Run, frame: ChosenFrame, node: Index) -> list[Weights]:
    """For each component of the frame, at the node `MIDDLE` or `END`."""
    pairs = zip(run.work.to_middle, run.work.to_end, strict=True)
    large, small = NodeWeights._make(_pick_weights(node - MIDDLE, pair) for pair in pairs)
    upper, lower = _pick_weights(frame.number, (large, small)), _pick_weights(frame.number, (small, large))
    return by_branch(run, upper, lower)


def value_at_node(i: Modes, frame: ChosenFrame, weights: Sequence[Weights]) -> Waves:
    """Ψ there, with the present forces."""
    values = []
    for tables, psi, *forces in zip(weights, *(field.at(i) for field in frame.fields), strict=True):
        free, *of_forces = (frame.mirrored(table[i]) for table in tables)
        values.append(free * psi - 1j * _combination(of_forces, forces))
    return tuple(values)


def predict_forces(i: Modes, run: Run, frame: ChosenFrame) -> None:
    """Move them on to the nodes of the next step.

    The prediction is exact for a constant, plus a line that turns as the free large part does. For slow modes that is
    the parabola. The parabola itself would make the modes that turn by radians in a step grow fifty times as fast.
    """
    turn = frame.mirrored(run.work.to_middle.large.free[i])
    square = turn * turn
    recurrence = square, -(2 * turn + square), 1 + 2 * turn
    for fields in zip(*frame.fields.forces, strict=True):
        forces = [field[i] for field in fields]
        for _ in (MIDDLE, END):
            forces.append(_combination(recurrence, forces[-3:]))
        for field, force in zip(fields, forces[END:], strict=True):
            field[i] = force


def following(energy: Lanes, tau: Lanes, forces: Sequence[Lanes]) -> Lanes:
    """The ψ(0) with which ψ follows F, and has no free oscillation: −(F + iF′/E − F″/E²)/E."""
    f0, f1, f2 = (_combination(row, forces) for row in _PARABOLA)
    delay = Lanes.of(1j) / (energy * tau)
    return -(f0 + delay * (f1 + 2 * delay * f2)) / energy
