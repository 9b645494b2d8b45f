"""The functions of module `lone`."""

import itertools
import os
from functools import partial
from pathlib import Path

from tests.oracle.declare import (
    Miscounted,
    Reject,
    is_anything,
    is_bytes,
    is_data,
    is_function,
    is_generator,
    is_integer,
    is_key,
    is_list,
    is_symbol,
    is_table,
    is_text,
    is_vector,
    primitive,
    require,
    well_formed,
)
from tests.oracle.machine import Call, Control, Exit, Running
from tests.oracle.printer import displayed, printed
from tests.oracle.reader import Reader
from tests.oracle.values import (
    APPLICABLE,
    Continuation,
    Generator,
    Pair,
    Signal,
    Symbol,
    Text,
    Vector,
    elements,
    equal,
    equivalent,
    identical,
    is_macro,
    is_truthy,
    make_list,
    make_table,
    symbol,
)

lone = partial(primitive, "lone")

PREDICATES = {
    "nil?": lambda value: value is None,
    "true?": lambda value: value is True,
    "false?": lambda value: value is False,
    "list?": is_list,
    "vector?": is_vector,
    "table?": is_table,
    "symbol?": is_symbol,
    "text?": is_text,
    "integer?": is_integer,
    "frozen?": lambda value: value.frozen if is_bytes(value) else not (is_vector(value) or is_table(value)),
}
TYPE_NAMES = {
    "NoneType": "nil",
    "bool": "boolean",
    "int": "integer",
    "Pair": "list",
    "Primitive": "function",
    "SpecialForm": "function",
}
SERIAL_NUMBERS = itertools.count()


def holds_between_neighbours(relation, *values):
    return all(itertools.starmap(relation, itertools.pairwise(values)))


for name, predicate in PREDICATES.items():
    lone(name, is_anything)(predicate)
for name, relation in {"identical?": identical, "equivalent?": equivalent, "equal?": equal}.items():
    lone(name, rest=is_anything)(partial(holds_between_neighbours, relation))

lone("not", is_anything, new=True)(lambda value: not is_truthy(value))
lone("list", rest=is_anything, new=True)(lambda *items: make_list(items))
lone("vector", rest=is_anything, new=True)(lambda *items: Vector(list(items)))
lone("gensym", new=True)(lambda: Symbol(b"g%d" % next(SERIAL_NUMBERS)))
lone("finished?", is_generator)(lambda generator: generator.state == "finished")
lone("generator", is_function, rest=is_anything)(lambda function, *arguments: Generator(function, list(arguments)))
lone("collect-garbage", new=True)(lambda: None)


@lone("table", rest=is_anything, new=True)
def table(*parts):
    for position in range(0, len(parts) - 1, 2):
        require(is_key(parts[position]), "type-error", position)
    if len(parts) % 2:
        raise Miscounted
    return make_table(zip(parts[::2], parts[1::2], strict=True))


@lone("heap-statistics", new=True)
def heap_statistics():
    """The oracle has no heap of its own to count."""
    counts = [(symbol(key), 0) for key in (b"live", b"mapped", b"collections", b"longest-pause")]
    return make_table([*counts, (symbol(b"pauses"), Vector([]))])


@lone("freeze", is_bytes)
def freeze(data):
    data.frozen = True
    return data


@lone("type-of", is_anything, new=True)
def type_of(value):
    kind = "macro" if is_macro(value) else type(value).__name__
    return symbol(TYPE_NAMES.get(kind, kind.lower()).encode())


@lone("print", rest=is_anything, machine=True)
def print_(machine, *values):
    machine.write(b"".join([printed(value) + b"\n" for value in values]))


@lone("display", rest=is_anything, new=True, machine=True)
def display(machine, *values):
    machine.write(b"".join(map(displayed, values)))


@lone("to-text", rest=is_anything, new=True)
def to_text(*values):
    try:
        return Text(b"".join(map(displayed, values)).decode().encode())
    except UnicodeError:
        raise Signal("invalid-unicode", make_list(values)) from None


@lone("exit", optional=[is_integer], new=True)
def exit_(status=0):
    raise Exit(status % 256)


@lone("apply", lambda value: type(value) in APPLICABLE, is_list, machine=True)
def apply(machine, function, arguments):
    return machine.apply(function, elements(arguments))


@lone("return", rest=is_anything, machine=True)
def return_(machine, value=None, *_):
    depth = machine.innermost(Call, Running)
    if depth is None or type(machine.stack[depth]) is Running:
        raise Signal("control-error", value)
    return machine.unwind(len(machine.stack) - depth, lambda: value)


@lone("signal", lambda tag: tag is not None, is_anything)
def signal(tag, value):
    raise Signal(tag, value)


@lone("transfer", is_anything, machine=True)
def transfer(machine, value):
    depth = machine.innermost(Control, Running)
    if depth is None or type(machine.stack[depth]) is Running:
        raise Signal("control-error", value)
    continuation = Continuation(machine.cut(depth))
    machine.push(lambda handler: machine.apply(handler, [value, continuation]))
    return machine.evaluate(continuation.frames[0].handler, continuation.frames[0].scope)


@lone("yield", optional=[is_anything], machine=True)
def yield_(machine, value=None):
    depth = machine.innermost(Running)
    if depth is None:
        raise Signal("control-error", value)
    return suspend(machine, machine.stack[depth].generator, value)


@lone("suspend", is_generator, optional=[is_anything], new=True, machine=True)
def suspend(machine, generator, value=None):
    for depth in reversed(range(len(machine.stack))):
        if type(machine.stack[depth]) is Running and machine.stack[depth].generator is generator:
            generator.state, generator.frames = "suspended", machine.cut(depth)
            return value
    raise Signal("control-error", generator)


@lone("macroexpand", is_anything, new=True, machine=True)
def macroexpand(machine, form):
    if type(form) is Pair and is_symbol(form.first):
        cell = machine.caller.module.find(form.first, form.home)
        if cell and is_macro(cell[0]):
            return machine.call_function(cell[0], elements(form.rest))
    return form


@lone("eval", is_anything, new=True, machine=True)
def eval_(machine, form):
    return machine.evaluate(form, machine.caller.module)


@lone("bindings", new=True, machine=True)
def bindings(machine):
    return make_list(list(machine.caller.module.cells))


@lone("read", is_data, new=True)
def read(source):
    forms = list(Reader(source.data, "<text>"))
    well_formed(len(forms) == 1, source)
    return forms[0]


@lone("load", is_data, new=True, machine=True)
def load(machine, path):
    name = os.fsdecode(bytes(path.data))
    try:
        source = Path(name).read_bytes()
    except (OSError, ValueError):
        raise Reject("import-error", 0) from None
    return evaluate_all(machine, Reader(source, name), machine.caller.module)


def evaluate_all(machine, reader, module, last=None):
    """Evaluate each form before reading the next."""
    for form in reader:
        machine.push(partial(evaluate_all, machine, reader, module))
        return machine.evaluate(form, module)
    return last
