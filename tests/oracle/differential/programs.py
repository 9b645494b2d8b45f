"""Turn a string of bytes into a program. Each byte is one choice and zero is the simplest, so programs shrink well.

Programs end: loops count down a variable that nothing else assigns, and a function calls only those defined before
it. They keep clear of what the language leaves open:

- an operator is rebound only between top-level forms, while nothing is suspended;
- a signal from a primitive is resumed at most once;
- where continuations are resumed more than once, no name comes into a scope after that scope may have been captured;
- `return` is never inside a computation that another function resumes.
"""

from typing import NamedTuple

from tests.oracle.values import LARGEST, SMALLEST

CHOICES = 320  # bytes in a program's description
DEPTH = 5

# Each is a global too, so any of them can be read, assigned or shadowed anywhere.
NAMES = tuple("abcdefghijlm")
EDGES = (LARGEST, SMALLEST, LARGEST - 1, 1 << 54, 1 << 31, -(1 << 31), (1 << 32) - 1, 1 << 23, (1 << 23) - 1, 255, -128)
FLOATS = ("0.5", "-1.5", "2.0", "0.1", "1e10", "3.75", "1e-3", "-7.0")
ODDITIES = ("()", "true", "false", "'s", '"t"', '"a text on the heap"', "'(1 2)")
DIVISORS = (2, 1, 3, 4, 7, 10, -1, -2, -3, 256, 1000003, 1 << 32, LARGEST, SMALLEST, 0)
ARITHMETIC = ("+", "-", "*", "+", "-", "/", "remainder", "modulo", "bit-and", "bit-or", "bit-xor", "min", "max")
COMPARISONS = ("<", ">", "<=", ">=", "=", "equal?", "identical?")
PREDICATES = ("zero?", "nil?", "not", "positive?", "negative?", "integer?", "list?", "true?", "false?", "text?")
UNARY = ("-", "abs", "sign", "floor", "round", "truncate", "float", "+", "*")
REPLACEMENTS = {
    "+": ("-", "(lambda ((all)) (reduce add 1 all))", "add"),
    "*": ("add", "(lambda ((all)) (first all))"),
    "<": (">", "<=", "(lambda ((all)) (nil? (rest all)))"),
    "zero?": ("positive?", "nil?"),
    "bit-xor": ("bit-or", "(macro (x y) `(bit-and ,y ,x))"),
    "when": ("unless", "(macro (x (all)) `(if ,x (begin 0 ,@all) 9))"),
    "choose": ("(lambda (x y z) (if x z y))", "(macro (x y z) `(if ,x ,z ,y))", "if"),
    "twice": ("(macro (x) `(- ,x 1))", "(lambda (x) x)"),
}

# `add` keeps its meaning when `+` is rebound or shadowed, so loops count with it.
PRELUDE = """\
(import (lone) (math) (list) prefixed (vector) (table))
(set add +) (set choose if) (set V [1 2 3]) (set T {0 5})
(set show (lambda (x) (print x) x))
"""
DEFINITIONS = {
    "twice": "(macro (x) `(+ ,x ,x))",
    "swap": "(macro (x y) (let (t (gensym)) `(let (,t ,x) (set! ,x ,y) (set! ,y ,t))))",
    "either": "(macro (x (more)) (if more (let (t (gensym)) `(let (,t ,x) (if ,t ,t (either ,@more)))) x))",
    "quoted": "(lambda! ((all)) all)",
    "repair": "(lambda (x) (lambda (v k) (print (if (equal? (type-of v) 'generator) 'g v)) (k x)))",
}
# These replacements always let a primitive finish.
RESUME_ALL = "(('integer-overflow (repair 0)) (() (repair 1)))"
CATCH_ALL = "(((lambda (tag) (print tag) true) type-of))"


class Context(NamedTuple):
    """What an expression may use at its place."""

    depth: int = DEPTH
    variables: tuple = NAMES[:4]  # the last are the likeliest
    own: tuple = ()  # bound in the innermost scope
    functions: tuple = ()  # (name, parameter count, whether it takes more)
    vectors: tuple = ("V",)
    tables: tuple = ("T",)
    may_return: bool = False
    may_yield: tuple = ()  # the generators around, outermost first
    may_transfer: bool = False

    def scope(self, *names):
        return self._replace(variables=self.variables + names, own=names)

    def function(self, *names):
        return self.scope(*names)._replace(may_return=True)


