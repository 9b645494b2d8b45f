"""The command build.py."""

import runpy

import pytest

from tests.harness import ROOT, run

SUM = "(import (lone print) (math +)) (print (+ 1 2))"


@pytest.fixture
def build():
    """Loaded by path, as `build` is also a package on PyPI. Gives the module's variables."""
    return runpy.run_path(str(ROOT / "build.py"))["main"].__globals__


def test_the_release_is_within_the_limit(build, lone):
    assert lone.stat().st_size <= build["SIZE_LIMIT"] == 27_648


def test_one_byte_too_many_fails_the_build_and_still_writes_the_same_files(build, lone, tmp_path, capsys):
    build["SIZE_LIMIT"] = limit = lone.stat().st_size - 1
    assert build["main"](["--out", str(tmp_path)]) == 1
    assert f"is 1 over the limit of {limit:,} bytes" in capsys.readouterr().err
    assert sorted(path.suffix for path in tmp_path.iterdir()) == ["", ".debug", ".listing", ".names", ".sizes"]
    assert (tmp_path / "lone").read_bytes() == lone.read_bytes()
    assert run(tmp_path / "lone", SUM) == run(tmp_path / "lone.debug", SUM) == (0, "3\n", "")
