"""Where a store may go, what it may replace, and its lock."""

import errno
import itertools
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.storage import nodes
from tests.storage.support import EQUATION, PHI0, assert_same, unbroken


def run(output, **options):
    return fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, output=output, **options)


def failing(number):
    def call(*_, **__):
        raise OSError(number, os.strerror(number))

    return call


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


def test_the_working_folder_stays_with_the_users_files(path, monkeypatch):
    fd.solve(EQUATION, PHI0, 2, 0.1, save_at=10, output=path)
    xr.Dataset({"old": ("t", np.ones(11))}).to_zarr(path, mode="a", consolidated=False)
    (path / "notes.partial").write_text("mine")
    monkeypatch.chdir(path)
    run(".", overwrite=True)
    assert_same(fd.resume("."), unbroken())
    assert Path("notes.partial").read_text() == "mine"
    xr.testing.assert_identical(xr.open_zarr(".").load(), unbroken().to_xarray())


def test_a_mount_point_is_filled_and_nothing_is_written_beside_it(tmp_path, monkeypatch):
    mount = tmp_path / "volume"
    (mount / "lost+found").mkdir(parents=True)
    monkeypatch.setattr(os.path, "ismount", lambda path: Path(path) == mount)
    before = mount.stat().st_ino, tmp_path.stat().st_mtime_ns
    fd.solve(EQUATION, PHI0, 2, 0.5, output=mount)
    run(mount, overwrite=True)
    assert_same(fd.resume(mount), unbroken())
    assert (mount.stat().st_ino, tmp_path.stat().st_mtime_ns) == before


def test_a_replacement_that_ends_at_any_move_leaves_one_whole_store(finished, monkeypatch):
    old, budget = fd.solve(EQUATION, 0.5 * PHI0, 1, 0.5), [np.inf]

    def limited(move):
        def call(source, target):
            if not str(source).endswith(".partial"):
                budget[0] -= 1
            return (move if budget[0] >= 0 else failing(errno.EIO))(source, target)

        return call

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, limited(getattr(Path, name)))
    for moves in itertools.count():
        old.save(finished, overwrite=True)
        budget[0] = moves
        try:
            run(finished, overwrite=True)
            break
        except OSError:
            budget[0] = np.inf
        if moves:
            with pytest.raises(fd.StoreError, match="being replaced"):
                fd.load(finished)
        assert_same(fd.resume(finished), unbroken() if moves else old)
        assert not list(finished.glob(".*"))
    assert moves > 15


def test_a_file_url_is_a_path(path):
    run(path.as_uri())
    assert_same(fd.load(path), unbroken())
    assert_same(fd.resume(path.as_uri().replace("://", "://localhost")), unbroken())


@pytest.mark.parametrize(
    "url", ["memory://bucket/run.zarr", Path("memory://run.zarr"), "zip::memory://a", "file://a/b"]
)
def test_other_urls_are_refused(url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for use in (run, unbroken().save, fd.load, fd.resume):
        with pytest.raises(ValueError, match=r"URL.*give a path"):
            use(url)
    assert not list(tmp_path.iterdir())


def test_a_file_system_without_hard_links(path, monkeypatch):
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    run(path)
    run(path, overwrite=True)
    assert_same(fd.resume(path, t_end=2, save_at=4), unbroken(2))


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(path, monkeypatch, number):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(number))
    monkeypatch.setattr(os, "link", failing(errno.EPERM))

    def intrude(t, phi):
        with pytest.raises(fd.StoreError, match=r"no locks.*delete") as caught:
            fd.resume(path)
        assert Path(str(caught.value).partition("delete ")[2]).is_file()

    run(path, callback=intrude)
    assert_same(fd.resume(path, t_end=2, save_at=4), unbroken(2))


@pytest.mark.filterwarnings("error", "ignore::fastdirac.AccuracyWarning")  # the run is coarse on purpose
def test_a_file_managers_clutter_and_a_deleted_lock_do_no_harm(path):
    path.mkdir(parents=True)
    (path / ".DS_Store").touch()
    run(path)
    (path / "checkpoint/.DS_Store").touch()
    path.with_name(f".{path.name}.lock").unlink(missing_ok=True)
    assert_same(fd.resume(path, t_end=2, save_at=4), unbroken(2))
    assert len(xr.open_zarr(path).t) == 9


def test_windows_may_refuse_a_move_for_a_moment(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, os.replace

    def reluctant(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(nodes, "_IS_WINDOWS", True)
    monkeypatch.setattr(os, "replace", reluctant)
    nodes.write_metadata(tmp_path, {"key": 1})
    assert (nodes.read_metadata(tmp_path), refusals) == ({"key": 1}, [])
