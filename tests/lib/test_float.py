"""The library's quick float conversions against Python's."""

import math
import random
from decimal import Decimal

import pytest

from tests.lib.lisp import printed

# Each spelling is read by `parse-number` and by `json`, and printed again.
CONVERT = """
(import (sequence for) (string parse-number words) (json parse) ((string shortest)))
(for (spelling (words "%s"))
  (let (x (parse-number spelling))
    (display (float-to-text x) " " (equal? x (parse spelling)) "\\n")))
"""


def edges():
    for x in [2.0**n for n in range(-300, 300)] + [float(f"1e{n}") for n in (*range(-30, 31), -250, 250, 308)]:
        yield from map(repr, (math.nextafter(x, 0), x, math.nextafter(x, math.inf)))
    yield from ("0.0", "-0.0", "5.684341886080802e-14", "9007199254740993.0", "0.3", "5e-324", "123456789012345678.0")


def some_spelling(chance):
    x = chance.uniform(-1, 1) * 10.0 ** chance.choice([chance.randint(-8, 20), chance.randint(-240, 240)])
    midpoint = (Decimal(x) + Decimal(math.nextafter(x, 0))) / 2
    rounded = f"{x:.{chance.randrange(20)}e}", f"{midpoint:.{chance.randint(15, 20)}e}"
    few_bits = chance.randrange(1 << 53) / 2 ** chance.randrange(8)
    return chance.choice([repr(x), *rounded, repr(few_bits)])


@pytest.mark.parametrize("count", [3000, pytest.param(200_000, marks=pytest.mark.long)])
def test_reading_and_printing_agree_with_python(lone, count):
    chance = random.Random(count)
    spellings = [*edges(), *(some_spelling(chance) for _ in range(count))]
    lines = printed(lone, CONVERT % " ".join(spellings), seconds=20 + count / 2000).splitlines()
    for spelling, line in zip(spellings, lines, strict=True):
        assert line.split() == [repr(float(spelling)), "true"], spelling
