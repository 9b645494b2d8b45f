"""Run a binary under caps on time and address space."""

import contextlib
import os
import resource
import signal
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
LIBRARY = ROOT / "lib"

SECONDS = 20
BUILD_SECONDS = 600
ADDRESS_SPACE = 1 << 30


class Result(NamedTuple):
    """How a run ended. Death by signal N is status -N; bytes that are not UTF-8 are lone surrogates."""

    status: int
    stdout: str
    stderr: str


def to_bytes(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode("utf-8", "surrogateescape")


def to_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def library_environment(**variables: str) -> dict[str, str]:
    """This process's environment, set so that a binary finds lib/ wherever it lies."""
    return {**os.environ, "LONE_PATH": str(LIBRARY), **variables}


def start(
    binary: Path | str,
    *arguments: Path | str | bytes,
    address_space: int = ADDRESS_SPACE,
    program_name: str | None = None,
    environment: Mapping[str, str] | None = None,
    **options,
) -> subprocess.Popen:
    """Start a capped process in a session of its own. `options` go to Popen; the caller must `stop` it."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (address_space, address_space))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    return subprocess.Popen(
        [binary if program_name is None else program_name, *arguments],
        executable=binary,
        env=library_environment() if environment is None else environment,
        preexec_fn=cap,
        start_new_session=True,
        **options,
    )


def stop(process: subprocess.Popen) -> None:
    """End a process from `start`, and whatever it forked."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def run(
    binary: Path | str,
    source: str | bytes = "",
    *arguments: Path | str | bytes,
    seconds: float = SECONDS,
    **options,
) -> Result:
    """Run `binary` with `source` as its standard input, and fail the test if it outlasts `seconds`.

    `options` are those of `start`: `address_space`, `program_name`, `environment` (the whole of it), `cwd`,
    or a file to use as `stdin`, `stdout` or `stderr` in place of the pipe.
    """
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with start(binary, *arguments, **(streams | options)) as process:
        try:
            stdout, stderr = process.communicate(to_bytes(source) if process.stdin else None, timeout=seconds)
        except subprocess.TimeoutExpired as late:
            stop(process)
            printed = to_text((late.stdout or b"")[-200:])
            raise AssertionError(f"{binary} did not end in {seconds} s; it last printed {printed!r}") from None
        except BaseException:
            stop(process)
            raise
    return Result(process.returncode, to_text(stdout or b""), to_text(stderr or b""))
