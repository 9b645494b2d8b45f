"""`python -m inside`, on real processes."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from embed import embed
from tests.harness import ROOT, SECONDS, library_environment, run, start, stop

INSIDE = [sys.executable, "-m", "inside"]
ENVIRONMENT = library_environment(PYTHONPATH=str(ROOT))
PROGRAM = """(import (lone) (math) (linux system-call) (bytes new))
(set rate 3)
(set helper (lambda (n) n))
(set scale (lambda (n)
  (set m (helper n))
  (+ m rate)))
(print (scale 39))
"""
WAITING = PROGRAM + "(system-call 'read 0 (new 1) 1) (print (scale 0))"


@pytest.fixture(autouse=True)
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("app.ln").write_text(PROGRAM)


def inside(lone, *arguments):
    return run(INSIDE[0], "", *INSIDE[1:], "--lone", lone, *arguments, environment=ENVIRONMENT)


def attached(lone, process, *arguments):
    result = inside(lone, "--pid", str(process.pid), *arguments)
    if "Operation not permitted" in result.stderr:
        pytest.skip("this system lets only a parent trace a process")
    return result


def titles(listing):
    return re.findall(r"^(.*): \d+ bytes$", listing, re.MULTILINE)


def taken_map(stderr):
    """The (start, end, title) in the map that the command says it wrote, which is then removed."""
    path = Path(re.search(r"^wrote (/tmp/perf-\d+\.map)$", stderr, re.MULTILINE)[1])
    rows = [row.split(" ", 2) for row in path.read_text().splitlines()]
    path.unlink()
    return [(int(address, 16), int(address, 16) + int(size, 16), title) for address, size, title in rows]


@contextlib.contextmanager
def waiting(*command, **options):
    """The program, once it has printed and is about to read."""
    Path("app.ln").write_text(WAITING)
    with start(*command, **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE), **options) as process:
        try:
            assert process.stdout.readline() == b"42\n"
            yield process
        finally:
            stop(process)


class TestCode:
    def test_instructions_stand_under_their_lines_with_names(self, either_lone):
        result = inside(either_lone, "code", "scale", "app.ln")
        assert (result.status, result.stderr, titles(result.stdout)) == (0, "42\n", ["scale (app.ln:4)"])
        usual, slow = result.stdout.split("slow paths:\n")
        fifth, sixth = usual.split("app.ln:5  (set m (helper n))\n")[1].split("app.ln:6  (+ m rate)))\n")
        assert re.search(r" call .*; .*\(helper n\)$", fifth, re.MULTILINE)
        assert re.search(r" mov .*; rate$.* add .* jo .*; \(\+ m rate\)$.* ret$", sixth, re.MULTILINE | re.DOTALL)
        assert re.search(r" call .*; .*slow_add.*\(\+ m rate\)$", slow, re.MULTILINE)

    def test_objdump_finds_the_same_instructions_in_the_bytes(self, lone):
        usual = inside(lone, "code", "scale", "app.ln").stdout.split("slow paths:")[0]
        rows = re.findall(r"^  [0-9a-f]{8}  ([0-9a-f]+) +(\w+)", usual, re.MULTILINE)
        Path("code").write_bytes(bytes.fromhex("".join(code for code, _ in rows)))
        command = ["objdump", "-D", "-b", "binary", "-m", "i386:x86-64", "-M", "intel", "--no-show-raw-insn", "code"]
        decoded = re.findall(r"^ +[0-9a-f]+:\t(\w+)", subprocess.check_output(command, text=True), re.MULTILINE)
        assert len(decoded) > 10
        assert [mnemonic for _, mnemonic in rows] == decoded

    @pytest.mark.parametrize(
        ("arguments", "expected"),
        [
            (["app.ln:3", "app.ln"], ["helper (app.ln:3)"]),
            (["app.ln", "--strict", "./app.ln"], ["scale (./app.ln:4)", "helper (./app.ln:3)"]),
            (["lambda", "-e", "((lambda () 1))"], ["lambda (-e:1)"]),
            (["on-main", "app.ln"], ["on-main (prelude)"]),
        ],
    )
    def test_what_can_be_asked_for(self, lone, arguments, expected):
        found = titles(inside(lone, "code", *arguments).stdout)
        assert [title for title in found if title != "lambda (prelude)"] == expected

    def test_a_failing_program_still_shows_its_code(self, lone):
        result = inside(lone, "code", "f", "-e", "(set f (lambda () (+ 1 'a))) (f)")
        assert (result.status, titles(result.stdout), "type-error" in result.stderr) == (255, ["f (-e:1)"], True)

    def test_refusals(self, lone):
        never = "inside: nothing was compiled for f; a function is compiled at its first call\n"
        assert inside(lone, "code", "f", "-e", "(set f (lambda () 1))") == (1, "", never)
        assert inside("absent", "map") == (
            1,
            "",
            "inside: absent.names: No such file or directory; run build.py first\n",
        )
        assert inside(lone, "--pid", str(os.getpid()), "map", "app.ln").status == 2
        with waiting("/bin/sh", "-c", "echo 42; read line") as shell:
            result = attached(lone, shell, "map")
            assert (result.status, "build" in result.stderr) == (1, True)


class TestMap:
    def test_freed_code_keeps_its_name_and_its_addresses(self, lone):
        source = "".join(f"(set f{n} (lambda () {n})) (f{n}) (set f{n}) (collect-garbage)\n" for n in range(5))
        rows = taken_map(inside(lone, "map", "-e", source).stderr)
        assert [title for *_, title in rows if re.match(r"f\d", title)] == [f"f{n} (-e:{n + 1})" for n in range(5)]
        assert all(before[0] < before[1] <= after[0] for before, after in pairwise(rows))

    def test_the_program_may_become_another(self, lone):
        source = """(import (linux system-call)) (system-call 'execve "/bin/sh" ["sh" "-c" "exit 7"] [])"""
        result = inside(lone, "map", "-e", source)
        assert (result.status, taken_map(result.stderr)[0][2]) == (7, "on-main (prelude)")

    def test_ctrl_c_still_leaves_a_map(self, lone):
        with waiting(*INSIDE, "--lone", lone, "map", "app.ln", environment=ENVIRONMENT) as process:
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(SECONDS) == 128 + signal.SIGINT
            assert "scale (app.ln:4)" in [title for *_, title in taken_map(process.stderr.read().decode())]

    def test_a_running_embedded_program_is_read_and_carries_on(self, lone):
        Path("app.ln").write_text(WAITING)
        embed("app", "app.ln", runtime=lone)
        with waiting("./app") as app:
            rows = taken_map(attached(lone, app, "map").stderr)
            listing = attached(lone, app, "code", "scale").stdout
            (address,) = (address for address, _, title in rows if title == "scale (app.ln:4)")
            assert f"\n  {address:x}  " in listing
            assert (app.communicate(b"x", SECONDS), app.returncode) == ((b"3\n", b""), 0)

    def test_perf_names_the_busy_function(self, lone):
        record = ["perf", "record", "--no-buildid-cache", "-e", "cpu-clock:u", "-o", "samples"]
        if subprocess.run([*record, "true"], capture_output=True).returncode:
            pytest.skip("this kernel does not let perf take samples")
        source = "(set spin (lambda (n) (when (< 0 n) (spin (- n 1))))) (spin 300000000)"
        command = [*record, *INSIDE, "--lone", lone, "map", "-e", source]
        done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=6 * SECONDS)
        try:
            report = ["perf", "report", "-i", "samples", "--stdio", "-q", "--comms", "lone.debug", "--sort", "symbol"]
            busiest = subprocess.check_output(report, text=True, timeout=6 * SECONDS).strip().splitlines()[0]
        finally:
            taken_map(done.stderr)
        assert "[.] spin (-e:1)" in busiest
