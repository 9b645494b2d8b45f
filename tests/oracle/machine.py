"""Evaluation on an explicit stack.

A frame is a callable that takes the value of the work above it. Every step returns either a value for the top frame
or a `Bounce`. No frame knows its position, so a continuation or a suspended generator is a slice of the stack.
"""

from functools import partial

from tests.oracle.printer import printed
from tests.oracle.scopes import Scope
from tests.oracle.values import (
    Continuation,
    Function,
    Generator,
    Pair,
    Primitive,
    Signal,
    SpecialForm,
    Symbol,
    Table,
    Vector,
    elements,
    fingerprint,
    fresh_copy,
    is_applicable,
    is_truthy,
    make_list,
)

MOST_FRAMES = 1_000_000


class Exit(Exception):
    """The program ends with the status `args[0]`."""


class Bounce(partial):
    """A step that the machine's loop takes next, which keeps Python's own stack shallow."""


class Marker:
    """A frame that is there to be found."""

    def __call__(self, value):
        return value


class Call(Marker):
    def __init__(self, place):
        self.place = place


class Control(Marker):
    def __init__(self, handler, scope):
        self.handler, self.scope = handler, scope


class Intercept(Marker):
    def __init__(self, clauses, scope):
        self.clauses, self.scope = clauses, scope


class Matching(Marker):
    """Hides the `hidden` frames below it from signals."""

    def __init__(self, hidden):
        self.hidden = hidden


class Ensure:
    def __init__(self, machine, cleanup, scope):
        self.clean_up = partial(machine.sequence, cleanup, scope)
        self.machine = machine

    def __call__(self, value):
        self.machine.push(lambda _: value)
        return self.clean_up()


class Running:
    def __init__(self, generator):
        self.generator = generator

    def __call__(self, value):
        self.generator.state = "finished"
        return value


