"""What cannot work is refused with its cause, a status of 255 and the earlier output intact."""

import re

import pytest

from tests.harness import run
from tests.robustness.workloads import MILLION, PRELUDE, TIGHT, nested

LARGEST, SMALLEST = (1 << 55) - 1, -(1 << 55)
NO_MEMORY = "out of memory"
NO_ROOM = f"{NO_MEMORY}|range-error|index-error"
ROOMY = 2 << 30  # for a full stack, its copies and what its frames hold
ENDLESS = "(set f (lambda () (+ 1 (f))))"


def attempt(binary, source, address_space=ROOMY):
    return run(binary, f"{PRELUDE}(print 'before)\n{source}", address_space=address_space)


def assert_refused(result, cause):
    assert (result.status, result.stdout[:7]) == (255, "before\n"), result.stderr
    assert re.search(cause, result.stderr.partition("\n")[0]), result.stderr


ENDLESS_RECURSION = {
    "plain": f"{ENDLESS} (f)",
    "in a generator": f"{ENDLESS} ((generator f))",
    "with many arguments": "(set f (lambda (a b c d e g h i) (list (f a b c d e g h i) i))) (f 1 2 3 4 5 6 7 8)",
    "through map": "(set f (lambda (x) (map f '(1)))) (f 1)",
    "through intercept": "(set f (lambda () (intercept (('other list)) (f)))) (f)",
    "through control": "(set f (lambda () (control (f) list))) (f)",
    "through ensure": "(set f (lambda () (ensure (f) 1))) (f)",
    "through a continuation": "(set k (control (list ((transfer 0))) (lambda (v k) k))) (set f (lambda () (k f))) (f)",
    "in a matcher": "(set f (lambda (tag) (intercept ((f list)) (signal 'a 1)))) (f 1)",
    "in a macro's body": f"{ENDLESS} (set m (macro () (f))) (m)",
    "of a macro's expansion": "(set m (macro () '(list (m)))) (m)",
}


@pytest.mark.parametrize("source", ENDLESS_RECURSION.values(), ids=ENDLESS_RECURSION)
def test_endless_recursion(lone, source):
    assert_refused(attempt(lone, source), "stack-overflow")


@pytest.mark.parametrize(
    "source",
    [
        "(set m (macro () '(m))) (m)",
        "(set m (macro () '(m))) ((lambda () (m)))",
        "(set m (macro (n) `(begin (m ,(+ n 1))))) (m 0)",
        "(set m (macro () '(lambda () (m)))) ((m))",
        "(set m (macro () '(let () (m)))) (m)",
        "(set m (macro () `(begin (set ,(gensym) 1) (m)))) ((lambda () (m)))",
    ],
)
def test_a_macro_that_expands_for_ever(lone, source):
    assert_refused(attempt(lone, source), "stack-overflow|syntax-error")


def test_an_expansion_cannot_return_to_the_compiler_twice(lone):
    source = """(set m (macro (a) a)) (set f (lambda (x) (let (y 2) (let (z 3) (m) (return x)))))
        (intercept ((() (lambda (v k) (k '(1)) (k '(2))))) (f 0))"""
    assert_refused(attempt(lone, source), "control-error")


def test_stack_overflow_can_be_caught_again_and_again(lone):
    result = attempt(
        lone, f"{ENDLESS} (repeat 3 (intercept (('stack-overflow (lambda (v) (print i)))) (ensure (f) 1)))"
    )
    assert result == (0, "before\n0\n1\n2\n", "")


def test_stack_overflow_cannot_be_resumed(lone):
    assert_refused(
        attempt(lone, f"{ENDLESS} (intercept ((() (lambda (v k) (k 0)))) (f))"), "stack-overflow|control-error"
    )


GREED = {
    "pairs": "(set x ()) (while true (set x (list x)))",
    "a vector": "(set v []) (while true (v (vector.count v) 1))",
    "a table": "(set t {}) (while true (t (table.count t) 1))",
    "a text": '(set t "ab") (while true (set t (text.concatenate t t)))',
    "printing": "(to-text (nest 60 (lambda (x) (list x x))))",
    "stack": f"{ENDLESS} (f)",
    "generators": "(set f (lambda () ((generator f)))) (f)",
    "code": "(set x ()) (while true (set x (construct (eval '(lambda () (list 1 x))) x)) ((first x)))",
    "despite a handler": "(set x ()) (intercept ((() list)) (while true (set x (list x))))",
}


@pytest.mark.parametrize("source", GREED.values(), ids=GREED)
def test_running_out_of_memory(lone, source):
    assert_refused(attempt(lone, source, address_space=TIGHT), NO_MEMORY)


@pytest.mark.parametrize("size", [1 << 31, 1 << 32, (1 << 32) + 1, 1 << 40, 1 << 47, 1 << 53, LARGEST - 1, LARGEST])
@pytest.mark.parametrize("call", ["(bytes.new {})", "([] {} 1)", "(vector.set [1] {} 1)"])
def test_huge_sizes(lone, call, size):
    assert_refused(attempt(lone, call.format(size)), NO_ROOM)


