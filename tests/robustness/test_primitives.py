"""Every declared primitive, called with every kind and count of arguments, answers or signals and never crashes.

The three ways of making a call must agree, and a function must refuse the counts and types that its usage excludes.
"""

import itertools
import random

import pytest

from runtime.primitives.checking import ACCEPTS_BITS, Accepts
from runtime.primitives.declarations import MODULES
from runtime.primitives.exports import MANY, Calling, Primitive
from tests.harness import run

LEFT_OUT = {"lone.exit", "linux.system-call", "linux.save-state"}
MAY_DIFFER = {"lone.identical?", "lone.equivalent?", "linux.address-of"}  # between ways of making the same call

HUGE = ["4294967296", "140737488355328", "36028797018963967"]
INTEGERS = ["0", "1", "2", "-1", "300", "-36028797018963968", *HUGE]
TEXTS, BYTES = ['""', '"é and more"'], ['b"\\xff"', "(bytes.new 9)"]
VECTORS, TABLES, GENERATORS = ["[]", "[1 2]"], ["{1 2}"], ["(generator list)", "(generator (lambda! ((all)) all))"]
CALLABLE_DATA = [*VECTORS, *TABLES, GENERATORS[0], "(control (transfer 0) (lambda (v k) k))"]
UNEVALUATING = ["if", "(eval '(lambda! ((all)) all))", "(eval '(macro ((all)) 1))"]  # `eval` makes each afresh
SUITABLE = {
    Accepts.FUNCTION: [*CALLABLE_DATA, *UNEVALUATING, GENERATORS[1], "(lambda (x) x)", "first"],
    Accepts.INTEGER: INTEGERS,
    Accepts.NUMBER: [*INTEGERS, "1.5", "-1e18", "(/ 0.0 0)"],
    Accepts.LIST: ["()", "'(1 2)", "'(a . 1)"],
    Accepts.TEXT: TEXTS,
    Accepts.BYTES: BYTES,
    Accepts.DATA: [*TEXTS, *BYTES, "'a"],
    Accepts.VECTOR: VECTORS,
    Accepts.TABLE: TABLES,
    Accepts.GENERATOR: GENERATORS,
}
SAMPLES = list(dict.fromkeys(itertools.chain(("true", "false"), *SUITABLE.values())))
SUITABLE |= {Accepts.ANYTHING: SAMPLES, Accepts.TAG: [sample for sample in SAMPLES if sample != "()"]}

# These would end the run for lack of memory, which test_refusals.py tries, or rebind what the next call needs.
HARMFUL = {"bytes.new": HUGE, "lone.set!": ["true", "false", "first", "if"]}


def preamble(module, samples):
    """`try` resumes up to three signals with arbitrary samples, and notes everything that it sees."""
    return f"""
(import (lone) (math) (list) prefixed (bytes) (vector) ({module}))
(set makers (vector {" ".join(f"(lambda () {sample})" for sample in samples)}))
(set sample (lambda (i) ((makers (modulo i {len(samples)})))))
(set a 'global)
(set brief (lambda (x) (if (or (integer? x) (nil? x) (true? x) (false? x) (text? x) (symbol? x)) x (type-of x))))
(set try (lambda (seed call)
  (let (left 3)
    (display "\\n@")
    (intercept (((lambda (tag) (display (brief tag) " ") true)
                 (lambda (value k)
                   (display (brief value) " ")
                   (when (positive? (set! left (- left 1)))
                     (k (sample (+ seed (* left 7))))))))
      (display "=" (brief (call)))))))
"""


def compiled(callee, arguments, samples):
    """The operands as written, so that constants are compiled in place."""
    return f"({callee} {' '.join(arguments)})"


def through_variables(callee, arguments, samples):
    bindings = " ".join(f"x{index} (sample {samples.index(each)})" for index, each in enumerate(arguments))
    return f"(let ({bindings}) ({callee} {' '.join(f'x{index}' for index in range(len(arguments)))}))"


def applied(callee, arguments, samples):
    return f"(apply {callee} (list {' '.join(f'(sample {samples.index(each)})' for each in arguments)}))"


