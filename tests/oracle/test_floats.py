"""Floats read, print and compute as Python's do."""

import math
import random
import struct
from decimal import Decimal, localcontext

import pytest

from tests.harness import run

COUNTS = [1000, pytest.param(500_000, marks=pytest.mark.long)]


def random_floats(count):
    patterns = struct.iter_unpack("d", random.Random(count).randbytes(8 * count))
    return [number for (number,) in patterns if math.isfinite(number)]


def printed(binary, expressions):
    source = "(import (lone) (math))\n" + "".join(f"(print {expression})\n" for expression in expressions)
    result = run(binary, source, seconds=600)
    assert (result.status, result.stderr) == (0, "")
    return result.stdout.splitlines()


def assert_read_like_python(binary, literals):
    pairs = zip(literals, printed(binary, literals), strict=True)
    assert [(literal, got) for literal, got in pairs if got != repr(float(literal))][:5] == []


@pytest.mark.parametrize("count", COUNTS)
def test_random_bit_patterns(lone, count):
    assert_read_like_python(lone, [repr(number) for number in random_floats(count)])


def test_under_constant_collection(lone_stress):
    assert_read_like_python(lone_stress, [repr(number) for number in random_floats(20)])


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.long)])
def test_powers_and_their_neighbours(lone, step):
    powers = [2.0**exponent for exponent in range(-1074, 1024)] + [float(f"1e{n}") for n in range(-323, 309)]
    numbers = [math.nextafter(power, toward) for power in powers[::step] for toward in (0, power, math.inf)]
    assert_read_like_python(lone, [f"{number:.17e}" for number in numbers])


@pytest.mark.parametrize("count", COUNTS)
def test_decimals_as_people_write_them(lone, count):
    digits = random.Random(count).randrange
    literals = [f"{digits(10 ** digits(1, 12))}.{digits(10 ** digits(1, 20)):03}" for _ in range(count)]
    assert_read_like_python(lone, literals)


def test_halfway_cases_need_every_digit(lone):
    literals = []
    with localcontext(prec=1200):
        for number in [*random_floats(100), 0.0, 5e-324, 2.0**53, 2.2250738585072009e-308]:
            halfway = (Decimal(number) + Decimal(math.nextafter(number, math.inf))) / 2
            literals += [f"{near:e}" for near in (halfway, halfway.next_plus(), halfway.next_minus())]
    assert_read_like_python(lone, literals)


def test_extreme_literals(lone):
    long = ["0." + "0" * 5000 + "1e5001", "1" + "0" * 5000 + ".0e-5000", "0." + "3" * 5000]
    beyond = ["1e309", "-1e309", "1e-400", "1.7976931348623159e308", "0e999", "1e4294967297", "1e-" + "9" * 30]
    assert_read_like_python(lone, long + beyond)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("sqrt", 0, 1e9), ("exp", -700, 700), ("log", 0, 1e9), ("sin", -99, 99), ("cos", -99, 99), ("atan", -50, 50)],
)
def test_real_functions_are_within_one_unit_in_the_last_place(lone, name, low, high):
    uniform = random.Random(name).uniform
    arguments = [uniform(low, high) / 10**scale for scale in range(10) for _ in range(50)]
    results = printed(lone, [f"({name} {argument!r})" for argument in arguments])
    for argument, result in zip(arguments, results, strict=True):
        wanted = getattr(math, name)(argument)
        assert abs(float(result) - wanted) <= math.ulp(wanted), argument
