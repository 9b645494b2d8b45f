"""process from outside: what only another process can see."""

import signal
import subprocess

import pytest

from tests.harness import SECONDS, run, start


def script(lone, source, **options):
    return run(lone, "", "--strict", "-e", f"(import (io) (process)) {source}", **options)


def test_output_is_neither_repeated_nor_reordered_by_a_child(lone):
    source = """(print 1) (run '(echo 2)) (print 3)
        (intercept (('ENOENT not)) (ensure (run '(no-such-program)) (print 4)))
        (exec '(sh -c "echo 5; exit 6"))"""
    assert script(lone, source) == (6, "1\n2\n3\n4\n5\n", "")


def test_streams_can_be_swapped(lone):
    source = """(run '(sh -c "echo out; echo error >&2") {output 2 error 1})"""
    assert script(lone, source) == (0, "error\n", "out\n")


def test_capture_works_with_the_standard_streams_closed(lone):
    source = """(import (process))
        (exit (if (equal? ((capture '(cat) {feed "x"}) 'output) "x") 7 1))"""
    assert run("sh", "", "-c", '"$0" -e "$1" <&- >&- 2>&-', lone, source).status == 7


def test_many_children_need_few_descriptors(lone):
    source = "(import (process) (sequence repeat)) (repeat 100 (capture '(true) {input pipe})) (print 'done)"
    assert run("sh", "", "-c", 'ulimit -n 20; "$0" -e "$1"', lone, source) == (0, "done\n", "")


@pytest.mark.parametrize(
    ("fault", "printed"),
    [("fork:error=EAGAIN", "fork\n"), ("pipe2:error=EMFILE", "pipe2\n"), ("pidfd_open:error=ENOSYS", "3\n")],
)
def test_a_kernel_that_refuses(lone, fault, printed):
    source = """(import (io) (process))
        (print (intercept ((system-error? (lambda (failure) (failure 'call)))) (run '(sh -c "sleep 0.1; exit 3"))))"""
    assert run("strace", "", "-o", "/dev/null", "-e", f"inject={fault}", lone, "-e", source) == (0, printed, "")


def test_a_signal_from_outside_is_waited_for(lone):
    source = """(import (process))
        (set signals (watch-signals '(SIGTERM))) (print 0) (print ((next-signal signals) 'signal))"""
    with start(lone, "-e", source, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "0\n"
        process.send_signal(signal.SIGTERM)
        assert (process.wait(SECONDS), process.stdout.read()) == (0, "SIGTERM\n")