PRODUCTIONS = []


def production(weight):
    def register(method):
        PRODUCTIONS.extend([method] * weight)
        return method

    return register


def form(*parts):
    return f"({' '.join(parts)})"


class Writer:
    def __init__(self, choices):
        self.choices = list(reversed(choices))
        self.serial = 0
        self.multi_shot = self.below(3) == 1
        self.with_floats = self.below(3) == 1

    def below(self, limit):
        return self.choices.pop() % limit if self.choices else 0

    def pick(self, options):
        return options[self.below(len(options))]

    def unique(self, stem):
        self.serial += 1
        return f"{stem}{self.serial}"

    def parameters(self, count):
        start = self.below(len(NAMES))
        return (NAMES * 2)[start : start + count]

    def variable(self, at):
        return self.pick(at.variables[-self.pick((3, 6, 12, 24)) :])

    def atom(self, at):
        kind = self.below(32)
        if kind < 8:
            return str(self.below(13) - 3)
        if kind < 28:
            return self.variable(at)
        if kind < 30 and self.with_floats:
            return self.pick(FLOATS)
        return self.pick(ODDITIES) if kind == 31 else str(self.pick(EDGES))

    def expression(self, at):
        kind = self.below(256)
        if at.depth <= 0 or kind < 40 + 22 * (DEPTH - at.depth):
            return self.atom(at)
        return self.pick(PRODUCTIONS)(self, at._replace(depth=at.depth - 1))

    def several(self, at, count):
        if count > 3:
            at = at._replace(depth=min(at.depth, 1))
        return [self.expression(at) for _ in range(count)]

    def body(self, at):
        return " ".join(self.several(at, 1 + self.below(3)))

    def observed(self, at):
        """A body, after which the newest variables are printed."""
        if self.below(2) == 0:
            return self.body(at)
        return f"(show {self.expression(at)}) (print (list {' '.join(at.variables[-10:])})) {self.expression(at)}"

    def test(self, at):
        kind = self.below(8)
        if kind < 4:
            return form(self.pick(COMPARISONS), *self.several(at, self.pick((2, 2, 2, 3))))
        if kind < 6:
            return form(self.pick(PREDICATES), self.expression(at))
        if kind == 6 and at.depth > 0:
            inner = at._replace(depth=at.depth - 1)
            return form(self.pick(("and", "or")), self.test(inner), f"(not {self.test(inner)})")
        return self.expression(at)

    def lambda_(self, at, count, takes_more=False):
        names = self.parameters(count)
        inner = at.function(*names)
        if takes_more:
            return f"(lambda {form(*names, '(more)')} (print more) {self.observed(inner)})"
        return f"(lambda {form(*names)} {self.observed(inner)})"

    def signature(self):
        return self.unique("f"), self.pick((1, 0, 2, 2, 3, 5, 6, 7, 8, 10)), self.below(5) == 4

    # Numbers and data

    @production(14)
    def arithmetic(self, at):
        operator = self.pick(ARITHMETIC)
        return form(operator, *self.several(at, self.pick((2, 2, 2, 3, 5)) if operator in "+-*/" else 2))

    @production(4)
    def by_a_constant(self, at):
        operator = self.pick(("/", "remainder", "modulo", "*", "shift"))
        constant = self.pick((1, -1, 3, -8, 31, 54, 55, -55, 64, -70, 0) if operator == "shift" else DIVISORS)
        return form(operator, self.expression(at), str(constant))

    @production(2)
    def unary(self, at):
        return form(self.pick(UNARY[: 6 + 3 * self.with_floats]), self.expression(at))

    @production(2)
    def deep_operands(self, at):
        result = self.expression(at)
        for operand in self.several(at, 4 + self.below(8)):
            operands = (result, operand) if self.below(4) == 3 else (operand, result)
            result = form(self.pick(("+", "-", "bit-xor")), *operands)
        return result

    @production(4)
    def shown(self, at):
        return f"(show {self.expression(at)})"

    @production(1)
    def test_as_a_value(self, at):
        return f"(begin (print {self.test(at)}) {self.atom(at)})"

    @production(3)
    def lists(self, at):
        x, y, z = self.several(at, 3)
        items = self.pick(("(list {} {} {})", "(construct {} (construct {} (list {})))", "`(,{} ,@(list {}) ,{})"))
        items = items.format(x, y, z)
        match self.below(4):
            case 0:
                return f"(first (rest (show {items})))"
            case 1:
                return f"(first (show (map {self.lambda_(at, 1)} {items})))"
            case 2:
                return f"(reduce {self.lambda_(at, 2)} {self.atom(at)} {items})"
        return f"(apply {self.pick('+-*')} {items})"

    @production(5)
    def access(self, at):
        if self.below(2):
            module, container, key = "table", self.pick(at.tables), self.atom(at)
        else:
            module, container = "vector", self.pick(at.vectors)
            key = str(self.below(4) - (self.below(16) == 15)) if self.below(2) else f"(bit-and {self.atom(at)} 3)"
        match self.below(8):
            case 0 | 1 | 2:
                return f"(or ({container} {key}) 4)"
            case 3 | 4 | 5:
                return form(container, key, self.expression(at))
            case 6 if module == "table":
                return f"(begin (table.delete {container} {key}) (table.count {container}))"
        callback = self.lambda_(at._replace(depth=min(at.depth, 1)), 1 + (module == "table"))
        return f"(begin ({module}.each {container} {callback}) ({module}.count {container}))"

    @production(2)
    def local_container(self, at):
        name = self.unique("box")
        if self.below(2):
            inner = at.scope()._replace(tables=(name,))
            start = self.pick(("{}", "{1 2 3 4}", f"(table 1 {self.atom(at)})"))
        else:
            inner = at.scope()._replace(vectors=(name,))
            start = self.pick(("[]", "[7 8 9 10]", f"(vector 1 {self.atom(at)})"))
        return f"(let ({name} {start}) {self.access(inner)} {self.body(inner)} (print {name}) {self.access(inner)})"

    # Variables

    @production(7)
    def assignment(self, at):
        return form("set!", self.variable(at), self.expression(at))

    @production(6)
    def definition(self, at):
        if not self.multi_shot:
            name = self.variable(at)
        elif at.own:
            name = self.pick(at.own)
        else:
            return self.assignment(at)
        definition = form("set", name, self.expression(at))
        return f"(begin (when {self.test(at)} {definition}) {name})" if self.below(2) else definition

    @production(7)
    def let(self, at):
        count = self.pick((1, 1, 2, 2, 3, 7, 10))
        names = tuple(self.unique("x") for _ in range(count)) if self.multi_shot else self.parameters(count)
        shallow = at._replace(depth=min(at.depth, 1)) if count > 3 else at
        bindings = [f"{name} {self.expression(shallow.scope(*names[:index]))}" for index, name in enumerate(names)]
        return f"(let {form(*bindings)} {self.observed(at.scope(*names))})"

    @production(1)
    def local_operator(self, at):
        operator, meaning = self.pick(("+", "-", "*", "max")), self.pick(("add", "-", "*"))
        body = f"({operator} {' '.join(self.several(at.scope()._replace(may_return=False), 2))})"
        return f"(let ({operator} {meaning}) {body})" if self.below(2) else f"((lambda ({operator}) {body}) {meaning})"

    # Branches and loops

    @production(8)
    def branch(self, at):
        test, (x, y) = self.test(at), self.several(at, 2)
        match self.below(7):
            case 0 | 1 | 2:
                return form(self.pick(("if", "if", "choose")), test, x, y)
            case 3:
                return f"(or ({self.pick(('when', 'unless'))} {test} {x}) {y})"
            case 4:
                return f"(cond ({test} {x}) ({self.test(at)} {self.body(at)}) (else {y}))"
            case 5:
                return f"(or (and {test} {x}) {y})"
        return f"(begin {test} {x} {y})"

    @production(3)
    def while_(self, at):
        counter, inner = self.unique("n"), at.scope()
        loop = f"(while (> {counter} 0) (set! {counter} (add {counter} -1)) {self.body(inner)})"
        return f"(let ({counter} {self.below(4)}) {loop} {self.atom(inner)})"

    def looping_function(self, at, count, callee, callee_count):
        names = self.parameters(count)
        inner = at.function(*names)._replace(depth=min(at.depth, 2))
        operands = [
            self.pick(names) if names and self.below(2) else self.expression(inner) for _ in range(callee_count)
        ]
        operands = " ".join(["(add n -1)", *operands])
        call = form(callee, operands) if self.below(8) < 7 else f"(apply {callee} (list {operands}))"
        shapes = ("{}", "{}", "{}", "(let (z n) {})", "(and n {})", "(cond (n {}))", "(add 1 {})", "(show {})")
        end = f"(begin (print {form('list', *names)}) {self.atom(inner)})"
        return f"(lambda {form('n', *names)} (if (> n 0) {self.pick(shapes).format(call)} {end}))"

    def loop(self, at):
        """The definitions of one looping function or of two that call each other, and a call to start them."""
        group = [(self.unique("loop"), self.below(10)) for _ in range(1 + self.below(2))]
        definitions = [
            f"{name} {self.looping_function(at, count, *callee)}"
            for (name, count), callee in zip(group, reversed(group), strict=True)
        ]
        name, count = group[0]
        return definitions, form(name, str(1 + self.below(4)), *self.several(at.scope(), count))

    @production(3)
    def local_loop(self, at):
        definitions, call = self.loop(at)
        if self.below(2):
            return f"(let {form(*definitions)} {call})"
        return f"(let () {' '.join(form('set', definition) for definition in definitions)} {call})"

    # Functions and macros

    @production(9)
    def call(self, at):
        if not at.functions:
            return self.local_function(at)
        name, count, takes_more = self.pick(at.functions[-4:])
        operands = self.several(at, count + (self.below(5) if takes_more else 0))
        return form(name, *operands) if self.below(6) < 5 else f"(apply {name} {form('list', *operands)})"

    @production(4)
    def local_function(self, at):
        name, *shape = signature = self.signature()
        function = self.lambda_(at, *shape)
        inner = at.scope()._replace(functions=(*at.functions, signature))
        body = f"{self.expression(inner)} {self.call(inner._replace(functions=(signature,)))}"
        return f"(let ({name} {function}) {body})" if self.below(2) else f"(let () (set {name} {function}) {body})"

    @production(2)
    def immediate_call(self, at):
        count = self.below(9)
        return form(self.lambda_(at, count), *self.several(at, count))

    @production(2)
    def closures_from_a_loop(self, at):
        name = self.pick(NAMES)
        inner = at.function(name)
        keep = f"(construct {self.lambda_(inner, 0)} made)"
        step = self.expression(inner._replace(may_return=False))
        collect = f"(lambda (n {name} made) (if (> n 0) (collect (add n -1) {step} {keep}) made))"
        calls = "(map (lambda (f) (f)) made)"
        return f"(let (collect {collect} made (collect 2 {self.atom(at)} ())) (print {calls}) (first {calls}))"

    @production(3)
    def macro(self, at):
        match self.below(4):
            case 0:
                return f"(twice {self.expression(at)})"
            case 1:
                return f"(swap {self.variable(at)} {self.variable(at)})"
            case 2:
                return f"(either (and {self.test(at.scope())} 1) {self.expression(at.scope())})"
        operator = self.pick(("quoted", "(begin quoted)"))
        return f"(begin (print ({operator} (set! {self.variable(at)} 0) b)) {self.atom(at)})"

    # Control

    @production(2)
    def return_(self, at):
        if not at.may_return:
            return self.immediate_call(at)
        return f"(if {self.test(at)} (return {self.expression(at)}) {self.atom(at)})"

    def resuming_handler(self, at):
        name = self.pick(NAMES)
        inner = at.function(name)._replace(depth=min(at.depth, 2))
        shapes = ["(k {})", "(+ (k {}) {})", "(begin {} (k {}))", "(begin {} {})"]
        if self.multi_shot:
            shapes += ["(+ (show (k {})) (k {}))"] * 4
        return f"(lambda ({name} k) {self.pick(shapes).format(*self.several(inner, 2))})"

    @production(4)
    def signal(self, at):
        return f"(signal '{self.pick('pq')} {self.expression(at)})"

    @production(5)
    def intercept(self, at):
        clauses, inner = [], at
        for _ in range(1 + self.below(2)):
            if self.below(2):
                matcher = self.pick(("'p", "'q", "'type-error", "'integer-overflow"))
                handler = self.lambda_(at, 1)
            else:
                matcher = self.pick(("'p", "'q", "(lambda (tag) (equal? tag 'p))", "{p 1 q 1}"))
                handler, inner = self.resuming_handler(at), at._replace(may_return=False)
            clauses.append(form(matcher, handler))
        last = form("+", self.atom(at), self.signal(inner), self.expression(inner))
        return form("intercept", form(*clauses), self.expression(inner), last)

    @production(3)
    def ensure(self, at):
        cleanup = self.expression(at._replace(may_return=False))
        return f"(ensure {self.expression(at)} (print 'left) {cleanup})"

    @production(4)
    def control(self, at):
        inner = at._replace(may_return=False, may_transfer=True)
        body = f"(- {self.expression(inner)} {self.escape(inner)} {self.expression(inner)})"
        return f"(control {body} {self.resuming_handler(at)})"

    @production(6)
    def escape(self, at):
        ways = ["transfer"] * at.may_transfer * 2 + ["yield"] * bool(at.may_yield)
        ways += [f"suspend {name}" for name in at.may_yield[:-1]]
        return form(self.pick(ways), self.expression(at)) if ways else self.arithmetic(at)

    def generator_maker(self, at, name):
        names = self.parameters(self.pick((0, 1, 2, 7)))
        inner = at.function(*names)._replace(may_yield=(*at.may_yield, name), may_transfer=False)
        function = (
            f"(lambda {form(*names)} (show (+ {self.expression(inner)} {self.escape(inner)})) {self.observed(inner)})"
        )
        return form("generator", function, *[self.atom(at) for _ in names])

    @production(3)
    def generator(self, at):
        name, inner = self.unique("gen"), at.scope()
        steps = [f"(unless (finished? {name}) (print ({name} {self.expression(inner)})))" for _ in range(2)]
        return f"(let ({name} {self.generator_maker(at, name)}) (print ({name})) {' '.join(steps)} {self.atom(at)})"

    # The top level

    def guarded(self, expression):
        return f"(print (intercept {self.pick((RESUME_ALL, RESUME_ALL, CATCH_ALL))} {expression}))"

    def statements(self):
        at = Context()
        while self.choices:
            match self.below(12):
                case 0 | 1 | 2:
                    yield self.guarded(self.expression(at))
                case 3 | 4 | 5 | 6:
                    name, *shape = signature = self.signature()
                    yield f"(set {name} {self.lambda_(at, *shape)})"
                    at = at._replace(functions=(*at.functions, signature))
                    yield self.guarded(self.call(at._replace(depth=1, functions=(signature,))))
                case 7:
                    definitions, call = self.loop(at._replace(depth=2))
                    yield from (form("set", definition) for definition in definitions)
                    yield self.guarded(call)
                case 8 if at.functions:
                    operator = self.pick(tuple(REPLACEMENTS))
                    yield form("set", operator, self.pick(REPLACEMENTS[operator]))
                    yield self.guarded(self.call(at._replace(depth=0)))
                case 9 if at.functions:
                    name, *shape = at.functions[0]
                    yield f"(set {name} {self.lambda_(Context(depth=2), *shape)})"
                    yield self.guarded(self.call(at._replace(depth=0)))
                case 10:
                    name = self.unique("gen")
                    yield form("set", name, self.generator_maker(at._replace(depth=3), name))
                    yield from (self.guarded(form(name, self.atom(at))) for _ in range(3))
                case 11:
                    inner = at._replace(depth=3, may_transfer=True)
                    body = f"((lambda () {self.escape(inner.function())} {self.observed(inner.function())}))"
                    yield "(set later add)"
                    yield self.guarded(f"(control {body} (lambda (v k) (set! later k) v))")
                    yield from (self.guarded(f"(later {self.atom(at)})") for _ in range(1 + 2 * self.multi_shot))


def program(choices):
    body = "\n".join(Writer(choices).statements())
    definitions = [
        form("set", name, value) for name, value in DEFINITIONS.items() if f"{name} " in body or f"{name})" in body
    ]
    globals_ = [form("set", name, str(value)) for value, name in enumerate(NAMES, 2)]
    return f"{PRELUDE}{' '.join(definitions)}\n{' '.join(globals_)}\n{body}\n(print {form('list', *NAMES)} V T)\n"
