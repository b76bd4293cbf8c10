"""`levels`: the eigenvalues of T + H that are nearest to an energy, which lie inside its spectrum."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.callers import users_level
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.errors import AccuracyWarning
from fastdirac.physics import observables
from fastdirac.physics.equations import Equation
from fastdirac.physics.grid import Grid, require_states, volume_of
from fastdirac.states.operator import Map, Operator, scipy
from fastdirac.states.results import ConvergenceError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALL, _DENSE = 1024, 4096  # unknowns up to which LAPACK takes the whole matrix: at once, and if LOBPCG is slow
_ROUNDS, _ITERATIONS = 12, 50  # of LOBPCG
_GOOD, _SETTLED, _DOUBTFUL, _USELESS = 1e-7, 1e-5, 1e-4, 1e-2  # in the unit of energy


class Levels:
    """Levels of the linear part of ``equation``.

    Attributes
    ----------
    energies : array, shape (count,)
        Ascending.
    phi : array, shape (count, 2, n) or (count, 2, nx, ny)
        Orthogonal, and each of charge 1.
    residuals : array, shape (count,)
        ‖(T + H − E)Φ‖. A true level lies within this of each energy, and as a rule far nearer.
    """

    def __init__(self, equation: Equation, energies: Reals, phi: Complexes, residuals: Reals) -> None:
        self.equation, self.energies, self.phi, self.residuals = equation, energies, phi, residuals

    def __repr__(self) -> str:
        return f"<Levels at {np.array2string(self.energies, precision=6, suppress_small=True, separator=', ')}>"

    def plot(self, ax: Axes | None = None, *, index: int | None = None) -> Axes:
        """Draw each density at the height of its energy, or in the plane the energies alone; return the axes.

        With ``index``, draw the density of that level.
        """
        ax, grid = plots.axes_or_new(ax), self.equation.grid
        if index is not None:
            plots.draw_state(grid, self.phi[row := checks.integer("index", index, -len(self.phi))], ax)
            ax.set(title=f"E = {self.energies[row]:.6g}")
        elif isinstance(grid, Grid):
            height = 0.8 * (np.ptp(self.energies) if np.ptp(self.energies) > 1e-6 else 1) / len(self.energies)
            for energy, density in zip(self.energies, observables.density(self.phi), strict=True):
                ax.fill_between(grid.x, energy, energy + height * density / density.max(), alpha=0.6, edgecolor="black")
            ax.set(xlabel="x", ylabel="energy")
        else:
            ax.plot(self.energies, "_", markersize=16, markeredgewidth=2)
            ax.locator_params(axis="x", integer=True)
            ax.set(xlabel="index", ylabel="energy")
        return ax


def _on_columns(operator: Operator, apply: Map) -> Map:
    return lambda block: apply(block.T.reshape(-1, *operator.shape)).reshape(-1, len(block)).T


def _by_lapack(matrix: Complexes, count: int) -> Complexes:
    """All energies first, since the vectors of a few cost far less than those of all."""
    chosen = np.argsort(np.abs(scipy("linalg").eigvalsh(matrix)), kind="stable")[:count]
    return np.asarray(scipy("linalg").eigh(matrix, subset_by_index=(chosen.min(), chosen.min() + count - 1))[1])


def _rayleigh_ritz(shifted: Map, block: Complexes, count: int, scale: float) -> Complexes:
    """(T + H − σ)² cannot tell σ + d from σ − d. With their images, its vectors span both, and T + H parts them."""
    basis, sizes, _ = scipy("linalg").svd(np.hstack([block, shifted(block) / scale]), full_matrices=False)
    basis = basis[:, sizes > 1e-4]
    image = shifted(basis)
    rotation = scipy("linalg").eigh(basis.conj().T @ image)[1]
    return np.asarray(basis @ rotation[:, np.argsort(np.linalg.norm(image @ rotation, axis=0))[:count]])


def _measured(shifted: Map, vectors: Complexes) -> tuple[Reals, Reals]:
    image = shifted(vectors)
    offsets = (vectors.conj() * image).sum(axis=0).real
    return offsets, np.linalg.norm(image - offsets * vectors, axis=0)


def _by_lobpcg(operator: Operator, shifted: Map, near: float, count: int) -> Iterator[Complexes]:
    """Ever better vectors, from the lowest of (T + H − σ)². Some spare ones keep the last from converging slowly."""
    inverse, scale = _on_columns(operator, operator.preconditioner(near, power=2)), operator.scale(near)
    size, width = math.prod(operator.shape), count + max(2, count // 2)
    require_states(operator.grid, 16 * width, f"{count} levels")

    def square(block: Complexes) -> Complexes:
        return shifted(shifted(block)) / scale**2

    block = inverse(inverse(np.random.default_rng(0).normal(size=(size, 2 * width)).view(complex)))
    for _ in range(_ROUNDS):
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that the spare ones have not converged
            lobpcg = scipy("sparse.linalg").lobpcg
            block = lobpcg(square, block, M=inverse, tol=1e-10, maxiter=_ITERATIONS, largest=False)[1]
        yield _rayleigh_ritz(shifted, block, count, scale)


def _nearest(operator: Operator, shifted: Map, near: float, count: int) -> Complexes:
    """Among very many close levels, as Landau's are, the energies settle long before the residuals are small."""
    size, scale, before = math.prod(operator.shape), operator.scale(near), np.full(count, np.inf)
    if size > max(_SMALL, 10 * count):
        for round_, vectors in enumerate(_by_lobpcg(operator, shifted, near, count)):
            offsets, residuals = (np.sort(each) / scale for each in _measured(shifted, vectors))
            moved, before = np.abs(offsets - before).max(), offsets
            if residuals[-1] < _GOOD or (size > _DENSE and moved < _SETTLED and residuals[-1] < _USELESS):
                return vectors
            if round_ > 2 and size <= _DENSE:
                break
        else:
            message = (
                f"the levels near {near:g} still move by {moved * scale:.0e}, with residuals of "
                f"{residuals[-1] * scale:.0e}, as when others are very close; ask for more of them, or change near"
            )
            if moved > _USELESS:
                raise ConvergenceError(message)
            if moved > _DOUBTFUL or residuals[-1] > _USELESS:
                warnings.warn(message, AccuracyWarning, stacklevel=users_level())
            return vectors
    require_states(operator.grid, 6 * size, "the whole matrix")
    return _by_lapack(shifted(np.eye(size, dtype=complex)), count)


