"""The README's chart: lone's time over each peer's. The same times give the same bytes."""

import math
from pathlib import Path
from statistics import geometric_mean

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.speed import Times, peers_in, ratios

FASTER, SLOWER, INK, RULE = "#2b7bba", "#d9772b", "#24292f", "#e4e7eb"


def draw_panel(axes: Axes, peer: str, rows: list[float], octaves: range) -> None:
    """Bars grow from 1 along a logarithmic axis, so that half and double the time look alike."""
    lengths = [math.log2(ratio) for ratio in rows]
    places = [*range(len(rows) - 1), len(rows) - 0.5]  # the mean stands apart
    bars = axes.barh(places, lengths, height=0.7, color=[SLOWER if ratio > 1 else FASTER for ratio in rows])
    labels = axes.bar_label(bars, [f"{ratio:.2f}" for ratio in rows], padding=3, fontsize=8)
    labels[-1].set_fontweight("bold")
    axes.axvline(0, color=INK, linewidth=0.8)
    ticks = [octave for octave in octaves if len(octaves) < 8 or octave % 2 == 0]
    axes.set_xticks(ticks, [f"1/{2**-octave}" if octave < 0 else str(2**octave) for octave in ticks], fontsize=8)
    margin = len(octaves) / 6  # room for the labels
    axes.set_xlim(octaves[0] - margin, octaves[-1] + margin)
    axes.set_ylim(places[-1] + 0.8, -0.8)
    axes.set_yticks(places)
    axes.set_title(peer, fontweight="bold", fontsize=10)
    axes.grid(axis="x", color=RULE)
    axes.set_axisbelow(True)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def draw(times: Times, machine: str, path: Path) -> None:
    columns = {peer: list(ratios(times, peer).values()) for peer in peers_in(times)}
    logarithms = [math.log2(ratio) for column in columns.values() for ratio in column]
    octaves = range(math.floor(min(0, *logarithms)), math.ceil(max(0, *logarithms)) + 1)
    with matplotlib.style.context(["default", {"svg.hashsalt": "lone", "font.size": 9, "text.color": INK}]):
        figure = Figure(figsize=(max(7, 1.5 + 2.2 * len(columns)), 1.5 + 0.23 * len(times)), layout="constrained")
        panels = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
        for axes, (peer, column) in zip(panels, columns.items(), strict=True):
            draw_panel(axes, peer, [*column, geometric_mean(column)], octaves)
        panels[0].set_yticklabels([*(program.name for program in times), "geometric mean"])[-1].set_fontweight("bold")
        figure.suptitle("lone's CPU time over each peer's: below 1, lone is faster", fontsize=12)
        figure.supxlabel(machine, fontsize=8)
        figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)
