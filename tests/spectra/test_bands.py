"""`bands`, against textbook lattices and whole matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.linalg import expm
from scipy.special import jn_zeros

import fastdirac as fd
from fastdirac.states.levels import davidson
from tests.oracle import SIGMA
from tests.spectra import attack, dense
from tests.support import box_of, sound_runs
from tests.terms.problems import twisted_bilayer

pytestmark = sound_runs
CELL = fd.Grid(32)
LATTICE = fd.Dirac(CELL, np.cos(CELL.x))


@pytest.mark.parametrize("c", [1, 137.036])
def test_kronig_and_penneys_bands(c):
    """The trace of the transfer matrix over a cell is 2 cos qL. One edge of the barrier lies at the boundary."""
    grid, momenta = fd.Grid(256, 0, 4), np.linspace(0, np.pi / 4, 6)
    barrier = fd.cell_average(grid, lambda x: 1.5 * ((x - grid.dx / 2) % 4 < 1))
    found = fd.bands(fd.Dirac(grid, barrier, c=c), momenta, near=c**2 + 1, count=3)

    def transfer(energy, length):
        return expm(1j * length / c * SIGMA[0] @ (energy * np.eye(2) - c**2 * SIGMA[2]))

    for momentum, energies in zip(momenta, found.energies, strict=True):
        halves = [np.trace(transfer(energy, 3) @ transfer(energy - 1.5, 1)).real / 2 for energy in energies]
        assert halves == pytest.approx([np.cos(4 * momentum)] * 3, abs=1e-3)


def test_a_superlattice_makes_new_dirac_points():
    """The speed across V cos x is J₀(2V). Where it vanishes, two new cones split off (Brey and Fertig, 2009)."""
    grid, threshold = fd.Grid2D(fd.Grid(24), fd.Grid(4, 0, 0.1)), jn_zeros(0, 1)[0] / 2
    momenta = np.outer(np.linspace(0.2, 1.2, 101), [0, 1])

    def least_gap(height):
        return fd.bands(fd.Dirac(grid, height * np.cos(grid.x), mass=0), momenta, count=2).energies[:, 1].min()

    assert least_gap(1.2 * threshold) < 2e-3 < 0.04 < least_gap(0.8 * threshold)


@pytest.mark.slow
def test_the_flat_bands_at_the_magic_angle():
    """The cell holds six moiré cells, so each of the two bands appears six times."""
    energies = fd.bands(twisted_bilayer(0.58566355838955), np.linspace((0, 0), (0.4, 0.2), 4), count=14).energies
    sizes = np.sort(abs(energies))
    assert sizes[:, :12].max() < 1e-3 < 0.4 < sizes[:, 12:].min()


@pytest.mark.parametrize("c", [1, 137.036])
def test_the_iteration_reuses_its_states_across_zones(c, monkeypatch):
    monkeypatch.setattr("fastdirac.states.levels.eigensolver._lapack_in_steps", lambda *_: np.inf)
    steps, step = [], davidson._Gradients.step
    monkeypatch.setattr(davidson._Gradients, "step", lambda self, rows: (steps.append(len(rows)), step(self, rows)))
    equation, momenta = replace(LATTICE, c=c, coupling=0), np.linspace(0.3, 0.9, 24)
    found = fd.bands(equation, momenta, near=c**2, count=4)
    assert found.energies == pytest.approx(dense.bands(equation, momenta, c**2, 4), abs=1e-9)
    with_reuse = sum(steps)
    monkeypatch.setattr("fastdirac.spectra.bands._REMEMBERED", 0)
    fd.bands(equation, momenta, near=c**2, count=4)
    assert with_reuse < (sum(steps) - with_reuse) / 2


@pytest.mark.slow
def test_three_dimensions_and_any_number_of_cores(monkeypatch):
    box = box_of(6, 6, 6)
    momenta = np.linspace((0, 0, 0), (0.3, -0.2, 1000.1), 2)
    found = fd.bands(fd.Dirac(box, c=2), momenta, near=4, count=2)
    assert found.energies == pytest.approx(np.outer([4, 2 * np.sqrt(4.14)], [1, 1]))
    many = fd.bands(LATTICE, np.linspace(0, 1, 60))
    monkeypatch.setattr("fastdirac.spectra.workers.available_cores", lambda: 1)
    assert fd.bands(LATTICE, many.momenta).energies == pytest.approx(
        pickle.loads(pickle.dumps(many)).energies, abs=1e-13
    )


@pytest.mark.parametrize(
    ("equation", "near", "words"),
    [
        (fd.Dirac(CELL, 0.1 * CELL.x), 0, "the potential is not periodic in the cell"),
        (fd.Dirac(CELL, scalar_potential=np.cos(1.05 * (CELL.x - np.pi))), 0, "scalar_potential is not periodic"),
        (fd.Dirac(CELL, -6.0 * (abs(CELL.x - 3) < 0.3)), 0, "too coarse.*its error is about"),
        (fd.Dirac(CELL), 40, "too coarse.*reaches the highest modes"),
    ],
)
def test_a_warning(equation, near, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.bands(equation, [0, 0.2], near)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((LATTICE, [[0, 1]]), r"momenta has shape \(1, 2\) but must have shape \(count,\)"),
        ((fd.Dirac(fd.Grid2D(CELL, CELL)), [0, 1]), r"must have shape \(count, 2\)"),
        ((LATTICE, []), "momenta has shape"),
        ((LATTICE, [1j]), "must be real"),
        ((LATTICE, [np.nan]), "momenta holds NaN"),
        ((LATTICE, [0], 0, 65), "only 64 levels"),
        ((replace(LATTICE, absorption=1), [0]), "bands needs an equation without absorption"),
        ((replace(LATTICE, potential=lambda t, x: t), [0]), "bands needs static fields"),
        ((fd.Dirac(fd.Grid(2**20)), [0], 0, 10**5), "100000 bands"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fd.bands(*arguments)


def test_the_plot_marks_the_corners_of_the_path(capsys):
    path = np.vstack([np.linspace((0, 0), (0.5, 0), 4), np.linspace((0.5, 0), (0.5, 0.25), 3)])
    found = fd.bands(fd.Dirac(fd.Grid2D(fd.Grid(8), fd.Grid(8))), path, count=2, progress=True)
    ax = found.plot()
    assert ax.get_xticks().tolist() == [0, 0.5, 0.75]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["(0, 0)", "(0.5, 0)", "(0.5, 0.25)"]
    assert np.array_equal(ax.lines[0].get_ydata(), found.energies.ravel())
    assert "7/7" in capsys.readouterr().err
    pyplot.close("all")


@pytest.mark.parametrize("trial", attack.TRIALS)
@pytest.mark.slow
def test_some_random_lattices(trial):
    outcomes = [attack.outcome(trial, seed) for seed in range(3)]
    assert "right" in outcomes and "wrong" not in outcomes
