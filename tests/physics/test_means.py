import numpy as np
import pytest

import fastdirac as fd

GRID = fd.Grid(256, -32, 32)


def lump(center, momentum=0):
    offset = (GRID.x - center + 32) % 64 - 32
    return np.outer([3, 1j], np.exp(-(offset**2) / 4 + 1j * momentum * offset))


def test_the_mean_position_follows_a_packet_across_the_ends():
    centers = [0.3, -20, 27, 31.9, -31.5]
    assert fd.mean_position(GRID, [lump(center) for center in centers]) == pytest.approx(centers, abs=1e-6)
    assert fd.mean_position(GRID, lump(-22) + 2 * lump(23)) == pytest.approx((4 * 23 - 22) / 5)
    assert np.isnan(fd.mean_position(GRID, 0 * lump(0)))


def test_means_in_the_plane_are_pairs():
    plane = fd.Grid2D(GRID, GRID)
    phi = lump(5, 1.5)[:, :, None] * lump(31, -2)[0]
    assert fd.mean_position(plane, phi) == pytest.approx([5, 31])
    assert fd.mean_momentum(plane, [[phi, 1e-200 * phi]]) == pytest.approx(np.array([[[1.5, -2]] * 2]))


@pytest.mark.parametrize("mass", [0, 1, -2])
@pytest.mark.parametrize("grid", [fd.Grid(16), fd.Grid2D(fd.Grid(8), fd.Grid(6))])
def test_the_energy_parts_turn_their_phases_in_opposite_ways(grid, mass):
    equation = fd.Dirac(grid, mass=mass, coupling=0, c=1.5)
    phi = fd.rough_data(grid, 0, seed=1) + 0.3
    parts = {sign: fd.energy_part(equation, phi, sign) for sign in (1, -1)}
    assert parts[1] + parts[-1] == pytest.approx(phi)
    axes, k2 = range(1, phi.ndim), grid.k**2 if phi.ndim == 2 else grid.kx**2 + grid.ky**2
    for sign, part in parts.items():
        turned = np.fft.fftn(part, axes=axes) * np.exp(-1.5j * sign * np.sqrt(k2 + (1.5 * mass) ** 2))
        assert fd.strang(equation, part, 1, 1).final == pytest.approx(np.fft.ifftn(turned, axes=axes))
        assert fd.energy_part(equation, [part], sign)[0] == pytest.approx(part)
