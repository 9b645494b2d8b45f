"""Time rivals at one job, so that a noisy machine treats them alike."""

from collections.abc import Callable, Mapping

from bench.processes import BenchmarkError, Command, Run, run

Agreement = Callable[[str, str], bool]


def race(rivals: Mapping[str, Command], rounds: int, agree: Agreement = str.__eq__) -> dict[str, float]:
    """Give each rival's least CPU time. They take turns, and every run must print what the first did."""
    runs: dict[str, list[Run]] = {name: [] for name in rivals}
    first = next(iter(rivals))
    for _ in range(rounds):
        for name, command in rivals.items():
            runs[name].append(run(command))
            expected, got = runs[first][0].output, runs[name][-1].output
            if not got:
                raise BenchmarkError(f"{name} printed nothing")
            if not agree(expected, got):
                raise BenchmarkError(f"outputs differ: {first} printed {expected[:200]!r}, {name} {got[:200]!r}")
    return {name: min(each.seconds for each in own) for name, own in runs.items()}


def without_start_up(whole: Mapping[str, float], start_up: Mapping[str, float]) -> dict[str, float]:
    for name, seconds in whole.items():
        if seconds <= start_up[name]:
            raise BenchmarkError(f"{name}'s work was too short to tell from its start-up")
    return {name: seconds - start_up[name] for name, seconds in whole.items()}
