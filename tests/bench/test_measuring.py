"""The harness measures the right process, and refuses a result that would mean nothing."""

import sys

import pytest

from bench import data, footprint, web
from bench.figures import MB
from bench.places import PROGRAMS
from bench.processes import BenchmarkError, Run, find_tool, run, run_for_memory
from bench.runtimes import LUA, LUAJIT
from bench.timing import race, without_start_up

WRK_REPORT = """Running 2s test @ http://127.0.0.1:8000/small.html
  1 threads and 64 connections
  241000 requests in 2.00s, 289.13MB read
{}Requests/sec: 120345.67
Transfer/sec:    144.38MB
"""


def shell(script):
    return ["/bin/sh", "-c", script]


@pytest.mark.parametrize("runner", [run, run_for_memory])
@pytest.mark.parametrize(
    ("command", "message"),
    [
        (shell("echo 1; exit 3"), "status 3"),
        (shell("kill -TERM $$"), "status -15"),
        (shell("echo 1; echo unbound >&2"), "\nunbound"),
        (["/nowhere/lone"], "cannot run /nowhere/lone"),
    ],
)
def test_a_failed_run_is_refused(runner, command, message):
    with pytest.raises(BenchmarkError, match=message):
        runner(command)


@pytest.mark.parametrize("runner", [run, run_for_memory])
def test_an_endless_run_is_ended(runner):
    with pytest.raises(BenchmarkError, match="did not end"):
        runner(shell("while :; do :; done"), seconds=0.1)


def test_a_missing_tool_is_named_with_its_package():
    with pytest.raises(BenchmarkError, match="package some-package"):
        find_tool("no-such-tool", "some-package")


def test_memory_is_the_commands_own_and_not_pythons():
    output, memory = run_for_memory(shell("echo done"))
    assert output == "done\n"
    assert 0 < memory.resident <= memory.peak < 5 * MB


def test_memory_that_was_given_back_counts_in_the_peak_alone():
    output, memory = run_for_memory([sys.executable, "-c", "b'x' * (64 << 20); print('y' * 200_000)"])
    assert output == "y" * 200_000 + "\n"
    assert memory.resident < 32 * MB
    assert memory.peak > 64 * MB


def test_rivals_take_turns_and_keep_their_best(monkeypatch):
    order, seconds = [], iter([3, 5, 1, 6, 2, 4])
    monkeypatch.setattr("bench.timing.run", lambda command: order.extend(command) or Run("same", next(seconds)))
    assert race({"one": ["a"], "other": ["b"]}, 3) == {"one": 1, "other": 4}
    assert order == list("ababab")


@pytest.mark.parametrize(("script", "message"), [("echo 2", "outputs differ"), (":", "other printed nothing")])
def test_rivals_must_print_the_same(script, message):
    with pytest.raises(BenchmarkError, match=message):
        race({"one": shell("echo 1"), "other": shell(script)}, 1)


def test_start_up_is_subtracted_and_must_leave_something():
    assert without_start_up({"a": 5, "b": 7}, {"a": 1, "b": 4}) == {"a": 4, "b": 3}
    with pytest.raises(BenchmarkError, match="too short"):
        without_start_up({"a": 1}, {"a": 1})


def test_lua_5_4_prefers_a_twin_of_its_own():
    assert LUA.command(PROGRAMS / "digits", 7)[-2:] == [PROGRAMS / "digits.54.lua", "7"]
    assert LUA.command(PROGRAMS / "fib")[-1] == PROGRAMS / "fib.lua"
    assert LUAJIT.command(PROGRAMS / "digits")[-1] == PROGRAMS / "digits.lua"


def test_pauses_are_those_of_the_churn_alone():
    output = "1000\n[ 0 0 0 7 ]\n[ 0 0 99 7 0 1 ]\n12345\n"
    assert footprint.read_pauses(output) == (4, 32, 12345, 100, 1000)
    assert footprint.pause_bound([0, 0, 98, 0, 0, 2], 99) == 32
    with pytest.raises(BenchmarkError, match="never ran"):
        footprint.read_pauses("1000\n[ 1 ]\n[ 1 ]\n5\n")


@pytest.mark.parametrize(
    ("other", "agree"),
    [
        ("{A=-1.0/0.0/2.0, B b=1.0/1.5/2.0}\n", True),
        ("{A=-1.0/-0.1/2.0, B b=1.0/1.5/2.0}\n", True),
        ("{A=-1.0/0.2/2.0, B b=1.0/1.5/2.0}\n", False),
        ("{A=-1.1/0.0/2.0, B b=1.0/1.5/2.0}\n", False),
        ("{B b=1.0/1.5/2.0, A=-1.0/0.0/2.0}\n", False),
        ("{A=-1.0/0.0/2.0}\n", False),
        ("{}\n", False),
    ],
)
def test_summaries_may_differ_only_in_rounding_a_mean(other, agree):
    assert data.summaries_agree("{A=-1.0/0.0/2.0, B b=1.0/1.5/2.0}\n", other) == agree


def test_a_load_counts_only_if_every_request_succeeded():
    assert web.read_wrk(WRK_REPORT.format("")) == (241000, 120345.67)
    for trouble in ("Socket errors: connect 0, read 3, write 0, timeout 0", "Non-2xx or 3xx responses: 9"):
        with pytest.raises(BenchmarkError, match=trouble):
            web.read_wrk(WRK_REPORT.format(f"  {trouble}\n"))


def python_server(port, folder):
    """It speaks HTTP/1.0, and so closes each connection after one response."""
    return [sys.executable, "-m", "http.server", "-b", web.LOOPBACK, "-d", folder, str(port)]


def test_connections_that_the_server_closed_do_not_count_as_held():
    port = web.free_port()
    with web.site() as folder, web.serving(python_server(port, folder), port) as server:
        assert web.hold_idle(server, 5, 0) == 0


def test_a_server_that_sends_other_bytes_is_refused():
    port = web.free_port()
    with web.site() as folder, pytest.raises(BenchmarkError, match=f"did not send {web.LARGE}"):
        (folder / web.LARGE).write_bytes(web.content(web.LARGE)[:-1])
        with web.serving(python_server(port, folder), port):
            pass
