"""`string` against Python's own strings."""

import base64
import math
import random
import struct
import sys
import unicodedata

import pytest

from lib.string import alphabets
from tests.harness import LIBRARY
from tests.lib.lisp import check_calls

IMPORTS = "(import (string))"
WHITE = " \t\n\r\v\f"


def some_text(chance, longest=12):
    return "".join(chance.choices("aab, \t\né😀", k=chance.randint(0, longest)))


def some_float(chance):
    any_bits = struct.unpack("d", chance.randbytes(8))[0]
    tie = chance.randint(-9999, 9999) / 2 ** chance.randint(0, 6)
    return chance.choice([any_bits if math.isfinite(any_bits) else 0.0, tie, tie, chance.uniform(-1e6, 1e6), -0.0])


def found(index):
    return None if index < 0 else index


def test_searching_and_cutting(lone):
    chance, cases = random.Random(1), []
    for _ in range(150):
        whole, part, new = some_text(chance), some_text(chance, 2), some_text(chance, 2)
        start, limit, width = chance.randint(0, len(whole)), chance.randint(0, 2), chance.randint(0, 15)
        cases += [
            ("search", (whole, part, start), found(whole.find(part, start))),
            ("search-last", (whole, part), found(whole.rfind(part))),
            ("contains?", (whole, part), part in whole),
            ("starts-with?", (whole, part), whole.startswith(part)),
            ("ends-with?", (whole, part), whole.endswith(part)),
            ("words", (whole,), whole.split()),
            ("lines", (whole,), whole.splitlines()),
            ("characters", (whole,), list(whole)),
            ("trim", (whole,), whole.strip(WHITE)),
            ("trim-left", (whole,), whole.lstrip(WHITE)),
            ("trim-right", (whole,), whole.rstrip(WHITE)),
            ("pad-left", (whole, width, "é"), whole.rjust(width, "é")),
            ("pad-right", (whole, width), whole.ljust(width)),
            ("pad-center", (whole, width), f"{whole:^{width}}"),
        ]
        if part:
            cases += [
                ("split", (whole, part), whole.split(part)),
                ("split", (whole, part, limit), whole.split(part, limit)),
                ("replace", (whole, part, new), whole.replace(part, new)),
                ("replace", (whole, part, new, limit), whole.replace(part, new, limit)),
            ]
    check_calls(lone, IMPORTS, cases)


def test_numbers(lone):
    chance, cases = random.Random(2), []
    for _ in range(300):
        x, n, places = some_float(chance), chance.randint(-(2**53), 2**53) >> chance.randint(0, 53), chance.randrange(9)
        cases += [
            ("to-fixed", (x, places), f"{x:.{places}f}"),
            ("to-fixed", (n, places), f"{n:.{places}f}"),
            ("to-scientific", (x, places), f"{x:.{places}e}"),
            ("parse-number", (repr(x),), x),
            ("parse-integer", (f"{n:x}", 16), n),
            ("integer-to-text", (n, 8), f"{n:o}"),
        ]
    cases += [("to-scientific", (x, 1), f"{x:.1e}") for x in (9.96, 0.0, 5e-324, sys.float_info.max)]
    check_calls(lone, IMPORTS, cases)


def test_layouts(lone):
    chance, cases = random.Random(3), []
    for _ in range(600):
        value, types = chance.choice(
            [
                (chance.randint(-(10**9), 10**9), ["", "d", "x", "o", "b", ",d", ".2f"]),
                (chance.uniform(-1e7, 1e7), ["", "f", ".0f", ",.3f", "e", ".2e"]),
                (some_text(chance), ["", ".3"]),
            ]
        )
        align, kind = chance.choice(["", "<", ">", "^", "é^", ":>", "<<"]), chance.choice(types)
        flags = "" if isinstance(value, str) else chance.choice(["", "+"] if "," in kind else ["", "+", "0", "+0"])
        template = f"[{{:{align}{flags}{chance.choice(['', 1, 9, 20])}{kind}}}]"
        cases.append(("format", (template, value), template.format(value)))
    check_calls(lone, IMPORTS, cases)


def test_encodings(lone):
    chance, cases = random.Random(4), []
    for size in range(70):
        data = chance.randbytes(size)
        cases += [
            ("to-hex", (data,), data.hex()),
            ("to-base64", (data,), base64.b64encode(data).decode()),
            ("again", (data.hex().upper(),), data.hex()),
            ("as-hex", (base64.encodebytes(data),), data.hex()),
            ("as-hex", (base64.urlsafe_b64encode(data).rstrip(b"="),), data.hex()),
        ]
    helpers = "(set again (lambda (x) (to-hex (from-hex x)))) (set as-hex (lambda (x) (to-hex (from-base64 x))))"
    check_calls(lone, IMPORTS + helpers, cases)


@pytest.mark.parametrize(("function", "convert"), [("upcase", str.upper), ("downcase", str.lower)])
def test_case_of_every_letter_of_unicode_3(lone, function, convert):
    old = unicodedata.ucd_3_2_0
    known = [c for c in map(chr, range(0x11000)) if old.category(c) in ("Lu", "Ll", "Lt", "Nd", "Po")]
    letters = [c for c in known if len(convert(c)) == 1 and old.category(convert(c)) != "Cn"]
    check_calls(lone, IMPORTS, [(function, ("".join(letters),), "".join(map(convert, letters)))])


def test_alphabets_are_as_generated():
    saved = (LIBRARY / "string/alphabets.ln").read_text(encoding="utf-8")
    if f"Unicode {unicodedata.unidata_version}:" not in saved:
        pytest.skip("this Python has another version of Unicode")
    assert saved == alphabets.source()
