"""From a textbook's Dirac matrices to ours."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.physics.spin import dirac_matrices

_EXACT = 1e-10  # the most by which an entry may be off
_INVERTIBLE = 1e-3  # the least singular value over the largest


def _checked_matrices(alpha: ArrayLike, beta: ArrayLike | None) -> dict[str, Complexes]:
    given = checks.numeric_array("alpha", alpha)
    alphas = given[None] if given.ndim == 2 else given
    if alphas.shape[1:] not in ((2, 2), (4, 4)) or not 1 <= len(alphas) <= 3:
        raise ValueError(f"alpha has shape {given.shape}, but must hold one to three matrices of size 2 or 4")
    if alphas.shape == (3, 2, 2):
        raise ValueError(
            "two components have only two α here; for Weyl's equation in three dimensions use four, with mass=0"
        )
    found = {f"alpha[{axis}]": matrix for axis, matrix in enumerate(alphas)}
    if beta is not None:
        found["beta"] = checks.numeric_array("beta", beta)
        if found["beta"].shape != alphas.shape[1:]:
            raise ValueError(f"beta has shape {found['beta'].shape}, but each alpha has {alphas.shape[1:]}")
    return {name: checks.finite_array(name, matrix, np.complex128) for name, matrix in found.items()}


def _require_dirac_algebra(matrices: dict[str, Complexes]) -> None:
    for name, matrix in matrices.items():
        if np.abs(matrix - matrix.conj().T).max() > _EXACT:
            raise ValueError(f"no change of basis exists: {name} is not Hermitian. For γ matrices, pass α = γ⁰γ")
        if np.abs(matrix @ matrix - np.eye(len(matrix))).max() > _EXACT:
            raise ValueError(f"no change of basis exists: the square of {name} is not 1; leave out any velocity")
        if abs(np.trace(matrix)) > 1:
            raise ValueError(f"no change of basis exists: the trace of {name} is not 0")
    for (name, matrix), (other_name, other) in combinations(matrices.items(), 2):
        if np.abs(matrix @ other + other @ matrix).max() > _EXACT:
            raise ValueError(f"no change of basis exists: {name} and {other_name} do not anticommute")


def change_of_basis(alpha: ArrayLike, beta: ArrayLike | None = None) -> Complexes:
    """Find the unitary matrix U that turns other Dirac matrices into those of `dirac_matrices`.

    Then ``U @ alpha[i] @ U.conj().T`` is the package's α for each direction, and likewise for β. A matrix M of the
    other basis becomes ``U @ M @ U.conj().T``, and a spinor ``np.tensordot(U, phi, 1)``. If the given matrices leave
    a choice, any U serves that is used throughout.

    Parameters
    ----------
    alpha : array_like
        One to three matrices of size 2 or 4, for the directions x, y and z.
    beta : array_like, optional
        The matrix of the mass. A massless equation needs none.

    Returns
    -------
    ndarray
        The unitary matrix U.

    Raises
    ------
    ValueError
        If no such matrix exists.

    Examples
    --------
    >>> sigma_x, sigma_z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    >>> U = change_of_basis([sigma_z], beta=sigma_x)
    >>> np.allclose(U @ sigma_z @ U.conj().T, sigma_x)
    True
    """
    theirs = _checked_matrices(alpha, beta)
    _require_dirac_algebra(theirs)
    size = len(theirs["alpha[0]"])
    our_alphas, our_beta = dirac_matrices(size)
    ours = {"beta": our_beta} | {f"alpha[{axis}]": matrix for axis, matrix in enumerate(our_alphas)}

    # The mean over all products of the matrices turns any X into a solution of ours · X = X · theirs.
    # The unitary factor of an invertible solution is one too.
    for solution in (np.eye(size), *np.random.default_rng(0).normal(size=(4, size, size, 2)) @ [1, 1j]):
        for name, matrix in theirs.items():
            solution = (solution + ours[name] @ solution @ matrix) / 2
        left, sizes, right = np.linalg.svd(solution)
        if sizes[-1] > _INVERTIBLE * max(sizes[0], 1):
            return np.asarray(left @ right)
    raise ValueError(
        "no change of basis exists: the product of the matrices differs from that of ours, as for the other valley of "
        "graphene. With two components, pass -beta and reverse the sign of the mass"
    )
