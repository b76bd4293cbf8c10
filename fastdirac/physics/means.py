"""Mean position, mean momentum and energy projections, of a state or a stack of states."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.basics.warning import users_level
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import AnyGrid, Grid, checked_grid, spectrum_of
from fastdirac.physics.model import Model
from fastdirac.physics.observables import Measure, checked_times
from fastdirac.physics.shapes import checked_spinor
from fastdirac.physics.terms.keywords import label_of

_NEAR = 1 / 32  # of the box, on either side of a place: the charge there says how full the place is
_THIN = 1e-2  # a place is between waves if it is less full than this share of the fullest


@np.errstate(invalid="ignore")
def _shares(grid: AnyGrid, phi: Complexes) -> list[Reals]:
    """Of the charge, along each axis."""
    axes = range(-len(grid.shape), 0)
    sizes = np.abs(phi)
    density = ((sizes / sizes.max(axis=(-1 - len(axes), *axes), keepdims=True)) ** 2).sum(axis=-1 - len(axes))
    sums = [density.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    return [each / each.sum(axis=-1, keepdims=True) for each in sums]


def _cut(shares: Reals) -> Reals:
    """Where to cut the periodic axis, as a share of its length: in the valley between waves nearest to the boundary."""
    n = shares.shape[-1]
    half_width = round(n * _NEAR)
    sums = np.cumsum(shares.take(np.arange(-half_width - 1, n + half_width), axis=-1, mode="wrap"), axis=-1)
    fullness = sums[..., 2 * half_width + 1 :] - sums[..., :n]
    emptiest, fullest = fullness.min(axis=-1, keepdims=True), fullness.max(axis=-1, keepdims=True)

    is_valley = fullness <= np.minimum(np.roll(fullness, 1, axis=-1), np.roll(fullness, -1, axis=-1))
    is_valley &= fullness <= np.maximum(_THIN * fullest, 2 * emptiest)
    is_valley[..., :1] |= fullness[..., :1] <= 2 * emptiest  # so a wave that fills the box has its plain mean
    from_boundary = np.minimum(np.arange(n), n - np.arange(n))
    return np.asarray(np.where(is_valley, from_boundary, n).argmin(axis=-1, keepdims=True) / n)


def _on_a_ring(line: Grid, shares: Reals) -> Reals:
    turns, cut = np.arange(line.n) / line.n, _cut(shares)
    unwrapped = np.where(turns < cut, turns + 1, turns)
    return np.asarray(line.start + line.length * ((shares * unwrapped).sum(axis=-1) % 1))


def _per_axis(values: list[Reals]) -> Measure:
    return np.stack(values, axis=-1) if values[1:] else values[0][()]


def mean_position(grid: AnyGrid, phi: ArrayLike) -> Measure:
    """Compute the mean position ``∫x|Φ|² / ∫|Φ|²``.

    To define x, each periodic axis must be cut somewhere. The cut is at the boundary or, if a wave straddles the
    boundary, at the nearest minimum of the density between waves. The mean position of a packet therefore stays at its
    centre and wraps around with it as it crosses the boundary.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the state.
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.

    Returns
    -------
    float or ndarray
        One number for each state in one dimension. In two and three dimensions the last axis holds the coordinates. The
        result is NaN for a state that is zero everywhere.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> float(mean_position(Grid(8, 0, 8), [[0, 0, 1, 1, 0, 0, 0, 0]] * 2))
    2.5
    """
    field = checked_spinor("phi", phi, checked_grid(grid).shape, None, stacked=True)
    return _per_axis(list(map(_on_a_ring, grid.axes, _shares(grid, field))))


def mean_momentum(grid: AnyGrid, phi: ArrayLike) -> Measure:
    """Compute the mean wavenumber k, which is the canonical momentum.

    In a vector potential A, the kinetic momentum is k − A/c.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the state.
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.

    Returns
    -------
    float or ndarray
        The mean wavenumber, with the same shape as the result of `mean_position`.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> float(mean_momentum(Grid(8), [np.exp(3j * Grid(8).x)] * 2).round(12))
    3.0
    """
    field = checked_spinor("phi", phi, checked_grid(grid).shape, None, stacked=True)
    spectrum = spectrum_of(grid, field, "forward")
    wavenumbers = [line.k * (2 * np.arange(line.n) != line.n) for line in grid.axes]  # the Nyquist mode has no sign
    return _per_axis([np.asarray(shares @ k) for shares, k in zip(_shares(grid, spectrum), wavenumbers, strict=True)])


def _uniform_fields(model: Model, t: float) -> tuple[dict[str, float], list[str]]:
    """The values of those components of S and A that are uniform at this time, and the names of the others."""
    samples = {name: model.sample(name, t) for name in model.in_the_free_energy}
    uniform = {
        name: float(values.mean()) for name, values in samples.items() if np.ptp(values) <= 1e-12 * np.abs(values).max()
    }
    return uniform, [label_of(name).name for name in samples if name not in uniform]


def _warn_of_uniform_fields(model: Model, times: Reals | None) -> None:
    """Without a time, a function counts if it is uniform at t = 0, even with the value 0 there."""
    for t in [0.0] if times is None else np.unique(times).tolist():
        uniform: dict[str, float] = {}
        with suppress_unless_signal(Exception):  # a function need not be defined at t = 0
            uniform, _ = _uniform_fields(model, t)
        for name, value in uniform.items():
            if value or (times is None and name in model.driven):
                time = " and the time t" if name in model.driven else ""
                warnings.warn(
                    f"energy_part ignores the {label_of(name).name}, which is uniform and so changes what has positive "
                    f"energy; pass local=True{time} to include it, or local=False to leave it out",
                    stacklevel=users_level(),
                )
                return


def _local_symbol(model: Model, t: float) -> hamiltonian.Coefficients:
    uniform, others = _uniform_fields(model, t)
    if others:
        message = f"local=True includes only uniform fields, so the {others[0]}, which varies in space, plays no part"
        warnings.warn(message, stacklevel=users_level())
    fields = hamiltonian.free_fields(model, uniform)
    return list(map(np.add, hamiltonian.free_symbol(model), fields))


def energy_part(
    equation: Equation, phi: ArrayLike, sign: int = +1, local: bool | None = None, t: ArrayLike | None = None
) -> Complexes:
    """Project a state onto the positive or negative energies of the free Dirac operator.

    The projection is ``(1 ± T/ω)Φ/2``, where T is the free operator and ±ω are its eigenvalues in each Fourier mode.
    The two parts are orthogonal and add up to Φ. For zero mass, the mode k = 0 counts as positive in the upper half of
    the components and as negative in the lower half.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        The equation that defines T.
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.
    sign : {+1, -1}, optional
        The sign of the energy.
    local : bool, optional
        If True, T includes the potentials S and A if they are uniform in space at time ``t``, so that it contains the
        kinetic momentum k − A/c. If False, all fields are ignored. By default they are ignored too, but a warning is
        issued if they would change the result.
    t : float or array_like, optional
        The time, or one time for each state. It is required with ``local=True`` if S or A depends on time.

    Returns
    -------
    ndarray
        The projection, with the shape of ``phi``.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> energy_part(Dirac(Grid(4)), [[1] * 4, [2] * 4], sign=-1)[:, 0].real
    array([0., 2.])
    """
    model = model_of(checked_equation(equation))
    field = checked_spinor("phi", phi, model.grid.shape, model.components, stacked=True)
    if checks.real_number("sign", sign) not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    times = None if t is None else checked_times(t, stack=field.shape[: -len(model.spinor_shape)])

    def part(symbol: hamiltonian.Coefficients, state: Complexes) -> Complexes:
        return hamiltonian.in_modes(model.grid, hamiltonian.projector(symbol, sign), state)

    if local is None:
        _warn_of_uniform_fields(model, times)
    if local is None or not checks.flag("local", local):
        return part(hamiltonian.free_symbol(model), field)
    driven = [label_of(name).name for name in model.in_the_free_energy if name in model.driven]
    if driven and times is None:
        raise ValueError(f"the {driven[0]} depends on time, so energy_part with local=True needs the time: pass t=")
    if times is None or times.size == 1:
        return part(_local_symbol(model, 0.0 if times is None else times.item()), field)
    parts = [part(_local_symbol(model, float(times[index])), field[index]) for index in np.ndindex(times.shape)]
    return np.reshape(parts, field.shape)
