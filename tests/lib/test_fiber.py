"""What tasks do to the process as a whole. The rest is in test_fiber.ln."""

from tests.harness import run
from tests.lib.lisp import PRELUDE, printed

IMPORTS = "(import (fiber) (sequence repeat))"


def test_a_failure_that_nobody_awaits_is_reported_and_the_rest_go_on(lone):
    result = run(lone, PRELUDE + IMPORTS + """(spawn + 1 "x") (spawn print 2) (await-all)""")
    assert result == (0, "2\n", 'task failed: type-error: "x"\n')


def test_a_deadlock_ends_the_program_with_a_message(lone):
    result = run(lone, PRELUDE + IMPORTS + "(await (spawn receive (channel)))")
    assert result.status == 255
    assert "deadlock" in result.stderr


def test_a_hundred_thousand_tasks_wait_at_once(lone):
    source = """
    (set gate (channel))
    (set passed 0)
    (repeat 100000 (spawn (lambda () (with-timeout 1000 (receive gate)) (set! passed (+ passed 1)))))
    (pause)
    (close-channel gate)
    (await-all)
    (print passed)
    """
    assert printed(lone, IMPORTS + source) == "100000\n"


def test_finished_tasks_and_their_timers_are_forgotten(lone):
    source = "(set n 0) (repeat 300000 (set! n (with-timeout 1000 (await (spawn + n 1))))) (print n)"
    assert printed(lone, IMPORTS + source, address_space=64 << 20) == "300000\n"
