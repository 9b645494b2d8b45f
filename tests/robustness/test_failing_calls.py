"""Each system call that a program makes fails in turn. It then gives its usual result, or a message and a status."""

import re
from collections import Counter, defaultdict

import pytest

import embed
from tests.harness import ROOT, run
from tests.robustness.sample import OUTPUT, PROGRAM, traced, write_sample

# strace would skip these, but the kernel never does.
CANNOT_FAIL = {"execve", "exit_group", "close", "getpid", "rt_sigprocmask", "rt_sigaction"}
NEED_MEMORY = {"mmap", "mremap", "mprotect", "munmap", "madvise"}


@pytest.fixture
def folder(tmp_path):
    return write_sample(tmp_path)


def embedded(lone, folder):
    embed.embed(folder / "app", folder / "main.ln", runtime=lone)
    return ["./app"]


def saving(lone, folder):
    (folder / "save.ln").write_text(f'(import (lone) (snapshot)) (unless (save-snapshot "saved") (exit)) {PROGRAM}')
    return [lone, "save.ln"]


def resumed(lone, folder):
    assert run(lone, "", *saving(lone, folder)[1:], cwd=folder) == (0, "", "")
    return ["./saved"]


def example(name, *arguments):
    return lambda lone, folder: [lone, ROOT / "examples" / f"{name}.ln", *arguments]


COMMANDS = {
    "standard input": lambda lone, folder: [lone],
    "script": lambda lone, folder: [lone, "main.ln"],
    "embedded": embedded,
    "saving a snapshot": saving,
    "resuming a snapshot": resumed,
    "cat": example("cat", "m.ln", "-"),
    "wc": example("wc", "m.ln"),
    "ls": example("ls", "-l", "m.ln", ROOT / "examples"),
    "init": example("init", "/bin/echo", "child"),
}
PRINT_THE_SAMPLE = ["standard input", "script", "embedded", "resuming a snapshot"]


def turns(trace, most):
    """(call, which one of its name), for up to `most` of each sort. The first argument's start tells sorts apart."""
    counts, sorts = Counter(), defaultdict(list)
    for call, argument in re.findall(r"^(\w+)\(([^,)]{0,4})", trace, re.MULTILINE):
        counts[call] += 1
        if call not in CANNOT_FAIL:
            sorts[call, argument].append((call, counts[call]))
    return [turn for sort in sorts.values() for turn in sort[:: -len(sort) // most]]


@pytest.mark.parametrize(
    ("name", "most"),
    [
        *((name, 2) for name in PRINT_THE_SAMPLE),
        *(pytest.param(name, 1000 if name in PRINT_THE_SAMPLE else 40, marks=pytest.mark.long) for name in COMMANDS),
    ],
)
def test_each_call_fails_in_turn(lone, folder, name, most):
    command = COMMANDS[name](lone, folder)
    usual, trace = traced(command, folder)
    assert (usual.status, usual.stderr) == (0, "")
    assert name not in PRINT_THE_SAMPLE or usual.stdout == OUTPUT
    faults = []
    for call, turn in turns(trace, most):
        error = "ENOMEM" if call in NEED_MEMORY else "EIO"
        result, injected = traced(command, folder, "-e", f"inject={call}:error={error}:when={turn}")
        assert "INJECTED" in injected or turn > 1
        intact = name not in PRINT_THE_SAMPLE or OUTPUT.startswith(result.stdout)
        if result != usual and not (result.status > 0 and result.stderr and intact):
            faults.append((call, turn, result))
    assert faults == []


def test_executable_memory_denied(lone, folder):
    result, _ = traced([lone], folder, "-e", "inject=mprotect:error=EACCES")
    assert (result.status, result.stderr) == (255, "lone: executable memory denied\n")


@pytest.mark.parametrize("turn", range(1, 6))
def test_all_memory_is_refused_from_some_point_on(lone, folder, turn):
    result, _ = traced([lone], folder, "-e", f"inject=mmap,mremap:error=ENOMEM:when={turn}+")
    assert (result.status, result.stderr) == (255, "lone: out of memory\n")
    assert OUTPUT.startswith(result.stdout)


@pytest.mark.parametrize("call", ["read", "write"])
@pytest.mark.parametrize("error", ["EINTR", "EAGAIN"])
def test_interrupted_calls_are_tried_again(lone, folder, call, error):
    result, trace = traced([lone], folder, "-e", f"inject={call}:error={error}:when=1+2")
    assert "INJECTED" in trace
    assert result == (0, OUTPUT, "")
