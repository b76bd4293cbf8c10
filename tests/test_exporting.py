"""`to_xarray` of the results, and `Solution.to_vtk`."""

import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.storage.snapshots import Snapshots
from tests.storage.test_format5 import sauter_pairs

LINE = fd.Grid(128, -24, 24)
SOLER = fd.Dirac(LINE, coupling=-1)
CELL = fd.Dirac(fd.Grid2D(fd.Grid(8), fd.Grid(6)), coupling=0)


def stored(result, tmp_path):
    """Its dataset, after a journey through a file."""
    dataset = result.to_xarray()
    dataset.to_zarr(tmp_path / "result", consolidated=False, mode="w")
    xr.testing.assert_identical(again := xr.open_zarr(tmp_path / "result", consolidated=False).load(), dataset)
    return again


def test_every_result_class_is_exported_and_has_a_dataset():
    names = "Solution State Family Spectrum Levels Pairs Bands Floquet EnergySpectrum Convergence"
    assert all(name in fd.__all__ and callable(getattr(fd, name).to_xarray) for name in names.split())


def test_states(tmp_path):
    family = fd.family(SOLER, [0.8, 0.85])
    state, states = stored(family[0], tmp_path), stored(family, tmp_path)
    assert float((abs(state.phi) ** 2).sum("component").integrate("x")) == pytest.approx(1.5, rel=1e-5)
    assert (float(state.omega), state.attrs["coupling"]) == (0.8, -1)
    assert states.phi.dims == ("state", "component", "x")
    assert states.charge.values == pytest.approx(2 * np.sqrt(1 - states.omega.values**2) / states.omega, rel=1e-5)
    assert family[:0].to_xarray().sizes == {"state": 0, "fold": 0}
    spectrum = stored(fd.stability(family[0]), tmp_path)
    assert (spectrum.verdict, float(spectrum.growth_rate), "mode" in spectrum) == ("stable", 0, False)


def test_a_dataset_shares_no_memory(tmp_path):
    levels = fd.levels(CELL, near=0, count=2)
    levels.to_xarray().energies.values[:] = 0
    dataset = stored(levels, tmp_path)
    assert dataset.energies.values == pytest.approx([-1, 1])
    assert dataset.phi.sizes == {"level": 2, "component": 2, "x": 8, "y": 6}


def test_spectra(tmp_path):
    momenta = [(0.1, 0.2), (0.3, 0), (0, 0.4)]
    bands = stored(fd.bands(CELL, momenta, count=2), tmp_path)
    assert bands.energies.isel(band=1).values == pytest.approx(np.sqrt(1 + bands.qx**2 + bands.qy**2).values)
    floquet = stored(fd.floquet(CELL, 1, momenta, count=2), tmp_path)
    assert floquet.energies.values == pytest.approx(bands.energies.values, abs=1e-6)
    assert (floquet.period, floquet.qy.values.tolist()) == (1, [0.2, 0, 0.4])
    assert fd.floquet(CELL, 1, count=2).to_xarray().energies.dims == ("level",)
    at_rest = np.multiply.outer([1, 0], np.ones(CELL.grid.shape))
    spectrum = stored(fd.energy_spectrum(CELL, at_rest, np.linspace(-2, 2, 41), 0.1), tmp_path)
    assert float(spectrum.density.idxmax()) == pytest.approx(1)


def test_pairs_have_their_occupation_by_wavenumber(tmp_path):
    pairs = stored(sauter_pairs(), tmp_path).isel(t=-1)
    assert float(pairs.occupation.sel(kx=0.3, method="nearest")) == pytest.approx(4.478472e-3, rel=1e-3)
    assert (np.diff(pairs.kx) > 0).all()


def test_a_convergence_study(tmp_path):
    study = fd.convergence(SOLER, fd.soliton(SOLER, 0.8), 0.5, [0.02, 0.01], ["lie", "strang"])
    dataset = stored(study, tmp_path)
    assert float(dataset.orders.sel(scheme="strang")) == pytest.approx(2, abs=0.1)
    assert dataset.samples.sizes == {"scheme": 2, "draw": 1, "dt": 2}


def read_series(collection):
    """By time: the coordinates of the points, and the arrays, as VTK's reader finds them."""
    xml, support = (pytest.importorskip(f"vtkmodules.{name}") for name in ("vtkIOXML", "util.numpy_support"))
    series = {}
    for entry in ElementTree.parse(collection).iterfind("Collection/DataSet"):
        reader = xml.vtkXMLImageDataReader()
        reader.SetFileName(str(collection.parent / entry.get("file")))
        reader.Update()
        image, data = reader.GetOutput(), reader.GetOutput().GetPointData()
        points = np.array([image.GetPoint(j) for j in range(image.GetNumberOfPoints())]).T
        arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
        series[float(entry.get("timestep"))] = points, {a.GetName(): support.vtk_to_numpy(a).copy() for a in arrays}
    return series


