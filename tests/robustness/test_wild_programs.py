"""Random programs that do what no specification covers never end by a signal or in silence.

tests/oracle compares sensible programs with a model. These resume macros, rebind special forms while they compile,
and pass continuations between generators. Each top-level form catches what goes wrong in it, so that the next runs.
"""

import random

import pytest

from tests.harness import run

# `spend` bounds every loop, resumption and recursion.
PRELUDE = """\
(import (lone) (math) (list) prefixed (table) (vector) (text))
(set fuel 400)
(set spend (lambda () (when (< (set! fuel (- fuel 1)) 0) (exit 0)) true))
(set kept [])
(set keep (lambda (value k) (spend) (kept (vector.count kept) k) value))
(set resume (lambda (value k) (spend) (k value)))
(set twice (lambda (value k) (spend) (k 1) (spend) (k '(a))))
(set again (lambda (index value) (spend) ((or (kept (modulo index (+ (vector.count kept) 1))) list) value)))
(set a 1) (set b '(a b)) (set c [1 2]) (set f list) (set g (generator list)) (set m (macro ((all)) (first all)))
(set plus +) (set branch if)
"""
NAMES = ["a", "b", "c", "f", "g", "m", "plus", "branch"]
ATOMS = [*NAMES, *NAMES, "0", "1", "2.5", "()", '"text"', "'a", "[1]", "{1 2}", "+", "if", "let", "first", "unbound"]
HANDLERS = ["keep", "keep", "resume", "twice", "list", "yield"]

# E is an expression, N a name and H a handler.
SHAPES = [
    *("(N)", "(N E)", "(N E)", "(N E E)", "(N E E E E E E E E)", "(E E)", "(apply E (list E E))"),
    *("(set N E)", "(set N E)", "(set! N E)", "(let (N E) E E)", "(let (N E N E N E N E) E (list N N N))"),
    *("(begin E E)", "(if E E E)", "(when E E)", "(cond (E E) (E))", "(and E E)", "(or E E)", "(return E)"),
    *("(while (and (spend) (< (modulo fuel 3) 2)) E)", "(+ E E)", "(< E E)", "(first E)", "(list E E)", "(equal? E E)"),
    *("(* (- N E) (/ N 3))", "(<= N E E)", "(+ (* N N) (abs E) 0.5)", "(shift E N)", "(reduce E E (list E))"),
    *("(lambda () (spend) E E)", "(lambda (N) (spend) E E)", "(lambda ((N)) (spend) E)", "((lambda (N N) E E) E E)"),
    *("(lambda! ((N)) (spend) E)", "(macro ((N)) (spend) E)", "(macro ((N)) (spend) E 'E)", "`(N ,E ,@E)", "'E"),
    *(
        "(set m (macro ((N)) (spend) E 'E))",
        "(set f (lambda ((N)) (spend) E E))",
        "(set g (generator (lambda () E E)))",
    ),
    *("(eval 'E)", "(eval '(set N E))", "(macroexpand 'E)", "(import (list first))", "(collect-garbage)"),
    *("(control E H)", "(control (list E E) H)", "(transfer E)", "(again 0 E)", "(again fuel E)", "(again fuel 'E)"),
    *("(intercept ((() H)) E E)", "(intercept ((E E)) E)", "(signal 'a E)", "(ensure E E)"),
    "(generator (lambda! ((N)) (spend) E E))",
    *("(generator E)", "((generator (lambda () E E)))", "(yield E)", "(suspend g E)"),
    *("(map (lambda (N) E) '(1 2))", "(table.each {1 2 3 4} (lambda (N N) E))", "(to-text E)", "(table E E)"),
]


def expression(chance, depth):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(ATOMS)
    fillers = {
        "E": lambda: expression(chance, depth - 1),
        "N": lambda: chance.choice(NAMES),
        "H": lambda: chance.choice(HANDLERS),
    }
    return "".join(fillers[letter]() if letter in fillers else letter for letter in chance.choice(SHAPES))


def program(seed):
    chance = random.Random(seed)
    source = PRELUDE
    for _ in range(25):
        form = chance.choice(("(eval '{})", "((lambda () {}))")).format(expression(chance, chance.randint(1, 4)))
        source += f"(intercept ((() {chance.choice(HANDLERS[:-1])})) (control {form} keep))\n"
    return source


@pytest.mark.parametrize(
    ("binary", "count"),
    [
        ("lone", 150),
        ("lone_stress", 15),
        pytest.param("lone", 10_000, marks=pytest.mark.long),
        pytest.param("lone_stress", 1000, marks=pytest.mark.long),
    ],
)
def test_they_end_with_a_status(request, binary, count):
    for seed in range(count):
        result = run(request.getfixturevalue(binary), program(seed))
        assert result.status == 0 or (result.status == 255 and result.stderr), (seed, result)
