"""Run one program both ways."""

import resource
import subprocess

from tests.harness import ADDRESS_SPACE, SECONDS
from tests.oracle.interpreter import Interpreter
from tests.oracle.values import Primitive, Text

MOST_STEPS = 6000
EXACT = 1 << 53


class NoVerdict(Exception):
    """The program runs too long, or its output depends on something that the language leaves open."""


def is_open(name, arguments):
    floats = [argument for argument in arguments if type(argument) is float]
    if name == "identical?":
        return len(floats) > 1 or sum(type(argument) is Text for argument in arguments) > 1
    if name == "equal?":
        return len(floats) > 1 and any(number == 0 or number != number for number in floats)
    if name in ("<", "<=", ">", ">=", "=", "min", "max"):
        if len(arguments) > 2 and any(type(argument) not in (int, float) for argument in arguments):
            return True  # whether it is reached, and how often
        rounded = floats and any(type(argument) is int and abs(argument) > EXACT for argument in arguments)
        return rounded or (name in ("min", "max") and any(number == 0 or number != number for number in floats))
    return False


class Referee(Interpreter):
    steps = 0

    def sequence(self, forms, scope, at=0):
        """Every loop passes through here."""
        self.steps += 1
        if self.steps > MOST_STEPS:
            raise NoVerdict
        return super().sequence(forms, scope, at)

    def apply(self, operator, arguments):
        if type(operator) is Primitive and is_open(operator.name, arguments):
            raise NoVerdict
        return super().apply(operator, arguments)


def expected(source):
    """The oracle's status and output, or None if it has no verdict."""
    output, errors = bytearray(), bytearray()
    try:
        status = Referee(output.extend, errors.extend).run_program(source.encode(), "<stdin>")
    except NoVerdict:
        return None
    return None if errors else (status, bytes(output))


def actual(binary, source):
    """Like `harness.run` but without its `fork`, which would cost more than all the rest."""
    pipe = subprocess.PIPE
    with subprocess.Popen([binary], stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT) as process:
        # The child is still waiting for its source.
        for limit, value in ((resource.RLIMIT_AS, ADDRESS_SPACE), (resource.RLIMIT_CORE, 0)):
            resource.prlimit(process.pid, limit, (value, value))
        try:
            output, _ = process.communicate(source.encode(), timeout=SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            return None, b"no answer"
    return process.returncode, output


def disagrees(binary, source):
    verdict = expected(source)
    return verdict is not None and verdict != actual(binary, source)
