"""The executable agrees with the oracle on calls of primitives, right and wrong, and on resuming their signals."""

import random

import pytest

from runtime.primitives.declarations import MODULES
from runtime.primitives.exports import Calling, Primitive
from tests.harness import run, to_text
from tests.oracle.differential.compare import expected

# The language leaves their results or their signals' values open, or they depend on the process.
LEFT_OUT = {"exit", "gensym", "bindings", "heap-statistics", "collect-garbage", "load", "read", "to-text"}
LEFT_OUT |= {"exp", "log", "sin", "cos", "atan"}  # test_floats.py allows for their last place
PRIMITIVES = [
    f"{module}.{export.name}"
    for module, exports in MODULES.items()
    for export in exports
    if module != "linux" and isinstance(export, Primitive) and export.call is not Calling.SPECIAL
    if export.name not in LEFT_OUT
]

SMALL = ["0", "1", "2", "3", "-1", "8", "97", "233"]
OF_MODULE = {
    "math": [*SMALL, "-7", "1.5", "-2.5", "-1e30", "0.0", "36028797018963967", "-36028797018963968"],
    "text": ['""', '"abc"', '"aé€😀"', '"a longer text"'],
    "bytes": ['b""', 'b"a\\xffbc"', "(bytes.new 9)", '"aé"'],
    "vector": ["[]", "[a b c]"],
    "table": ["{}", "{1 2 a b}"],
    "list": ["()", "'(1 2)", "'(1 (2 ()) 3)", "list", "[a b c]"],
    "lone": ["()", "true", "false", "'a", "'(a)", "list"],
}
ANY = [value for values in OF_MODULE.values() for value in values if len(value) < 17]  # no size that fills memory

# The first two signals of a call are resumed, and the third ends it.
HEADER = """(import (lone) (math) (list) prefixed (lone) (math) (list) (text) (vector) (table) (bytes))
(set try (lambda (call replacements)
  (intercept (((lambda (tag) (display tag " ") true) (lambda (value k)
    (print value)
    (when replacements (let (next (first replacements)) (set! replacements (rest replacements)) (k next))))))
    (print (call)))))
"""


def random_call(name, chance):
    own = OF_MODULE[name.partition(".")[0]]
    later = own if name.startswith("math.") else own + SMALL * 2

    def value(likely):
        return chance.choice(likely if chance.random() < 0.85 else ANY)

    arguments = " ".join(
        value(later if index else own) for index in range(chance.choice((0, 1, 1, 2, 2, 2, 3, 3, 4, 5)))
    )
    call = chance.choice((f"({name} {arguments})", f"(apply {name} (list {arguments}))"))
    return f"(try (lambda () {call}) (list {value(later)} {value(own)}))\n"


@pytest.mark.parametrize("rounds", [10, pytest.param(200, marks=pytest.mark.long)])
def test_random_calls(lone, rounds):
    chance, wrong = random.Random(rounds), []
    for name in PRIMITIVES:
        calls = [random_call(name, chance) for _ in range(rounds)]
        verdicts = {call: to_text(verdict[1]) for call in calls if (verdict := expected(HEADER + call))}
        if run(lone, HEADER + "".join(verdicts)).stdout != "".join(verdicts.values()):
            results = [(call, verdict, run(lone, HEADER + call)) for call, verdict in verdicts.items()]
            wrong += [result for result in results if result[1] != result[2].stdout][:3]
    assert not wrong, "\n".join(map(str, wrong))
