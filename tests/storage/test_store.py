import json
import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
import xarray as xr
import zarr

import fastdirac as fd
from tests.reference import Paper
from tests.support import ROOT, distance, every_scheme, moving_potential, noise, small_problem

EQUATION, PHI0 = small_problem()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a földer" / "run é.zarr"


@pytest.fixture
def finished(path):
    fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, output=path)
    return path


def assert_same(solution, expected):
    assert (solution.t.tolist(), solution.steps, solution.dt) == (expected.t.tolist(), expected.steps, expected.dt)
    assert np.array_equal(solution.phi, expected.phi)
    assert np.array_equal(solution.final, expected.final)


@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_streamed_saved_and_xarray_agree(kind, path, tmp_path):
    equation, phi0 = small_problem(kind, 30)
    kept = fd.solve(equation, phi0, -1, 0.125, save_at=4)
    assert_same(fd.solve(equation, phi0, -1, 0.125, save_at=4, output=str(path)), kept)
    kept.save(tmp_path / "saved")
    fd.load(path).save(tmp_path / "copied")
    for store in (path, tmp_path / "saved", tmp_path / "copied"):
        loaded = fd.load(store, potential=moving_potential if kind == "driven" else None)
        assert_same(pickle.loads(pickle.dumps(loaded)), kept)
        assert np.array_equal(loaded.energy(), kept.energy())
        xr.testing.assert_identical(xr.open_zarr(store).load(), kept.to_xarray())
    assert set(kept.to_xarray().coords) == {"t", "component", "x"}


def test_snapshots_index_like_an_array(finished):
    lazy = fd.load(finished).phi
    whole = np.asarray(lazy)
    for key in (-1, np.s_[1, 0], np.s_[::-2], np.s_[:, 1, 3:9], np.s_[..., 0], [0, 3], np.s_[2:2], np.arange(5) > 2):
        assert np.array_equal(lazy[key], whole[key])
    assert np.array_equal(abs(2 * lazy - lazy.real), abs(2 * whole - whole.real))
    with pytest.raises(TypeError, match="read-only"):
        lazy += 1
    with pytest.raises(IndexError):
        lazy[5]


@every_scheme
@pytest.mark.parametrize(("kind", "n"), [("given", 64), ("poisson", 21), ("driven", 64)])
def test_resume_and_extend_to_the_same_bits(scheme, kind, n, path):
    equation, phi0 = small_problem(kind, n)
    options = {"potential": moving_potential} if kind == "driven" else {}
    fd.solve(equation, phi0, 0.3, 0.05, scheme, save_at=[0.15, 0.3], output=path, callback=lambda t, phi: True)
    assert (fd.load(path).status, fd.load(path).t.tolist()) == ("stopped", [0.15])
    assert fd.resume(path, **options).t_final == 0.3
    extended = fd.resume(path, t_end=0.7, save_at=[0.5, 0.7], **options)
    assert_same(extended, fd.solve(equation, phi0, 0.7, 0.05, scheme, save_at=[0.15, 0.3, 0.5, 0.7]))
    assert xr.open_zarr(path).t.values.tolist() == [0.15, 0.3, 0.5, 0.7]


def test_a_saved_partial_solution_resumes(path):
    def potential(t, x):
        return np.nan if t > 0.32 else moving_potential(t, x)

    with pytest.raises(ValueError, match="NaN") as caught:
        fd.ei2(fd.Dirac(EQUATION.grid, potential), PHI0, 1, 0.1)
    caught.value.solution.save(path)
    with pytest.raises(ValueError, match="potential="):
        fd.resume(path)
    with pytest.raises(ValueError, match="potential="):
        fd.load(path).energy()
    assert_same(
        fd.resume(path, potential=moving_potential), fd.ei2(*small_problem("driven"), 1, 0.1, save_at=[0, 0.4, 1])
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"t_end": 0.5}, "only be extended"),
        ({"t_end": 1.3}, "use 1.25 or 1.375"),
        ({"t_end": 2, "save_at": [0.5]}, "outside the run from 1 to 2"),
        ({"save_at": [0.125]}, "later t_end"),
        ({"t_end": 1, "save_at": 8}, "already planned"),
        ({"potential": moving_potential}, "leave it out"),
        ({"checkpoint_every": -1}, "seconds"),
    ],
)
def test_bad_resumes_change_nothing(finished, options, words):
    with pytest.raises(ValueError, match=words):
        fd.resume(finished, **options)
    assert_same(fd.resume(finished), fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4))


@pytest.mark.parametrize("save_at", [4, [1.25, 1.5, 1.75, 2]])
def test_an_extension_can_be_repeated(finished, save_at):
    assert fd.resume(finished, t_end=2, save_at=save_at, callback=lambda t, phi: True).t_final == 1.25
    for _ in range(2):
        assert_same(fd.resume(finished, t_end=2, save_at=save_at), fd.solve(EQUATION, PHI0, 2, 0.125, save_at=8))


