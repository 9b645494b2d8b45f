"""The special forms of module `lone`."""

from functools import partial

from tests.oracle.declare import export, is_symbol, special_form, well_formed
from tests.oracle.machine import Control, Ensure, Intercept
from tests.oracle.scopes import Scope
from tests.oracle.values import (
    Function,
    Pair,
    Signal,
    Table,
    Vector,
    elements,
    fingerprint,
    is_truthy,
    make_list,
    make_table,
    split_list,
    symbol,
)

UNQUOTE, SPLICE = symbol(b"unquote"), symbol(b"unquote*")

export("lone", "else", True, new=True)


@special_form("quote", 1, 1)
def quote(machine, scope, form):
    return form


def is_marked(form, *marks):
    return type(form) is Pair and form.first in marks and type(form.rest) is Pair and form.rest.rest is None


def table_of(parts):
    if len(parts) % 2:
        raise Signal("arity-error", make_list(parts))
    for key in parts[::2]:
        if not fingerprint(key):
            raise Signal("type-error", key)
    return make_table(zip(parts[::2], parts[1::2], strict=True))


@special_form("quasiquote", 1, 1)
def quasiquote(machine, scope, template):
    if is_marked(template, UNQUOTE, SPLICE):
        return machine.evaluate(template.rest.first, scope)
    if type(template) in (Vector, Table):
        is_vector = type(template) is Vector
        machine.push(lambda parts: Vector(elements(parts)) if is_vector else table_of(elements(parts)))
        parts = template.items if is_vector else [part for entry in template.items() for part in entry]
        return quasiquote(machine, scope, make_list(parts))
    if type(template) is not Pair:
        return template

    def join(head, tail):
        if is_marked(template.first, SPLICE) and (head is None or type(head) is Pair):
            return make_list(elements(head), tail)
        return Pair(head, tail, home=scope.module if is_symbol(template.first) else None)

    def after_head(head):
        machine.push(partial(join, head))
        return quasiquote(machine, scope, template.rest)

    machine.push(after_head)
    return quasiquote(machine, scope, template.first)


@special_form("begin")
def begin(machine, scope, *body):
    return machine.sequence(body, scope)


@special_form("if", 2, 3)
def if_(machine, scope, test, consequent, alternative=None):
    machine.push(lambda value: machine.evaluate(consequent if is_truthy(value) else alternative, scope))
    return machine.evaluate(test, scope)


@special_form("when", 1)
def when(machine, scope, test, *body):
    machine.push(lambda value: machine.sequence(body, scope) if is_truthy(value) else None)
    return machine.evaluate(test, scope)


@special_form("unless", 1)
def unless(machine, scope, test, *body):
    machine.push(lambda value: None if is_truthy(value) else machine.sequence(body, scope))
    return machine.evaluate(test, scope)


def short_circuit(neutral, machine, scope, *operands):
    if len(operands) > 1:
        rest = partial(short_circuit, neutral, machine, scope, *operands[1:])
        machine.push(lambda value: rest() if is_truthy(value) == neutral else value)
    return machine.evaluate(operands[0], scope) if operands else neutral


special_form("and", new=True)(partial(short_circuit, True))
special_form("or", new=True)(partial(short_circuit, False))


@special_form("cond", new=True)
def cond(machine, scope, *clauses):
    if not clauses:
        return None
    well_formed(type(clauses[0]) is Pair, clauses[0])
    test, *body = elements(clauses[0], "syntax-error")

    def decide(value):
        if not is_truthy(value):
            return cond(machine, scope, *clauses[1:])
        return machine.sequence(body, scope) if body else value

    machine.push(decide)
    return machine.look_up(test, scope, clauses[0].home) if is_symbol(test) else machine.evaluate(test, scope)


@special_form("while", 1, new=True)
def while_(machine, scope, test, *body):
    def decide(value):
        if not is_truthy(value):
            return None
        machine.push(lambda _: while_(machine, scope, test, *body))
        return machine.sequence(body, scope)

    machine.push(decide)
    return machine.evaluate(test, scope)


@special_form("set", 1, 2)
def set_(machine, scope, name, form=None):
    well_formed(is_symbol(name), name)
    machine.push(partial(scope.bind, name))
    return machine.evaluate(form, scope)


@special_form("set!", 2, 2, new=True)
def assign(machine, scope, name, form):
    def store(value):
        if not (cell := scope.find(name)):
            raise Signal("name-error", name)
        cell[0] = value
        return value

    well_formed(is_symbol(name), name)
    machine.push(store)
    return machine.evaluate(form, scope)


@special_form("let", 1)
def let(machine, outer, bindings, *body):
    parts = elements(bindings, "syntax-error")
    well_formed(len(parts) % 2 == 0 and all(map(is_symbol, parts[::2])), bindings)

    def initialise(at, scope):
        if at == len(parts):
            return machine.sequence(body, scope)
        earlier = None

        def bind(value):
            nonlocal earlier
            if earlier is None:
                earlier, current = dict(scope.cells), scope
            else:  # a continuation came back: the earlier variables are shared, the others fresh
                current = Scope(outer, dict(earlier))
            current.bind(parts[at], value)
            return initialise(at + 2, current)

        machine.push(bind)
        return machine.evaluate(parts[at + 1], scope)

    return initialise(0, Scope(outer, {}))


def make_function(kind, machine, scope, parameters, *body):
    required, collector = elements(parameters, "syntax-error"), None
    if required and type(required[-1]) is Pair:
        inner, tail = split_list(required.pop())
        well_formed(len(inner) == 1 and tail is None and is_symbol(inner[0]), parameters)
        collector = inner[0]
    well_formed(all(map(is_symbol, required)), parameters)
    return Function(kind, parameters, required, collector, list(body), scope)


for kind in ("lambda", "lambda!", "macro"):
    special_form(kind, 1, new=kind == "macro")(partial(make_function, kind))


@special_form("intercept", 2)
def intercept(machine, scope, clauses, *body):
    machine.push(Intercept(clauses, scope))
    return machine.sequence(body, scope)


@special_form("control", 2, 2)
def control(machine, scope, body, handler):
    machine.push(Control(handler, scope))
    return machine.evaluate(body, scope)


@special_form("ensure", 1, new=True)
def ensure(machine, scope, body, *cleanup):
    machine.push(Ensure(machine, cleanup, scope))
    return machine.evaluate(body, scope)
