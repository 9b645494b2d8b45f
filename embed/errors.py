"""The one exception that reaches callers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class EmbedError(Exception):
    """Bad input or a failed file operation. The message names the place and the cause."""


@contextmanager
def concerning(path: Path) -> Iterator[None]:
    """Report an error of the operating system as one about `path`."""
    try:
        yield
    except OSError as error:
        raise EmbedError(f"{path}: {error.strerror or error}") from error
