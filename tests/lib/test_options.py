"""`command-line` as a program's user meets it."""

from tests.harness import run

PROGRAM = """
(import (lone) (options))
(print ((command-line '(greet "Say hello." (operand name "Whom."))) 'name))
"""


def test_arguments_are_the_programs_own(lone):
    assert run(lone, PROGRAM, "-", "you") == (0, '"you"\n', "")


def test_help_goes_to_standard_output(lone):
    usage = "Usage: greet [options] <name>\nSay hello.\n\n  <name>      Whom.\n  -h, --help  Show this help.\n"
    assert run(lone, PROGRAM, "-", "--help") == (0, usage, "")


def test_a_mistake_goes_to_standard_error(lone):
    assert run(lone, PROGRAM, "-") == (2, "", "greet: name is missing\nTry 'greet --help'.\n")
