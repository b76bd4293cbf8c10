"""`energy_spectrum`, against exact results and whole matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import fastdirac as fd
from fastdirac.spectra import resolvent
from tests.spectra import dense
from tests.support import sound_runs

pytestmark = sound_runs
LINE = fd.Grid(256, -40, 40)
WELL = -np.exp(-(LINE.x**2) / 2)
BOTH_BRANCHES = np.outer([1, 0.5j], np.exp(-(LINE.x**2) / 4 + 0.5j * LINE.x))


@pytest.mark.parametrize("c", [1, 137.036])
def test_the_integral_is_the_charge(c):
    equation = fd.Dirac(LINE, WELL, coupling=0, c=c, vector_potential=0.3 * c * WELL)
    windows = [np.arange(-12, 12, 0.1)] if c == 1 else [side * c**2 + np.arange(-20, 20, 0.1) for side in (-1, 1)]
    found = fd.energy_spectrum(equation, BOTH_BRANCHES, energies := np.concatenate(windows), 0.2)
    assert 0.1 * found.density.sum() == pytest.approx(fd.charge(equation, BOTH_BRANCHES), rel=1e-7)
    assert found.density == pytest.approx(dense.spectrum(equation, BOTH_BRANCHES, energies, 0.2), abs=1e-7)


def test_the_cost_does_not_depend_on_c(monkeypatch):
    steps, inner = [], resolvent.inner
    monkeypatch.setattr(resolvent, "inner", lambda *pair: (steps.append(1), inner(*pair))[1])

    def spectrum(c):
        steps.clear()
        found = fd.energy_spectrum(fd.Dirac(LINE, WELL, c=c), BOTH_BRANCHES, c**2 + np.linspace(-1, 1, 50), 0.1)
        return found.density, len(steps)

    (atomic, few), (limit, many) = spectrum(137.036), spectrum(1e5)
    assert many < 1.2 * few
    assert atomic == pytest.approx(limit, abs=5e-3)


def test_the_local_density_of_states_of_graphene():
    """It is |E| / 4π for each sublattice."""
    plane = fd.Grid2D(*[fd.Grid(48, -24, 24)] * 2)
    point = np.zeros((2, 48, 48))
    point[0, 24, 24] = 1
    found = fd.energy_spectrum(fd.Dirac(plane, mass=0), point, [-1.5, 1, 2], 0.15)
    assert pickle.loads(pickle.dumps(found)).plot().lines[0].get_ydata() == pytest.approx(
        np.array([1.5, 1, 2]) / (4 * np.pi), rel=1e-6
    )
    pyplot.close("all")


def test_only_the_static_linear_part_counts():
    atom, energies = fd.Dirac(LINE, WELL), np.linspace(-2, 2, 9)
    expected = fd.energy_spectrum(atom, BOTH_BRANCHES, energies, 0.1).density
    driven = replace(atom, potential=fd.Modulated(LINE.x, np.sin, WELL), absorption=fd.absorbing_layer(LINE, 5))
    assert np.array_equal(fd.energy_spectrum(driven, BOTH_BRANCHES, energies, 0.1).density, expected)
    coupled = fd.DiracKleinGordon(LINE, potential=WELL), fd.CoupledState(BOTH_BRANCHES, 1)
    assert np.array_equal(fd.energy_spectrum(*coupled, energies, 0.1).density, expected)
    assert not fd.energy_spectrum(atom, 0 * BOTH_BRANCHES, energies, 0.1).density.any()


def test_a_short_box_names_a_resolution_that_works():
    energies, longer = np.linspace(1.2, 2, 200), fd.Grid(1024, -160, 160)
    with pytest.warns(fd.AccuracyWarning, match="box is too short along x") as warned:
        fd.energy_spectrum(fd.Dirac(LINE), BOTH_BRANCHES, energies, 0.01)
    resolution = float(str(warned[0].message).split("resolution of ")[1].split()[0])
    found = fd.energy_spectrum(fd.Dirac(LINE), BOTH_BRANCHES, energies, resolution).density
    exact = fd.energy_spectrum(fd.Dirac(longer), np.pad(BOTH_BRANCHES, ((0, 0), (384, 384))), energies, resolution)
    assert found == pytest.approx(exact.density, rel=0.02)


@pytest.mark.parametrize(
    ("potential", "phi", "energies", "words"),
    [
        (0, np.outer([1, 0], LINE.x == 0), [10], "too coarse for these energies"),
        (-3.0 * (LINE.x == 0), BOTH_BRANCHES, np.linspace(0, 1, 30), "too coarse for the fields"),
        (LINE.x / 100, np.ones((2, 256)), [1], "jumps at the boundary"),
    ],
)
def test_a_warning(potential, phi, energies, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.energy_spectrum(fd.Dirac(LINE, potential), phi, energies, 0.05)


def test_a_recurrence_that_has_not_converged_is_named(monkeypatch):
    monkeypatch.setattr(resolvent, "_MOST_STEPS", 20)
    with pytest.warns(fd.AccuracyWarning, match="has not converged"):
        fd.energy_spectrum(fd.Dirac(LINE, WELL), BOTH_BRANCHES, [1], 0.05)


@pytest.mark.parametrize(
    ("equation", "energies", "resolution", "words"),
    [
        (fd.Dirac(LINE, lambda t, x: t), [1], 1, "the potential is a function.*Modulated"),
        (fd.Dirac(LINE, terms=[fd.MatrixPotential(1j * np.eye(2))]), [1], 1, "needs a Hermitian equation"),
        (fd.Dirac(LINE, components=4), [1], 1, r"phi has shape \(2, 256\)"),
        (fd.Dirac(LINE), [1j], 1, "energies must be a list of real numbers"),
        (fd.Dirac(LINE), [], 1, "energies must be a list"),
        (fd.Dirac(LINE), [1], 0, "resolution is 0"),
        (fd.Dirac(LINE, c=1e6), [1], 1e-3, "rounding blurs these energies"),
    ],
)
def test_bad_input(equation, energies, resolution, words):
    with pytest.raises(ValueError, match=words):
        fd.energy_spectrum(equation, BOTH_BRANCHES, energies, resolution)


def test_energies_that_lack_the_rest_energy():
    c = 137.036
    atom = fd.Dirac(LINE, WELL, coupling=0, c=c)
    packet, kinetic = fd.wave_packet(atom, 0.5, width=3), np.linspace(-1, 3, 21)
    with pytest.warns(fd.AccuracyWarning, match="no charge at these energies.*18778.8"):
        fd.energy_spectrum(atom, packet, kinetic, 0.2)
    spectrum = fd.energy_spectrum(atom, packet, c**2 + kinetic, 0.2)
    ax = spectrum.plot(Figure().subplots())
    assert (ax.get_xlabel(), spectrum.to_xarray().rest_energy) == ("energy − mc²", pytest.approx(c**2))
    assert ax.lines[0].get_xdata() == pytest.approx(kinetic)
