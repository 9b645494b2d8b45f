"""The results as Markdown tables, which read well on a terminal and can be pasted into the manual."""

import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path

from rich import box
from rich.table import Table

from bench.figures import Figure
from bench.runtimes import LONE
from bench.speed import Times, peers_in

VERDICTS = {True: "[green]met[/]", False: "[red]missed[/]", None: ""}


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Linux {platform.release()}"


def amount(value: float, unit: str) -> str:
    return f"{value:,.{0 if value >= 100 else 2}f} {unit}".strip()


def times_table(times: Times) -> Table:
    peers = peers_in(times)
    table = Table("program", box=box.MARKDOWN)
    for heading in (f"{LONE}, ms", *(f"{peer}, ms (ratio)" for peer in peers)):
        table.add_column(heading, justify="right")
    for program, seconds in times.items():
        cells = []
        for peer in peers:
            ratio = seconds[LONE] / seconds[peer]
            cells.append(f"{seconds[peer] * 1000:.0f} [{'red' if ratio > 1 else 'green'}]({ratio:.2f})[/]")
        table.add_row(program.name, f"{seconds[LONE] * 1000:.0f}", *cells)
    return table


def figures_table(figures: Iterable[Figure]) -> Table:
    table = Table("measure", "result", "target", "verdict", "detail", box=box.MARKDOWN)
    for figure in figures:
        bounds = (("≤", figure.at_most), ("≥", figure.at_least))
        target = "".join(f"{sign} {amount(bound, figure.unit)}" for sign, bound in bounds if bound is not None)
        table.add_row(figure.what, amount(figure.value, figure.unit), target, VERDICTS[figure.met], figure.detail)
    return table
