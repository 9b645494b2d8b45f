"""The library at work on data: examples/brc.ln against mawk, and `json` against Python's."""

import json
import random
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.figures import MB, Figure
from bench.places import EXAMPLES, PROBES
from bench.processes import Command, find_tool, run_for_memory
from bench.runtimes import LONE, Runtime
from bench.timing import race, without_start_up

ROWS = 1_000_000
RECORDS = 5_000
PARSES = 20

SYLLABLES = ("ba", "dor", "el", "grad", "ka", "lin", "mé", "no", "port", "ri", "san", "to", "ür", "vik", "wa", "zu")
STATION = re.compile(r"([^=]+)=(-?\d+\.\d)/(-?\d+\.\d)/(-?\d+\.\d)")


def invent_word(chance: random.Random) -> str:
    return "".join(chance.choices(SYLLABLES, k=chance.randint(2, 5)))


def measurements(rows: int) -> bytes:
    """Temperatures at about 400 stations, as in the One Billion Row Challenge."""
    chance = random.Random(1)
    stations = [(invent_word(chance).capitalize(), chance.uniform(-10, 30)) for _ in range(420)]
    lines = (f"{name};{chance.gauss(mean, 10):.1f}\n" for name, mean in chance.choices(stations, k=rows))
    return "".join(lines).encode()


def read_summary(output: str) -> list[tuple[str, int, int, int]]:
    """Each station's name, least, mean and most, in tenths. Empty if any entry is malformed."""
    summary = []
    for entry in output.strip().removeprefix("{").removesuffix("}").split(", "):
        if not (found := STATION.fullmatch(entry)):
            return []
        least, mean, most = (int(number.replace(".", "")) for number in found.groups()[1:])
        summary.append((found[1], least, mean, most))
    return summary


def summaries_agree(one: str, other: str) -> bool:
    """A mean may be a tenth off: awk adds up floats, and rounds ties its own way."""
    ours, theirs = read_summary(one), read_summary(other)
    return 0 < len(ours) == len(theirs) and all(
        (a[0], a[1], a[3]) == (b[0], b[1], b[3]) and abs(a[2] - b[2]) <= 1 for a, b in zip(ours, theirs, strict=True)
    )


def brc_rivals(lone: Runtime, path: Path) -> dict[str, Command]:
    mawk: Command = [find_tool("mawk", "mawk"), "-f", PROBES / "stations.awk", path]
    return {LONE: lone.command(EXAMPLES / "brc", path), "mawk": mawk}


def brc(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "measurements.txt"), measurements(ROWS)
        path.write_bytes(rows)
        rivals = brc_rivals(lone, path)
        seconds = race(rivals, 2 * rounds, summaries_agree)
        detail = f"{seconds[LONE] * 1000:.0f} ms against {seconds['mawk'] * 1000:.0f}"
        yield Figure(f"brc.ln on {ROWS:,} rows, over mawk", seconds[LONE] / seconds["mawk"], at_most=0.5, detail=detail)

        _, short = run_for_memory(rivals[LONE])
        path.write_bytes(rows * 4)
        _, long = run_for_memory(rivals[LONE])
        detail = f"{long.peak / MB:.1f} MB against {short.peak / MB:.1f}"
        yield Figure("its memory on four times the rows, over that", long.peak / short.peak, at_most=1.1, detail=detail)


def document(records: int) -> bytes:
    """What a web API might send: objects of texts, integers, floats, literals and arrays, with a few escapes."""
    chance = random.Random(2)
    items = [
        {
            "id": chance.randrange(10**9),
            "name": invent_word(chance).capitalize(),
            "active": chance.random() < 0.5,
            "parent": chance.choice([None, chance.randrange(1000)]),
            "tags": [invent_word(chance) for _ in range(chance.randrange(4))],
            "place": {"latitude": round(chance.uniform(-90, 90), 5), "longitude": round(chance.uniform(-180, 180), 5)},
            "counts": [chance.randrange(1000) for _ in range(5)],
            "note": " ".join(invent_word(chance) for _ in range(8)) + chance.choice([".", ".", ".", '\n"quoted"']),
        }
        for _ in range(records)
    ]
    return json.dumps(items, ensure_ascii=False).encode()


def json_rivals(lone: Runtime, path: Path, parses: int) -> dict[str, Command]:
    python: Command = [sys.executable, PROBES / "parse_json.py", path, str(parses)]
    return {LONE: lone.command(PROBES / "parse_json", path, parses), "Python": python}


def parse_json(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.json")
        size = path.write_bytes(document(RECORDS))
        start_up = race(json_rivals(lone, path, 0), rounds)
        seconds = without_start_up(race(json_rivals(lone, path, PARSES), rounds), start_up)
    ours, theirs = (size * PARSES / MB / seconds[name] for name in (LONE, "Python"))
    detail = f"{ours:.0f} MB/s against {theirs:.0f}"
    yield Figure("time to parse JSON, over Python's json", theirs / ours, at_most=1, detail=detail)
