"""Run the library's own tests: every Lisp file in this folder, under --strict, in an empty folder."""

import re
import shutil
from pathlib import Path

import pytest

from tests.harness import run

SUITES = sorted(Path(__file__).parent.glob("*.ln"))


def check_suite(binary, suite, folder, **options):
    # A script's folder comes first in the module search, so the copy takes a name that no module has.
    script = shutil.copy(suite, folder / f"{suite.stem}.suite.ln")
    (folder / "work").mkdir()
    result = run(binary, "", "--strict", script, cwd=folder / "work", **options)
    assert (result.status, result.stderr) == (0, ""), result.stdout
    assert re.search(r"^[1-9]\d* passed, 0 failed\n\Z", result.stdout, re.MULTILINE), result.stdout


@pytest.mark.parametrize("suite", SUITES, ids=lambda suite: suite.stem)
def test_suite_passes(lone, suite, tmp_path):
    check_suite(lone, suite, tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("suite", SUITES, ids=lambda suite: suite.stem)
def test_suite_passes_when_every_allocation_collects(lone_stress, suite, tmp_path):
    check_suite(lone_stress, suite, tmp_path, seconds=600)
