"""The programs of the speed suite, and the ratios drawn from their times."""

from collections.abc import Mapping, Sequence
from statistics import geometric_mean
from typing import NamedTuple

from bench.figures import Figure
from bench.places import PROGRAMS
from bench.runtimes import CHEZ, LONE, LUA, LUAJIT, Runtime
from bench.timing import race, without_start_up


class Program(NamedTuple):
    """Twins in bench/programs, which take a size as their one argument."""

    name: str
    size: int  # 0.1 to 0.4 s under LuaJIT
    small: int  # reaches all the code in next to no time
    floats: bool = False


SUITE = (
    Program("fib", 37, 10),
    Program("tak", 10, 2),
    Program("ackermann", 10, 2),
    Program("collatz", 300_000, 20),
    Program("digits", 5_000_000, 120),
    Program("queens", 12, 5),
    Program("allocate", 8_000_000, 250),
    Program("trees", 18, 6),
    Program("closures", 15_000, 3),
    Program("sieve", 900, 2),
    Program("matrix", 500, 6),
    Program("tally", 4_000_000, 500),
    Program("words", 1_500_000, 200),
    Program("pipeline", 2_500_000, 50),
    Program("signals", 4_000_000, 120),
    Program("continuations", 500_000, 10),
    Program("scan", 250_000, 40),
    Program("mandelbrot", 1200, 6, floats=True),
    Program("nbody", 700_000, 10, floats=True),
)

START_UP_ROUNDS = 5  # Chez takes as long to start as to run some programs, so one slow start would hide its work
MEAN_TARGETS = {LUAJIT.title: 0.60, CHEZ.title: 0.90}

Times = Mapping[Program, Mapping[str, float]]  # seconds, by the runtime's title


def time_program(program: Program, runtimes: Sequence[Runtime], rounds: int) -> dict[str, float]:
    """The small size stands for start-up, so that no runtime is charged for reading and compiling the source."""

    def at(size: int, rounds: int) -> dict[str, float]:
        return race({each.title: each.command(PROGRAMS / program.name, size) for each in runtimes}, rounds)

    start_up = at(program.small, max(rounds, START_UP_ROUNDS))
    return without_start_up(at(program.size, rounds), start_up)


def peers_in(times: Times) -> list[str]:
    return [title for title in next(iter(times.values()), {}) if title != LONE]


def ratios(times: Times, peer: str) -> dict[Program, float]:
    return {program: seconds[LONE] / seconds[peer] for program, seconds in times.items()}


def summarise(times: Times) -> list[Figure]:
    """A mean over part of the suite is given, but held to no target."""
    whole = len(times) == len(SUITE)
    peers = peers_in(times)
    figures = [
        Figure(
            f"time over {peer}, geometric mean",
            geometric_mean(ratios(times, peer).values()),
            at_most=MEAN_TARGETS.get(peer) if whole else None,
            detail=f"{len(times)} of {len(SUITE)} programs",
        )
        for peer in peers
    ]
    for peer, floats, what, target in (
        (LUAJIT.title, False, "worst program, floats aside", 1.5),
        (LUA.title, True, "worst float program", 0.7),
    ):
        chosen = {program: seconds for program, seconds in times.items() if program.floats == floats}
        if chosen and peer in peers:
            worst, ratio = max(ratios(chosen, peer).items(), key=lambda entry: entry[1])
            figures.append(Figure(f"time over {peer}, {what}", ratio, at_most=target, detail=worst.name))
    return figures
