"""`json` against Python's, on generated documents and on damaged ones."""

import json
import math
import random
import struct

import pytest

from tests.lib.lisp import literal, mutated, printed

PIECES = [
    *(bytes([byte]) for byte in b'{}[]",:\\/-+.eEu019 \t\r\n\0'),
    *(b"null", b"true", b"false", b"\\u", b"\\ud83d", b"\\ude00", b"\xed\xa0\x80", b"\xc3", b"1e400", b"9" * 20),
]

ECHO = """
(import (json))
(set echo (lambda (source indent)
  (display (intercept (('json-error (lambda (error) (to-text "!" (error 'line) ":" (error 'column)))))
             (serialize (parse source) indent))
           "\\0")))
"""


def some_text(chance):
    return "".join(chance.choices('abcde "\\/\b\f\n\r\t\0\x1f\x7fé\u2028\uffff😀', k=chance.choice([0, 1, 7, 8, 30])))


def some_float(chance):
    x = struct.unpack("d", chance.randbytes(8))[0]
    short = round(chance.uniform(-1000, 1000), chance.randrange(8))
    return chance.choice([x if math.isfinite(x) else -0.0, chance.random(), short, short * 1e20])


def some_value(chance, depth=3):
    makers = [
        lambda: chance.choice([None, True, False]),
        lambda: chance.randint(-(2**70), 2**70) >> chance.randint(0, 70),
        lambda: some_float(chance),
        lambda: some_text(chance),
        lambda: [some_value(chance, depth - 1) for _ in range(chance.randrange(5))],
        lambda: {some_text(chance): some_value(chance, depth - 1) for _ in range(chance.randrange(5))},
    ]
    return chance.choice(makers[:4] if depth == 0 else makers[4:] if depth == 3 else makers)()


def some_document(chance):
    layout = {"ensure_ascii": chance.random() < 0.5, "indent": chance.choice([None, None, 1, "\t"])}
    return json.dumps(some_value(chance), **layout).encode()


def echoes(binary, documents, indent=None, **options):
    calls = "".join(f"(echo {literal(document)} {literal(indent)})\n" for document in documents)
    return zip(documents, printed(binary, ECHO + calls, **options).split("\0")[:-1], strict=True)


def dumps(value, indent=None):
    return json.dumps(value, ensure_ascii=False, indent=indent, separators=(",", ":" if indent is None else ": "))


def refuse_constant(name):
    raise ValueError(name)


def accepted(document):
    """The document as Python reads it, less what it takes beyond the RFC and half surrogate pairs. Else None."""

    def checked(pairs):
        dumps(pairs).encode()
        return dict(pairs)

    try:
        value = json.loads(document.decode("utf-8-sig"), parse_constant=refuse_constant, object_pairs_hook=checked)
        return dumps(value).encode().decode()
    except ValueError:
        return None


@pytest.mark.parametrize("indent", [None, 0, 2])
def test_output_is_the_same_as_pythons(lone, indent):
    chance = random.Random(indent or 1)
    for document, echo in echoes(lone, [some_document(chance) for _ in range(300)], indent):
        assert echo == dumps(json.loads(document), indent), document


def test_numbers_are_correctly_rounded(lone):
    chance = random.Random(2)
    spellings = ["-0", "-0.0", "0e999999999999999999999", "1e-400", "9007199254740993.0", "1e23", "4.35e22", "5e-324"]
    for _ in range(5000):
        digits = str(chance.randrange(1, 10 ** chance.randint(1, 22)))
        point = chance.randint(0, len(digits) - 1)
        exponent = chance.choice(["", "", f"e{chance.randint(-30, 30)}", f"E{chance.randint(-330, 280):+}"])
        spellings.append(f"{chance.choice(['', '-'])}{digits[:point] or 0}.{digits[point:]}{exponent}")
    for spelling, echo in echoes(lone, spellings):
        assert echo == dumps(json.loads(spelling)), spelling


def check_damaged_documents(binary, seed, count, **options):
    chance = random.Random(seed)
    documents = [mutated(chance, some_document(chance), PIECES) for _ in range(count)]
    verdicts = set()
    for document, echo in echoes(binary, documents, **options):
        expected = accepted(document)
        verdicts.add(expected is None)
        if expected is None:
            assert echo.startswith("!"), document
            assert 1 <= int(echo[1:].split(":")[0]) <= document.count(b"\n") + 1, document
        else:
            assert accepted(echo.encode()) == expected, document
    assert verdicts == {True, False}


def test_damaged_documents_get_pythons_verdict(lone):
    check_damaged_documents(lone, 3, 4000)


def test_documents_survive_collection(lone_stress):
    check_damaged_documents(lone_stress, 4, 25)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10, 20))
def test_many_damaged_documents(lone, seed):
    check_damaged_documents(lone, seed, 20_000, seconds=300)


@pytest.mark.parametrize("document", ["[1,]", '{"a" 1}', '{"é":\n 1,\n}', "[1 2]", "tru", '\n\n  "a', '"a\tb"', "{} x"])
def test_errors_are_placed_at_the_offending_character(lone, document):
    with pytest.raises(json.JSONDecodeError) as caught:
        json.loads(document)
    error = caught.value
    # Since 3.13, Python points at a trailing comma and not at what follows it.
    if "trailing comma" in error.msg:
        error = json.JSONDecodeError("", document, len(document) - 1)
    assert list(echoes(lone, [document])) == [(document, f"!{error.lineno}:{error.colno}")]


def test_long_strings_with_escapes(lone):
    documents = [json.dumps(["a" * size + "😀\n" * size]).encode() for size in (*range(1015, 1030), 5000)]
    for document, echo in echoes(lone, documents):
        assert echo == dumps(json.loads(document))


def test_a_million_open_brackets_are_refused(lone):
    source = ECHO + '(import (string)) (echo (repeated "[" 1000000) ())'
    assert printed(lone, source) == "!1:1001\0"
