"""examples/rewrite.ln, with each step that it prints checked in floating point."""

import math
import operator
import re

import pytest

from tests.harness import ROOT, run

SCRIPT = ROOT / "examples/rewrite.ln"
OPERATORS = {"exp": math.exp, "ln": math.log, "-": operator.sub, "eml": lambda x, y: math.exp(x) - math.log(y)}


def value(term):
    stack = []
    for token in reversed(re.findall(r"[^\s()]+", term)):
        if token in OPERATORS:
            stack.append(OPERATORS[token](*[stack.pop() for _ in range(1 if token in ("exp", "ln") else 2)]))
        else:
            stack.append({"x": 1.7, "e": math.e}.get(token) or int(token))
    return stack.pop()


def test_three_claims_are_proved_by_true_steps_and_one_is_rejected(either_lone):
    result = run(either_lone, "", "--strict", SCRIPT)
    assert (result.status, result.stderr) == (0, "")
    *proofs, rejection = [part.splitlines() for part in result.stdout.strip().split("\n\n")]
    for (_, *steps, verdict), expected in zip(proofs, [math.exp(1.7), math.e, math.log(1.7)], strict=True):
        assert verdict == "proved"
        assert [value(step[4:]) for step in steps] == pytest.approx([expected] * len(steps))
    assert rejection[-1].startswith("rejected")


@pytest.mark.parametrize(("left", "right", "status"), [("(ln (eml y 1))", "y", 0), ("(- x y)", "0", 1)])
def test_a_claim_of_the_users(lone, left, right, status):
    result = run(lone, "", SCRIPT, left, right)
    assert (result.status, result.stderr) == (status, "")
