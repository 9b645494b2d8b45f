"""Refusals, reported at the line that asked for the impossible."""

import contextlib
import sys
from pathlib import Path
from types import FrameType
from typing import NamedTuple

_OWN_FILES = (str(Path(__file__).parent), contextlib.__file__, "<string>")  # the last is a dataclass's __init__


class Origin(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def caller() -> Origin:
    """The innermost line outside this package."""
    frame: FrameType = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_OWN_FILES):
        frame = frame.f_back
    return Origin(frame.f_code.co_filename, frame.f_lineno)


class BuildError(Exception):
    def __init__(self, message: str, origin: Origin | None = None) -> None:
        super().__init__(f"{origin or caller()}: {message}")
        self.reason = message
