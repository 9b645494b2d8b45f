"""Inlined arithmetic against Python's, on seeded operands."""

import operator
import random

import pytest

from tests.harness import run

LARGEST = 2**55 - 1
EDGES = [0, 1, -1, 2, -2, 255, -256, LARGEST, LARGEST - 1, -LARGEST, -LARGEST - 1]
PREAMBLE = """(import (lone) (math) (list))
(set try (lambda (f (operands)) (print (intercept (('integer-overflow (lambda (v) 'overflow))) (apply f operands)))))
"""


def truncated(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def shown(value):
    if isinstance(value, bool):
        return str(value).lower()
    return "overflow" if isinstance(value, int) and not -LARGEST - 1 <= value <= LARGEST else repr(value)


def check(lone, cases):
    """A case is the parameters, the body, the arguments and the expected value."""
    lines = [f"(try (lambda ({names}) {body}) {' '.join(map(repr, values))})" for names, body, values, _ in cases]
    result = run(lone, PREAMBLE + "\n".join(lines))
    assert (result.status, result.stderr) == (0, "")
    printed = result.stdout.splitlines()
    assert list(zip(lines, printed, strict=True)) == list(zip(lines, (shown(case[3]) for case in cases), strict=True))


DIVISIONS = {"/": truncated, "remainder": lambda a, b: a - b * truncated(a, b), "modulo": operator.mod}


@pytest.mark.parametrize("name", DIVISIONS)
def test_division_by_a_constant(lone, name):
    chance = random.Random(name)
    divisors = [1, 2, 3, 7, 10, 64, 255, 256, 1000, 65521, 2**23 - 1, 2**23, -3, *chance.sample(range(1, 2**23), 20)]
    cases = []
    for divisor in divisors:
        multiples = [sign * (LARGEST - LARGEST % abs(divisor)) + step for sign in (1, -1) for step in (0, -sign)]
        for number in [*EDGES, *multiples, divisor, -divisor, *(chance.randint(-LARGEST, LARGEST) for _ in range(9))]:
            cases.append(("n", f"({name} n {divisor})", [number], DIVISIONS[name](number, divisor)))
    check(lone, cases)


def test_shift(lone):
    distances = [0, 1, -1, 8, -8, 54, 55, 56, -55, -56, 63, -63, 64, -64, 200, -200, -(2**32)]
    check(lone, [("n by", "(shift n by)", [n, by], n << by if by > 0 else n >> -by) for n in EDGES for by in distances])


def test_abs_min_and_max(lone):
    cases = [("n", "(abs n)", [n], abs(n)) for n in [*EDGES, -1.5]]
    for function in (min, max):
        cases += [("a b", f"({function.__name__} a b)", [a, b], function(a, b)) for a in EDGES for b in EDGES]
    check(lone, cases)


OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}


def expression(chance, values, depth):
    """Its source and its value. Calling `same` gives an operand that has to be held."""
    kind = chance.random()
    if depth == 0 or kind < 0.25:
        name = chance.choice([*values, *values, 2, -3, 0.5, 1.25])
        return str(name), values.get(name, name)
    if kind < 0.35:
        source, value = expression(chance, values, depth - 1)
        return f"(same {source})", value
    if kind < 0.45:
        source, value = expression(chance, values, depth - 1)
        divisor = chance.choice([*values, 4, 0.3])
        by = values.get(divisor, divisor)
        return f"(/ {source} {divisor})", truncated(value, by) if type(value) is type(by) is int else value / by
    name = chance.choice(list(OPERATIONS))
    parts = [expression(chance, values, depth - 1) for _ in range(chance.choice([2, 2, 2, 3]))]
    value = parts[0][1]
    for _, operand in parts[1:]:
        value = OPERATIONS[name](value, operand)
        if isinstance(value, int) and abs(value) > LARGEST:
            raise OverflowError
    return f"({name} {' '.join(source for source, _ in parts)})", value


def test_expressions_over_floats_and_integers(lone):
    chance, cases = random.Random(5), []
    while len(cases) < 600:
        values = {name: chance.uniform(-9, 9) if chance.random() < 0.85 else chance.randint(1, 9) for name in "abc"}
        try:
            (source, value), (other_source, other) = (expression(chance, values, chance.randint(1, 4)) for _ in "lr")
        except OverflowError:
            continue
        if name := chance.choice([*COMPARISONS, *[None] * 5]):
            source, value = f"({name} {source} {other_source})", COMPARISONS[name](value, other)
        cases.append(("a b c", f"(set same (lambda (x) x)) {source}", values.values(), value))
    check(lone, cases)


@pytest.mark.parametrize("name", COMPARISONS)
def test_chained_comparisons(lone, name):
    chance, cases = random.Random(name), []
    for _ in range(100):
        values = dict(zip("abcdefg", chance.choices([1, 2, 2.0, 3], k=7), strict=True))
        operands = chance.choices([*values, 2], k=chance.randint(3, 7))
        numbers = [values.get(operand, operand) for operand in operands]
        holds = all(map(COMPARISONS[name], numbers, numbers[1:]))
        source = f"({name} {' '.join(chance.choice(['{}', '(+ {} 0)']).format(operand) for operand in operands)})"
        # The sum keeps every register busy, so that operands wait on the stack.
        total = sum(values.values())
        cases.append(
            ("a b c d e f g", f"(if (not {source}) (+ a b c (+ d e f g)) -1)", values.values(), -1 if holds else total)
        )
        cases.append(("a b c d e f g", source, values.values(), holds))
    check(lone, cases)


def test_nan_fails_every_comparison(lone):
    check(lone, [("a", f"({name} (/ a a) (+ a a))", [0.0], False) for name in COMPARISONS])


def test_an_expression_deeper_than_is_unboxed(lone):
    check(lone, [("a", "(+ a " * 30 + "a" + ")" * 30, [0.5], 15.5)])
