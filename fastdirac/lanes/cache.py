"""A disk cache for kernels that knows all the source they were made from.

Numba's own cache watches only the file that a function stands in, and numbers its entries, so
that two processes can swap them. Here an entry is one file, named by its key and stamped with a
fingerprint of the compiled layers.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import rocket_fft
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from fastdirac.lanes.processor import WIDTH

_SETTINGS = (
    "BOUNDSCHECK",
    "ENABLE_AVX",
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "USING_SVML",
    "DEBUGINFO_DEFAULT",
    "DEBUG_NRT",
)
_LONGEST_NAME = 80  # characters of a kernel's name in that of its file
_PACKAGE = Path(__file__).parent.parent
_COMPILED = (
    "lanes/*.py",
    "fourier/*.py",
    "schemes/**/*.py",
    "engine/*.py",
    "steppers/*.py",
    "physics/algebra.py",
    "physics/constant_matrix.py",
    "physics/coupled_state.py",
    "physics/grid.py",
    "physics/model.py",
    "physics/norms.py",
    "physics/rectangle.py",
    "physics/state.py",
    "physics/terms/*.py",
    "physics/transverse.py",
    "blocks/*.py",
)


def _settings() -> str:
    """All that changes the generated code, beside the source and the processor."""
    return repr([WIDTH, *(getattr(numba.config, name, None) for name in _SETTINGS)])


def _fingerprint() -> str:
    versions = [package.__version__ for package in (numba, llvmlite, rocket_fft)]
    digest = hashlib.sha256(f"{versions} {_settings()}".encode())
    for pattern in _COMPILED:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


# Taken at import, so that it describes the code that is running even if the files change later.
FINGERPRINT = _fingerprint()


class _Entries:
    def __init__(self, folder: str, name: str) -> None:
        self.folder, self.name = Path(folder), name

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(f"{self.name} {key} {_settings()}".encode()).hexdigest()[:16]
        return self.folder / f"{self.name[:_LONGEST_NAME]}.{variant}.nbc"

    def load(self, key: Any) -> Any:
        try:
            with self._path(key).open("rb") as file:
                return pickle.load(file) if file.read(len(FINGERPRINT)) == FINGERPRINT.encode() else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: Any, data: Any) -> None:
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(FINGERPRINT.encode() + dumps(data))
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    """Lives where Numba's cache would. Raises RuntimeError if no folder is writable."""

    def __init__(self, function: Any, name: str) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, f"{name}.{sys.implementation.cache_tag}")

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """The processor. A kernel's name and the fingerprint say all the rest."""
        return codegen.magic_tuple()

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start-up
            super().save_overload(signature, data)
