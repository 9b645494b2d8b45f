"""Measure lone beside its peers, and hold the results against the project's targets."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from bench import data, footprint, places, report, speed, web
from bench.figures import Figure
from bench.processes import BenchmarkError
from bench.runtimes import PEERS, Runtime, lone_at

Measure = Callable[[Runtime, int], Iterator[Figure]]  # given lone and the number of rounds

PROGRAMS = {program.name: program for program in speed.SUITE}
FOOTPRINT: dict[str, Measure] = {
    "start-up": footprint.start_up,
    "resume": footprint.resume,
    "definitions": footprint.definitions,
    "pauses": footprint.pauses,
    "memory": footprint.memory,
}
LIBRARY: dict[str, Measure] = {
    "httpd": web.throughput,
    "httpd-memory": web.soak,
    "httpd-idle": web.idle,
    "brc": data.brc,
    "json": data.parse_json,
}
MEASURES = FOOTPRINT | LIBRARY
GROUPS = {"speed": list(PROGRAMS), "footprint": list(FOOTPRINT), "library": list(LIBRARY)}


def parse_options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog=" ".join(f"Group {group}: {', '.join(names)}." for group, names in GROUPS.items()),
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a benchmark or a group (default: speed footprint)")
    add("--binary", type=Path, default=places.BINARY, metavar="PATH", help="the lone to measure (default: build/lone)")
    add("--peers", nargs="+", choices=PEERS, default=list(PEERS), help="for the speed suite (default: all)")
    add("--repeat", type=int, default=3, metavar="N", help="keep the best of N runs (default: 3)")
    add("--chart", action="store_true", help="draw the speed suite as docs/speed.svg")
    options = parser.parse_args(arguments)

    named = [name for word in options.names or ("speed", "footprint") for name in GROUPS.get(word, [word])]
    options.names = list(dict.fromkeys(named))
    if unknown := [name for name in options.names if name not in PROGRAMS and name not in MEASURES]:
        parser.error(f"no benchmark is called {unknown[0]}; --help lists them")
    if options.repeat < 1:
        parser.error("--repeat must be at least 1")
    if options.chart and not set(PROGRAMS) <= set(options.names):
        parser.error("--chart needs the whole speed suite")
    if not (options.binary.is_file() and os.access(options.binary, os.X_OK)):
        parser.error(f"{options.binary} is not an executable; run `python build.py`, or give --binary")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    """A missed target is a result. Only a benchmark that could not be measured makes the status 1."""
    options = parse_options(arguments)
    lone = lone_at(options.binary.resolve())
    runtimes = [lone, *(peer for name, peer in PEERS.items() if name in options.peers)]
    times: dict[speed.Program, dict[str, float]] = {}
    figures: list[Figure] = []
    status = 0

    errors = Console(stderr=True)
    columns = TextColumn("{task.description:14}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=errors, transient=True, refresh_per_second=2) as progress:
        task = progress.add_task("", total=len(options.names))
        for name in options.names:
            progress.update(task, description=name, refresh=True)
            try:
                if name in PROGRAMS:
                    times[PROGRAMS[name]] = speed.time_program(PROGRAMS[name], runtimes, options.repeat)
                else:
                    figures.extend(MEASURES[name](lone, options.repeat))
            except BenchmarkError as error:
                errors.out(f"{name}: {error}", highlight=False)
                status = 1
            progress.advance(task)

    # A row that wrapped would no longer be Markdown.
    console = Console(width=None if sys.stdout.isatty() else 200, highlight=False)
    console.print(f"{report.machine()}; best of {options.repeat}. A ratio is lone's figure over the peer's.")
    if times:
        console.print(report.times_table(times))
    if figures := speed.summarise(times) + figures:
        console.print(report.figures_table(figures))
    if options.chart and len(times) < len(PROGRAMS):
        errors.out("the chart was not drawn, as a program failed")
    elif options.chart:
        from bench import chart  # matplotlib takes a second to import

        chart.draw(times, report.machine(), places.CHART)
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
