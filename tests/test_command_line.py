"""The executable as a command: options, scripts, module search, error reports, output and the bare REPL."""

import contextlib
import os
import re
import select
import shutil
import signal
import socket
import subprocess
from itertools import product

import pytest

from tests.harness import SECONDS, library_environment, run, start, stop

IMPORTS = "(import (lone) (math) (list) (linux) prefixed (bytes) (vector))"
SHOW_ARGUMENTS = f"{IMPORTS} (print arguments)"

MISTAKES = ["(first 1)", "(missing)", "(5)", "(if)", "(set! missing 1)", "(import (missing))", "(signal 1 1)", "(fail)"]
FAILING_CALLS = ["([] -1)", "((lambda (x) x))", "(yield)"]  # in tail position, these have replaced their caller
NOT_LAST = ["{}", "(print\n{})", "((lambda ()\n{} 1))", "(ensure\n{}\n(list 1))", "(intercept (('other list))\n{})"]
LAST = ["((lambda ()\n{}))", "(map (lambda (x)\n{}) '(1))"]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return path


@contextlib.contextmanager
def running(binary, *arguments, **options):
    with start(binary, *arguments, **options) as process:
        try:
            yield process
        finally:
            stop(process)


def read_until(descriptor, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([descriptor], [], [], SECONDS)[0], f"waiting for {wanted!r} after {seen!r}"
        chunk = os.read(descriptor, 4096)
        assert chunk, f"the output ended before {wanted!r}, after {seen!r}"
        seen += chunk
    return seen


@pytest.fixture
def bare_lone(lone, tmp_path):
    """A copy with no library near it."""
    (tmp_path / "build").mkdir()
    return shutil.copy(lone, tmp_path / "build" / "lone")


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends
    for end in ends:
        os.close(end)


class TestChoosingTheProgram:
    @pytest.mark.parametrize("source", ["", "\n", "; a comment", "\ufeff", "#!/usr/bin/env lone", "1 [2] ()"])
    def test_nothing_is_echoed(self, lone, source):
        assert run(lone, source) == (0, "", "")

    def test_other_arguments_go_to_standard_input(self, lone, tmp_path):
        write(tmp_path / "data.txt", "(not code")
        write(tmp_path / "shell", "#!/bin/sh\necho alone\n")
        (tmp_path / "folder").mkdir()
        os.mkfifo(tmp_path / "fifo")
        for first in ("data.txt", "shell", "folder", "fifo", "absent", ""):
            result = run(lone, SHOW_ARGUMENTS, first, "--help", cwd=tmp_path, program_name="lone")
            assert result == (0, f'[ "lone" "{first}" "--help" ]\n', "")

    def test_a_dash_names_standard_input(self, lone):
        result = run(lone, f"{IMPORTS} (print (arguments (- argument-count 1)))", "-", "other.ln")
        assert result == (0, '"other.ln"\n', "")

    @pytest.mark.parametrize(("name", "line"), [("a.ln", ""), ("a", "#!/usr/bin/env lone\n"), ("a", "#!/bin/lone\r\n")])
    def test_a_script_gets_its_arguments(self, lone, tmp_path, name, line):
        write(tmp_path / name, line + SHOW_ARGUMENTS)
        result = run(lone, "(not code", name, "--strict", "é", b"\xff", cwd=tmp_path)
        assert result == (0, f'[ "{name}" "--strict" "é" b"\\xff" ]\n', "")

    def test_a_script_is_a_filter(self, lone, tmp_path):
        source = f"""#!/usr/bin/env lone
            {IMPORTS}
            (set buffer (bytes.new 4096))
            (while (positive? (set count (system-call 'read 0 buffer 4096))) (system-call 'write 1 buffer count))"""
        script = write(tmp_path / "copy", source)
        script.chmod(0o755)
        (tmp_path / "lone").symlink_to(lone)
        data = "(not code \udcff\n" * 5000
        assert run(script, data, environment={"PATH": str(tmp_path)}) == (0, data, "")

    def test_a_script_as_windows_saves_it(self, lone, tmp_path):
        script = write(tmp_path / "a.ln", '\ufeff(import (lone)) ; note\r\n\r\n(print "a\r\nb")\r\n(oops)')
        result = run(lone, "", script)
        assert (result.status, result.stdout) == (255, '"a\\nb"\n')
        assert "a.ln:5: name-error: oops" in result.stderr

    def test_a_script_as_an_old_mac_saves_it(self, lone, tmp_path):
        script = write(tmp_path / "a.ln", "#!/bin/lone\r; note\r(import (lone))\r(print 1)\r")
        assert run(lone, "", script) == (0, "1\n", "")

    def test_an_expression(self, lone):
        source = "(print (first (list (+ 1 2)))) (import (linux)) (print (arguments (- argument-count 1)))"
        assert run(lone, "(not code", "-e", source, "last") == (0, '3\n"last"\n', "")

    def test_an_unreadable_script(self, lone, tmp_path):
        (tmp_path / "folder.ln").mkdir()
        for name in ("absent.ln", "folder.ln"):
            result = run(lone, "", name, cwd=tmp_path)
            assert (result.status, result.stdout) == (255, "")
            assert name in result.stderr

    def test_on_a_terminal_any_first_argument_is_a_script(self, lone, tmp_path, terminal):
        script = write(tmp_path / "plain", f"{IMPORTS} (print 1)")
        assert run(lone, "", script, stdin=terminal[1]) == (0, "1\n", "")

    def test_the_environment(self, lone):
        result = run(lone, f"{IMPORTS} (print environment)", environment={"B": "x=y", "A": "", "C": "\udcff"})
        assert result == (0, '{ "B" "x=y" "A" "" "C" b"\\xff" }\n', "")


class TestOptions:
    def test_help_names_every_option(self, lone):
        result = run(lone, "(not code", "--help")
        assert (result.status, result.stderr) == (0, "")
        assert {"-e", "-i", "--strict", "--version"} <= set(re.findall(r"-[-a-z]+", result.stdout))

    def test_version(self, lone):
        result = run(lone, "(not code", "--version")
        assert result.status == 0
        assert re.fullmatch(r"lone \d+\.\d+\.\d+\n", result.stdout)

    @pytest.mark.parametrize("arguments", [["--bogus"], ["-x"], ["-ex"], ["--stric"], ["--strict", "--bogus"], ["-e"]])
    def test_misuse(self, lone, arguments):
        result = run(lone, f"{IMPORTS} (print 1)", *arguments)
        assert (result.status, result.stdout) == (2, "")
        assert arguments[-1] in result.stderr

    def test_strict_comes_before_any_program(self, lone, tmp_path):
        source = f"{IMPORTS} (print (intercept (('name-error (lambda (name k) (k name)))) (list typo)))"
        for arguments in ([], ["-"], ["-e", source], [write(tmp_path / "a.ln", source)]):
            assert run(lone, source, "--strict", *arguments) == (0, "(typo)\n", "")

    @pytest.mark.parametrize(("call", "status"), [("(exit)", 0), ("(exit 7)", 7), ("(exit 255)", 255)])
    def test_exit(self, lone, call, status):
        assert run(lone, "", "-e", f"(display 1) {call} (display 2)") == (status, "1", "")


class TestModuleSearch:
    def test_order(self, bare_lone, tmp_path):
        places = ["script/m.ln", "script/m/m.ln", "one/m.ln", "two/m/m.ln", "lib/m.ln"]
        places += ["home/.lone/modules/m/m.ln", "home/.local/lib/lone/modules/m/m.ln"]
        for place in places:
            write(tmp_path / place, f'(import (lone)) (display "{place}")')
        write(tmp_path / "m.ln", "(the current folder is not searched)")
        write(tmp_path / "script/main.ln", "(import (m))")
        environment = {"LONE_PATH": f"/absent:{tmp_path}/one:two/", "HOME": str(tmp_path / "home")}
        for place in places:
            assert run(bare_lone, "", "script/main.ln", cwd=tmp_path, environment=environment) == (0, place, "")
            (tmp_path / place).unlink()
        result = run(bare_lone, "", "script/main.ln", cwd=tmp_path, environment=environment)
        assert result.status == 255
        assert re.match(r"script/main.ln:1: import-error: \(?m\b", result.stderr)

    def test_standard_input_and_expressions_search_the_current_folder(self, lone, tmp_path):
        write(tmp_path / "m/sub.ln", "(import (lone)) (print 1)")
        assert run(lone, "(import ((m sub)))", cwd=tmp_path) == (0, "1\n", "")
        assert run(lone, "", "-e", "(import ((m sub)))", cwd=tmp_path) == (0, "1\n", "")

    def test_the_library_is_found_through_a_link(self, bare_lone, tmp_path):
        write(tmp_path / "lib/m.ln", "(import (lone)) (print 1)")
        link = tmp_path / "far/away/lone"
        link.parent.mkdir(parents=True)
        link.symlink_to(bare_lone)
        assert run(link, "(import (m))", environment={}, program_name="other") == (0, "1\n", "")

    def test_only_regular_files_count(self, lone, tmp_path):
        (tmp_path / "m.ln").mkdir()
        write(tmp_path / "m/m.ln", "(import (lone)) (print 1)")
        assert run(lone, "(import (m))", cwd=tmp_path) == (0, "1\n", "")

    def test_a_script_is_not_its_own_module(self, lone, tmp_path):
        write(tmp_path / "m.ln", "(import (m))")
        write(tmp_path / "found/m.ln", "(import (lone)) (print 1)")
        assert run(lone, "", "m.ln", cwd=tmp_path, environment={"LONE_PATH": "found"}) == (0, "1\n", "")

    def test_a_file_does_not_replace_a_built_in_module(self, lone, tmp_path):
        write(tmp_path / "math.ln", "(not code")
        assert run(lone, f"{IMPORTS} (print (+ 1 2))", cwd=tmp_path) == (0, "3\n", "")

    def test_long_paths(self, lone, tmp_path):
        write(tmp_path / "found/m.ln", "(import (lone)) (print 1)")
        environment = library_environment(LONE_PATH=f"{'x' * 100_000}:found")
        assert run(lone, "(import (m))", cwd=tmp_path, environment=environment) == (0, "1\n", "")
        assert "import-error" in run(lone, f"(import ({'m' * 100_000}))").stderr

    def test_importing_and_loading_leave_no_descriptor_open(self, lone, tmp_path):
        write(tmp_path / "m.ln", "")
        write(tmp_path / "bad.ln", "(signal 'stop 0) 1")
        source = f"""{IMPORTS} (import (m)) (load "m.ln") (intercept ((() list)) (load "bad.ln"))
            (print (system-call 'dup 0))"""
        assert run(lone, source, cwd=tmp_path) == (0, "3\n", "")


class TestReports:
    def test_place_tag_value_and_calls(self, either_lone, tmp_path):
        lines = [IMPORTS, "(set total (lambda (x)", "  (list", "    (+ 1 x))))"]
        lines += ["(set main (lambda ()", '  (list (total "12"))))', "(print 1)", "(main)"]
        write(tmp_path / "report.ln", "\n".join(lines))
        result = run(either_lone, "", "report.ln", cwd=tmp_path)
        report = ['report.ln:4: type-error: "12"', "  in +", "  in total (report.ln:4)", "  in main (report.ln:6)"]
        assert (result.status, result.stdout, result.stderr.splitlines()[:4]) == (255, "1\n", report)

    @pytest.mark.parametrize(
        ("around", "mistake"), [*product(NOT_LAST, MISTAKES + FAILING_CALLS), *product(LAST, MISTAKES)]
    )
    def test_the_line_is_that_of_the_mistake(self, lone, around, mistake):
        source = f"{IMPORTS} (set fail (macro () (list 'first 1)))\n\n{around.format(mistake)}"
        result = run(lone, source)
        assert result.status == 255
        assert result.stderr.startswith(f"<stdin>:{3 + around.split('{')[0].count(chr(10))}: ")

    def test_a_signal_keeps_its_place_on_leaving_a_generator(self, lone):
        result = run(lone, f"{IMPORTS}\n(set g (generator (lambda ()\n(first 1))))\n(g)")
        assert result.stderr.startswith("<stdin>:3: type-error: 1\n")

    def test_a_mistake_in_a_module_names_both_files(self, lone, tmp_path):
        write(tmp_path / "m.ln", f"{IMPORTS} (export f)\n(set f (lambda () (first 1)))")
        result = run(lone, f"{IMPORTS} (import (m))\n\n(set g (lambda () (list (f))))\n(g)", cwd=tmp_path)
        assert re.match(r"(\./)?m.ln:2: type-error: 1\n(.*\n)*  in g \(<stdin>:3\)", result.stderr)

    def test_a_report_is_short(self, lone):
        source = f"""{IMPORTS} (set v []) (v 100000 v)
            (set down (lambda (n) (if (zero? n) (signal 'deep v) (list (down (- n 1))))))
            (down 1000)"""
        result = run(lone, source)
        assert result.stderr.startswith("<stdin>:2: deep: [ () ()")
        assert 19 <= result.stderr.count("\n  in ") <= 20
        assert len(result.stderr) < 2000

    @pytest.mark.parametrize("opener", ["(list", "[1", "{1", '"text', 'b"bytes'])
    def test_something_left_open_gives_its_first_line(self, lone, opener):
        result = run(lone, f"{IMPORTS} (print 1)\n{opener}\n2\n\n")
        assert (result.status, result.stdout) == (255, "1\n")
        assert result.stderr.startswith("<stdin>:2: syntax-error: ")

    def test_syntax_errors_say_what_was_wrong(self, lone):
        mistakes = ["(", ")", "1x", '"\\q"', '"\udcff"', "(a . b c)", "{1}"]
        assert len({run(lone, mistake).stderr for mistake in mistakes}) == len(mistakes)

    @pytest.mark.parametrize(
        "mistake",
        [
            "((lambda () (apply return '(1)) 2))",
            "((lambda (leave) (leave 1) 2) return)",
            "((intercept (((transfer 0) list)) (control (signal 'a 1) (lambda (v k) k))) ())",
        ],
    )
    def test_what_cannot_be_left_is_a_control_error(self, either_lone, mistake):
        result = run(either_lone, f"{IMPORTS}\n{mistake}")
        assert result.status == 255
        assert result.stderr.startswith("<stdin>:2: control-error: ")

    def test_an_unbound_name_warns_once(self, lone):
        result = run(lone, f"{IMPORTS}\n(set f (lambda (x)\n(list typo)))\n(print (map f '(1 2)))")
        assert (result.status, result.stdout) == (0, "((()) (()))\n")
        assert re.fullmatch(r"<stdin>:3: .*typo.*\n", result.stderr)


class TestOutput:
    def test_output_is_buffered(self, lone):
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours:
            with theirs:
                run(lone, "", "-e", "(print 1) (print 2) (display 3)", stdout=theirs)
            assert ours.recv(100) == b"1\n2\n3"

    def test_output_comes_before_messages(self, lone):
        result = run(lone, "", "-e", "(print 1) (print typo) (oops)", stderr=subprocess.STDOUT)
        assert re.match(r"1\n.*typo.*\n\(\)\n.*oops", result.stdout)

    def test_a_form_runs_before_the_next_arrives(self, lone):
        with running(lone, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            process.stdin.write(f"{IMPORTS} (display 'first)".encode())
            assert read_until(process.stdout.fileno(), b"first") == b"first"

    def test_a_terminal_gets_each_line(self, lone, terminal):
        with running(lone, "-e", "(print 'line) (while true)", stdout=terminal[1]):
            assert read_until(terminal[0], b"\n") == b"line\r\n"

    def test_a_closed_pipe_ends_the_program_quietly(self, lone):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "wb") as pipe:
            assert run(lone, "", "-e", "(while true (print 1))", stdout=pipe) == (-signal.SIGPIPE, "", "")
            ignoring = run(lone, "", "-e", "(while true (print 1))", stdout=pipe, restore_signals=False)
        assert ignoring.status == 255
        assert ignoring.stderr


@pytest.mark.parametrize(("resumption", "result"), [("(k v)", "1"), ("(print (k v))", "1\n2")])
def test_a_return_after_a_resumed_signal(either_lone, resumption, result):
    """Here lone differs from the oracle, which follows upstream."""
    source = f"(print ((lambda () (intercept ((() (lambda (v k) {resumption}))) (return (signal 'a 1))) 2)))"
    assert run(either_lone, "", "-e", source) == (0, f"{result}\n", "")


def test_a_macro_that_arrives_at_run_time_never_reads_a_global_for_a_local(either_lone):
    use = "(set y 'global) (print ((lambda (y m) (m '(1 y))) 'local (macro (a) {})))"
    assert run(either_lone, "", "-e", use.format("a")) == (0, "(1 y)\n", "")
    assert run(either_lone, "", "-e", use.format("'y")).stderr.startswith("-e:1: syntax-error: (m ")


class TestHotUpdate:
    @pytest.mark.parametrize("update", ['(load "new.ln")', "(eval '(set step (lambda (n) (* n 10))))"])
    def test_a_running_loop_picks_up_a_new_function(self, either_lone, tmp_path, update):
        write(tmp_path / "new.ln", "(set step (lambda (n) (* n 10)))")
        source = f"""{IMPORTS}
            (set step (lambda (n) (+ n 1)))
            (set serve (lambda (round state)
              (when (= round 2) {update})
              (if (< round 4) (serve (+ round 1) (step state)) state)))
            (print (serve 0 0))"""
        assert run(either_lone, source, cwd=tmp_path) == (0, "200\n", "")

    def test_a_function_replaces_itself_while_it_runs(self, either_lone):
        source = f"""{IMPORTS}
            (set f (lambda (n)
              (eval '(set f (lambda (n) (list 'new n))))
              (collect-garbage)
              (list "a constant of the old code" (f (+ n 1)))))
            (print (f 1))"""
        assert run(either_lone, source) == (0, '("a constant of the old code" (new 2))\n', "")

    def test_a_new_macro_reaches_closures_and_keeps_their_state(self, either_lone):
        source = f"""{IMPORTS}
            (set increment (macro () 1))
            (set count (let (n 0) (lambda () (set! n (+ n (increment))))))
            (print (count))
            (eval '(set increment (macro () 100)))
            (print (count))"""
        assert run(either_lone, source) == (0, "1\n101\n", "")

    def test_a_suspended_generator_picks_up_a_new_function(self, either_lone, tmp_path):
        write(tmp_path / "new.ln", "(set step (lambda (n) (* n 10)))")
        source = f"""{IMPORTS}
            (set step (lambda (n) (+ n 1)))
            (set g (generator (lambda (n) (while true (yield (set n (step n))))) 0))
            (print (g) (g) (begin (load "new.ln") (g)))"""
        assert run(either_lone, source, cwd=tmp_path) == (0, "1\n2\n20\n", "")

    def test_a_module_updates_itself_behind_its_exports(self, either_lone, tmp_path):
        module = "(export run update) (set step (lambda () 1)) (set run (lambda () (step)))"
        write(tmp_path / "m.ln", f"{IMPORTS} {module} (set update (lambda (form) (eval form)))")
        source = f"{IMPORTS} (import (m)) (print (run)) (update '(set step (lambda () 2))) (print (run))"
        assert run(either_lone, source, cwd=tmp_path) == (0, "1\n2\n", "")

    def test_a_failed_load_can_be_caught_and_keeps_earlier_forms(self, lone, tmp_path):
        write(tmp_path / "cut.ln", "(set kept 1)\n(set lost")
        source = f"""{IMPORTS}
            (print (intercept (('syntax-error (lambda (v) kept))) (load "cut.ln")))
            (print (intercept ((() (lambda (v) 'absent))) (load "absent.ln")))
            (load "cut.ln")"""
        result = run(lone, source, cwd=tmp_path)
        assert (result.status, result.stdout) == (255, "1\nabsent\n")
        assert "cut.ln:2" in result.stderr


class TestBareRepl:
    def test_results_are_printed_and_errors_survived(self, bare_lone):
        lines = ["(set x", "20)", "(first 5)", ")", "(set f (lambda () (+ 1 (f))))", "(f)", '(list (+ x 1) "t")']
        result = run(bare_lone, "\n".join(lines), "-i", environment={})
        assert result.status == 0
        assert re.search(r'20\n(.*\n)*.*\(21 "t"\)\n', result.stdout)
        assert re.findall(r"type-error|syntax-error|stack-overflow", result.stderr) == [
            "type-error",
            "syntax-error",
            "stack-overflow",
        ]

    def test_an_error_leaves_nothing_half_done(self, bare_lone, tmp_path):
        write(tmp_path / "m.ln", "(oops)")
        lines = ["(set g (generator first 1))", "(g)", "(import (m))", "(set bad (macro () (oops)))", "(list (bad))"]
        result = run(bare_lone, "\n".join([*lines, "(list 'state (finished? g))"]), "-i", cwd=tmp_path, environment={})
        assert "(state true)\n" in result.stdout

    def test_a_module_that_failed_is_loaded_afresh(self, bare_lone, tmp_path):
        write(tmp_path / "hen.ln", "(import (lone set)) (export hen) (import (egg egg)) (set hen egg)")
        write(tmp_path / "egg.ln", "(import (lone set)) (export egg) (import (hen hen)) (set egg 1)")
        write(tmp_path / "mended", "(import (lone set)) (export egg) (set egg 42)")
        rename = """(import (linux)) (system-call 'rename "mended" "egg.ln")"""
        lines = ["(import (hen))", "(import (hen))", "(import (absent))", rename, "(import (hen))", "hen"]
        result = run(bare_lone, "\n".join(lines), "-i", cwd=tmp_path, environment={})
        assert re.findall(r"import-error: (.*)", result.stderr) == ["hen", "hen", "(absent)"]
        assert "> 42\n" in result.stdout

    def test_on_a_terminal(self, bare_lone, terminal):
        keyboard, screen = terminal
        with running(bare_lone, stdin=screen, stdout=screen, stderr=screen, environment={}) as process:
            read_until(keyboard, b"> ")
            os.write(keyboard, b"(* 6\n7)\n")
            read_until(keyboard, b"42\r\n")
            os.write(keyboard, b"\x04")
            assert process.wait(SECONDS) == 0
