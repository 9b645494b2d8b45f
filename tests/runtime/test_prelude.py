"""Reading, resolving, ordering and packing the prelude, and what is refused on the way."""

import re
import subprocess
import sys

import pytest

from asmgen.errors import BuildError
from runtime.arguments import gather
from runtime.prelude.assemble import prelude_forms
from runtime.prelude.definitions import KNOWN_BY_NUMBER, Prelude, Slot
from runtime.prelude.order import STAGES, stages
from runtime.prelude.pack import MOST_BUILTINS, Stream
from runtime.prelude.source import read_forms
from runtime.primitives.declarations import INTERNAL, MODULES
from runtime.primitives.exports import Primitive
from tests.harness import BUILD_SECONDS, ROOT, run

PLAIN = {**MODULES, "": INTERNAL}


@pytest.fixture
def source(tmp_path):
    def write(text):
        (tmp_path / "more.ln").write_text(text, encoding="utf-8")
        return tmp_path / "more.ln"

    return write


@pytest.fixture
def extended(source):
    """The prelude with more source, of which a module exports `test.it`."""
    modules = {**PLAIN, "test": [Primitive("(it)")]}
    return lambda text: Prelude(modules, prelude_forms(modules, "0", [source(text)]))


@pytest.fixture(scope="module")
def prelude():
    return Prelude(PLAIN, prelude_forms(PLAIN, "0"))


def test_source_is_read_as_forms(source):
    text = '\ufeff(a -1 0x1f 0o17 - "x\\n\\"\\u{e9};") ; (\r\n\'\'(b)'
    forms = [["a", -1, 31, 15, "-", 'x\n"é;'.encode()], ["quote", ["quote", ["b"]]]]
    assert read_forms(source(text)) == forms


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("(a)\n)", "stray )"),
        ('(a)\n"b', 'stray "'),
        ("(a)\n(b (c)", "never closed"),
        ("(a\n')", "nothing to quote"),
        ("(a)\n'", "nothing to quote"),
        ('(a\n"\\q")', "bad escape"),
        ('(a\n"\\u{d800}")', "bad escape"),
        ('(a\n"\\u{110000}")', "bad escape"),
        ('(a\n"\\u{zz}")', "bad escape"),
        ("(a\n1.5)", "1.5 is not"),
        ("(a\n`b)", "`b is not"),
        ("(a\n[b])", "[b] is not"),
        ("(a\n. b)", ". is not"),
    ],
)
def test_bad_source_is_refused_with_its_line(source, text, reason):
    with pytest.raises(BuildError, match=r"more\.ln:2: .*" + re.escape(reason)):
        read_forms(source(text))


def test_a_carriage_return_ends_a_comment(source):
    assert read_forms(source("; a\r(b)")) == [["b"]]


def test_source_that_is_not_utf8_is_refused(tmp_path):
    (tmp_path / "more.ln").write_bytes(b'(a\n"\xff")')
    with pytest.raises(BuildError, match=r"more\.ln:2: .*not UTF-8"):
        read_forms(tmp_path / "more.ln")


def test_locals_become_levels_and_constants_their_values(extended):
    found = extended('(set K 7) (set test.it (lambda (x (y)) (let (z K) (list z y x (byte "a") nil))))')
    x, y, z = (Slot(f"#{level}") for level in range(3))
    assert found.definitions["test.it"] == [[x, [y]], [Slot("let"), [z, 7], [Slot("list"), z, y, x, 97, []]]]


def test_only_what_is_reached_is_kept(extended):
    found = extended("(set test.it (lambda () (used))) (set used (lambda () 1)) (set spare (lambda () 2))").definitions
    assert "used" in found and "spare" not in found


def defining(body):
    return f"(set test.it (lambda () {body}))"


