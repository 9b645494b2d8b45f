"""cat.ln, wc.ln and ls.ln against the coreutils that they imitate."""

import os
import random
import signal
import socket
import subprocess

import pytest

from tests.harness import ROOT, SECONDS, library_environment, run, start

ENVIRONMENT = library_environment(LC_ALL="C", TZ="UTC")
TEXTS = {
    "plain": b"one two\nthree\n",
    "empty": b"",
    "unfinished": b"  a\tb\v\fc",
    "windows": b"\xef\xbb\xbfa b\r\n\r\nc\r\n",
    "large": b"some words, of which one straddles each read\n" * 10_000,
    "-dash": "añb z\n".encode(),
}
BINARY = random.Random(1).randbytes(300_000)


@pytest.fixture
def folder(tmp_path):
    for name, data in (TEXTS | {"binary": BINARY}).items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


@pytest.fixture
def both(lone, folder):
    """Run our tool and the real one, which may need more flags to do the same."""

    def both(tool, *arguments, real_flags=(), stdin=b""):
        options = {"cwd": folder, "environment": ENVIRONMENT}
        ours = run(lone, stdin, "--strict", ROOT / f"examples/{tool}.ln", *arguments, **options)
        return ours, run(tool, stdin, *real_flags, *arguments, **options)

    return both


def fields(result):
    return result.status, [line.split() for line in result.stdout.split("\n")]


@pytest.mark.parametrize(
    "arguments", [(), ("--", *TEXTS, "binary"), ("plain", "-", "plain", "-"), ("plain", "missing", ".", "windows")]
)
def test_cat(both, arguments):
    ours, real = both("cat", *arguments, stdin=BINARY)
    assert ours == real


def test_cat_passes_each_piece_on_at_once_and_ends_quietly_with_its_reader(lone):
    with start(lone, ROOT / "examples/cat.ln", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as cat:
        cat.stdin.write(b"no line feed")
        assert cat.stdout.read(100) == b"no line feed"
        cat.stdout.close()
        cat.stdin.write(b"more")
        assert cat.wait(SECONDS) == -signal.SIGPIPE


@pytest.mark.parametrize("name", ["plain", "large"])
def test_cat_reports_a_full_disk(lone, folder, name):
    with open("/dev/full", "wb") as full:
        result = run(lone, "", ROOT / "examples/cat.ln", name, cwd=folder, stdout=full)
    assert result.status != 0
    assert result.stderr.count("\n") in range(1, 10)


def test_cat_does_not_feed_a_file_to_itself(lone, folder):
    with (folder / "plain").open("ab") as end:
        limited = ("-c", 'ulimit -f 100; exec "$@"', "sh", lone, ROOT / "examples/cat.ln", "plain")
        result = run("sh", "", *limited, cwd=folder, stdout=end)
    assert (result.status, result.stderr) == (1, "cat: plain: input file is output file\n")
    assert (folder / "plain").read_bytes() == TEXTS["plain"]


@pytest.mark.parametrize(
    "arguments", [(), ("--", *TEXTS), ("-cl", "plain"), ("--words", "-", "large"), ("plain", "missing")]
)
def test_wc(both, arguments):
    ours, real = both("wc", *arguments, stdin=TEXTS["large"])
    assert fields(ours) == fields(real)
    assert ours.stderr == real.stderr


def test_wc_gives_a_single_count_bare(both):
    ours, real = both("wc", "-l", stdin=TEXTS["plain"])
    assert ours == real


def test_wc_counts_any_bytes(both):
    # GNU wc's words in binary data depend on its version and the locale.
    ours, _ = both("wc", stdin=BINARY)
    assert list(map(int, ours.stdout.split())) == [BINARY.count(b"\n"), len(BINARY.split()), len(BINARY)]


@pytest.fixture
def tree(folder, monkeypatch):
    monkeypatch.chdir(folder)
    os.makedirs("inner/empty")
    for name in (b".hidden", b"Zebra", b"with space", b"\xff\xfe", "é".encode(), b"+early"):
        os.close(os.open(b"inner/" + name, os.O_CREAT))
    os.symlink("inner", "link")
    os.symlink("nowhere", "broken")
    os.mkfifo("pipe")
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("socket")
    for name, mode in {"plain": 0o7777, "empty": 0o7000, "large": 0o421}.items():
        os.chmod(name, mode)
    os.utime("plain", (0, 951827696.9))


LISTINGS = [(), ("-a", "inner"), ("link",), ("broken",), ("inner", "plain", "inner/empty", "empty"), ("inner", "gone")]


@pytest.mark.usefixtures("tree")
@pytest.mark.parametrize("arguments", LISTINGS)
def test_ls(both, arguments):
    ours, real = both("ls", *arguments)
    assert ours[:2] == real[:2]
    assert ours.stderr == ("ls: gone: No such file or directory\n" if "gone" in arguments else "")


@pytest.mark.usefixtures("tree")
@pytest.mark.parametrize("arguments", LISTINGS)
def test_ls_long(both, arguments):
    ours, real = both("ls", "-l", *arguments, real_flags=("-n", "--time-style=long-iso"))
    status, rows = fields(real)
    # GNU marks a security context or an access list after the permissions.
    expected = [[row[0].rstrip(".+"), *row[1:]] if len(row) > 1 else row for row in rows if row[:1] != ["total"]]
    assert fields(ours) == (status, expected)


@pytest.mark.parametrize("tool", ["cat", "wc", "ls"])
def test_an_unknown_flag_is_refused(lone, tool):
    result = run(lone, "", ROOT / f"examples/{tool}.ln", "-Y")
    assert (result.status, result.stdout) == (2, "")
    assert result.stderr.startswith(f"{tool}: unknown option -Y")
