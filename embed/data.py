"""Gather data files, and name them."""

import os
import stat
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PurePosixPath

from .elf import SEGMENT_LIMIT
from .errors import EmbedError, concerning
from .files import read_file


def is_contained(name: str) -> bool:
    """Whether `name` is a relative path that stays inside whatever folder it is joined to."""
    return "\0" not in name and not {"", ".", ".."} & set(name.split("/"))


def default_name(path: Path) -> str:
    """The path itself if it stays below the current folder, or else its last part."""
    return os.path.basename(os.path.abspath(path)) if path.is_absolute() or ".." in path.parts else path.as_posix()


def _walk(name: PurePosixPath, path: Path) -> Iterator[tuple[str, Path, int]]:
    """The name, path and size of each file at or under `path`. Links are followed."""
    pending: list[tuple[PurePosixPath, Path, frozenset[tuple[int, int]]]] = [(name, path, frozenset())]
    while pending:
        name, path, ancestors = pending.pop()
        with concerning(path):
            status = path.stat()
            if stat.S_ISREG(status.st_mode):
                yield str(name), path, status.st_size
            elif not stat.S_ISDIR(status.st_mode):
                raise EmbedError(f"{path}: neither a regular file nor a folder")
            elif (identity := (status.st_dev, status.st_ino)) in ancestors:
                raise EmbedError(f"{path}: a link to a folder that holds it")
            else:
                pending += [(name / child.name, child, ancestors | {identity}) for child in sorted(path.iterdir())]


def _check_name(name: str, path: Path) -> None:
    if not is_contained(name):
        raise EmbedError(f"{path}: the name {name!r} must be a relative path without '.' or '..'")
    try:
        name.encode()
    except UnicodeEncodeError:
        raise EmbedError(f"{path}: the name is not valid UTF-8") from None


def gather(entries: Iterable[tuple[str, Path]], outputs: Collection[Path]) -> dict[str, bytes]:
    """The content of each named file, and of every file under each named folder, but for the `outputs`."""
    skipped = {os.path.realpath(output) for output in outputs}
    paths: dict[str, Path] = {}
    total = 0
    for top, root in entries:
        for name, path, size in _walk(PurePosixPath(top), root):
            _check_name(name, path)
            real = os.path.realpath(path)
            if name in paths and os.path.realpath(paths[name]) != real:
                raise EmbedError(f"{path}: the name {name!r} is already that of {paths[name]}")
            if name not in paths and real not in skipped:
                paths[name] = path
                total += size
            if total > SEGMENT_LIMIT:
                raise EmbedError(f"{path}: too much data; a segment holds at most {SEGMENT_LIMIT:,} bytes")
    for name, path in paths.items():
        for folder in map(str, PurePosixPath(name).parents):
            if folder in paths:
                raise EmbedError(f"{path}: {folder!r} cannot name both its folder and {paths[folder]}")
    return {name: read_file(path) for name, path in paths.items()}