def levels(equation: Equation, near: float = 0, count: int = 6) -> Levels:
    """The ``count`` levels nearest to the energy ``near``. It needs the extra ``states``.

    The couplings play no part, and the fields must be static. Outside the gap the levels are those of the box. Of a
    level that is more degenerate than ``count`` allows, any few states come back.

    Raises
    ------
    ConvergenceError
        If the energies do not settle to a hundredth of half the gap. Above 1e-4 of it, there is an `AccuracyWarning`.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> grid = Grid(256, -20, 20)
    >>> levels(Dirac(grid, potential=-0.5 / np.cosh(grid.x) ** 2), near=0.5, count=1).energies.round(3)
    array([0.811])
    """
    operator, near = Operator(equation, "levels"), checks.real_number("near", near)
    count, size = checks.integer("count", count, 1), math.prod(operator.shape)
    if count > size:
        raise ValueError(f"count is {count}, but this grid has only {size} levels")
    shifted = _on_columns(operator, operator.shifted(near))
    offsets, residuals = _measured(shifted, vectors := _nearest(operator, shifted, near, count))
    order = np.argsort(offsets)
    phi = operator.to_space(vectors.T[order].reshape(count, *operator.shape))
    peaks = np.take_along_axis(flat := phi.reshape(count, -1), np.abs(flat).argmax(axis=1)[:, None], axis=1)
    phi = (flat * np.abs(peaks) / peaks).reshape(phi.shape) * math.sqrt(size / 2 / volume_of(operator.grid))
    return Levels(equation, near + offsets[order], phi, residuals[order])
