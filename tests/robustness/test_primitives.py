"""Every built-in name, called with every kind and count of arguments, answers or signals and never crashes.

The names come from the executable itself, so a new primitive is covered from the day it is added.
"""

import itertools
import random

import pytest

from tests.harness import run

MODULES = ["lone", "math", "list", "text", "vector", "table", "bytes"]  # `linux` has only `system-call` to call
ENDS_THE_RUN = {"exit"}
MAY_DIFFER = {"lone.gensym", "lone.identical?"}  # between ways of making the same call

# Sizes and indexes are small or negative: storing at a huge one runs out of memory, which ends the run.
SAMPLES = [
    *("()", "true", "false", "0", "1", "-1", "300", "-36028797018963968", "1.5", "(/ 0.0 0)"),
    *("'a", '""', '"é and more"', 'b"\\xff"', "(bytes.new 9)", "'(1 2)", "'(a . 1)", "[]", "[1 2]", "{1 2}"),
    *("(lambda (x) x)", "(lambda! ((all)) all)", "(macro ((all)) 1)", "first", "if"),
    *("(generator list)", "(control (transfer 0) (lambda (v k) k))"),
]

# `try` resumes up to three signals with arbitrary samples, and notes everything that it sees.
PRELUDE = f"""
(import (lone) (math) (list) prefixed (bytes) (vector))
(set makers (vector {" ".join(f"(lambda () {sample})" for sample in SAMPLES)}))
(set sample (lambda (i) ((makers (modulo i {len(SAMPLES)})))))
(set a 'global)
(set brief (lambda (x) (if (or (integer? x) (nil? x) (true? x) (false? x) (text? x) (symbol? x)) x (type-of x))))
(set try (lambda (seed call)
  (let (left 3)
    (display "\\n@" seed " ")
    (intercept (((lambda (tag) (display (brief tag) " ") true)
                 (lambda (value k)
                   (display (brief value) " ")
                   (when (positive? (set! left (- left 1)))
                     (k (sample (+ seed (* left 7))))))))
      (display "=" (brief (call)))))))
"""


def names_in(binary, module):
    result = run(binary, f"(import (lone print bindings) prefixed ({module})) (print (bindings))")
    names = [name for name in result.stdout.strip("()\n").split() if name.startswith(f"{module}.")]
    assert names, result
    return sorted(name for name in names if name.partition(".")[2] not in ENDS_THE_RUN)


def argument_lists(name, complete_up_to, extra):
    """All lists of sample numbers up to a length, then some longer ones."""
    numbers, chance = range(len(SAMPLES)), random.Random(name)
    lists = [each for count in range(complete_up_to + 1) for each in itertools.product(numbers, repeat=count)]
    lengths = [complete_up_to + 1] * 4 + [3, 3, 4, 5, 6, 7, 8]
    return lists + [chance.choices(numbers, k=chance.choice(lengths)) for _ in range(extra)]


def compiled(name, numbers):
    """The operands as written, so that constants are compiled in place."""
    return f"({name} {' '.join(SAMPLES[number] for number in numbers)})"


def through_variables(name, numbers):
    bindings = " ".join(f"x{index} (sample {number})" for index, number in enumerate(numbers))
    return f"(let ({bindings}) ({name} {' '.join(f'x{index}' for index in range(len(numbers)))}))"


def applied(name, numbers):
    return f"(apply {name} (list {' '.join(f'(sample {number})' for number in numbers)}))"


def outcomes(binary, module, name, lists, style):
    calls = [style(name, numbers) for numbers in lists]
    body = "\n".join(f"(try {seed} (lambda () {call}))" for seed, call in enumerate(calls))
    result = run(binary, f"{PRELUDE} (import prefixed ({module}))\n{body}", seconds=300)
    lines = result.stdout.split("\n@")[1:]
    assert (result.status, len(lines)) == (0, len(calls)), (calls[len(lines) - 1], result.stderr[-300:])
    return lines


def is_function(binary, name):
    """A function evaluates the operands of a call, and not those that `apply` gives it."""
    operands = "(display 1) (display 2) (display 3) (display 4)"
    source = f"""{PRELUDE} (import prefixed (lone)) (display (type-of {name}))
        (intercept ((() list)) ({name} {operands}))
        (intercept ((() list)) (apply {name} '({operands})))"""
    output = run(binary, source).stdout
    return output.startswith("function1234") and output.count("1234") == 1


def check_module(binary, module, complete_up_to, extra):
    for name in names_in(binary, module):
        lists = argument_lists(name, complete_up_to, extra)
        if name == "lone.while":  # any true test would loop for ever
            lists = [[0, *numbers] for numbers in lists]
        styles = (compiled, through_variables, applied)
        results = [outcomes(binary, module, name, lists, style) for style in styles]
        if module != "lone" or is_function(binary, name):
            for numbers, *answers in zip(lists, *results, strict=True):
                assert name in MAY_DIFFER or len(set(answers)) == 1, (compiled(name, numbers), answers)


@pytest.mark.parametrize("module", MODULES)
def test_every_single_argument_and_some_more(lone, module):
    check_module(lone, module, 1, 100)


@pytest.mark.long
@pytest.mark.parametrize("module", MODULES)
def test_every_pair_of_arguments_and_many_more(lone, module):
    check_module(lone, module, 2, 3000)


@pytest.mark.long
@pytest.mark.parametrize("module", MODULES)
def test_under_constant_collection(lone_stress, module):
    check_module(lone_stress, module, 1, 200)
