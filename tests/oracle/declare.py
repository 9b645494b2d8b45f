"""How built-in names are declared, and the resumable checks that all primitives share."""

from collections import defaultdict

from tests.oracle.values import (
    DATA,
    Bytes,
    Generator,
    Pair,
    Primitive,
    Signal,
    SpecialForm,
    Symbol,
    Table,
    Text,
    Vector,
    fingerprint,
    is_applicable,
    make_list,
    split_list,
    symbol,
)

BUILT_IN = defaultdict(dict)  # module name -> symbol -> value
NEW_NAMES = set()  # (module name, symbol) of what upstream lacks: importing a whole module lets these replace nothing


def of_type(*kinds):
    return lambda value: type(value) in kinds


def is_anything(_):
    return True


is_integer, is_number = of_type(int), of_type(int, float)
is_symbol, is_text, is_bytes, is_data = of_type(Symbol), of_type(Text), of_type(Bytes), of_type(*DATA)
is_list, is_vector, is_table = of_type(Pair, type(None)), of_type(Vector), of_type(Table)
is_generator, is_function, is_key = of_type(Generator), is_applicable, fingerprint


class Reject(Exception):
    """A primitive refuses its argument at `position`. A resumed value replaces it, or all from it on."""

    def __init__(self, tag, position, *shown, replaces_rest=False):
        self.tag, self.position, self.shown, self.replaces_rest = tag, position, shown, replaces_rest


class Miscounted(Exception):
    """A primitive refuses the number of its arguments."""


def require(holds, tag, position):
    if not holds:
        raise Reject(tag, position)


def export(module, name, value, new=False):
    BUILT_IN[module][symbol(name.encode())] = value
    if new:
        NEW_NAMES.add((module, symbol(name.encode())))


def primitive(module, name, *required, optional=(), rest=None, new=False, machine=False, shows_surplus=False):
    """Export a Python function, given a test for each argument. With `machine`, it takes the machine first."""
    tests = (*required, *optional)
    not_a_list = "arity-error" if module in ("list", "bytes", "lone") else "type-error"

    def declare(function):
        def start_over(running, arguments):
            items, tail = split_list(arguments)
            if tail is not None:
                raise Signal(not_a_list, arguments, lambda again: start_over(running, again))
            return call(running, items)

        def call(running, arguments):
            try:
                if len(arguments) < len(required) or (len(arguments) > len(tests) and not rest):
                    raise Miscounted
                for position, argument in enumerate(arguments):
                    require((tests[position] if position < len(tests) else rest)(argument), "type-error", position)
                return function(running, *arguments) if machine else function(*arguments)
            except Miscounted:
                shown = arguments[len(tests) :] if shows_surplus else arguments
                raise Signal("arity-error", make_list(shown), lambda again: start_over(running, again)) from None
            except Reject as reject:
                before = arguments[: reject.position]
                after = [] if reject.replaces_rest else arguments[reject.position + 1 :]
                shown = reject.shown[0] if reject.shown else arguments[reject.position]
                raise Signal(reject.tag, shown, lambda value: call(running, [*before, value, *after])) from None

        export(module, name, Primitive(name, call), new)
        return function

    return declare


def special_form(name, least=0, most=None, new=False, module="lone"):
    """Export a Python function of the machine, the scope and the operands."""

    def declare(function):
        def run(machine, operands, scope):
            well_formed(least <= len(operands) and (most is None or len(operands) <= most), make_list(operands))
            return function(machine, scope, *operands)

        export(module, name, SpecialForm(name, run), new)
        return function

    return declare


def well_formed(holds, form):
    if not holds:
        raise Signal("syntax-error", form)
