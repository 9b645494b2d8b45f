"""lib/kernel/ is current, and says in Lisp what syscalls/ says in Python."""

import ctypes
import os

import pytest

from syscalls import lisp, structs
from syscalls.errno import Errno
from syscalls.topics import CONSTANTS, TOPICS, topic_of
from tests.harness import run


def test_the_generated_files_are_current():
    found = {path: path.read_text() for path in lisp.FOLDER.iterdir() if lisp.NOTICE in path.read_text()}
    assert found == lisp.modules(), "run `python -m syscalls`"


def test_every_structure_has_one_topic():
    declared = [value.__name__ for value in vars(structs).values() if value in ctypes.Structure.__subclasses__()]
    assert sorted(structure.__name__ for topic in TOPICS for structure in topic.structures) == sorted(declared)


def test_a_constant_without_a_topic_is_refused():
    with pytest.raises(LookupError, match="KEYCTL_READ"):
        topic_of("KEYCTL_READ")


def printed(lone, source, **options):
    result = run(lone, "(import (lone) (linux system-call) prefixed (bytes))" + source, "--strict", **options)
    assert (result.status, result.stderr) == (0, "")
    return result.stdout.split()


def test_every_constant_has_its_value(lone):
    source = "".join(f"(import ((kernel {topic_of(name).name}) {name})) (print {name})" for name in CONSTANTS)
    assert printed(lone, source) == [str(value) for value in CONSTANTS.values()]


def test_numbers_have_names(lone):
    source = "(import ((kernel errno)) ((kernel signal))) (print (signal-names SIGTERM))"
    source += "".join(f"(print {error.name} (errno-names {error.value}))" for error in Errno)
    assert printed(lone, source) == ["SIGTERM", *(part for error in Errno for part in (str(error.value), error.name))]


def test_fields_read_what_the_kernel_wrote(lone, tmp_path):
    (tmp_path / "file").write_bytes(b"x" * 1234)
    source = """(import ((kernel stat)))
        (set status (bytes.new sizeof-stat))
        (system-call 'stat "file" status)
        (print (stat.st_size status) (stat.st_mode status 0) (stat.st_mtime status))"""
    status = os.stat(tmp_path / "file")
    assert printed(lone, source, cwd=tmp_path) == ["1234", str(status.st_mode), str(int(status.st_mtime))]


def test_fields_are_written_at_an_offset_in_their_byte_order(lone):
    source = """(import ((kernel address)))
        (set buffer (bytes.new 6))
        (sockaddr_in.sin_family buffer 1 0x4142)
        (sockaddr_in.sin_port buffer 1 0x4344)
        (print buffer sockaddr_un.sun_path sizeof-sockaddr_un.sun_path)"""
    assert printed(lone, source) == [r'b"\0BACD\0"', "2", "108"]
