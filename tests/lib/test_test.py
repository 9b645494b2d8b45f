"""The `test` module must be able to fail."""

import pytest

from tests.harness import run

IMPORTS = "(import (lone) (math) (test))\n"


@pytest.mark.parametrize(
    ("body", "report"),
    [
        ("(check (< 2 1))", "(< 2 1) is false"),
        ('(check-equal (+ 1 1) "2")', '(+ 1 1) gave 2 not "2"'),
        ("(check-equal {a 1} {a 1 b 2})", "{ a 1 } gave { a 1 } not { a 1 b 2 }"),
        ("(check-equal {a ()} {b ()})", "{ a () } gave { a () } not { b () }"),
        ("(check-equal [1] [1 ()])", "[ 1 ] gave [ 1 ] not [ 1 () ]"),
        ("(check-signal 'oops 1)", "1 gave 1 not the signal oops"),
        ("(check-signal 'oops (/ 1 0))", "(/ 1 0) signalled division-by-zero 1 not oops"),
        ("(signal 'oops 3)", "signalled oops 3"),
    ],
)
def test_a_failure_is_reported_and_the_rest_still_run(lone, body, report):
    result = run(lone, f'{IMPORTS}(test "bad" {body}) (test "good" (check 1)) (run-tests)')
    assert result == (1, f"FAIL bad\n  {report}\n1 passed, 1 failed\n", "")


def test_running_nothing_is_a_failure(lone):
    assert run(lone, IMPORTS + "(run-tests)") == (1, "0 passed, 0 failed\n", "")


def test_an_argument_picks_tests_and_shows_the_place(lone):
    source = f'{IMPORTS}(test "one" (check 1))\n(test "two" (+ 1 "x"))\n(run-tests)'
    assert run(lone, source, "-", "on") == (0, "1 passed, 0 failed\n", "")
    result = run(lone, source, "-", "two")
    assert result.status == 255
    assert "<stdin>:3: type-error" in result.stderr
