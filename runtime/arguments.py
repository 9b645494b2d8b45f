"""Arguments as a list and back, and handing a failed call to the prelude, which signals and tries it again."""

from enum import IntEnum, auto
from functools import cache

from asmgen.builder import Asm
from asmgen.conditions import ZERO, Condition, above, counts_down
from asmgen.operands import Reg, ecx, edi, qword, rax, rbx, rdi, rdx, rsp
from asmgen.routine import Routine, routine
from runtime.heap.allocate import cons
from runtime.heap.collect import safe_point
from runtime.hooks import Hook, ask, entry
from runtime.layout.objects import WORD, Applicable, Pair
from runtime.layout.registers import ARGUMENTS, MORE_ARGUMENTS, VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, NIL, is_pair
from runtime.values.lists import is_proper

# What a primitive keeps for as long as it may still fail.
REJECTABLE = (rbx, *VARIABLES)
FAILURE_BITS = 4


class Failure(IntEnum):
    """In the order of the tags in prelude/failures.ln."""

    ARITY = 0
    TYPE = auto()
    INDEX = auto()
    RANGE = auto()
    OVERFLOW = auto()
    FROZEN = auto()
    UNICODE = auto()
    CONTROL = auto()
    UNCALLABLE = auto()  # a type-error, unless the prelude can make a function of it


@routine(returns=rax, context=VARIABLES)
def gather(a: Asm, count: Reg = ecx) -> None:
    items = rdx
    a.load(items, NIL)
    with a.if_(above(count, len(ARGUMENTS))):
        a.mov(items, MORE_ARGUMENTS)
        a.load(count, len(ARGUMENTS))
    for register in reversed(ARGUMENTS):
        a.push(register)
    with a.while_(counts_down(count)):
        a.mov(rax, qword[rsp + count * WORD])
        a.call(cons, rax, items, into=items)
    a.add(rsp, len(ARGUMENTS) * WORD)
    a.load(rax, items)
    a.ret()


@routine(returns=(ecx, *VARIABLES), flag=ZERO)
def spread(a: Asm, items: Reg = rax) -> None:
    """Holds if the list is proper."""
    a.load(MORE_ARGUMENTS, items)
    a.load(ecx, len(ARGUMENTS))
    a.sub(rsp, len(ARGUMENTS) * WORD)
    a.load(rdi, rsp)
    with a.while_(is_pair(MORE_ARGUMENTS) & counts_down(ecx)):
        a.push(Pair(MORE_ARGUMENTS).first)
        a.pop(qword[rdi])
        a.add(rdi, WORD)
        a.mov(MORE_ARGUMENTS, Pair(MORE_ARGUMENTS).rest)
    for register in ARGUMENTS:
        a.pop(register)
    a.jmp(is_proper, items)


@routine(returns=rax, collects=True)
def call_with_list(a: Asm, callee: Reg = rbx, items: Reg = rax) -> None:
    a.call(spread, items)
    a.jmp(entry, callee, ecx, via=Applicable(callee).entry)


@routine(returns=rax, context=VARIABLES, collects=True)
def entry_trap(a: Asm, callee: Reg = rbx, count: Reg = ecx) -> None:
    """The safe point at an entry. The call starts over, since the callee may now be due for compiling."""
    a.call(gather, count)
    a.call(safe_point)
    a.jmp(call_with_list, callee, rax)


@routine(returns=rax, collects=True)
def reject_list(a: Asm, callee: Reg = rbx, arguments: Reg = rax, complaint: Reg = edi) -> None:
    """A complaint is a Failure, and above it the index of the argument at fault."""
    a.call(cons, callee, arguments)
    a.shl(complaint.qword, INTEGER_SHIFT)
    a.jmp(ask, Hook.RETRY, rax, complaint.qword)


@routine(returns=rax, context=REJECTABLE, collects=True)
def reject(a: Asm, complaint: Reg = edi) -> None:
    a.call(gather, state.argument_count)
    a.jmp(reject_list, rbx, rax, complaint)


@cache
def rejection(failure: Failure, index: int) -> Routine:
    def body(a: Asm) -> None:
        a.jmp(reject, index << FAILURE_BITS | failure)

    body.__name__ = f"reject_{failure.name.lower()}_{index}"
    return routine(returns=rax, context=REJECTABLE, collects=True)(body)


def reject_if(a: Asm, condition: Condition, failure: Failure, index: int) -> None:
    a.jump_if(condition, rejection(failure, index))


@routine(returns=rax, context=REJECTABLE, collects=True)
def wrong_count(a: Asm, count: Reg = ecx) -> None:
    a.mov(state.argument_count, count)
    a.jmp(rejection(Failure.ARITY, 0))
