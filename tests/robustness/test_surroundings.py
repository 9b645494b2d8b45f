"""Awkward descriptors, missing parts of the system and system calls that fail."""

import os
import re
import shutil
import subprocess
from collections import Counter

import pytest

from tests.harness import SECONDS, run, start, stop
from tests.robustness.workloads import PRELUDE

PROGRAM = f"""{PRELUDE}
(set down (lambda (n) (if (zero? n) 0 (+ 1 (down (- n 1))))))
(print "é😀" '(1.5 . b"\\x00") 0x1f) ; comment
(import (m))
(print (reduce + 0 (long 300000)) (down 50000) (eval '((lambda () 7))))
(collect-garbage)
(print 'end)"""
OUTPUT = '"é😀"\n(1.5 . b"\\0")\n31\nm\n300000\n50000\n7\nend\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "m.ln").write_text("(import (lone)) (print 'm)")
    (tmp_path / "main.ln").write_text(PROGRAM, encoding="utf-8")
    return tmp_path


def through_shell(binary, redirection, *arguments, **options):
    return run("/bin/sh", "", "-c", f'exec "$@" {redirection}', "sh", binary, *arguments, **options)


def traced(binary, folder, *options):
    """Run the program under strace. Gives the result and the trace."""
    with (folder / "main.ln").open() as source:
        result = run(shutil.which("strace"), "", "-o", "trace", *options, binary, cwd=folder, stdin=source)
    return result, (folder / "trace").read_text()


def test_an_empty_environment(lone, folder):
    assert run(lone, PROGRAM, cwd=folder, environment={}) == (0, OUTPUT, "")


def test_a_small_stack_limit(lone, folder):
    assert run("/bin/sh", PROGRAM, "-c", 'ulimit -s 64; exec "$0"', lone, cwd=folder) == (0, OUTPUT, "")


def test_without_proc(lone, folder):
    result, trace = traced(lone, folder, "-e", "inject=readlink,readlinkat:error=ENOENT")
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


def test_executable_memory_denied(lone, folder):
    result, _ = traced(lone, folder, "-e", "inject=mprotect:error=EACCES")
    assert result.status == 255
    assert "executable" in result.stderr


def test_the_kernel_refuses_all_memory_from_some_point_on(lone, folder):
    for turn in range(1, 6):
        result, _ = traced(lone, folder, "-e", f"inject=mmap,mremap:error=ENOMEM:when={turn}+")
        assert (result.status, result.stderr) == (255, "lone: out of memory\n")
        assert OUTPUT.startswith(result.stdout)


def test_no_page_is_both_writable_and_executable(lone, folder):
    _, trace = traced(lone, folder)
    assert "PROT_EXEC" in trace
    assert "PROT_WRITE|PROT_EXEC" not in trace


# Under a smaller limit the kernel cannot load the executable.
@pytest.mark.parametrize("kilobytes", [512, 640, 768, 1024, 2048, 4096, 8192, 16384])
def test_any_limit_on_memory(lone, folder, kilobytes):
    result = run(lone, PROGRAM, cwd=folder, address_space=kilobytes << 10, environment={})
    if result != (0, OUTPUT, ""):
        assert (result.status, "memory" in result.stderr) == (255, True), result


@pytest.mark.parametrize(
    ("call", "error"),
    [
        *((call, "ENOMEM") for call in ("mmap", "mremap", "mprotect", "munmap")),
        *((call, "EIO") for call in ("read", "write", "open", "stat", "close", "ioctl", "clock_gettime")),
    ],
)
@pytest.mark.parametrize("most", [8, pytest.param(1000, marks=pytest.mark.long)])
def test_each_call_fails_in_turn(lone, folder, call, error, most):
    count = Counter(re.findall(r"^\w+", traced(lone, folder)[1], re.MULTILINE))[call]
    assert count > 0
    for turn in range(1, count + 1, -(-count // most)):
        result, _ = traced(lone, folder, "-e", f"inject={call}:error={error}:when={turn}")
        if result != (0, OUTPUT, "") or call == "write":
            assert (result.status, bool(result.stderr)) == (255, True), (turn, result)
            assert OUTPUT.startswith(result.stdout), (turn, result)


@pytest.mark.parametrize("call", ["read", "write"])
@pytest.mark.parametrize("error", ["EINTR", "EAGAIN"])
def test_interrupted_calls_are_tried_again(lone, folder, call, error):
    result, trace = traced(lone, folder, "-e", f"inject={call}:error={error}:when=1+2")
    assert "INJECTED" in trace
    assert result == (0, OUTPUT, "")
