"""The tree that `resolve` builds and `emit` walks. Any value that is not a node is a constant."""

from enum import IntEnum, IntFlag, auto

from asmgen.builder import Asm
from asmgen.conditions import ZERO, Condition, Flag, any_bits, equal
from asmgen.operands import Reg, cl, ecx, rax, rcx, rdi, rdx, rsi
from asmgen.records import Field
from asmgen.routine import routine
from runtime.heap.allocate import zeroed
from runtime.layout.objects import Object, has_type
from runtime.layout.state import state
from runtime.layout.tags import Type
from runtime.values.lists import each_of


class Kind(IntEnum):
    REFERENCE = 0
    ASSIGNMENT = auto()
    BINDING = auto()
    CHOICE = auto()
    SEQUENCE = auto()
    LOGIC = auto()
    LOOP = auto()
    SCOPE = auto()
    LAMBDA = auto()
    RETURN = auto()
    CALL = auto()
    HELD = auto()  # an operand that has been evaluated already
    VARIABLE = auto()


class Use(IntFlag):
    """The `flags` of a variable."""

    ASSIGNED = 1
    CAPTURED = 2
    CROSSES = 4  # live across a call, through which a continuation could share it
    EARLY = 8  # may be read before its `set`, and then stands for the next binding outward
    BOXED = 16
    PROCEDURE = 32  # set to a `lambda`


class Node(Object):
    """Any node can be held like a variable, while it waits to be used as an operand."""

    last_use = Field()  # by the emitter's clock
    home = Field()
    position = Field()


class Variable(Node):
    name = Field()
    syntax = Field()  # the special form or macro that it is known to hold


class Reference(Node):
    """`option` is set for an operator, which the call itself checks."""

    name = Field()
    cell = Field()
    variable = Field()  # as far as was known; the emitter looks again, once every `set` has been seen


class Assignment(Node):
    """`option` is set for `set`, and clear for `set!`."""

    name = Field()
    cell = Field()
    value = Field()


class Binding(Node):
    """A `set` that surely runs once, before any use: the variable starts here."""

    variable = Field()
    value = Field()


class Choice(Node):
    test = Field()
    then = Field()
    otherwise = Field()


class Sequence(Node):
    """Also LOGIC, where `option` is set for `and`, and RETURN and HELD, which have only a `first`."""

    first = Field()
    second = Field()


class Loop(Node):
    test = Field()
    body = Field()
    end = Field()  # by the emitter's clock


class Scope(Node):
    """`option` is a ScopeKind."""

    variables = Field()
    link = Field()  # the scope around it while it is open, then its body
    wanted = Field()  # names that inner functions have looked for here in vain


class ScopeKind(IntEnum):
    LET = 0
    FUNCTION = 1
    THUNK = 2  # from here on, `set` passes through
    BOUNDARY = 3  # around a function; what is wanted of it is what the function captures


class Lambda(Node):
    function = Field()
    free_names = Field()


class Application(Node):
    """Operands past the registers are already one list-building operand."""

    form = Field()
    parts = Field()  # the operator, then the operands
    count = Field()


def is_node(value: Reg) -> Condition:
    return has_type(value, Type.NODE)


def is_kind(value: Reg, kind: Kind) -> Condition:
    return is_node(value) & equal(Node(value).kind, kind)


def uses(variable: Reg, use: Use) -> Flag:
    return any_bits(Variable(variable).flags, use)


@routine(returns=rax)
def new_node(a: Asm, kind: Reg = cl, first: Reg = rax, second: Reg = rdx, third: Reg = rsi) -> None:
    fresh = Choice(rax)
    with a.saved(first, second, kind.qword):
        a.call(zeroed, Type.NODE, Choice.size, into=rdi)
    a.xchg(rax, rdi)
    a.mov(fresh.kind, kind)
    a.mov(fresh.test, rdi)
    a.mov(fresh.then, second)
    a.mov(fresh.otherwise, third)
    a.push(state.position)
    a.pop(fresh.position)
    a.ret()


@routine(returns=rax)
def new_short_node(a: Asm, kind: Reg = cl, first: Reg = rax, second: Reg = rdx) -> None:
    a.jmp(new_node, kind, first, second, 0)


@routine(returns=(rcx, rsi), flag=~ZERO)
def finds_variable(a: Asm, name: Reg = rax, variables: Reg = rsi) -> None:
    """Gives the first variable so named, and those after it."""
    a.load(ecx, 0)
    with each_of(a, variables, rcx):
        with a.if_(equal(Variable(rcx).name, name)):
            a.test(cl, cl)
            a.ret()
    a.ret()
