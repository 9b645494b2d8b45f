"""The program in docs/notation.md."""

import re

from tests.harness import ROOT, run


def test_the_program_builds_and_measures_its_string(tmp_path, monkeypatch):
    page = (ROOT / "docs/notation.md").read_text(encoding="utf-8")
    (program,) = re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(compile(program, "notation.md", "exec"), {"__name__": "notation"})
    assert run(tmp_path / "five") == (5, "", "")
