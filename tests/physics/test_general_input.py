"""Equations with every term, and data in the plane: what they accept, refuse and survive."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from tests.oracle import SIGMA
from tests.support import all_terms, distance, noise, smooth_data

LINE, PLANE = fd.Grid(16), fd.Grid2D(fd.Grid(16), fd.Grid(8))
WIDE = fd.Grid2D(fd.Grid(128, -32, 32), fd.Grid(120, -24, 36))
TERMS = ["potential", "scalar_potential", "vector_potential", "absorption"]
NUMBERS = ["mass", "coupling", "c", "density_coupling", "current_coupling", "power"]

both_grids = pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])


@pytest.mark.parametrize(
    ("name", "value"), [("c", 0), ("c", -1), ("power", 0), ("power", -2), *((name, np.nan) for name in NUMBERS)]
)
def test_a_bad_number_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} is"):
        fd.Dirac(LINE, **{name: value})


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(
    ("grid", "value", "words"),
    [
        (LINE, np.zeros(17), "right end point"),
        (LINE, np.full(16, np.inf), "finite"),
        (LINE, np.full(16, 1j), "real"),
        (LINE, lambda x: x, "the time and then the points"),
        (PLANE, np.zeros((8, 16)), "transposed"),
        (PLANE, np.zeros(8), "x or y"),
        (PLANE, np.full((16, 8), np.nan), "finite"),
        (PLANE, lambda t, x: x, r"\(t, x, y\)"),
    ],
)
def test_a_bad_field_is_named(name, grid, value, words):
    with pytest.raises((TypeError, ValueError), match=rf"\b{name} .*{words}"):
        fd.Dirac(grid, **{name: (0, value) if (name, grid) == ("vector_potential", PLANE) else value})


@pytest.mark.parametrize("value", [1, (1, 2, 3), [0], np.zeros((16, 8)), np.zeros((16, 8, 2))])
def test_a_bad_pair_is_named(value):
    with pytest.raises(ValueError, match="vector_potential has two components"):
        fd.Dirac(PLANE, vector_potential=value)


@both_grids
@pytest.mark.parametrize("kind", ["given", "poisson"])
def test_every_term_survives(kind, grid):
    equation = all_terms(kind, grid)
    for twin in (pickle.loads(pickle.dumps(equation)), copy.copy(equation), copy.deepcopy(equation)):
        assert (type(twin), twin.grid) == (type(equation), grid)
        assert all(np.array_equal(getattr(twin, name), getattr(equation, name)) for name in TERMS + NUMBERS)
    missing = [name for name in TERMS + NUMBERS if f" {name}=" not in repr(equation)]
    assert missing == ["absorption"] * (kind == "poisson")


@both_grids
def test_dirac_poisson_is_equal_if_every_term_is(grid):
    equation = all_terms("poisson", grid)
    assert len({equation, all_terms("poisson", grid)}) == 1
    for name in TERMS[:3] + NUMBERS:
        assert equation != replace(equation, **{name: 2 * np.array(getattr(equation, name))})


def test_absorbing_layer():
    line, ends = fd.Grid(8, 1, 9), np.array([1, 0.25, 0, 0, 0, 0, 0, 0.25])
    assert np.array_equal(fd.absorbing_layer(line, 2, strength=3), 3 * ends)
    plane = fd.Grid2D(line, fd.Grid(16, 0, 16))
    assert np.array_equal(fd.absorbing_layer(plane, (2, 0)), np.outer(ends, np.ones(16)))
    frame = fd.absorbing_layer(plane, 2)
    assert np.array_equal(frame[:, 8], ends)
    assert (frame[4, 15], frame[1, 1], frame.max()) == (0.25, 7 / 16, 1)


@pytest.mark.parametrize("sign", [+1, -1])
def test_wave_packet_in_the_plane(sign):
    equation = fd.Dirac(WIDE, mass=0.5, coupling=0, c=3)
    phi = fd.wave_packet(equation, momentum=(1, -2), width=(4, 3), center=(-2, 5), sign=sign)
    spectrum, weights = np.fft.fft2(phi), fd.density(phi) * WIDE.dx * WIDE.dy
    free = sum(k * np.tensordot(sigma, spectrum, 1) for k, sigma in zip((WIDE.kx, WIDE.ky, 1.5), SIGMA, strict=True))
    assert distance(free, sign * np.sqrt(WIDE.kx**2 + WIDE.ky**2 + 1.5**2) * spectrum) < 1e-12
    moments = [(weights * f).sum() for f in (1, WIDE.x, WIDE.y, (WIDE.x + 2) ** 2, (WIDE.y - 5) ** 2)]
    assert moments == pytest.approx([1, -2, 5, 16, 9], rel=0.01)
    velocity = fd.current(phi).sum(axis=(1, 2)) * WIDE.dx * WIDE.dy
    assert velocity == pytest.approx(sign * np.array([1, -2]) / np.sqrt(5 + 1.5**2), abs=0.01)
    with pytest.warns(UserWarning, match="too short for the wave packet along y"):
        fd.wave_packet(equation, width=(2, 10))


def test_rough_data_in_the_plane():
    plane = fd.Grid2D(fd.Grid(128), fd.Grid(64))
    phi, k = fd.rough_data(plane, 2.2, seed=0, max_mode=20), np.hypot(plane.kx, plane.ky)
    assert np.allclose(abs(phi).max(axis=(1, 2)), 1)
    spectrum, kept = abs(np.fft.fft2(phi[0])), (np.maximum(abs(plane.kx), abs(plane.ky)) < 20.5) & (k > 0)
    assert np.array_equal(spectrum > 1e-9, kept)
    assert np.polyfit(np.log(k[kept]), np.log(spectrum[kept]), 1)[0] == pytest.approx(-2.2, abs=0.1)


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_resample_in_the_plane(part):
    def field(plane):
        return part(smooth_data(plane.along_x)[..., None] * np.exp(2j * plane.y))

    old, new = fd.Grid2D(fd.Grid(40), fd.Grid(16)), fd.Grid2D(fd.Grid(64), fd.Grid(9))
    assert fd.resample(field(old), new).dtype == field(new).dtype
    assert distance(fd.resample(field(old), new), field(new)) < 1e-14
    assert distance(fd.resample(np.sin(old.x), new), np.sin(new.x) + 0 * new.y) < 1e-14
    with pytest.warns(UserWarning, match="pass a Grid2D"):
        fd.resample(field(old), 64)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fd.absorbing_layer(LINE, -1), "width is -1"),
        (lambda: fd.absorbing_layer(WIDE, (31, 31)), "width is 31.* along y"),
        (lambda: fd.absorbing_layer(WIDE, (1, 2, 3)), "width has two components"),
        (lambda: fd.absorbing_layer(LINE, 1, -1), "strength is -1"),
        (lambda: fd.wave_packet(fd.Dirac(WIDE), momentum=2), "momentum has two components"),
        (lambda: fd.wave_packet(fd.Dirac(WIDE), center=(0, np.nan)), "center is nan"),
        (lambda: fd.wave_packet(fd.Dirac(WIDE), width=(1, 0)), "width is 0"),
        (lambda: fd.wave_packet(fd.Dirac(WIDE), momentum=(0, 7)), "dy = 0.5"),
        (lambda: fd.resample(noise(16), PLANE), "field has shape .* x and y"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("mass", [np.tanh(LINE.x), lambda t, x: np.tanh(x)], ids=["array", "function"])
def test_a_mass_that_varies_is_sent_to_the_scalar_potential(mass):
    with pytest.raises(TypeError, match=r"mass must be a real number, not a.*mass=0 and scalar_potential="):
        fd.Dirac(LINE, mass=mass)


def test_a_soliton_of_the_wrong_sign_names_the_coupling_that_has_it():
    grid = fd.Grid(256, -32, 32)
    with pytest.raises(ValueError, match=r"give the equation coupling=-1$"):
        fd.soliton(fd.Dirac(grid), omega=0.7)
    assert fd.soliton(fd.Dirac(grid, coupling=-1), omega=0.7).any()
    with pytest.raises(ValueError, match=r"omega < 0$"):  # no sign would help
        fd.soliton(fd.Dirac(grid), omega=1.5)
