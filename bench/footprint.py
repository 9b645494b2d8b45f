"""What lone costs beside raw speed: starting, loading, pausing and memory."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import NamedTuple

from bench.figures import KB, MB, Figure
from bench.places import PROBES, PROGRAMS
from bench.processes import BenchmarkError, run, run_for_memory
from bench.runtimes import LONE, LUA, Runtime
from bench.timing import race

DEFINITIONS = 10_000
ALLOCATING_STEPS = 50_000_000
LIVE_BYTES = 100 * MB
CHURN_STEPS = 20_000_000


def over_lua(what: str, lone: Runtime, stem: Path, rounds: int, target: float) -> Figure:
    seconds = race({each.title: each.command(stem) for each in (lone, LUA)}, rounds)
    detail = f"{seconds[LONE] * 1000:.2f} ms against {seconds[LUA.title] * 1000:.2f}"
    return Figure(f"{what}, over {LUA.title}", seconds[LONE] / seconds[LUA.title], at_most=target, detail=detail)


def start_up(lone: Runtime, rounds: int) -> Iterator[Figure]:
    yield over_lua("start-up of a one-line script", lone, PROBES / "hello", 100 * rounds, 0.45)
    _, memory = run_for_memory(lone.command(PROBES / "hello"))
    yield Figure("resident memory of that script", memory.peak / KB, "KB", at_most=600)


def resume(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        snapshot = Path(folder, "snapshot")
        run([*lone.command(PROBES / "resume"), snapshot])
        seconds = race({"start": lone.command(PROBES / "hello"), "resume": [snapshot]}, 100 * rounds)
    detail = f"{seconds['resume'] * 1000:.2f} ms against {seconds['start'] * 1000:.2f}"
    ratio = seconds["resume"] / seconds["start"]
    yield Figure("resuming a snapshot, over that start", ratio, at_most=1.5, detail=detail)


def write_definitions(stem: Path, count: int) -> None:
    """Twins that define `count` different functions, then call each once."""
    lisp = ["(import (lone lambda if print set) (math + - * <))", "(set total 0)"]
    lisp += [f"(set f{i} (lambda (x) (if (< x {i}) (+ (* x 3) {i}) (- x {i}))))" for i in range(count)]
    lisp += [f"(set total (f{i} total))" for i in range(count)]
    stem.with_suffix(".ln").write_text("\n".join([*lisp, "(print total)\n"]))
    lua = ["total = 0"]
    lua += [f"function f{i}(x) if x < {i} then return x * 3 + {i} else return x - {i} end end" for i in range(count)]
    lua += [f"total = f{i}(total)" for i in range(count)]
    stem.with_suffix(".lua").write_text("\n".join([*lua, "print(total)\n"]))


def definitions(lone: Runtime, rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        stem = Path(folder, "definitions")
        write_definitions(stem, DEFINITIONS)
        yield over_lua(f"defining {DEFINITIONS:,} functions and calling each", lone, stem, 3 * rounds, 3)


def numbers_by_line(output: str) -> list[list[int]]:
    return [[int(digits) for digits in re.findall(r"\d+", line)] for line in output.splitlines()]


def pause_bound(histogram: Sequence[int], percent: int) -> int:
    """The microseconds that this share of the pauses stayed under. Element i counts those just under 2^i."""
    if not any(histogram):
        raise BenchmarkError("the collector never ran")
    return next(1 << i for i, count in enumerate(accumulate(histogram)) if 100 * count >= percent * sum(histogram))


class Pauses(NamedTuple):
    """In microseconds, ordered so that the least is the best."""

    most_under: int
    all_under: int
    longest_ever: int
    collections: int
    live: int


def read_pauses(output: str) -> Pauses:
    (live,), before, after, (longest,) = numbers_by_line(output)
    churn = [late - early for early, late in zip_longest(before, after, fillvalue=0)]
    return Pauses(pause_bound(churn, 99), pause_bound(churn, 100), longest, sum(churn), live)


def pauses(lone: Runtime, rounds: int) -> Iterator[Figure]:
    command = lone.command(PROBES / "pauses", LIVE_BYTES, CHURN_STEPS)
    best = min(read_pauses(run(command).output) for _ in range(rounds))
    detail = f"{best.collections:,} pauses beside {best.live / MB:.0f} MB"
    yield Figure("99% of pauses while churning are under", best.most_under / 1000, "ms", at_most=1, detail=detail)
    yield Figure("all of them are under", best.all_under / 1000, "ms")
    yield Figure("longest pause, full collections included", best.longest_ever / 1000, "ms")


def memory(lone: Runtime, rounds: int) -> Iterator[Figure]:
    output, loop = run_for_memory(lone.command(PROGRAMS / "allocate", ALLOCATING_STEPS))
    if output != f"{ALLOCATING_STEPS * (ALLOCATING_STEPS + 1) // 2}\n":
        raise BenchmarkError(f"the allocating loop printed the wrong sum, {output!r}")
    yield Figure(f"peak memory of {ALLOCATING_STEPS:,} allocating steps", loop.peak / MB, "MB", at_most=8)

    output, heap = run_for_memory(lone.command(PROBES / "turnover", LIVE_BYTES))
    live = int(output)
    detail = f"{heap.peak / MB:.0f} MB over {live / MB:.0f}"
    yield Figure("peak memory over live data", heap.peak / live, at_most=3, detail=detail)
    detail = f"{heap.resident / MB:.1f} MB"
    yield Figure("memory kept once it is dead, over that data", heap.resident / live, at_most=0.1, detail=detail)
