"""Reading, compacting, and finding imports."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embed import EmbedError
from embed.forms import Group, Symbol, write_text
from embed.imports import imports
from embed.reader import compact, read
from tests.embed.sources import MISTAKES, PIECES
from tests.harness import LIBRARY, ROOT


def plain(form):
    if not isinstance(form, Group):
        return form
    return form.bracket, form.line, [plain(item) for item in form.items], plain(form.tail)


def forms(source, place="f"):
    return [plain(form) for form, _ in read(source, place)]


def test_atoms():
    source = rb"""-7 +0x1F 0o17 0b101 1.5 -2e3 - a.b it's "\u{e9}\n\"" b"\xff\0" -36028797018963968"""
    symbols = [Symbol("-"), Symbol("a.b"), Symbol("it's")]
    assert forms(source) == [-7, 31, 15, 5, 1.5, -2000.0, *symbols, 'é\n"', b"\xff\0", -(2**55)]


def test_groups_marks_and_dots():
    a, b = Symbol("a"), Symbol("b")
    assert forms(b"(a .b)\n,@[a]\n(a . (b . ())){a b}") == [
        ("(", 1, [a], b),
        ("(", 2, [Symbol("unquote*"), ("[", 2, [a], None)], None),
        ("(", 3, [a, b], None),
        ("{", 3, [a, b], None),
    ]


@pytest.mark.parametrize(("source", "line", "cause"), MISTAKES)
def test_a_mistake_has_its_line_and_cause(source, line, cause):
    with pytest.raises(EmbedError, match=f"^f:{line}: syntax-error: ") as error:
        forms(source)
    assert cause in str(error.value)


def test_nesting_is_not_limited_by_python():
    source = b"(" * 20_000 + b"(import (deep))" + b")" * 20_000
    assert [item.module for item in imports((form for form, _ in read(source, "f")), "f")] == [("deep",)]


def test_compacting_keeps_lines_and_literals():
    source = b'\xef\xbb\xbf#!/usr/bin/env lone\r\n; why\r\n(a   ; "\r\n    "x ;  y\n  z"\tb";")  ; end\n\n'
    assert compact(source) == b'\n\n(a\n"x ;  y\n  z" b";")'


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map(b"".join))
def test_compacting_changes_no_form_and_no_mistake(source):
    def outcome(source):
        try:
            return forms(source)
        except EmbedError as error:
            return str(error)

    expected = outcome(source)
    if isinstance(expected, list):
        assert outcome(compact(source)) == expected
    else:
        assert expected.startswith("f:")


def test_compacting_changes_no_form_of_the_library():
    paths = [*LIBRARY.rglob("*.ln"), *ROOT.glob("examples/*.ln")]
    assert paths
    for path in paths:
        assert forms(path.read_bytes(), path) == forms(compact(path.read_bytes())), path


@settings(derandomize=True, deadline=None)
@given(st.text())
def test_a_written_text_reads_back(text):
    assert forms(write_text(text).encode()) == [text]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("(import (a x) prefixed ((b c) y) unprefixed (d))", "a b/c d"),
        ("(set f (lambda () (when x (import (a))))) (import (b))", "a b"),
        ("(let (x (import (a))) (import (b)))", "a b"),
        ('\'(import (a)) [(import (b))] {k (import (c))} "(import (d))" ; (import (e))', ""),
        ("(let (import (f x)) 1) (lambda (import (more)) 2) (export import)", ""),
        ("`(begin (import (a) (,name) ,clause) ,(import (b)))", "a? b"),
    ],
)
def test_imports(source, expected):
    found = imports((form for form, _ in read(source.encode(), "f")), "f")
    assert " ".join("/".join(item.module) + "?" * item.in_template for item in found) == expected
