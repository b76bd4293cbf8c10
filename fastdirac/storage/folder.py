"""A store's folder: its path, its lock, and putting a new store into it."""

import errno
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from fastdirac.basics import checks
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.storage import nodes
from fastdirac.storage.errors import StoreError
from fastdirac.storage.record import GROUP, require_store

PathLike = str | os.PathLike[str]

_URL = re.compile(r"[a-z][a-z0-9+-]+(::[a-z0-9+-]+)*:/", re.IGNORECASE)  # Path turns :// into :/
_FILE_URL = re.compile(r"file:(?://(?:localhost)?)?(/(?!/).*)", re.IGNORECASE)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)

# A store that is to fill an existing folder passes through these names within it.
_DRAFT, _READY, _MOVING = ".fastdirac.draft", ".fastdirac.ready", ".fastdirac.moving"
_CLUTTER = (".fastdirac.", ".DS_Store", "._", "Thumbs.db", "desktop.ini", "lost+found")


def resolved(path: PathLike) -> Path:
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    checks.instance("the path of a store", name, str, "a str or a Path")
    if local := _FILE_URL.fullmatch(name):
        from urllib.request import url2pathname  # slow to import

        name = url2pathname(local[1])
    elif _URL.match(name):
        raise ValueError(
            f"the path of a store is the URL {name}, but a store must be a folder on a mounted file system; "
            "give a path, or file:///an/absolute/path, and copy the store afterwards"
        )
    return Path(name).expanduser().resolve()


def _lock_file(path: Path, suffix: str) -> Path:
    """Beside the store, so that no folder appears before its first checkpoint; inside, if the parent is not ours."""
    if path.is_dir() and (os.path.ismount(path) or not os.access(path.parent, os.W_OK)):
        return path / f".fastdirac.{suffix}"
    return path.with_name(f".{path.name}.{suffix}")


def _acquire(path: Path) -> AbstractContextManager[object]:
    import filelock

    try:
        return filelock.FileLock(_lock_file(path, "lock"), fallback_to_soft=False).acquire(blocking=False)
    except filelock.Timeout:
        raise StoreError(f"another run is writing {path}; wait for it, or choose another path") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    marker = _lock_file(path, "busy")
    try:
        return filelock.SoftFileLock(marker).acquire(blocking=False)
    except filelock.Timeout:
        raise StoreError(
            f"another run is writing {path}, or was killed while it did: this file system has no locks to tell which. "
            f"If no run is alive, delete {marker}"
        ) from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Be the only writer, and clear up after one that was killed."""
    checks.optional_module("zarr", "io")
    checks.optional_module("filelock", "io")
    with ExitStack() as stack:
        with uninterrupted():
            stack.enter_context(_acquire(path))
            _settle(path)
        yield


def is_unsettled(path: Path) -> bool:
    """Whether a new store is taking the place of the old."""
    return (path / _READY).exists() or (path / _MOVING).exists()


def is_vacant(path: Path) -> bool:
    """Whether nothing is there but, perhaps, an empty folder."""
    is_empty = path.is_dir() and all(entry.name.startswith(_CLUTTER) for entry in path.iterdir())
    return not path.exists() or (is_empty and not is_unsettled(path))


def require_room(path: Path, overwrite: bool) -> None:
    """Refuse a path that holds anything but a store which may be replaced."""
    if is_vacant(path):
        return
    if not overwrite:
        raise FileExistsError(f"{path} exists; pass overwrite=True to replace it, or continue it with resume")
    try:
        if not is_unsettled(path):
            require_store(path)
    except StoreError as error:
        raise StoreError(f"{error}. It is not overwritten; remove it yourself, or choose another path") from None


def _settle(path: Path) -> None:
    """Swap a folder's store for the one that is ready in it. After a kill, this goes on where it was.

    The record leaves first and arrives last, so nobody reads a mixture. Of the user's things, only the
    arrays beside phi go, which belong to the old run's dimensions.
    """
    ready, moving, rubbish = path / _READY, path / _MOVING, path / _DRAFT
    if ready.exists():
        rubbish.mkdir(exist_ok=True)
        arrays = [node.name for node, metadata in nodes.members(path) if metadata["node_type"] == "array"]
        for name in (GROUP, nodes.METADATA, *arrays, *os.listdir(ready)):
            if (path / name).exists():
                nodes.move(path / name, rubbish / name)
        nodes.move(ready, moving)
    if moving.exists():
        for name in sorted(os.listdir(moving), key=lambda name: name == GROUP):
            if (moving / name).exists():  # macOS moves ._NAME along with NAME
                nodes.move(moving / name, path / name)
        moving.rmdir()
    shutil.rmtree(rubbish, ignore_errors=True)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A folder for the block to fill, whose contents then become the store at ``path``.

    A folder that exists stays: it may be a mount point, or someone's working folder.
    """
    inside = path.exists()
    draft = path / _DRAFT if inside else path.with_name(f".{path.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        yield draft
        with uninterrupted():
            nodes.move(draft, path / _READY if inside else path)
            _settle(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
