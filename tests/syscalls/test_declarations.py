"""The declarations agree with the kernel's headers, and with the C library's where the kernel exports none."""

import ctypes
import re
from pathlib import Path

import pytest
from system_calls.tables.x86_64 import syscalls_x86_64

from syscalls import structs
from syscalls.errno import Errno
from syscalls.numbers import Syscall
from syscalls.topics import CONSTANTS
from tests.syscalls.headers import FOLDERS, Headers

KERNEL = """linux/fcntl.h linux/fs.h linux/stat.h asm/stat.h linux/limits.h linux/openat2.h linux/mount.h linux/mman.h
    linux/memfd.h linux/poll.h linux/eventpoll.h linux/signal.h linux/signalfd.h linux/wait.h linux/prctl.h
    linux/resource.h linux/time.h linux/uio.h asm/socket.h linux/in.h linux/in6.h linux/un.h asm/termios.h
    linux/auxvec.h linux/elf.h asm/errno.h"""
C_LIBRARY = "unistd.h dirent.h sys/mount.h sys/socket.h netinet/tcp.h sys/user.h"

OURS = {"PT_LONE"}
SINCE_LINUX_6_3 = {"AT_RSEQ_FEATURE_SIZE", "AT_RSEQ_ALIGN"}  # checked where the headers are new enough
STRUCTURES = [value for value in vars(structs).values() if value in ctypes.Structure.__subclasses__()]


@pytest.fixture(scope="module")
def headers():
    names = [*CONSTANTS, *Errno.__members__]
    return Headers(KERNEL.split(), names), Headers(C_LIBRARY.split(), names)


def defined(header, pattern):
    path = next(path for folder in FOLDERS if (path := Path(folder, header)).exists())
    return {name: int(value) for name, value in re.findall(rf"#define\s+{pattern}\s+(\d+)", path.read_text())}


def test_every_system_call_of_the_headers_is_declared():
    expected = defined("asm/unistd_64.h", r"__NR_(\w+)")
    assert expected["exit_group"] == 231
    newest = max(Syscall)  # headers may be newer than this release
    assert {item for item in expected.items() if item[1] <= newest} <= Syscall.__members__.items()


def test_calls_newer_than_the_headers_are_in_the_kernels_table():
    known = defined("asm/unistd_64.h", r"__NR_(\w+)") | syscalls_x86_64
    assert Syscall.__members__.items() <= known.items()


def test_error_numbers():
    expected = defined("asm-generic/errno-base.h", r"(E\w+)") | defined("asm-generic/errno.h", r"(E\w+)")
    assert {error.name: error.value for error in Errno} == expected


def test_constants(headers):
    kernel, library = headers
    expected = library.constants | kernel.constants
    assert CONSTANTS.keys() - expected.keys() <= OURS | SINCE_LINUX_6_3
    assert {
        name: (value, expected[name]) for name, value in CONSTANTS.items() if expected.get(name, value) != value
    } == {}


def layout(structure, name):
    field, kind = getattr(structure, name), dict(structure._fields_)[name]
    return field.offset, field.size, field.size > 1 and kind is getattr(kind, "__ctype_be__", None)


def test_structures(headers):
    kernel, library = headers
    assert structs.stat in STRUCTURES
    for ours in STRUCTURES:
        theirs = kernel.structure(ours.__name__) or library.structure(ours.__name__)
        names = [name for name, _ in ours._fields_ if not name.startswith("_")]
        assert ctypes.sizeof(ours) == ctypes.sizeof(theirs), ours
        assert {name: layout(ours, name) for name in names} == {name: layout(theirs, name) for name in names}, ours
