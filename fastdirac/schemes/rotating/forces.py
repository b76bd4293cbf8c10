"""The forces of the two frames, from the whole force G(Φ) = (H(Φ) − V₀) Φ at three relative phases.

    F₊ = ⅓ Σ G(Ψ₊ + wΨ₋),      F₋ = ⅓ Σ w̄ G(Ψ₊ + wΨ₋),      over the cube roots w of 1

In a linear equation this is F± = G(Ψ±). Otherwise it drops the harmonics exp(∓3imc²t), which are the scheme's floor.
"""

import cmath
from collections.abc import Callable

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import either, pick
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.schemes.hamiltonian import as_linear_too, given, nonlinear
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.rotating.frames import has_two_frames
from fastdirac.schemes.run import Blend, Run, Samples, Waves

_CUBE_ROOTS = (1, cmath.exp(2j * cmath.pi / 3), cmath.exp(-2j * cmath.pi / 3))

Fields = Callable[[Index], Matrix]  # at a block


def fields_at(run: Run, node: Index, offset: Lanes) -> Fields:
    """The given fields at this node of the step, less V₀."""

    def sample(field: Samples, i: Index) -> Lanes:
        if isinstance(field.now, Blend):
            return pick(node, [each[i] for each in (field.start, field.now, field.later)])
        return (pick(node, (field.start, field.now, field.later)) if field.later else field.now)[i]

    return lambda i: given(run, lambda field: sample(field, i)) + Matrix({ONE: -offset})


def _whole_force(i: Index, run: Run, fields: Matrix, generated: Lanes, waves: Waves) -> Waves:
    return (fields + Matrix({ONE: generated}) + nonlinear(i, run, waves)) @ waves


def _mean_potential(i: Index, run: Run) -> Lanes:
    return run.generated.solved[i].real if run.generated else ZERO


def _of_one_frame(i: Index, run: Run, fields: Fields) -> None:
    run.waves.put(i, _whole_force(i, run, fields(i), _mean_potential(i, run), run.waves.at(i)))


def _of_linear_frames(i: Index, run: Run, fields: Fields) -> None:
    matrix = fields(i)
    for waves in (run.waves, run.work.minus_waves):
        waves.put(i, matrix @ waves.at(i))


def _of_coupled_frames(i: Index, run: Run, fields: Fields) -> None:
    matrix, plus, minus = fields(i), run.waves.at(i), run.work.minus_waves.at(i)
    cross_potential = run.work.cross_potential[i] if run.generated else ZERO
    forces = []
    for w in _CUBE_ROOTS:
        waves = tuple(first + w * second for first, second in zip(plus, minus, strict=True))
        forces.append(_whole_force(i, run, matrix, _mean_potential(i, run) + 2 * (w * cross_potential).real, waves))

    def mean(power: int) -> list[Lanes]:
        weights = [w**power / 3 for w in _CUBE_ROOTS]
        return [sum(map(Lanes.__mul__, parts, weights), ZERO) for parts in zip(*forces, strict=True)]

    run.waves.put(i, mean(power=0))
    run.work.minus_waves.put(i, mean(power=-1))


def _take_densities(i: Index, run: Run, is_split: bool) -> None:
    """ρ(Ψ₊ + wΨ₋) = ρ(Ψ₊) + ρ(Ψ₋) + 2 Re(w Ψ₊*Ψ₋)."""
    plus, mean = run.waves.at(i), run.algebra.density(ONE, run.waves.at(i))
    if is_split:
        minus = run.work.minus_waves.at(i)
        mean += run.algebra.density(ONE, minus)
        products = (first.conjugate() * second for first, second in zip(plus, minus, strict=True))
        run.work.cross_potential[i] = run.algebra.scale * sum(products, ZERO)
    run.generated.solved[i] = mean


def _invert(i: Modes, run: Run, is_split: bool) -> None:
    for field in (run.generated.solved, run.work.cross_potential)[: 1 + is_split]:
        field[i] *= run.norm * run.generated.green[i]


def take_forces(run: Run, fields: Fields) -> None:
    """A pass from the halfway waves of the frames to their halfway forces."""
    for is_split in either(has_two_frames(run)):
        arriving = waves = (run.waves, run.work.minus_waves)[: 1 + is_split]
        if run.generated:
            arriving = potentials = (run.generated.solved, run.work.cross_potential)[: 1 + is_split]
            in_space(_take_densities, run, is_split, arriving=waves, leaving=potentials)
            in_modes(_invert, run, is_split, arriving=potentials, leaving=potentials)
        if not is_split:
            in_space(_of_one_frame, run, fields, arriving=arriving, leaving=waves)
            continue
        for is_linear, _ in as_linear_too(run):
            in_space(
                _of_linear_frames if is_linear else _of_coupled_frames, run, fields, arriving=arriving, leaving=waves
            )
