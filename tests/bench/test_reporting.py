"""From times to verdicts, tables and the chart; and the command line."""

import pytest

from bench import chart, speed
from bench.__main__ import GROUPS, main, parse_options
from bench.figures import Figure
from bench.places import ROOT
from bench.processes import BenchmarkError

ANY_BINARY = ["--binary", "/bin/true"]


def times(**lone_seconds):
    peers = {"LuaJIT": 2.0, "Chez Scheme": 1.0, "Lua 5.4": 4.0}
    return {program: {"lone": lone_seconds.get(program.name, 1.0), **peers} for program in speed.SUITE}


@pytest.mark.parametrize(
    ("target", "met"),
    [({"at_most": 2}, True), ({"at_most": 1}, False), ({"at_least": 2}, True), ({"at_least": 3}, False), ({}, None)],
)
def test_verdict(target, met):
    assert Figure("anything", 2, **target).met is met


def test_means_are_geometric_and_floats_have_their_own_worst():
    figures = speed.summarise(times(fib=4, tak=1 / 4, nbody=8, sieve=1 / 8))
    assert [figure.value for figure in figures] == pytest.approx([0.5, 1, 0.25, 2, 2])
    assert [figure.met for figure in figures] == [True, False, None, False, False]
    assert [figure.detail for figure in figures[-2:]] == ["fib", "nbody"]


def test_a_mean_over_part_of_the_suite_gets_no_verdict():
    mean, worst = speed.summarise({speed.SUITE[0]: {"lone": 1.0, "LuaJIT": 2.0}})
    assert (mean.value, mean.met, worst.met) == (0.5, None, True)


def test_the_chart_depends_on_the_times_alone(tmp_path):
    def drawn(times):
        chart.draw(times, "a machine", tmp_path / "speed.svg")
        return (tmp_path / "speed.svg").read_bytes()

    few = dict(list(times(fib=3).items())[:2])
    assert drawn(few) == drawn(few) != drawn(dict(list(times().items())[:2]))


def test_groups_expand_and_nothing_runs_twice():
    assert parse_options(ANY_BINARY).names == GROUPS["speed"] + GROUPS["footprint"]
    assert parse_options(["fib", "library", "json", *ANY_BINARY]).names == ["fib", *GROUPS["library"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fob"], "no benchmark is called fob"),
        (["--repeat", "0"], "at least 1"),
        (["fib", "--chart"], "whole speed suite"),
        (["--binary", "/nowhere"], "/nowhere is not an executable"),
    ],
)
def test_a_bad_command_line_is_refused(capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main([*ANY_BINARY, *arguments])
    assert message in capsys.readouterr().err


def test_one_failure_sets_the_status_and_loses_no_other_result(monkeypatch, capsys):
    def time_program(program, runtimes, rounds):
        if program.name == "fib":
            raise BenchmarkError("outputs differ")
        return {"lone": 0.1, "LuaJIT": 0.4}

    monkeypatch.setattr(speed, "time_program", time_program)
    assert main(["fib", "tak", *ANY_BINARY]) == 1
    printed = capsys.readouterr()
    assert "fib: outputs differ" in printed.err
    assert "|tak|100|400(0.25)|" in printed.out.replace(" ", "")
    assert main(["tak", *ANY_BINARY]) == 0


def test_the_manual_describes_every_benchmark():
    page = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    assert [name for names in GROUPS.values() for name in names if f"`{name}`" not in page] == []
