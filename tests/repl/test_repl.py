"""What the REPL does on a terminal, whichever way it reads its lines."""

import shutil

import pytest

from tests.repl.terminals import PseudoTerminal, terminal_environment

CTRL_C, CTRL_D = "\x03", "\x04"


@pytest.fixture(params=["bare", "editor", "dumb"])
def launch(request, lone, tmp_path):
    environment = terminal_environment(tmp_path, TERM="dumb" if request.param == "dumb" else "xterm")
    if request.param == "bare":
        (tmp_path / "bin").mkdir()
        lone = shutil.copy(lone, tmp_path / "bin")
        del environment["LONE_PATH"]
    return lambda **options: PseudoTerminal(lone, environment=environment, cwd=tmp_path, **options)


@pytest.fixture
def repl(launch):
    with launch() as terminal:
        terminal.expect("> ")
        yield terminal


def answers(repl, keys, result):
    repl.type(keys + "\r")
    repl.expect(result + "\r\n")
    repl.expect("> ")


def test_results_are_printed_and_definitions_last(repl):
    answers(repl, "(set n (* 6 7))", "42")
    answers(repl, '(list (+ n 1) "é")', '(43 "é")')


def test_a_form_goes_on_over_lines(repl):
    repl.type("(+ 100\r")
    repl.expect("100")
    assert "> " not in repl.expect("\n") + repl.expect("  ")
    answers(repl, "23)", "123")
    answers(repl, '(list "a\rb")', '("a\\nb")')


@pytest.mark.parametrize(
    ("mistake", "tag"),
    [
        ('(+ 1 "2")', "type-error"),
        ("(nothing)", "name-error"),
        ("(1 2]", "syntax-error"),
        ("(import (nowhere))", "import-error"),
        ("(begin (set f (lambda () (+ 1 (f)))) (f))", "stack-overflow"),
        (b'"\xff" (/ 1 0)', "-"),
    ],
)
def test_an_error_does_not_end_it(repl, mistake, tag):
    answers(repl, "(set n (* 6 7))", "42")
    repl.type(mistake)
    repl.type("\r")
    repl.expect(tag)
    repl.expect("> ")
    answers(repl, "(+ n 1)", "43")


def test_ctrl_c_drops_the_line(repl):
    repl.type("(exit 7")
    repl.expect("7")
    repl.type(CTRL_C)
    repl.expect("\n")
    repl.expect("> ")
    answers(repl, "(* 6 7)", "42")


def test_ctrl_c_drops_an_open_form(repl):
    repl.type("(exit 7\r")
    repl.expect("7")
    repl.expect("\n")
    repl.expect("  ")
    repl.type(CTRL_C)
    repl.expect("> ")
    answers(repl, "(* 6 7)", "42")


@pytest.mark.parametrize(("keys", "status"), [(CTRL_D, 0), ("(exit 3)\r", 3)])
def test_leaving_restores_the_terminal(repl, keys, status):
    repl.type(keys)
    assert repl.status() == status
    assert repl.mode() == repl.original_mode


def test_a_form_runs_in_the_original_mode_and_can_read_the_terminal(repl):
    answers(repl, "(begin (import (linux system-call) (bytes new)) (set buffer (new 4)) (* 6 7))", "42")
    repl.type("(begin (print (* 5 5)) (system-call 'read 0 buffer 4) buffer)\r")
    repl.expect("25\r\n")
    assert repl.mode() == repl.original_mode
    answers(repl, "abc", 'b"abc\\n"')


def test_input_typed_before_the_prompt_counts(launch):
    with launch(typed_ahead=f"(* 6 7)\r(* 5 5)\r{CTRL_D}") as repl:
        repl.expect("42\r\n")
        repl.expect("25\r\n")
        assert repl.status() == 0


def test_files_in_the_current_folder_do_not_stand_in_for_the_editor(launch, tmp_path):
    for module in ("lone-repl", "sequence"):
        (tmp_path / f"{module}.ln").write_text("(import (lone exit)) (exit 9)")
    with launch() as repl:
        repl.expect("> ")
        answers(repl, "(* 6 7)", "42")