@pytest.mark.parametrize("size", [0, -1, SMALLEST])
def test_sizes_that_are_not_positive(lone, size):
    assert_refused(attempt(lone, f"(bytes.new {size})"), f"range-error: {size}")


@pytest.mark.parametrize("index", [-1, SMALLEST])
@pytest.mark.parametrize("call", ["([1] i)", "([1] i 1)", "(vector.get [1] i)", "(vector.set [1] i 1)"])
def test_negative_indexes_of_vectors(lone, call, index):
    assert_refused(attempt(lone, f"((lambda (i) {call}) {index})"), f"index-error: {index}")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        *((call, "integer-overflow") for call in ("(+ most 1)", "(+ least least)", "(- least 1)", "(- 0 least)")),
        *((call, "integer-overflow") for call in ("(- least)", "(abs least)", "(* most 2)", "(* least least)")),
        *((call, "integer-overflow") for call in ("(* least -1)", "(/ least -1)", "(shift 1 55)", "(shift 1 most)")),
        *((call, "integer-overflow") for call in ("(floor 1e17)", "(round (/ 1.0 0))", "(truncate (/ 0.0 0))")),
        *((call, "division-by-zero") for call in ("(/ 1 0)", "(/ 0)", "(remainder least 0)", "(modulo most 0)")),
        ('(bytes.read-u64 b"\\0\\0\\0\\0\\0\\0\\x80\\0" 0)', "integer-overflow"),
        (str(LARGEST + 1), "out of range"),
        (str(SMALLEST - 1), "out of range"),
        ("0x10000000000000000", "out of range"),
    ],
)
@pytest.mark.parametrize("context", ["{}", "((lambda (most least) {}) most least)"])
def test_integer_edges(lone, call, cause, context):
    assert_refused(attempt(lone, f"(set most {LARGEST}) (set least {SMALLEST}) {context.format(call)}"), cause)


@pytest.mark.parametrize("index", [-1, SMALLEST, 1 << 32, LARGEST])
@pytest.mark.parametrize(
    "call",
    [
        "(bytes.read-u8 (bytes.new 8) {})",
        "(bytes.write-u8 (bytes.new 8) {} 1)",
        "(bytes.write-u64 (bytes.new 8) {} 1)",
        '(bytes.copy (bytes.new 8) {} "a")',
        '(bytes.find "a" 97 {})',
        '(text.from-bytes "a" 0 {})',
        '(text.code-point-at "a" {})',
        '(text.slice "a" {})',
        "(vector.slice [1] 0 {})",
    ],
)
def test_indexes_out_of_range(lone, call, index):
    assert_refused(attempt(lone, f"((lambda (i) {call.format('i')}) {index})"), f"index-error: {index}")


@pytest.mark.parametrize(
    ("opener", "closer"), [("(", ")"), ("[", "]"), ("{1 ", "}"), ("'", ""), ("(list ", ")"), ("(lambda () ", ")")]
)
@pytest.mark.parametrize("mark", ["", "'", "`"])
@pytest.mark.parametrize("depth", [100_000, pytest.param(MILLION, marks=pytest.mark.long)])
def test_very_deep_source_works_or_is_refused(lone, depth, mark, opener, closer):
    result = attempt(lone, f"{mark}{nested(opener, closer, depth, 'list')} (print 'after)")
    if result != (0, "before\nafter\n", ""):
        assert_refused(result, "stack-overflow|syntax-error|type-error: \\(\\)")


@pytest.mark.parametrize("opener", ["(let (x 1) ", "(when (lambda () 1) (list ", "(if 1 ", "(ensure ", "(begin 1 "])
@pytest.mark.parametrize("depth", [30_000, pytest.param(MILLION, marks=pytest.mark.long)])
def test_compiling_very_deep_source_works_or_is_refused(lone, depth, opener):
    body = nested(opener, ")" * (opener.count("(") - opener.count(")")), depth, "list")
    result = attempt(lone, f"((lambda () {body})) (print 'after)")
    if result != (0, "before\nafter\n", ""):
        assert_refused(result, "stack-overflow")


def test_source_cut_anywhere(lone):
    form = """(print '(a . "é\\u{e9}\\n") [1.5e3 {b"\\x00" 0x1f}] `(,@(list)))""".encode()
    for length in range(1, len(form)):
        assert_refused(run(lone, b"(import (lone)) (print 'before)\n" + form[:length]), "<stdin>:2: syntax-error")


CYCLES = (
    "(set a [0]) (a 0 a) (set b [0]) (b 0 b) (set t {}) (t 1 (list t t)) (set wide [0 0]) (wide 0 wide) (wide 1 wide)"
)


@pytest.mark.parametrize(
    "call", ["(print a)", "(print t)", "(to-text wide)", "(equal? a b)", "(eval a)", "(signal 'cycle-error wide)"]
)
def test_cycles_end(lone, call):
    result = attempt(lone, f"{CYCLES} {call}")
    if result.status != 0:
        assert_refused(result, "stack-overflow|-error")