def outcomes(binary, module, callee, lists, samples):
    """For each list of arguments, what happened in each way of calling."""
    results = []
    for style in (compiled, through_variables, applied):
        calls = [style(callee, arguments, samples) for arguments in lists]
        body = "\n".join(f"(try {seed} (lambda () {call}))" for seed, call in enumerate(calls))
        result = run(binary, preamble(module, samples) + body, seconds=300)
        lines = result.stdout.split("\n@")[1:]
        assert (result.status, len(lines)) == (0, len(calls)), (calls[len(lines) - 1], result.stderr[-300:])
        results.append(lines)
    return list(zip(*results, strict=True))


def suitable(primitive, index):
    return SUITABLE[primitive.accepts >> index * ACCEPTS_BITS & (1 << ACCEPTS_BITS) - 1]


def takes(primitive, count):
    return primitive.counts >> min(count, MANY) & 1


def any_arguments(chance, samples, complete_up_to, extra):
    """All lists up to a length, then some of each greater length."""
    lists = [each for count in range(complete_up_to + 1) for each in itertools.product(samples, repeat=count)]
    lengths = itertools.cycle([complete_up_to + 1] * 4 + [3, 3, 4, 5, 6, 7, 8])
    return lists + [chance.choices(samples, k=next(lengths)) for _ in range(extra)]


def suitable_arguments(chance, samples, primitive, count):
    """These get past the declared checks, to the primitive's own. What is not declared is most often an offset."""
    lengths = [length for length in range(6) if takes(primitive, length)] or [1]
    choices = [[each for each in suitable(primitive, index) if each in samples] for index in range(max(lengths))]
    choices = [options + ["0", "1", "2"] * 10 * (options == samples) for options in choices]
    return [[chance.choice(options) for options in choices[: chance.choice(lengths)]] for _ in range(count)]


def check_declared_refusals(primitive, arguments, answer):
    unsuitable = any(each not in suitable(primitive, index) for index, each in enumerate(arguments))
    if not takes(primitive, len(arguments)):
        assert answer.startswith("arity-error"), (primitive.usage, arguments, answer)
    elif unsuitable:
        assert answer.startswith("type-error"), (primitive.usage, arguments, answer)


def check_primitive(binary, module, primitive, complete_up_to, extra):
    name = f"{module}.{primitive.name}"
    samples = [sample for sample in SAMPLES if sample not in HARMFUL.get(name, ())]
    chance = random.Random(name)
    lists = any_arguments(chance, samples, complete_up_to, extra)
    if primitive.call is not Calling.SPECIAL:
        lists += suitable_arguments(chance, samples, primitive, extra)
    if name == "lone.while":  # any true test would loop for ever
        lists = [["()", *arguments] for arguments in lists]
    for arguments, answers in zip(lists, outcomes(binary, module, name, lists, samples), strict=True):
        if primitive.call is not Calling.SPECIAL and name not in MAY_DIFFER:
            assert len(set(answers)) == 1, (name, arguments, answers)
        if primitive.call is Calling.CHECKED:
            check_declared_refusals(primitive, arguments, answers[0])


# The binary, the length up to which every list of samples is tried, and how many more lists of each sort.
every_thoroughness = pytest.mark.parametrize(
    ("binary", "complete_up_to", "extra"),
    [
        ("lone", 1, 33),
        pytest.param("lone", 2, 1000, marks=pytest.mark.long),
        pytest.param("lone_stress", 1, 22, marks=pytest.mark.long),
    ],
)


@every_thoroughness
@pytest.mark.parametrize("module", MODULES)
def test_primitives(request, module, binary, complete_up_to, extra):
    for export in MODULES[module]:
        if isinstance(export, Primitive) and f"{module}.{export.name}" not in LEFT_OUT:
            check_primitive(request.getfixturevalue(binary), module, export, complete_up_to, extra)


@every_thoroughness
@pytest.mark.parametrize("callee", CALLABLE_DATA)
def test_data_that_can_be_called(request, callee, binary, complete_up_to, extra):
    lists = any_arguments(random.Random(callee), SAMPLES, complete_up_to, extra)
    results = outcomes(request.getfixturevalue(binary), "lone", callee, lists, SAMPLES)
    assert [(each, answers) for each, answers in zip(lists, results, strict=True) if len(set(answers)) > 1] == []