MANY_FUNCTIONS = "".join(f"(set f{n} (lambda () (f{n + 1})))" for n in range(MOST_BUILTINS))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "does not define test.it"),
        (defining(1) * 2, "defines test.it twice"),
        ("(set WORD 1)", "defines WORD twice"),
        ("(print 1)", "not a definition"),
        ("(set test.it (lambda))", "test.it: a lambda needs a list of parameters"),
        (defining("(lambda x x)"), "test.it: a lambda needs a list of parameters"),
        (defining("(let (x) x)"), "test.it: a let needs"),
        (defining("(let x x)"), "test.it: a let needs"),
        (defining("(nowhere)"), "test.it: nowhere is not defined"),
        (defining("(let (first 1) first)"), "test.it: 'first' cannot be a local name"),
        (defining("(lambda (()) 1)"), "test.it: [] cannot be a local name"),
        (defining("(lambda (x x) x)"), "test.it: a parameter is repeated"),
        (defining(1 << 55), f"test.it: {1 << 55} is too large"),
        (defining('"\\u{1}"'), "cannot be spelled"),
        (defining('"' + "x" * 9000 + '"'), "cannot be spelled"),
        (defining("(list" + " 1" * 254 + ")"), "test.it: a list has 254 items"),
        (defining("(f0)") + MANY_FUNCTIONS + f"(set f{MOST_BUILTINS})", f"room for only {MOST_BUILTINS}"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_bad_definition_is_refused(extended, text, reason):
    with pytest.raises(BuildError, match=re.escape(reason)):
        Stream(extended(text))


def test_a_refusal_gives_the_line_of_the_definition(extended):
    with pytest.raises(BuildError, match=r"more\.ln:3: in the prelude's test\.it: nowhere is not defined$"):
        extended("\n\n" + defining("nowhere"))


def test_a_variant_must_fit_in_its_row():
    modules = {**PLAIN, "test": [Primitive("(it)", routine=gather, variant=256)]}
    with pytest.raises(BuildError, match="variant of it does not fit"):
        Stream(Prelude(modules, prelude_forms(modules, "0")))


def test_the_first_stage_may_not_use_what_lisp_expands():
    forms = [
        [*form[:2], [*form[2], ["ensure", 1]]] if form[1] == "on-main" else form for form in prelude_forms(PLAIN, "0")
    ]
    with pytest.raises(BuildError, match="on-main: it is needed at every start, so it cannot use ensure"):
        Stream(Prelude(PLAIN, forms))


def test_each_name_in_a_stage_is_defined_and_listed_once(prelude):
    names = [name for stage in STAGES for name in stage]
    assert [name for name in names if name not in prelude.definitions or names.count(name) > 1] == []


def test_a_stage_stops_at_later_ones_and_at_lists_of_exports(prelude):
    found = stages(prelude.definitions)
    assert found["on-main"] == found["read-form"] == 0
    assert 0 < found["fatal"] < found["heap-statistics"]


def test_every_definition_is_packed_and_the_known_builtins_come_first(prelude):
    stream = Stream(prelude)
    assert stream.ends.keys() == prelude.definitions.keys()
    assert list(stream.numbers)[: len(KNOWN_BY_NUMBER)] == KNOWN_BY_NUMBER


def test_a_start_unpacks_less_than_a_third(prelude):
    stream, found = Stream(prelude), stages(prelude.definitions)
    assert max(end for name, end in stream.ends.items() if found[name] == 0) < len(stream.walks) / 3


def test_the_loader_rebuilds_every_kind_of_form(source, tmp_path):
    numbers = "0 -1 127 128 -128 -129 36028797018963967 -36028797018963968"
    data = f"""({numbers} () (()) a 𝛌 "" "é\\n" (b (c "d")))"""
    calls = "(+ 1 2) (+ 1 2 3) ((lambda (f) (f 4 5)) *) (begin (set! kept 6) kept) (constants true false nil)"
    source("(set kept)" + defining(f"(list '{data} {calls})"))
    extension = tmp_path / "extension.py"
    extension.write_text(
        'from runtime.primitives.exports import Primitive\nMODULES = {"test": [Primitive("(it)")]}\nLISP = "more.ln"\n'
    )
    command = [sys.executable, "build.py", "--extend", extension, "--out", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=BUILD_SECONDS)
    printed = f"({data} 3 6 20 6 (true false ()))\n"
    assert run(tmp_path / "lone", "(import (lone print) (test it)) (print (it))") == (0, printed, "")
