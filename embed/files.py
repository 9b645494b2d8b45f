"""Reading inputs within the size limit, and replacing outputs all at once."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .elf import SEGMENT_ADDRESS, SEGMENT_LIMIT
from .errors import EmbedError, concerning

LARGEST_INPUT = SEGMENT_LIMIT + SEGMENT_ADDRESS  # room for any runtime and any segment
CHUNK = 1 << 20


class Output(NamedTuple):
    path: Path
    content: bytes
    executable: bool = False


def read_file(path: Path) -> bytes:
    chunks: list[bytes] = []
    with concerning(path), path.open("rb") as file:
        declared = os.fstat(file.fileno()).st_size  # zero for a pipe
        while max(declared, CHUNK * len(chunks)) <= LARGEST_INPUT:
            if not (chunk := file.read(CHUNK)):
                return b"".join(chunks)
            chunks.append(chunk)
    raise EmbedError(f"{path}: too large; a segment holds at most {SEGMENT_LIMIT:,} bytes")


def is_present(path: Path) -> bool:
    """Whether a regular file is there. Anything else in its place is refused."""
    with concerning(path):
        try:
            mode = path.stat().st_mode
        except FileNotFoundError:
            return False
    if not stat.S_ISREG(mode):
        raise EmbedError(f"{path}: not a regular file")
    return True


def _stage(output: Output, destination: Path, cleanup: contextlib.ExitStack) -> Path:
    staged = destination.with_name(f".lone-embed-{secrets.token_hex(8)}")
    descriptor = os.open(staged, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o777 if output.executable else 0o666)
    cleanup.callback(staged.unlink, missing_ok=True)
    with open(descriptor, "wb") as file:
        if destination.exists():
            old = destination.stat()
            with contextlib.suppress(OSError):  # only root may give a file away
                os.fchown(descriptor, old.st_uid, old.st_gid)
            mode = old.st_mode & 0o777  # set-user-ID was granted to the old program, not to this one
            if output.executable and not mode & 0o111:
                mode |= (mode & 0o444) >> 2
            os.fchmod(descriptor, mode)
        file.write(output.content)
        file.flush()
        os.fsync(descriptor)
    return staged


def replace_all(outputs: Iterable[Output]) -> None:
    """Write each output beside its destination, then rename them. A symbolic link is followed, and kept."""
    with contextlib.ExitStack() as cleanup:
        renames = []
        for output in outputs:
            with concerning(output.path):
                destination = Path(os.path.realpath(output.path))
                renames.append((output.path, _stage(output, destination, cleanup), destination))
        for path, staged, destination in renames:
            with concerning(path):
                staged.replace(destination)
