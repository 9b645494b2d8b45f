"""examples/brc.ln against exact arithmetic."""

import math
import random
from collections import defaultdict
from fractions import Fraction

import pytest

from tests.harness import ROOT, run

SCRIPT = ROOT / "examples/brc.ln"
ROWS = "Zürich;-0.1\nAbha;99.9\nZürich;0.0\nSt. John's;5.0\nAbha;-99.9\nAbha;1.0\n"
SUMMARY = "{Abha=-99.9/0.3/99.9, St. John's=5.0/5.0/5.0, Zürich=-0.1/0.0/0.0}\n"


def summary(rows):
    stations = defaultdict(list)
    for row in rows.splitlines():
        name, degrees = row.split(";")
        stations[name].append(int(degrees.replace(".", "")))
    entries = []
    for name, tenths in sorted(stations.items()):
        mean = math.floor(Fraction(sum(tenths), len(tenths)) + Fraction(1, 2))
        entries.append(f"{name}={min(tenths) / 10:.1f}/{mean / 10:.1f}/{max(tenths) / 10:.1f}")
    return "{" + ", ".join(entries) + "}\n"


@pytest.mark.parametrize("stations", [1, 400, 10_000])
def test_random_rows(lone, tmp_path, stations):
    chance = random.Random(stations)
    names = ["".join(chance.choices("abAé東", k=chance.randint(1, 30))) for _ in range(stations)]
    rows = "".join(f"{name};{chance.uniform(-99.9, 99.9):.1f}\n" for name in chance.choices(names, k=50_000))
    (tmp_path / "rows").write_text(rows, encoding="utf-8")
    assert run(lone, "", "--strict", SCRIPT, tmp_path / "rows") == (0, summary(rows), "")


@pytest.mark.parametrize(
    "saved",
    [
        ROWS,
        ROWS.rstrip(),
        "\ufeff" + ROWS,
        ROWS.replace("\n", "\r\n"),
        "\n" + ROWS.replace("\n", "\n \n"),
        ROWS.replace(";", " ; "),
        ROWS.replace(".0\n", "\n"),
    ],
)
def test_however_the_file_was_saved(either_lone, saved):
    assert run(either_lone, saved, "--strict", SCRIPT) == (0, SUMMARY, "")


def test_no_rows(lone):
    assert run(lone, "", SCRIPT) == (0, "{}\n", "")


@pytest.mark.parametrize(
    "row", ["Abha", "Abha;", "Abha;-", "Abha;1,5", "Abha;1.25", "Abha;1.x", "Abha;1.0;2.0", ";1.0"]
)
def test_a_bad_row_is_named(lone, row):
    result = run(lone, f"{ROWS}{row}\n{ROWS}", SCRIPT)
    assert (result.status, result.stdout) == (1, "")
    assert result.stderr.startswith("brc: <stdin>:7: expected a name")
    assert result.stderr.endswith(f'"{row}"\n')


def test_other_failures_are_named(lone, tmp_path):
    assert run(lone, b"a;1.0\n\xe9;1.0\n", SCRIPT) == (1, "", "brc: <stdin>:2: not valid UTF-8\n")
    assert run(lone, "a" * 70_000, SCRIPT) == (1, "", "brc: <stdin>:1: the line is longer than 65536 bytes\n")
    assert run(lone, "", SCRIPT, "absent", cwd=tmp_path) == (1, "", "brc: absent: No such file or directory\n")


def test_a_file_larger_than_memory(lone):
    assert run(lone, ROWS * 1_000_000, SCRIPT, address_space=48 << 20) == (0, SUMMARY, "")
