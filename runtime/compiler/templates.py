"""Every piece of code that the compiler writes, other than the inlined primitives. asmgen/templates.py has the format.

A template's value is its number. ELSEWHERE is the cold buffer, where the slow path is written next.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, Flag, below, equal
from asmgen.operands import Reg, al, ecx, edi, edx, qword, r8, rax, rbx, rdi, rdx, rsi, rsp
from asmgen.routine import Routine
from asmgen.templates import ELSEWHERE, NUMBER, REGISTER, TARGET, switch
from runtime.arguments import entry_trap, wrong_count
from runtime.compiler.cells import set_global
from runtime.compiler.support import collect_rest, new_closure
from runtime.heap.allocate import heap_is_full, is_young, nursery_full, store
from runtime.heap.stacks import at_stack_limit, check_stack
from runtime.layout.objects import PAIR_SIZE, Applicable, Array, Pair, Vector
from runtime.layout.registers import HEAP_NEXT, MORE_ARGUMENTS
from runtime.layout.tags import CALLABLE_TAG, INTEGER_SHIFT, UNSET, Type, is_falsy

TemplateBody = Callable[[Asm], None]
INTO_RAX, INTO_RDX = 0, 1
BODIES: list[TemplateBody] = []


FOLDS = 0x80  # in an arity: further operands are taken one at a time
NO_TEMPLATE = 0


@dataclass(frozen=True)
class Inline:
    arity: int
    code: int
    slow: Routine | None = None
    with_number: int = NO_TEMPLATE  # when the second operand is a small integer
    jump: int = NO_TEMPLATE  # makes it a predicate: taken if it holds


def template(body: TemplateBody) -> int:
    BODIES.append(body)
    return len(BODIES) - 1


def load_template(body: Callable[[Asm, Reg], None]) -> int:
    """Two templates: add INTO_RDX to its number for the one that fills the second operand."""
    first = template(partial(lambda target, a: body(a, target), rax))
    template(partial(lambda target, a: body(a, target), rdx))
    return first


def leave_if(a: Asm, condition: Flag) -> None:
    condition.jump(a, ELSEWHERE)


def rejoin(a: Asm) -> None:
    a.append("jmp", ELSEWHERE)
    switch(a)


def call_helper(a: Asm, helper: Routine) -> None:
    a.append("call", helper)


def make_pair(a: Asm) -> None:
    fresh = Pair.untagged(HEAP_NEXT)
    a.mov(fresh.first, rax)
    a.mov(fresh.rest, rdx)
    a.lea(rax, fresh.tagged)
    a.add(HEAP_NEXT, PAIR_SIZE)
    leave_if(a, heap_is_full())
    switch(a)
    call_helper(a, nursery_full)
    rejoin(a)


LOAD_SMALL = load_template(lambda a, target: a.mov(target, NUMBER))
LOAD_REGISTER = load_template(lambda a, target: a.mov(target, REGISTER))
LOAD_PUSHED = load_template(lambda a, target: a.mov(target, qword[rsp + NUMBER]))
LOAD_ABSOLUTE = load_template(lambda a, target: a.mov(target, qword[TARGET]))
LOAD_FIELD = load_template(lambda a, target: a.mov(target, qword[target + NUMBER]))
LOAD_BOXED = load_template(lambda a, target: a.mov(target, Pair(target).first))
TEST_UNSET = load_template(lambda a, target: a.cmp(target.byte, UNSET))

SET_REGISTER = template(lambda a: a.mov(REGISTER, rax))
COPY_REGISTER = template(lambda a: a.mov(REGISTER, r8))  # the operand's next three bits choose the source
PUSH = template(lambda a: a.push(rax))
PUSH_REGISTER = template(lambda a: a.push(REGISTER))
POP_REGISTER = template(lambda a: a.pop(REGISTER))
DROP = template(lambda a: a.lea(rsp, rsp + NUMBER))  # keeps the flags
CHECK_STACK = template(lambda a: call_helper(a, check_stack))
RETURN = template(lambda a: a.ret())

SWITCH = template(switch)
REJOIN = template(rejoin)
JUMP = template(lambda a: a.append("jmp", TARGET))
JUMP_IF_EQUAL = template(lambda a: ZERO.jump(a, TARGET))
JUMP_IF_UNEQUAL = template(lambda a: (~ZERO).jump(a, TARGET))
JUMP_IF_TRUTHY = template(lambda a: (~is_falsy(rax)).jump(a, TARGET))
SET_DETAILS = template(lambda a: a.mov(edi, NUMBER))
CALL_TARGET = template(lambda a: a.append("call", TARGET))
CONS = template(make_pair)
SET_CALLEE = template(lambda a: a.mov(rbx, rax))
COPY_CALLEE = template(lambda a: a.mov(rbx, REGISTER))
LOAD_CALLEE = template(lambda a: a.mov(rax, rbx))
SET_COUNT = template(lambda a: a.mov(ecx, NUMBER))
CALL = template(lambda a: a.append("call", Applicable(rbx).entry))
TAIL_CALL = template(lambda a: a.append("jmp", Applicable(rbx).entry))
PUSH_NUMBER = template(lambda a: a.push(NUMBER))
PUSH_AND_TAIL_CALL_SIZE = 8
SET_CAPTURE = template(lambda a: a.mov(qword[rdx + NUMBER], rax))
TAKE_CLOSURE = template(lambda a: a.mov(rax, rdx))
KEEP_MIDDLE_OPERAND = template(lambda a: a.mov(rsi, rdx))
ADDRESS_BOX = template(lambda a: a.lea(rdi, Pair(rdx).first.address))
ADDRESS_ELEMENT = template(lambda a: a.lea(rdi, Array(rax).items[rdx].address))
LOAD_ELEMENT = template(lambda a: a.mov(rax, Array(rax).items[rdx]))


@template
def ENTER(a: Asm) -> None:
    at_stack_limit().jump(a, entry_trap)
    a.cmp(ecx, NUMBER)


CHECK_COUNT = template(lambda a: (~ZERO).jump(a, wrong_count))


@template
def COLLECT_REST(a: Asm) -> None:
    CARRY.jump(a, wrong_count)
    a.mov(edx, NUMBER)
    call_helper(a, collect_rest)


@template
def NEXT_ARGUMENT(a: Asm) -> None:
    a.mov(rax, Pair(MORE_ARGUMENTS).first)
    a.mov(MORE_ARGUMENTS, Pair(MORE_ARGUMENTS).rest)


@template
def COLD_IF_TRAP(a: Asm) -> None:
    leave_if(a, at_stack_limit())
    switch(a)


@template
def COLD_IF_EQUAL(a: Asm) -> None:
    leave_if(a, ZERO)
    switch(a)


TEST_CALLABLE = template(lambda a: a.test(al, CALLABLE_TAG))


@template
def COLD_UNLESS_ELEMENT(a: Asm) -> None:
    leave_if(a, ~equal(Vector(rax).type, Type.VECTOR))
    a.ror(rdx, INTEGER_SHIFT)  # anything but a small integer becomes huge
    leave_if(a, ~below(rdx, Vector(rax).count))
    a.mov(rax, Vector(rax).items)
    switch(a)


@template
def STORE(a: Asm) -> None:
    leave_if(a, is_young(rax))
    a.mov(qword[rdi], rax)
    switch(a)
    call_helper(a, store)
    rejoin(a)


@template
def SET_GLOBAL(a: Asm) -> None:
    a.mov(edi, NUMBER)
    call_helper(a, set_global)


@template
def NEW_CLOSURE(a: Asm) -> None:
    a.mov(ecx, NUMBER)
    call_helper(a, new_closure)
