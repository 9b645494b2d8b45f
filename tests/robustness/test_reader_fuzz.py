"""The reader, given damaged source, builds what the oracle's builds or refuses what it refuses."""

import random

import pytest

from tests.harness import run, to_text
from tests.oracle.printer import printed
from tests.oracle.reader import Reader
from tests.oracle.values import Signal

SEEDS = [
    b"(set f (lambda (a (more)) `(,a ,@more . 'b))) ; note\n",
    b'[1 -2 +3 0xff 0o17 0b10 1.5 -2e10 36028797018963967 "a\\n\\u{e9}\\"" b"\\x00\\\\"]',
    '{key [é "€😀\r\n"] (1 . 2) {} "k" ()}'.encode(),
    b"(a . (b .c))",
    b"-36028797018963968",
]
FRAGMENTS = [bytes([byte]) for byte in b"()[]{}\"'`,@.;\\ \t\r\n\f\0-+0189abenux#\x80\xc3\xed\xf4\xff"]


def mutated(chance):
    source = bytearray(chance.choice(SEEDS))
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(source) + 1)
        donor = chance.choice(SEEDS)[chance.randrange(12) :][: chance.randrange(12)]
        source[at : at + chance.choice((0, 0, 1, 1, 5))] = chance.choice((b"", donor, *chance.choices(FRAGMENTS, k=4)))
    return bytes(source)


def expected(source):
    try:
        forms = list(Reader(source, "fuzz"))
    except Signal:
        forms = []
    return to_text(printed(forms[0])) if len(forms) == 1 else "refused"


def check(binary, count):
    chance = random.Random(count)
    sources = [mutated(chance) for _ in range(count)]
    program = """(import (lone))
        (set try (lambda (data) (display "\\n@@")
          (print (intercept (('syntax-error (lambda (v) 'refused))) (read data)))))"""
    program += "".join('(try b"{}")\n'.format("".join(f"\\x{byte:02x}" for byte in source)) for source in sources)
    result = run(binary, program, seconds=300)
    answers = result.stdout.split("\n@@")[1:]
    assert (result.status, result.stderr) == (0, ""), sources[len(answers) - 1]
    pairs = zip(sources, answers, strict=True)
    assert [(source, answer) for source, answer in pairs if answer != expected(source) + "\n"][:5] == []


@pytest.mark.parametrize("count", [5000, pytest.param(300_000, marks=pytest.mark.long)])
def test_read(lone, count):
    check(lone, count)


def test_read_under_constant_collection(lone_stress):
    check(lone_stress, 300)


@pytest.mark.parametrize("count", [200, pytest.param(10_000, marks=pytest.mark.long)])
def test_damaged_programs_end_with_a_message(lone, count):
    chance = random.Random(count)
    for _ in range(count):
        source = b"(import (lone))" + mutated(chance) + b"(f 1 2)" + chance.randbytes(chance.choice((0, 0, 40)))
        result = run(lone, source)
        assert result.status == 0 or (result.status == 255 and "<stdin>:" in result.stderr), source
