"""time against Python's datetime."""

import random
import time
from datetime import UTC, datetime, timedelta, timezone

from tests.harness import run

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
TRY = """
(import (lone) (math) (time))
(set try (lambda (time offset written)
  (display (to-iso time offset) " " ((to-date time offset) 'weekday) " ")
  (print (< (abs (- (from-iso written) time)) 5e-7))))
"""


def dates():
    chance = random.Random(1)
    for year in (2, 1600, 1900, 1969, 1970, 2000, 2024, 2100, 9998):
        for month in (1, 3):
            yield from (datetime(year, month, 1, tzinfo=UTC) + timedelta(seconds=step) for step in (-1, 0))
    for _ in range(1000):
        zone = timezone(timedelta(minutes=chance.randrange(-1439, 1440)))
        yield (EPOCH + timedelta(seconds=chance.randrange(-62 * 10**9, 253 * 10**9))).astimezone(zone)
        yield (EPOCH + timedelta(microseconds=chance.randrange(-(4 * 10**15), 4 * 10**15))).astimezone(zone)


def test_dates_are_written_and_read_as_python_does(lone):
    source, expected = [TRY], []
    for date in dates():
        seconds = date.timestamp() if date.microsecond else int(date.timestamp())
        source.append(f'(try {seconds} {int(date.utcoffset().total_seconds())} "{date.isoformat()}")')
        expected.append(f"{date.isoformat().replace('+00:00', 'Z')} {date.isoweekday()} true")
    assert run(lone, "\n".join(source), "--strict").stdout.splitlines() == expected


def test_the_clocks_are_pythons(lone):
    before = time.time(), time.monotonic()
    printed = run(lone, "", "-e", "(import (time)) (print (now) (monotonic))").stdout.split()
    after = time.time(), time.monotonic()
    for early, ours, late in zip(before, printed, after, strict=True):
        assert early <= float(ours) <= late