needs_vtk = pytest.mark.skipif(sys.version_info >= (3, 15), reason="VTK has no wheels for this Python")
AXES = fd.Grid(8, -np.pi, np.pi), fd.Grid(6, 1, 1 + 2 * np.pi), fd.Grid(16)


def plane_wave(axes, **options):
    """A free wave with the wavenumber 1 along the last axis, whose current is 1/√2 of its density."""
    grid = [AXES[0], fd.Grid2D(*AXES[:2]), fd.Grid3D(*AXES)][axes - 1]
    equation = fd.Dirac(grid, coupling=0)
    alpha, beta = fd.dirac_matrices(equation.components)
    spinor = np.linalg.eigh(alpha[axes - 1] + beta)[1][:, -1]
    phi0 = np.multiply.outer(spinor, np.exp(1j * np.broadcast_to(getattr(grid, "xyz"[axes - 1]), grid.shape)))
    return spinor, fd.strang(equation, phi0, 0.3, 0.1, save_at=3, **options)


@needs_vtk
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_vtk_reads_each_value_at_its_point(tmp_path, axes):
    spinor, solution = plane_wave(axes)
    series = read_series(solution.to_vtk(tmp_path / "my rün"))
    assert list(series) == solution.t.tolist()
    for t, (points, arrays) in series.items():
        wave = np.exp(1j * (points[axes - 1] - np.sqrt(2) * t))
        for number, amplitude in enumerate(spinor, start=1):
            assert arrays[f"phi{number}_real"] + 1j * arrays[f"phi{number}_imag"] == pytest.approx(amplitude * wave)
        assert arrays["density"] == pytest.approx(1)
        assert arrays["current"] == pytest.approx(np.tile(np.eye(3)[axes - 1] / np.sqrt(2), (len(wave), 1)))


@needs_vtk
def test_a_store_is_read_one_snapshot_at_a_time(tmp_path, monkeypatch):
    plane_wave(3, output=tmp_path / "run.zarr")
    read, keys = Snapshots.__getitem__, []
    monkeypatch.setattr(Snapshots, "__getitem__", lambda self, key: keys.append(key) or read(self, key))
    loaded = fd.load(tmp_path / "run.zarr")
    keys.clear()
    assert len(read_series(loaded.to_vtk(tmp_path / "run.pvd"))) == 4
    assert keys == [0, 1, 2, 3]


@needs_vtk
def test_the_fields_that_evolve(tmp_path):
    grid = AXES[0]
    phi, profile = np.zeros((4, 8)), np.cos(grid.x)
    for name, equation, field in (
        ("scalar", fd.DiracKleinGordon(grid, components=4), profile),
        ("vector", fd.MaxwellDirac(grid, components=4), np.outer([0, 0, 1], profile)),
    ):
        solution = fd.strang(equation, fd.CoupledState(phi, field, 2 * field), 0.01, 0.01)
        _, arrays = read_series(solution.to_vtk(tmp_path / name))[0]
        assert arrays["field"] == pytest.approx(field.T)
        assert arrays["rate"] == pytest.approx(2 * field.T)


@needs_vtk
def test_a_series_is_replaced_only_on_request(tmp_path):
    _, solution = plane_wave(1)
    path, notes = solution.to_vtk(tmp_path / "run"), tmp_path / "run-snapshots/mine.vti"
    notes.write_text("mine")
    shorter = fd.strang(solution.equation, solution.final, 0.1, 0.1)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        shorter.to_vtk(path)
    assert len(read_series(shorter.to_vtk(path, overwrite=True))) == 2
    assert sorted(each.name for each in notes.parent.iterdir()) == ["mine.vti", "snapshot-0.vti", "snapshot-1.vti"]


@needs_vtk
def test_a_file_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "run-snapshots/snapshot-1.vti").mkdir(parents=True)
    with pytest.raises(OSError, match="could not write"):
        plane_wave(1)[1].to_vtk(tmp_path / "run")
    assert not (tmp_path / "run.pvd").exists()


def test_what_to_vtk_refuses(tmp_path, monkeypatch):
    _, solution = plane_wave(1)
    with pytest.raises(ValueError, match=r"\.pvd"):
        solution.to_vtk(tmp_path / "run.vtk")
    with pytest.raises(ValueError, match="no snapshots"):
        fd.strang(solution.equation, solution.final, 0.1, 0.1, save_at=[]).to_vtk(tmp_path / "run")
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkCommonDataModel", None)
    with pytest.raises(ImportError, match=r'Run: pip install "vtk>='):
        solution.to_vtk(tmp_path / "run")
    assert not list(tmp_path.iterdir())
