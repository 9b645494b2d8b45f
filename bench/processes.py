"""Run a command under caps, and read its CPU time and resident memory."""

import contextlib
import fcntl
import os
import resource
import select
import shlex
import shutil
import signal
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bench.places import LIBRARY

SECONDS = 120.0
ADDRESS_SPACE = 4 << 30

Command = Sequence[str | Path]


class BenchmarkError(Exception):
    """A measurement could not be made, or would not mean anything."""


class Run(NamedTuple):
    output: str
    seconds: float  # of CPU, user and system


class Memory(NamedTuple):
    resident: int  # bytes
    peak: int


def find_tool(name: str, package: str) -> str:
    # Debian puts servers in /usr/sbin, which is not on an ordinary user's PATH.
    if found := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return found
    raise BenchmarkError(f"{name} is not installed; it is in Debian's package {package}")


def memory_of(pid: int) -> Memory:
    """`ru_maxrss` would not do: it starts from the size of the Python that spawned the process."""
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    if "VmRSS" not in fields:
        raise BenchmarkError("the process ended before its memory could be read")
    return Memory(*(int(fields[name].split()[0]) * 1024 for name in ("VmRSS", "VmHWM")))


def cpu_seconds_of(pid: int) -> float:
    """Of a running process with one thread."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


class Child:
    """A running command, ended on leaving its `with` block."""

    def __init__(self, command: Command, stdout: int, seconds: float = SECONDS) -> None:
        words = [str(word) for word in command]
        self.name = shlex.join(words)
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        with contextlib.ExitStack() as resources:
            self._errors = resources.enter_context(tempfile.TemporaryFile())
            streams = [
                (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
                (os.POSIX_SPAWN_DUP2, stdout, 1),
                (os.POSIX_SPAWN_DUP2, self._errors.fileno(), 2),
            ]
            environment = {"PATH": os.defpath, "LC_ALL": "C", "LONE_PATH": str(LIBRARY)}
            try:
                # A fork would charge the child for discarding its copy of Python.
                self.pid = os.posix_spawn(words[0], words, environment, file_actions=streams)
            except OSError as error:
                raise BenchmarkError(f"cannot run {words[0]}: {error.strerror}") from None
            self._reaped = False
            resources.callback(self._kill)
            self._exit = os.pidfd_open(self.pid)
            resources.callback(os.close, self._exit)
            resource.prlimit(self.pid, resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
            self._resources = resources.pop_all()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _kill(self) -> None:
        if not self._reaped:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)

    def ends_within(self, seconds: float) -> bool:
        """Wait that long at most, and fail once the command has used up its time."""
        poll = select.poll()
        poll.register(self._exit, select.POLLIN)
        if poll.poll(1000 * max(0.0, min(seconds, self._deadline - time.monotonic()))):
            return True
        if time.monotonic() >= self._deadline:
            raise BenchmarkError(f"{self.name} did not end in {self._seconds:g} s")
        return False

    def is_asleep(self) -> bool:
        return Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()[0] == "S"

    def finish(self) -> float:
        """Wait for a clean end, and give the CPU seconds. A warning is a failure too."""
        while not self.ends_within(self._seconds):
            pass
        _, status, usage = os.wait4(self.pid, 0)
        self._reaped = True
        self._errors.seek(0)
        complaint = self._errors.read(1000).decode(errors="replace").strip()
        if status or complaint:
            raise BenchmarkError(f"{self.name} ended with status {os.waitstatus_to_exitcode(status)}\n{complaint}")
        return usage.ru_utime + usage.ru_stime


def run(command: Command, seconds: float = SECONDS) -> Run:
    with tempfile.TemporaryFile() as output, Child(command, output.fileno(), seconds) as child:
        used = child.finish()
        output.seek(0)
        return Run(output.read().decode(errors="replace"), used)


def run_for_memory(command: Command, seconds: float = SECONDS) -> tuple[str, Memory]:
    """Give the output of a command that prints only when its work is done, and its memory at that moment.

    Its standard output is a full pipe, so the first write holds it still while /proc is read.
    """
    reader, writer = os.pipe()
    with open(reader, "rb", buffering=0) as pipe, open(writer, "wb", buffering=0) as inlet:
        filler = bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
        inlet.write(filler)
        with Child(command, writer, seconds) as child:
            inlet.close()
            while not child.is_asleep():
                if child.ends_within(0.005):
                    child.finish()
                    raise BenchmarkError(f"{child.name} printed nothing")
            memory = memory_of(child.pid)
            os.set_blocking(reader, False)
            output = b""
            while not child.ends_within(0.005):
                output += pipe.readall() or b""
            child.finish()
            output += pipe.readall() or b""
            return output[len(filler) :].decode(errors="replace"), memory


@contextlib.contextmanager
def in_background(command: Command, seconds: float) -> Iterator[Child]:
    with open(os.devnull, "wb") as nowhere, Child(command, nowhere.fileno(), seconds) as child:
        yield child
