"""Rivals print the same, at small sizes. Nothing here is timed."""

import pytest

from bench import data, footprint, web
from bench.places import PROBES, PROGRAMS
from bench.processes import run
from bench.runtimes import LUA, PEERS, lone_at
from bench.speed import SUITE
from bench.timing import race

each_program = pytest.mark.parametrize("program", SUITE, ids=lambda program: program.name)


def output(runtime, stem, *arguments):
    return run(runtime.command(stem, *arguments), seconds=20).output


def test_every_file_belongs_to_a_program_of_the_suite():
    assert {path.name.split(".")[0] for path in PROGRAMS.iterdir()} == {program.name for program in SUITE}


@each_program
def test_peers_agree_on_a_result_that_depends_on_the_size(program):
    (small,) = {output(peer, PROGRAMS / program.name, program.small) for peer in PEERS.values()}
    assert small != output(LUA, PROGRAMS / program.name, program.small * 3 // 2)


@each_program
def test_lone_agrees_with_lua(either_lone, program):
    stem = PROGRAMS / program.name
    assert output(lone_at(either_lone), stem, program.small) == output(LUA, stem, program.small)


def test_lone_agrees_with_lua_on_the_footprint_scripts(lone, tmp_path):
    footprint.write_definitions(tmp_path / "definitions", 50)
    for stem in (tmp_path / "definitions", PROBES / "hello"):
        assert output(lone_at(lone), stem) == output(LUA, stem) != ""


def test_lone_holds_the_live_data_that_the_probes_ask_for(lone):
    size = 2 << 20
    pauses = footprint.read_pauses(output(lone_at(lone), PROBES / "pauses", size, 2_000_000))
    assert size <= pauses.live < 1.5 * size
    assert size <= int(output(lone_at(lone), PROBES / "turnover", size)) < 1.5 * size


def test_awk_summarises_stations(tmp_path):
    path = tmp_path / "rows.txt"
    path.write_text("Zu;1.0\nÜr;-0.5\nBa;2.0\nZu;-3.0\nZu;8.0\n", encoding="utf-8")
    command = data.brc_rivals(lone_at(tmp_path), path)["mawk"]
    assert run(command).output == "{Ba=2.0/2.0/2.0, Zu=-3.0/2.0/8.0, Ür=-0.5/-0.5/-0.5}\n"


def test_lone_agrees_with_mawk(lone, tmp_path):
    path = tmp_path / "rows.txt"
    path.write_bytes(data.measurements(2000))
    ours, theirs = (run(command).output for command in data.brc_rivals(lone_at(lone), path).values())
    assert data.summaries_agree(ours, theirs)


def test_lone_agrees_with_python_on_json(lone, tmp_path):
    path = tmp_path / "records.json"
    path.write_bytes(data.document(20))
    assert set(race(data.json_rivals(lone_at(lone), path, 2), 1)) == {"lone", "Python"}


def test_nginx_serves_the_site_and_holds_connections():
    with web.site() as folder, web.nginx(folder) as server:
        assert web.hold_idle(server, 20, 0) == 20


def test_lone_serves_the_site_and_holds_connections(lone):
    with web.site() as folder, web.httpd(lone_at(lone), folder) as server:
        assert web.hold_idle(server, 20, 0) == 20
