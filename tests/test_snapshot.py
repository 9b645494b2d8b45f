"""Snapshots: a program saved as an executable, and resumed."""

import errno
import subprocess
import sys

import pytest

from tests.harness import LIBRARY, ROOT, run, start, stop

IMPORTS = "(import (lone) (math) (list) (linux) (snapshot))\n"


@pytest.fixture
def save(either_lone, tmp_path):
    def save(source):
        (tmp_path / "program.ln").write_text(IMPORTS + source)
        return run(either_lone, "", "program.ln", "old", cwd=tmp_path)

    return save


def test_the_call_gives_false_and_then_true(save, tmp_path):
    assert save('(print 1) (print (save-snapshot "saved")) (print 2)') == (0, "1\nfalse\n2\n", "")
    for _ in range(2):
        assert run(tmp_path / "saved", environment={}) == (0, "true\n2\n", "")


def test_generators_continuations_and_pending_calls_are_carried(save, tmp_path):
    source = """
        (set g (generator (lambda () (yield 1) (yield (if (save-snapshot "saved") 20 2)) 3)))
        (set k (control (* 10 (transfer 0)) (lambda (v k) k)))
        (set names {one 1.5})
        (set deep (lambda (n) (if (zero? n) (g) (+ 1 (deep (- n 1))))))
        (print (g) (intercept (('late (lambda (v) v))) (signal 'late (deep 100))) (g) (k 4) (names (read "one")))
    """
    assert save(source) == (0, "1\n102\n3\n40\n1.5\n", "")
    assert run(tmp_path / "saved") == (0, "1\n120\n3\n40\n1.5\n", "")


def test_the_new_process_brings_its_arguments_and_environment(save, tmp_path):
    save("""(when (save-snapshot "saved")
              (import (linux argument-count))
              (print argument-count (arguments 1) (arguments 2) environment))""")
    resumed = run(tmp_path / "saved", "", "a", "b", environment={"X": "1"})
    assert resumed == (0, '3\n"a"\n"b"\n{ "X" "1" }\n', "")


def test_modules_are_looked_for_by_the_new_environment(save, tmp_path):
    save('(when (save-snapshot "saved") (load "later.ln"))')
    (tmp_path / "later.ln").write_text("(import (found)) (print answer)")
    (folder := tmp_path / "elsewhere").mkdir()
    (folder / "found.ln").write_text("(import (lone set)) (export answer) (set answer 42)")
    assert run(tmp_path / "saved", cwd=tmp_path, environment={"LONE_PATH": str(folder)}) == (0, "42\n", "")


def test_a_resumed_program_grows_compiles_and_saves_again(lone, tmp_path):
    source = """
        (set range (lambda (n items) (if (zero? n) items (range (- n 1) (construct n items)))))
        (when (save-snapshot "first")
          (set items (range 1000000 nil))
          (map (lambda (n) (eval `((lambda (x) (set ,(gensym) x)) ,n))) (range 5000 nil))
          (when (save-snapshot "second") (collect-garbage) (print (reduce + 0 items))))
    """
    assert run(lone, IMPORTS + source, cwd=tmp_path) == (0, "", "")
    assert run(tmp_path / "first", cwd=tmp_path) == (0, "", "")
    assert run(tmp_path / "second") == (0, "500000500000\n", "")


def test_an_error_after_resuming_names_its_place(save, tmp_path):
    save('(when (save-snapshot "saved")\n(+ 1 "x"))')
    assert run(tmp_path / "saved") == (255, "", 'program.ln:3: type-error: "x"\n  in +\n')


def test_a_failed_save_is_a_signal(save):
    result = save('(save-snapshot "absent/saved")')
    assert result.status == 255 and "ENOENT" in result.stderr and "absent/saved" in result.stderr


def test_the_kernel_refuses_a_cut_snapshot(save, tmp_path):
    save('(save-snapshot "saved")')
    (saved := tmp_path / "saved").write_bytes(saved.read_bytes()[:-1000])
    with pytest.raises(OSError) as refusal:
        run(saved)
    assert refusal.value.errno in (errno.ENOEXEC, errno.EIO)


def test_an_embedded_program_keeps_its_segment(lone, tmp_path):
    source = '(import (bytes find)) (when (save-snapshot "saved") (print (integer? (find segment "needle"))))'
    (tmp_path / "app.ln").write_text(IMPORTS + source)
    command = [sys.executable, "-m", "embed", "--runtime", lone, "-I", LIBRARY, tmp_path / "app", tmp_path / "app.ln"]
    subprocess.run(command, cwd=ROOT, check=True, timeout=60)
    assert run(tmp_path / "app", cwd=tmp_path) == (0, "", "")
    assert run(tmp_path / "saved") == (0, "true\n", "")


def test_a_killed_computation_carries_on_from_its_checkpoint(lone, tmp_path):
    with start(lone, ROOT / "examples/checkpoint.ln", "1000000", "work", cwd=tmp_path, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"saved at 250000\n"
        stop(first)
    resumed = run(tmp_path / "work", cwd=tmp_path)
    assert resumed.stdout.startswith("resumed at ")
    assert resumed.stdout.endswith("837799 starts a chain of 525\n")
