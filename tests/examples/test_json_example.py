"""examples/json.ln against Python's json."""

import json

import pytest

from tests.harness import ROOT, run

SCRIPT = ROOT / "examples/json.ln"
DOCUMENT = (
    '{"id": 12345678901234567890,\n"é": [1.5, -2E3, null, false, {}, [], "\\ud83d\\ude00\\n"],\n"": {"a": [[1]]}}\n'
)


def indented(document):
    return json.dumps(json.loads(document), indent=2, ensure_ascii=False) + "\n"


@pytest.mark.parametrize(
    "saved", [DOCUMENT, "\ufeff" + DOCUMENT, DOCUMENT.replace("\n", "\r\n"), f"\n\n{DOCUMENT}\n", DOCUMENT.rstrip()]
)
def test_output_is_pythons_however_the_file_was_saved(lone, saved):
    assert run(lone, saved, "--strict", SCRIPT) == (0, indented(DOCUMENT), "")


def test_a_large_document(lone):
    document = f"[{','.join([DOCUMENT] * 10_000)}]"
    assert run(lone, document, SCRIPT) == (0, indented(document), "")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("", "line 1, column 1: expected a value but found the end of the input"),
        ('{\n  "a": 1,\n}', 'line 3, column 1: expected a key in double quotes but found "}"'),
        ('["caf\xe9"]'.encode("latin-1"), "line 1, column 6: not valid UTF-8"),
        ("[]".encode("utf-16"), "line 1, column 1: expected a value but found UTF-16: JSON must be saved as UTF-8"),
    ],
)
def test_bad_input_is_named(lone, document, message):
    assert run(lone, document, SCRIPT) == (1, "", f"json: {message}\n")
