"""io against pipes that are slow, non-blocking or interrupted, and against Python."""

import errno
import os
import random
import re
import subprocess
import time

import pytest

from tests.harness import LIBRARY, SECONDS, run, start, to_bytes
from tests.repl.terminals import eventually

DATA = random.Random(1).randbytes(400_000)
COPY = "(import (io)) (copy-all standard-input standard-output)"


def test_standard_output_keeps_its_order_with_print_and_standard_error(lone):
    source = """(import (io) (string repeated))
        (print 1) (write standard-output "2") (write-line standard-error 3) (print 4)
        (write (writer 1) (repeated "5" 100000)) (display 6) (write-bytes standard-output b"x\\xffx" 1 2)"""
    result = run(lone, "", "-e", source, stderr=subprocess.STDOUT)
    assert result[:2] == (0, "1\n23\n4\n" + "5" * 100_000 + "6\udcff")


def test_lines_are_pythons(lone):
    pieces = [b"\n", b"\r\n", b"\r", b"a", "é".encode(), b"\xff", b"\0", b"x" * 5000]
    data = b"a" + b"".join(random.Random(2).choices(pieces, k=2000)) + b"z"
    source = '(import (io) (sequence for)) (for (line (read-lines standard-input)) (display line "|"))'
    assert to_bytes(run(lone, data, "-e", source).stdout) == b"|".join(re.split(rb"\r?\n", data)) + b"|"


def test_memory_follows_the_line_and_not_the_file(lone):
    source = "(import (io) (sequence length)) (print (length (read-lines standard-input)))"
    data = (b"x" * 199 + b"\n") * 400_000
    assert run(lone, data, "-e", source, address_space=64 << 20) == (0, "400000\n", "")


def test_a_very_long_line(lone):
    source = "(import (io) (bytes size)) (print (size (read-line standard-input)))"
    assert run(lone, b"x" * 50_000_000, "-e", source) == (0, "50000000\n", "")


def waiting(process):
    with open(f"/proc/{process.pid}/stat") as status:
        return status.read().rpartition(")")[2].split()[0] == "S"


def test_non_blocking_pipes_are_waited_for_without_spinning(lone):
    (their_input, our_output), (our_input, their_output) = os.pipe(), os.pipe()
    os.set_blocking(their_input, False)
    os.set_blocking(their_output, False)
    with start(lone, "-e", COPY, stdin=their_input, stdout=their_output) as process:
        os.close(their_input)
        os.close(their_output)
        with open(our_input, "rb") as output:
            with open(our_output, "wb") as feed:
                eventually(lambda: waiting(process), True)
                feed.write(DATA[:100_000])  # more than one pipe holds, less than two
            eventually(lambda: waiting(process), True)
            assert output.read() == DATA[:100_000]
        assert process.wait(SECONDS) == 0


def test_a_character_cut_between_reads_is_whole(lone):
    source = "(import (io)) (print (read-line standard-input) (read-line standard-input))"
    with start(lone, "-e", source, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for byte in "\ufeffé😀\r\n".encode():
            process.stdin.write(bytes([byte]))
            time.sleep(0.01)
        assert process.communicate(timeout=SECONDS)[0].decode() == '"é😀"\n()\n'


def injecting(lone, folder, fault, source):
    """Run with a fault in the calls that touch the files `from` and `to`."""
    (folder / "from").write_bytes(DATA)
    trace = ("-o", "trace", "-P", folder / "from", "-P", folder / "to", "-e", f"inject={fault}")
    result = run("strace", "", *trace, lone, "-e", f"(import (io)) {source}", cwd=folder)
    assert "INJECTED" in (folder / "trace").read_text()
    return result


@pytest.mark.parametrize("error", ["EINTR", "EAGAIN"])
def test_every_other_call_failing_loses_nothing(lone, tmp_path, error):
    source = '(with-open (in (open-reader "from") out (open-writer "to")) (copy-all in out))'
    assert injecting(lone, tmp_path, f"read,write:error={error}:when=1+2", source) == (0, "", "")
    assert (tmp_path / "to").read_bytes() == DATA


@pytest.mark.parametrize(("call", "path"), [("read", "from"), ("write", "to"), ("close", "from")])
def test_an_uncaught_failure_names_the_error_the_call_and_the_path(lone, tmp_path, call, path):
    result = injecting(lone, tmp_path, f"{call}:error=EIO", '(write-file "to" (read-file "from"))')
    assert result.status == 255
    assert f'EIO: {{ call {call} path "{path}"' in result.stderr


@pytest.mark.parametrize("call", ["fchmod", "fsync", "rename"])
def test_replace_file_keeps_the_old_file_whichever_step_fails(lone, tmp_path, call):
    (tmp_path / "file").write_text("old")
    source = '(import (io)) (intercept ((\'EIO (lambda (failure) (exit 3)))) (replace-file "file" "new"))'
    result = run("strace", "", "-o", os.devnull, "-e", f"inject={call}:error=EIO", lone, "-e", source, cwd=tmp_path)
    assert result.status == 3
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


def test_replace_file_writes_into_a_pipe(lone, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert run(lone, "", "-e", '(import (io)) (replace-file "pipe" "data")', cwd=tmp_path).status == 0
        assert pipe.read() == b"data"


def test_closed_standard_input_is_an_error(lone):
    result = run("sh", "", "-c", '"$0" -e "$1" <&-', lone, COPY)
    assert result.status == 255
    assert 'EBADF: { call read path "<stdin>"' in result.stderr


def test_reasons_are_the_c_librarys():
    reasons = re.findall(r'\b(E[A-Z0-9]+) "(.+)"', (LIBRARY / "io/failure.ln").read_text())
    assert len(reasons) > 30
    assert reasons == [(name, os.strerror(getattr(errno, name))) for name, _ in reasons]