def test_nothing_is_overwritten_unasked(finished, tmp_path):
    with pytest.raises(FileExistsError, match="overwrite=True"):
        fd.solve(EQUATION, PHI0, 2, 0.1, output=finished)
    with pytest.raises(FileExistsError):
        fd.solve(EQUATION, PHI0, 2, 0.1).save(finished)
    with pytest.raises(ValueError, match="dt"):
        fd.solve(EQUATION, PHI0, 2, 0, output=finished, overwrite=True)
    with pytest.raises(TypeError, match="complex"):
        fd.solve(fd.Dirac(EQUATION.grid, lambda t, x: 1j), PHI0, 2, 0.1, output=finished, overwrite=True)
    with pytest.raises(TypeError, match="callback"):
        fd.solve(EQUATION, PHI0, 2, 0.1, callback=lambda phi: None, output=finished, overwrite=True)
    fd.load(finished).save(finished, overwrite=True)
    assert len(fd.load(finished).phi[:]) == 5
    assert fd.solve(EQUATION, PHI0, 2, 0.1, output=finished, overwrite=True).t.tolist() == [0, 2]
    with pytest.raises(fd.StoreError, match="not overwritten"):
        fd.solve(EQUATION, PHI0, 2, 0.1, output=tmp_path, overwrite=True)
    assert fd.load(finished).t.tolist() == [0, 2]


def test_a_solution_does_not_read_the_store_that_replaced_its_own(finished):
    old = fd.load(finished)
    fd.solve(EQUATION, 0.5 * PHI0, 1, 0.125, save_at=4, output=finished, overwrite=True)
    with pytest.raises(fd.StoreError, match="replaced"):
        old.phi[1]


def test_two_runs_cannot_write_one_store(path):
    def intrude(t, phi):
        for attempt in (lambda: fd.resume(path), lambda: fd.solve(EQUATION, PHI0, 1, 1, output=path, overwrite=True)):
            with pytest.raises(fd.StoreError, match="another run"):
                attempt()
        assert fd.load(path).t[-1] == t  # reading is fine

    assert fd.solve(EQUATION, PHI0, 1, 0.5, output=path, callback=intrude).status == "finished"


def test_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    fd.solve(EQUATION, PHI0, 1, 0.5, output="~/run.zarr")
    assert_same(fd.resume("~/run.zarr"), fd.load(tmp_path / "run.zarr"))


def flip_a_byte(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


def set_attribute(store, **attributes):
    description = json.loads((store / "zarr.json").read_text())
    description["attributes"].update(attributes)
    (store / "zarr.json").write_text(json.dumps(description))


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda store: set_attribute(store, format_version=2), "newer fastdirac"),
        (lambda store: set_attribute(store, n=32), "damaged"),
        (lambda store: zarr.open_group(store, mode="w"), "not one of fastdirac's"),
        (lambda store: (store / "zarr.json").unlink(), "not a fastdirac store"),
        (lambda store: (store / "zarr.json").write_text("{"), "damaged.*zarr.json"),
        (lambda store: shutil.rmtree(store / "checkpoint"), "damaged.*checkpoint"),
        (lambda store: [flip_a_byte(file) for file in store.glob("checkpoint/spectra/c.*")], "damaged.*checkpoint"),
        (lambda store: (store / "step/c.0").unlink(), "damaged.*list of snapshots"),
        (lambda store: (store / "potential/c.0").unlink(), "damaged.*missing"),
        (lambda store: (store / "phi/c.2.0.0").unlink(), "snapshot 2 is missing"),
        (lambda store: flip_a_byte(store / "phi/c.3.0.0"), "damaged.*snapshot 3"),
    ],
)
def test_damaged_foreign_and_newer_stores(finished, harm, words):
    harm(finished)
    for opening in (fd.load, fd.resume):
        with pytest.raises(fd.StoreError, match=words):
            opening(finished).phi[:]


def test_no_store(path):
    for opening in (fd.load, fd.resume):
        with pytest.raises(FileNotFoundError, match="no store"):
            opening(path)
    assert not path.parent.exists()


def test_blow_up_is_recorded(path):
    with pytest.raises(fd.BlowUpError) as caught:
        fd.fd2(EQUATION, 3 * PHI0, 50, 0.5, save_at=50, output=path)
    assert fd.load(path).status == "blew up"
    assert_same(fd.load(path), caught.value.solution)


def test_memory_stays_flat(tmp_path):
    equation, phi0 = small_problem(n=2**13)
    peaks = []
    for count in (2, 2, 100):
        tracemalloc.start()
        fd.solve(equation, phi0, 0.1, 0.001, save_at=count, output=tmp_path / "run", overwrite=True).charge()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 5 * phi0.nbytes


def paper_steps(steps):
    return Paper(12, 5.0, np.arange(12) / 10, 0.7, -1.3, 0.05).run("ei2", noise(12), steps)


def test_the_store_of_format_1_opens_and_resumes(path):
    """Made by ei2 from the data of `paper_steps`, with t_end=0.4 and save_at=4, and stopped at t = 0.2."""
    shutil.copytree(ROOT / "tests/fixtures/format1.zarr", path)
    assert fd.load(path).t.tolist() == [0, 0.1, 0.2]
    assert (
        distance(np.asarray(fd.resume(path, t_end=0.5).phi), np.array([paper_steps(j) for j in range(0, 11, 2)]))
        < 1e-13
    )


def test_the_pickles_of_the_first_release_open():
    """A stepper and a solution, after four steps of the same run."""
    run, solution = pickle.loads((ROOT / "tests/fixtures/release1.pickle").read_bytes())
    run.advance(2)
    assert distance(run.get_state(), paper_steps(6)) < 1e-13
    assert distance(solution.final, paper_steps(4)) < 1e-13
    assert (solution.t.tolist(), solution.equation.mass) == ([0, 0.2], 0.7)