class Machine:
    def __init__(self, write, write_error, strict=False):
        self.write, self.write_error, self.strict = write, write_error, strict
        self.stack = []
        self.push = self.stack.append
        self.place = "?"
        self.caller = None  # the scope of the latest call
        self.warned = set()

    def run(self, step):
        """Finish `step()`, out of reach of whatever is running now."""
        stack = self.stack
        outer, stack[:] = stack[:], []
        result = Bounce(step)
        while True:
            try:
                while type(result) is Bounce or stack:
                    result = result() if type(result) is Bounce else stack.pop()(result)
            except Signal as signal:
                if signal.resume:
                    self.push(signal.resume)
                result = Bounce(self.signal, signal.tag, signal.value, len(stack))
            else:
                stack[:] = outer
                return result

    # Forms

    def evaluate(self, form, scope):
        if type(form) is Symbol:
            return self.look_up(form, scope)
        if type(form) is not Pair:
            return fresh_copy(form)
        self.place = form.place or self.place
        if type(form.first) is not Symbol:
            self.push(lambda operator: self.operate(operator, form, scope))
            return self.evaluate(form.first, scope)
        if cell := scope.find(form.first, form.home):
            return self.operate(cell[0], form, scope)
        raise Signal("name-error", form.first)

    def look_up(self, name, scope, home=None):
        if cell := scope.find(name, home):
            return cell[0]
        if self.strict:
            raise Signal("name-error", name)
        if name not in self.warned:
            self.warned.add(name)
            self.write_error(b"%s: warning: unbound name %s\n" % (self.place.encode(), name.data))
        return None

    def sequence(self, forms, scope, at=0):
        if at + 1 < len(forms):
            self.push(lambda _: self.sequence(forms, scope, at + 1))
        return self.evaluate(forms[at], scope) if forms else None

    def operate(self, operator, form, scope):
        operands = elements(form.rest, "syntax-error")
        kind = type(operator)
        if kind is SpecialForm:
            return operator.run(self, operands, scope)
        if kind is Function and operator.kind == "macro":
            return self.expand(operator, form, scope)
        if not is_applicable(operator):
            raise Signal("type-error", operator)
        function = operator.function if kind is Generator else operator
        quotes = type(function) is Function and function.kind == "lambda!"
        return self.gather(operator, operands, operands if quotes else [], form, scope)

    def gather(self, operator, operands, values, form, scope):
        """Evaluate the operands that `values` does not cover yet, then call."""
        if len(values) < len(operands):
            self.push(lambda value: self.gather(operator, operands, [*values, value], form, scope))
            return self.evaluate(operands[len(values)], scope)
        self.place, self.caller = form.place or self.place, scope
        return self.apply(operator, values)

    def expand(self, macro, form, scope):
        def expanded(result):
            form.expansion = macro, result
            return self.evaluate(result, scope)

        if form.expansion and form.expansion[0] is macro:
            return self.evaluate(form.expansion[1], scope)
        self.push(expanded)
        return self.call_function(macro, elements(form.rest))

    # Calls

    def apply(self, operator, arguments):
        match operator:
            case Primitive():
                return operator.call(self, arguments)
            case Function(kind="macro") | SpecialForm():
                return self.operate(operator, Pair(operator, make_list(arguments)), self.caller)
            case Function():
                return self.call_function(operator, arguments)
            case Vector() | Table():
                return access(operator, arguments)
            case Generator():
                return self.call_generator(operator, arguments)
            case Continuation():
                value = optional(arguments)
                self.stack += operator.frames
                return value
        raise Signal("type-error", operator)

    def call_function(self, function, arguments):
        count = len(function.required)
        if len(arguments) < count or (len(arguments) > count and not function.collector):
            raise Signal("arity-error", make_list(arguments), lambda new: self.call_function(function, elements(new)))
        cells = {name: [value] for name, value in zip(function.required, arguments, strict=False)}
        if function.collector:
            cells[function.collector] = [make_list(arguments[count:])]
        if not (self.stack and type(self.stack[-1]) is Call):
            self.push(Call(self.place))
        if len(self.stack) > MOST_FRAMES:
            raise Signal("stack-overflow", None, lambda _: self.fail(b"stack-overflow cannot be resumed"))
        return Bounce(self.sequence, function.body, Scope(function.scope, cells))

    def call_generator(self, generator, arguments):
        if generator.state in ("running", "finished"):
            raise Signal("generator-reentry" if generator.state == "running" else "generator-exhausted", generator)
        value = optional(arguments)
        state, generator.state = generator.state, "running"
        if state == "new":
            self.push(Running(generator))
            return self.apply(generator.function, generator.arguments)
        self.stack += generator.frames
        return value

    # Leaving frames

    def innermost(self, *kinds):
        """The position of the top frame of one of these kinds, or None."""
        return next((at for at in reversed(range(len(self.stack))) if type(self.stack[at]) in kinds), None)

    def cut(self, depth):
        frames = self.stack[depth:]
        del self.stack[depth:]
        return frames

    def unwind(self, count, then):
        """Leave `count` frames for good, running their cleanups."""
        for left in reversed(range(count)):
            frame = self.stack.pop()
            if type(frame) is Ensure:
                self.push(lambda _, left=left: self.unwind(left, then))
                return frame.clean_up()
            if type(frame) is Running:
                frame(None)
        return then()

    # Signals

    def signal(self, tag, value, depth):
        """Offer a signal to the intercepts among the lowest `depth` frames."""
        while depth > 0:
            depth -= 1
            frame = self.stack[depth]
            if type(frame) is Matching:
                depth -= frame.hidden
            elif type(frame) is Intercept:
                return self.match(tag, value, len(self.stack) - depth, frame.clauses, frame.scope)
            elif type(frame) is Running:
                return self.unwind(len(self.stack) - depth, lambda: self.signal(tag, value, len(self.stack)))
        return self.fail(b"%s: %s" % (printed(tag), printed(value)[:200]))

    def match(self, tag, value, height, clauses, scope):
        """Try the clauses of the intercept that is the lowest of the top `height` frames."""

        def hidden(then):
            self.push(then)
            self.push(Matching(height + 1))

        def malformed(tag, culprit):
            hidden(lambda _: self.fail(b"a bad clause cannot be resumed"))
            return Signal(tag, culprit)

        def test(matcher):
            if matcher is None or type(matcher) is Symbol:
                return decide(matcher is None or matcher is tag)
            if not is_applicable(matcher):
                raise malformed("type-error", matcher)
            hidden(decide)
            return self.apply(matcher, [tag])

        def decide(matches):
            if not is_truthy(matches):
                return self.match(tag, value, height, clauses.rest, scope)
            hidden(handle)
            return self.evaluate(clause.rest.first, scope)

        def handle(handler):
            if type(handler) not in (Function, Primitive, SpecialForm):
                raise malformed("type-error", handler)
            if type(handler) is Function and len(handler.required) + bool(handler.collector) >= 2:
                return self.apply(handler, [value, Continuation(self.cut(len(self.stack) - height))])
            return self.unwind(height, lambda: self.apply(handler, [value]))

        if clauses is None:
            return self.signal(tag, value, len(self.stack) - height)
        clause = clauses.first if type(clauses) is Pair else clauses
        if type(clause) is not Pair or type(clause.rest) is not Pair or clause.rest.rest is not None:
            raise malformed("syntax-error", clause)
        hidden(test)
        return self.evaluate(clause.first, scope)

    def fail(self, message):
        calls = [frame.place for frame in reversed(self.stack) if type(frame) is Call][:20]
        trace = "".join(f"  called at {place}\n" for place in calls)
        self.write_error(b"%s: %s\n%s" % (self.place.encode(), message, trace.encode()))
        raise Exit(255)


def optional(arguments):
    if len(arguments) > 1:
        raise Signal("arity-error", make_list(arguments))
    return arguments[0] if arguments else None


def access(container, arguments):
    """Call a vector or a table."""
    if not 1 <= len(arguments) <= 2:
        raise Signal("arity-error", make_list(arguments[2:]))
    key, *stored = arguments
    if type(container) is Table:
        if not fingerprint(key):
            raise Signal("type-error", key)
        return container.set(key, *stored) if stored else container.get(key)
    if type(key) is not int or key < 0:
        raise Signal("index-error" if type(key) is int else "type-error", key)
    items = container.items
    if stored:
        items += [None] * (key + 1 - len(items))
        items[key] = stored[0]
    return items[key] if key < len(items) else None
