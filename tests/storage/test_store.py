import pickle

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.memory import memory_usage
from tests.storage.support import EQUATION, PHI0, assert_same
from tests.support import every_scheme, moving_potential, small_problem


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


@pytest.mark.slow
def test_memory_stays_flat(tmp_path):
    equation, phi0 = small_problem(n=2**13)

    def peak(count):
        options = {"save_at": count, "output": tmp_path / "run", "overwrite": True}
        return memory_usage(lambda: fd.solve(equation, phi0, 0.1, 0.001, **options).charge()).peak

    assert peak(100) < peak(2) + 5 * phi0.nbytes
