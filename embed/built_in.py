"""Which modules a runtime has of its own."""

import os
import subprocess

from . import elf
from .forms import ModuleName, write_module_name
from .segment import Contents, Source, pack

STANDARD: frozenset[ModuleName] = frozenset(
    (name,) for name in ("lone", "math", "list", "text", "vector", "table", "bytes", "linux")
)
SECONDS = 10


def is_extension(runtime: bytes, name: ModuleName) -> bool:
    """Whether this build of the runtime adds the module.

    Only the runtime knows, so it is run, from memory, on a program that imports the module and carries none.
    """
    code = f"(import ({write_module_name(name)})) (import (lone print)) (print 1)".encode("utf-8", "surrogateescape")
    try:
        with open(os.memfd_create("lone"), "wb") as writable:
            writable.write(elf.join(runtime, pack(Contents(Source("probe", code)))))
            # A file that is open for writing cannot be executed.
            descriptor = os.open(f"/proc/self/fd/{writable.fileno()}", os.O_RDONLY)
        with open(descriptor, "rb"):
            command = [f"/proc/self/fd/{descriptor}"]
            probe = subprocess.run(command, pass_fds=[descriptor], input=b"", capture_output=True, timeout=SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return probe.stdout == b"1\n"
