"""The eigenvectors of T + H whose energies are nearest to σ, which lies inside its spectrum.

An iteration finds the lowest eigenvalues of (T + H − σ)². That is a minimisation with a block of vectors, so it finds
degenerate levels too. Conjugate gradients then show that no nearer level is missing. LAPACK takes the whole matrix
instead wherever that is faster. Vectors are rows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import MemoryLimitError
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import require_states
from fastdirac.physics.model import Model
from fastdirac.states.levels.davidson import Davidson, Omission, RowMap, find_omission, new_directions, overlaps
from fastdirac.states.levels.preconditioner import Zone, preconditioner, zones_of
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import Map, scipy
from fastdirac.states.results import ConvergenceError

_ROUND, _USUAL_STEPS, _MOST_STEPS = 10, 100, 4000  # steps of the iteration; the levels are examined after each round
_FROM_A_START = 5  # times fewer are usual, and make a round, if the states of a nearby problem are known
_HELD = 20  # states' worth of memory for each vector of the block
_DENSE = 8192  # unknowns up to which LAPACK takes over if the iteration fails, which may take minutes
_DOUBTFUL, _USELESS = 1e-3, 0.3  # errors of the energies, over the spacing of the levels
_STEEP = 3  # fields that vary so much more over the box than over the states are a trap
_GOOD = 1e-6  # the residual at which a level has converged, over the spacing of the levels
# Shares of the energy scale. No iteration tells the members of a crowd apart, as those of a Landau level.
_CROWD = 1e-5  # levels that are closer count as one degenerate level
_IN_A_CROWD = 1e-3  # the residual that is enough there: its square is well within the crowd
_TIE = 1e-9  # of the energy scale


class Eigenpairs(NamedTuple):
    """In the order of their distance from σ."""

    offsets: Reals  # E − σ
    vectors: Complexes
    residuals: Reals

    def first(self, count: int) -> "Eigenpairs":
        return Eigenpairs(self.offsets[:count], self.vectors[:count], self.residuals[:count])


class Outcome(NamedTuple):
    pairs: Eigenpairs
    errors: Reals  # of the energies
    block: Complexes  # the states, and some spare ones: a start for a nearby problem
    enough: float = math.inf  # the residual of a level that has converged
    spacing: float = math.inf  # of the levels
    scale: float = math.inf  # their energy scale
    is_complete: bool = True  # no level is missing

    @property
    def has_converged(self) -> bool:
        return bool(self.pairs.residuals.max() <= self.enough)

    @property
    def is_doubtful(self) -> bool:
        return not self.has_converged and self.errors.max() > _DOUBTFUL * self.spacing

    @property
    def is_useless(self) -> bool:
        return self.is_doubtful and self.errors.max() > _USELESS * self.spacing + _DOUBTFUL * self.scale

    @property
    def is_certain(self) -> bool:
        return self.is_complete and (self.has_converged or self.errors.max() <= _GOOD * self.spacing)

    def doubt(self, what: str) -> str:
        """Or an empty string. If the levels are useless, it raises that."""
        if self.is_doubtful:
            fault = f"are known only to {self.errors.max():.0e}, and lie about {self.spacing:.0e} apart"
        elif not self.is_complete:
            fault = "may not be the nearest ones, since the search for others did not end"
        else:
            return ""
        message = f"{what} {fault}; ask for more of them, or change near"
        if self.is_useless:
            raise ConvergenceError(message)
        return message


def checked_count(count: int, model: Model) -> int:
    count, size = checks.integer("count", count, 1), math.prod(model.spinor_shape)
    if count > size:
        raise ValueError(f"count is {count}, but this grid has only {size} levels")
    return count


def _width_for(count: int) -> int:
    """Spare vectors keep the last from converging slowly, and show the spacing."""
    return count + max(3, count // 2)


def held_states(count: int, model: Model, starts: int = 0) -> int:
    """The memory that the cheaper method needs, with so many blocks as its start."""
    return min((_HELD + 6 * starts) * _width_for(count), 3 * math.prod(model.spinor_shape))


def _lapack_in_steps(size: int, width: int) -> float:
    """How many steps of the iteration take as long as LAPACK. The times are in nanoseconds, as measured on one core."""
    return (0.25 * size**3 + 100 * size**2) / (300_000 + size * width * (100 + width))


class Eigensolver:
    def __init__(self, operator: Operator, near: float) -> None:
        self._operator, self._near = operator, near
        self._size = math.prod(operator.shape)
        self._shifted = self._on_rows(operator.linear(near))
        self._zones: list[Zone] = []
        background = operator.background
        largest = abs(near - background.far[0]) + background.mass + background.highest_kinetic_energy
        self._rounding = 100 * np.finfo(float).eps * largest
        self.tie = _TIE * operator.blur + self._rounding  # energies that differ by less are equal

    def _on_rows(self, apply: Map) -> RowMap:
        return lambda block: apply(block.reshape(-1, *self._operator.shape)).reshape(-1, self._size)

    def _by_distance(self, offsets: Reals, residuals: Reals | float) -> np.ndarray:
        """Of two levels at the same distance, the upper comes first. A poor vector counts as far away."""
        return np.argsort(np.hypot(offsets, residuals) - self.tie * np.sign(offsets), kind="stable")

    def _measured(self, vectors: Complexes, images: Complexes) -> Eigenpairs:
        offsets = (vectors.conj() * images).sum(axis=1).real
        residuals = np.linalg.norm(images - offsets[:, None] * vectors, axis=1)
        order = self._by_distance(offsets, residuals)
        return Eigenpairs(offsets[order], vectors[order], residuals[order])

    def nearest(self, count: int, start: Sequence[Complexes] = ()) -> Outcome:
        """``start`` has the blocks of nearby problems.

        The iteration may take the time that LAPACK needs, so a wrong choice costs at most twice as much.
        """
        width = _width_for(count)
        steps = _lapack_in_steps(self._size, width) if self._matrix_fits() else math.inf
        if steps < _USUAL_STEPS / (_FROM_A_START if start else 1) or self._size < 4 * width:
            return self._by_lapack(count)
        outcome = self._by_iteration(count, width, min(steps, _MOST_STEPS), start)
        may_use_lapack = steps < _MOST_STEPS or (steps < math.inf and self._size <= _DENSE)
        return self._by_lapack(count) if may_use_lapack and not outcome.is_certain else outcome

    def _energy_scale(self, pairs: Eigenpairs) -> float:
        density = (np.abs(self._operator.to_space(pairs.vectors.reshape(-1, *self._operator.shape))) ** 2).sum((0, 1))
        return self._operator.background.variation(density) + self._operator.background.box_quantum

    def _outcome(self, pairs: Eigenpairs, count: int) -> Outcome:
        """An energy with the residual r is within r of a level, and r²/δ if the others are δ away (Kato, Temple)."""
        wanted = pairs.first(count)
        scale = self._energy_scale(wanted)
        sides = [pairs.offsets[np.sign(pairs.offsets) == sign] for sign in (+1, -1)]
        mean_spacing = sum(float(np.ptp(offsets)) for offsets in sides if offsets.size) / len(pairs.offsets)
        spacing = max(mean_spacing, _CROWD * scale)
        enough = _IN_A_CROWD * scale if mean_spacing < _CROWD * scale else _GOOD * spacing
        return Outcome(
            pairs=wanted,
            errors=wanted.residuals * np.minimum(1, wanted.residuals / spacing),
            block=pairs.vectors,
            enough=max(enough, self._rounding),
            spacing=spacing,
            scale=scale,
        )

    def _require_room_for_matrix(self) -> None:
        require_states(self._operator.grid, self._operator.model.components, 3 * self._size, "the whole matrix")

    def _matrix_fits(self) -> bool:
        try:
            self._require_room_for_matrix()
        except MemoryLimitError:
            return False
        return True

    def _matrix(self) -> Complexes:
        """Its columns are contiguous, as LAPACK wants them."""
        images = np.eye(self._size, dtype=complex)
        for block in np.array_split(images, 1 + self._size // 64):
            block[:] = self._shifted(block)
        return images.T

    def _by_lapack(self, count: int) -> Outcome:
        """The reduction to a tridiagonal matrix takes all the time. It serves for all energies, and a few vectors."""
        self._require_room_for_matrix()
        linalg = scipy("linalg")
        words = int(linalg.lapack.zhetrd_lwork(self._size, lower=1)[0].real)
        reflectors, *diagonals, factors, _ = linalg.lapack.zhetrd(self._matrix(), lower=1, lwork=words, overwrite_a=1)
        chosen = self._by_distance(linalg.eigvalsh_tridiagonal(*diagonals, lapack_driver="sterf"), 0.0)
        chosen = chosen[: _width_for(count)]
        columns = linalg.eigh_tridiagonal(*diagonals, select="i", select_range=(chosen.min(), chosen.max()))[1]
        columns = columns[:, chosen - chosen.min()].astype(complex)
        columns[1:] = linalg.lapack.zunmqr(
            "L", "N", reflectors[1:, :-1], factors, columns[1:], 64 * (len(chosen) + 65)
        )[0]
        vectors = np.ascontiguousarray(columns.T)
        pairs = self._measured(vectors, self._shifted(vectors))
        return Outcome(pairs.first(count), errors=pairs.residuals[:count], block=pairs.vectors)

    def _preconditioner(self, distance: float) -> RowMap:
        return self._on_rows(preconditioner(self._operator, self._zones, self._near, distance))

    def _start(self, width: int, distance: float) -> Complexes:
        """Smooth noise. It avoids a jump at the boundary, so that a crowd is represented by its members inside."""
        operator = self._operator
        noise = np.random.default_rng(0).normal(size=(width, 2 * self._size)).view(complex)
        window = finite_size.away_from_jumps(operator)
        windowed = self._on_rows(lambda modes: operator.to_modes(window * operator.to_space(modes)))
        return windowed(self._preconditioner(distance)(noise))

    def _best_of(self, blocks: Sequence[Complexes]) -> Complexes:
        """The differences between the blocks let Rayleigh and Ritz's method extrapolate from them."""
        basis = blocks[0]
        for block in blocks[1:]:
            basis = np.vstack([basis, new_directions(block, basis)])
        images = self._shifted(basis)
        return np.asarray(np.linalg.eigh(overlaps(images, images))[1].conj().T[: len(blocks[0])] @ basis)

    def _by_iteration(self, count: int, width: int, most_steps: float, start: Sequence[Complexes]) -> Outcome:
        operator = self._operator
        require_states(operator.grid, operator.model.components, _HELD * width, f"{count} levels")
        far_energies = hamiltonian.eigenvalues(operator.far_symbol)
        distance = min(float(np.abs(energies - self._near).min()) for energies in far_energies)
        solver = Davidson(self._shifted, self._best_of(start) if start else self._start(width, distance))
        while True:
            precondition, due = self._preconditioner(distance), solver.steps + _ROUND / (_FROM_A_START if start else 1)
            while solver.steps < due:
                solver.iterate(precondition, count)
            pairs = self._parted(solver.block).first(width)
            outcome, distance = self._outcome(pairs, count), abs(float(pairs.offsets[0]))
            is_last = solver.steps > most_steps
            if outcome.has_converged or (is_last and not outcome.is_doubtful):
                omission = self._omission(pairs, outcome)
                if omission.vector is None:
                    return outcome._replace(is_complete=omission.is_ruled_out)
                solver.restart(np.vstack([omission.vector, pairs.vectors[:-1]]))
            if is_last:
                return outcome._replace(is_complete=False)
            if not self._zones and operator.background.spread > _STEEP * outcome.scale:
                self._zones = zones_of(operator, self._near)

    def _omission(self, pairs: Eigenpairs, outcome: Outcome) -> Omission:
        """A level that the preconditioner does not favour can emerge long after all others have converged."""
        wanted, margin = outcome.pairs, max(_DOUBTFUL * outcome.spacing, outcome.enough)
        limit = abs(float(wanted.offsets[-1])) - margin
        if limit <= 0:
            return Omission(is_ruled_out=True)
        is_found = (np.arange(len(pairs.offsets)) < len(wanted.offsets)) | (pairs.residuals < margin)
        return find_omission(self._shifted, self._preconditioner(limit), pairs.vectors[is_found], limit)

    def _parted(self, block: Complexes) -> Eigenpairs:
        """The square cannot tell σ + d from σ − d. With their images, its vectors span both, and T + H parts them."""
        images = self._shifted(block)
        added = new_directions(images, block)
        basis, images = np.vstack([block, added]), np.vstack([images, self._shifted(added)])
        rotation = np.linalg.eigh(overlaps(images, basis))[1].conj().T
        return self._measured(rotation @ basis, rotation @ images)
