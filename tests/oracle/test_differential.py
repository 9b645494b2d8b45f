"""The executables agree with the oracle on generated programs."""

import random
from functools import partial

import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st

from tests.oracle.differential.compare import actual, disagrees, expected
from tests.oracle.differential.minimise import minimise
from tests.oracle.differential.programs import CHOICES, program

# Hypothesis's own byte strings are full of zeros and repeats, which make odd shapes; uniform ones make busy programs.
UNIFORM = st.integers(0, 1 << 64).map(lambda seed: random.Random(seed).randbytes(CHOICES))
PROGRAMS = (st.binary(min_size=CHOICES // 2, max_size=CHOICES) | UNIFORM).map(program)


@settings(
    max_examples=400,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],  # `minimise` does better than shrinking the bytes
    suppress_health_check=list(HealthCheck),
)
@given(source=PROGRAMS)
def test_generated_programs(either_lone, source):
    verdict = expected(source)
    assume(verdict is not None)
    if actual(either_lone, source) != verdict:
        source = minimise(source, partial(disagrees, either_lone))
        pytest.fail(f"{source}oracle: {expected(source)}\nexecutable: {actual(either_lone, source)}")


def test_nearly_every_program_has_a_verdict():
    verdicts = [expected(program(random.Random(seed).randbytes(CHOICES))) for seed in range(100)]
    assert verdicts.count(None) < 5


def test_a_wrong_executable_is_noticed():
    assert disagrees("/bin/cat", program(b""))


def test_minimising_keeps_only_what_matters():
    source = '(set a 1)\n(print (if a \'(x "y )") (* 2 [3 4])))'
    assert minimise(source, lambda shorter: "[3" in shorter) == "[3 ]\n"
