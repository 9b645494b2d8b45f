"""Awkward descriptors, tight limits and missing parts of the system."""

import os
import re
import shutil
import subprocess

import pytest

from tests.harness import SECONDS, run, start, stop
from tests.robustness.sample import OUTPUT, PROGRAM, traced, write_sample
from tests.robustness.workloads import PRELUDE


@pytest.fixture
def folder(tmp_path):
    return write_sample(tmp_path)


def through_shell(binary, redirection, *arguments, **options):
    return run("/bin/sh", "", "-c", f'exec "$@" {redirection}', "sh", binary, *arguments, **options)


def test_an_empty_environment(lone, folder):
    assert run(lone, PROGRAM, cwd=folder, environment={}) == (0, OUTPUT, "")


def test_a_small_stack_limit(lone, folder):
    assert run("/bin/sh", PROGRAM, "-c", 'ulimit -s 64; exec "$0"', lone, cwd=folder) == (0, OUTPUT, "")


def test_without_proc(lone, folder):
    result, trace = traced([lone], folder, "-e", "inject=readlink,readlinkat:error=ENOENT")
    assert result == (0, OUTPUT, "")
    assert [line for line in trace.splitlines() if '"/proc' in line and "INJECTED" not in line] == []


@pytest.mark.parametrize("blocking", [True, False])
def test_source_arriving_a_byte_at_a_time(lone, folder, blocking):
    # In packet mode each read gets one write.
    reader, writer = os.pipe2(os.O_DIRECT)
    os.set_blocking(reader, blocking)
    with start(lone, stdin=reader, stdout=subprocess.PIPE, cwd=folder) as process:
        try:
            os.close(reader)
            with open(writer, "wb", buffering=0) as pipe:
                for byte in f"\ufeff#!/bin/lone\r\n{PROGRAM}".encode():
                    pipe.write(bytes([byte]))
            assert process.communicate(timeout=SECONDS)[0].decode() == OUTPUT
        finally:
            stop(process)
    assert process.returncode == 0


def test_a_slow_reader_on_a_non_blocking_pipe(lone, tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    source = f"{PRELUDE} (repeat 50000 (print i)) (display (bytes.new 300000))"
    slow_reader = ["/bin/sh", "-c", "sleep 0.3; dd bs=1000 of=output status=none"]
    with subprocess.Popen(slow_reader, stdin=reader, cwd=tmp_path), open(writer, "wb") as pipe:
        os.close(reader)
        result = run(shutil.which("strace"), source, "-o", tmp_path / "trace", lone, stdout=pipe)
    assert result == (0, "", "")
    as_expected = (tmp_path / "output").read_text() == "".join(f"{i}\n" for i in range(50000)) + "\0" * 300000
    assert as_expected
    assert 0 < (tmp_path / "trace").read_text().count("EAGAIN") < 1000, "it must wait, not spin"


def test_both_sides_of_a_fork_compile(either_lone):
    source = f"""{PRELUDE}
        (set work (lambda (step) (let (sum 0) (repeat 100 (set! sum ((eval `(lambda (x) (+ x ,step))) sum))) sum)))
        (let (child (system-call 'fork) sum (work (if (zero? child) 1 2)))
          (when (zero? child) (print sum) (exit))
          (system-call 'wait4 child 0 0 0)
          (print sum (work 3)))"""
    assert run(either_lone, source) == (0, "100\n200\n300\n", "")


@pytest.mark.parametrize("redirection", ["<&-", "</", "0>/dev/null"])
def test_unreadable_standard_input(lone, redirection):
    result = through_shell(lone, redirection)
    assert result.status == 255
    assert "<stdin>" in result.stderr


@pytest.mark.parametrize("redirection", [">&-", ">/dev/full"])
@pytest.mark.parametrize("source", ["(print 1)", "(print 1) (exit 0)", "(while true (print 1))"])
def test_unwritable_standard_output(lone, redirection, source):
    result = through_shell(lone, redirection, "-e", source)
    assert result.status == 255
    assert re.search("write|output", result.stderr)


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_unwritable_standard_error(lone, redirection):
    assert through_shell(lone, redirection, "-e", "(print 1) (oops)") == (255, "1\n", "")


def test_a_script_needs_neither_standard_input_nor_error(lone, folder):
    assert through_shell(lone, "<&- 2>&-", "main.ln", cwd=folder) == (0, OUTPUT, "")


def test_no_page_is_both_writable_and_executable(lone, folder):
    _, trace = traced([lone], folder)
    assert "PROT_EXEC" in trace
    assert "PROT_WRITE|PROT_EXEC" not in trace


# Under a smaller limit the kernel cannot load the executable.
@pytest.mark.parametrize("kilobytes", [512, 640, 768, 1024, 2048, 4096, 8192, 16384])
def test_any_limit_on_memory(lone, folder, kilobytes):
    result = run(lone, PROGRAM, cwd=folder, address_space=kilobytes << 10, environment={})
    if result != (0, OUTPUT, ""):
        assert (result.status, "memory" in result.stderr) == (255, True), result
