"""Running Lisp against the library, and writing Python's values as Lisp."""

import json

from tests.harness import run

PRELUDE = "(import (lone) (math) (list))\n"


def literal(value):
    """Lisp source for a constant."""
    match value:
        case None:
            return "()"
        case bool():
            return str(value).lower()
        case str():
            return '"' + "".join(c if c.isalnum() else f"\\u{{{ord(c):x}}}" for c in value) + '"'
        case bytes():
            return 'b"' + "".join(f"\\x{byte:02x}" for byte in value) + '"'
        case _:
            return repr(value)


def printed(binary, source, *arguments, **options):
    """What a program that must succeed prints."""
    result = run(binary, PRELUDE + source, "--strict", "-", *arguments, **options)
    assert (result.status, result.stderr) == (0, ""), result.stderr
    return result.stdout


def check_calls(binary, imports, cases):
    """Check (function, arguments, expected) cases in one run. Results come back as JSON, where () is null."""
    calls = [f"({function} {' '.join(map(literal, arguments))})" for function, arguments, _ in cases]
    source = f"(import (json serialize)) {imports}\n" + "".join(f'(display (serialize {c}) "\\n")\n' for c in calls)
    results = [json.loads(line) for line in printed(binary, source).split("\n")[:-1]]
    for call, result, (_, _, expected) in zip(calls, results, cases, strict=True):
        assert repr(result) == repr(None if expected == [] else expected), f"{call} gave {result!r}, not {expected!r}"


def mutated(chance, data, pieces):
    """`data` with a few bytes or spans dropped, doubled or replaced by one of `pieces`."""
    for _ in range(chance.randint(1, 3)):
        start = chance.randint(0, len(data))
        end = start + chance.choice([0, 0, 1, 1, 2, 8])
        middle = chance.choice([b"", data[start:end] * 2, chance.randbytes(1), *chance.choices(pieces, k=3)])
        data = data[:start] + middle + data[end:]
    return data
