"""The error of a store, and how other errors become it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastdirac.basics.interrupts import uninterrupted

_NONSENSE = (ValueError, TypeError, LookupError, ArithmeticError, RuntimeError)
_ABSENCE = (FileNotFoundError, NotADirectoryError, IsADirectoryError)


class StoreError(ValueError):
    """Raised when a store is damaged, is in use, was not written by fastdirac, or was written by a newer version."""


@contextmanager
def reporting_damage(path: Path, part: str) -> Iterator[None]:
    """Report a failure to make sense of a part as damage."""
    with uninterrupted():  # or a handler's exception would pass for damage
        try:
            yield
        except (StoreError, MemoryError):
            raise
        except _NONSENSE + _ABSENCE as error:
            raise StoreError(
                f"{path} is damaged: cannot read {part} ({type(error).__name__}: {error}); "
                "restore it from a copy, or solve again"
            ) from error
