"""The built file, and the process that it becomes."""

import os
import subprocess
import sys
from pathlib import Path

from elftools.elf.constants import P_FLAGS
from elftools.elf.elffile import ELFFile

from tests.harness import BUILD_SECONDS, ROOT, start, stop

OUTPUTS = ("lone", "lone.debug", "lone.listing", "lone.sizes")


def test_the_build_is_reproducible(tmp_path):
    """Python's hash seed changes the order of sets."""
    for seed in "12":
        command = [sys.executable, ROOT / "build.py", "--out", seed]
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=BUILD_SECONDS)
    assert not [
        name for name in OUTPUTS if (tmp_path / "1" / name).read_bytes() != (tmp_path / "2" / name).read_bytes()
    ]


def test_it_is_static_and_no_segment_is_both_writable_and_executable(lone):
    with lone.open("rb") as file:
        elf = ELFFile(file)
        segments = [segment.header for segment in elf.iter_segments()]
    assert elf["e_type"] == "ET_EXEC"
    assert {segment.p_type for segment in segments} == {"PT_LOAD", "PT_GNU_STACK", "PT_NULL"}
    assert not [each for each in segments if each.p_flags & P_FLAGS.PF_W and each.p_flags & P_FLAGS.PF_X]


def test_no_page_is_both_writable_and_executable_once_code_is_compiled(lone):
    process = start(lone, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    try:
        process.stdin.write(b"(import (lone)) (print ((lambda (x) x) 1))\n")
        process.stdin.flush()
        assert process.stdout.readline() == b"1\n"
        mappings = [line.split() for line in Path(f"/proc/{process.pid}/maps").read_text().splitlines()]
    finally:
        stop(process)
        process.communicate()
    assert not [fields for fields in mappings if "wx" in fields[1]]
    assert [fields for fields in mappings if "x" in fields[1] and len(fields) == 5], "the compiled code"
    assert {fields[5] for fields in mappings if fields[4] != "0"} == {str(lone)}, "no other file is mapped"
