"""Run the cases in this folder's `.ln` files on both executables, and on the oracle.

    ;;; title       starts a case, which is run after the lines above the file's first case
    ;=> text        a line of standard output
    ;!! text        standard error holds this text, and the status is 255
    ;?? text        the same, but only a warning

Without `;!!` or `;??`, standard error must be empty.
"""

import re
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.harness import library_environment, run, to_bytes, to_text
from tests.oracle import interpreter

FOLDER = Path(__file__).parent
MODULES = FOLDER / "modules"


class Case(NamedTuple):
    title: str
    source: str

    def marked(self, mark):
        return re.findall(rf"{re.escape(mark)} ?(.*)", self.source)

    @property
    def outcome(self):
        return 255 if self.marked(";!!") else 0, "".join(line + "\n" for line in self.marked(";=>"))


def cases(path):
    header, *rest = re.split(r"^;;; (.*)\n", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return [Case(f"{path.stem}: {title}", header + body) for title, body in zip(rest[::2], rest[1::2], strict=True)]


CASES = [case for path in sorted(FOLDER.glob("*.ln")) for case in cases(path)]


def title_of(case):
    return case.title


@pytest.mark.parametrize("case", CASES, ids=title_of)
def test_executable(either_lone, case):
    result = run(either_lone, case.source, environment=library_environment(LONE_PATH=str(MODULES)))
    assert (result.status, result.stdout) == case.outcome, result.stderr
    messages = case.marked(";!!") + case.marked(";??")
    assert [message for message in messages if message not in result.stderr] == [], result.stderr
    assert messages or not result.stderr


# The oracle's system calls would act on the test runner's own process.
@pytest.mark.parametrize("case", [case for case in CASES if "system-call" not in case.source], ids=title_of)
def test_oracle(case):
    status, output, errors = interpreter.run(to_bytes(case.source), folders=[MODULES])
    assert (status, to_text(output)) == case.outcome, errors
