"""Compare executables with the oracle on generated programs, and print each disagreement, minimised."""

import argparse
import itertools
import random
import sys
from collections import Counter
from functools import partial

from rich.progress import Progress

from tests.oracle.differential.compare import actual, disagrees, expected
from tests.oracle.differential.minimise import minimise
from tests.oracle.differential.programs import CHOICES, program


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.oracle.differential", description=__doc__)
    parser.add_argument("binaries", nargs="+")
    parser.add_argument("--count", type=int, default=100_000, help="how many programs to compare")
    parser.add_argument("--seed", type=int, default=0, help="the first program's seed; the others follow it")
    parser.add_argument("--failures", type=int, default=5, help="stop after this many disagreements")
    options = parser.parse_args()

    tally = Counter(agreed=0, disagreed=0, skipped=0)
    with Progress(transient=True) as progress:
        task = progress.add_task("comparing", total=options.count)
        for seed in itertools.count(options.seed):
            if tally["agreed"] + tally["disagreed"] == options.count or tally["disagreed"] == options.failures:
                break
            source = program(random.Random(seed).randbytes(CHOICES))
            if (verdict := expected(source)) is None:
                tally["skipped"] += 1
                continue
            wrong = next((binary for binary in options.binaries if actual(binary, source) != verdict), None)
            tally["disagreed" if wrong else "agreed"] += 1
            progress.advance(task)
            if wrong:
                source = minimise(source, partial(disagrees, wrong))
                print(f"; seed {seed}\n{source}; oracle: {expected(source)}\n; {wrong}: {actual(wrong, source)}\n")
    print(", ".join(f"{count} {outcome}" for outcome, count in tally.items()))
    return int(tally["disagreed"] > 0)


sys.exit(main())
