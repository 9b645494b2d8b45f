"""The reference and the REPL's help, which are generated from the declarations."""

import pytest

from runtime import reference
from runtime.primitives.declarations import MODULES
from tests.harness import run


@pytest.mark.parametrize("path", reference.generated(), ids=lambda path: path.name)
def test_the_checked_in_copy_is_current(path):
    assert path.read_text(encoding="utf-8") == reference.generated()[path], f"run {reference.COMMAND}"


@pytest.mark.parametrize("module", MODULES)
def test_help_has_an_entry_for_exactly_what_the_module_exports(lone, module):
    source = f"""(import (lone bindings display equal? lambda quote set when) (list first map) (table each)
                         ((lone-repl entries) entries))
                 (each entries (lambda (name found)
                   (map (lambda (entry) (when (equal? (first entry) "{module}") (display "{module}." name " ")))
                        found)))
                 (display "\\n")
                 (import prefixed ({module}))
                 (map (lambda (name) (display name " ")) (bindings))"""
    result = run(lone, source, "--strict")
    assert (result.status, result.stderr) == (0, "")
    described, bound = map(str.split, result.stdout.split("\n"))
    assert sorted(described) == sorted(name for name in bound if name.startswith(f"{module}."))
    assert len(described) == len(MODULES[module])
