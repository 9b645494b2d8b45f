"""What compiled code calls when it leaves its fast path.

A slow path gets the operands in rax and rdx, and in edi a mask of the live variable registers under the address of
the primitive concerned. If it cannot finish alone, it saves those registers and makes an ordinary call.
"""

from collections.abc import Callable

from asmgen.builder import Asm
from asmgen.conditions import CARRY, PARITY, ZERO, Flag, counts_down, equal
from asmgen.operands import (
    Reg,
    Xmm,
    eax,
    ebx,
    ecx,
    edi,
    edx,
    qword,
    r8,
    r9,
    r10,
    rax,
    rbx,
    rcx,
    rdi,
    rdx,
    rsi,
    rsp,
    xmm0,
    xmm1,
)
from asmgen.routine import Routine, routine
from runtime.arguments import Failure, gather, rejection, spread
from runtime.heap.allocate import claim, cons
from runtime.heap.collect import safe_point
from runtime.hooks import Hook, ask, checked
from runtime.layout.objects import WORD, Builtin, Closure, Function, Pair
from runtime.layout.registers import HEAP_NEXT, SCRATCH, VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import FALSE, NIL, TRUE, Type, integer, is_integer
from runtime.values.equality import same
from runtime.values.lists import reverse_onto, singleton
from runtime.values.numbers import are_numbers, box_float

MASK_BITS = 8
LESS_THAN, EQUAL_TO, GREATER_THAN = 1, 2, 4  # a comparison's variant holds the outcomes that it accepts

slow_path = routine(returns=rax, context=(rax, rdx, rsi, rdi, *VARIABLES), collects=True, moves_stack=True)
fast_slow_path = routine(
    returns=rax, context=(rax, rdx, rsi, rdi, *VARIABLES), collects=True, moves_stack=True, fast=True
)


@routine(abstract=True, returns=rax, context=(rax, rdx, rsi, *VARIABLES), collects=True)
def _action(a: Asm, primitive: Reg = edi) -> None:
    """What `_with_variables_saved` calls."""


@routine(returns=rax, context=(rax, rdx, rsi, *VARIABLES), collects=True, moves_stack=True)
def _with_variables_saved(a: Asm, action: Reg = ecx, details: Reg = edi) -> None:
    for register in VARIABLES:
        a.push(register)
    a.load(ebx, len(VARIABLES) - 1)
    with a.do_while(counts_down(ebx)):
        a.shr(details, 1)
        with a.if_(~CARRY):
            a.and_(qword[rsp + rbx * WORD], 0)  # dead, and perhaps stale
    a.shr(details, MASK_BITS - len(VARIABLES))
    a.call(_action, details, via=rcx)
    for register in reversed(VARIABLES):
        a.pop(register)
    a.ret()


@routine(returns=rax, context=VARIABLES, collects=True)
def _call_primitive(a: Asm, primitive: Reg = edi, first: Reg = rax, last: Reg = rdx, middle: Reg = rsi) -> None:
    a.mov(ebx, primitive)
    a.mov(r8, first)
    a.mov(r9, last)
    a.mov(r10, last)
    a.movzx(ecx, Builtin(rbx).counts)
    a.bsf(ecx, ecx)
    a.move_if(equal(ecx, 3), r9, middle)
    a.jmp(checked, rbx, ecx)


@routine(returns=rax, context=VARIABLES, collects=True)
def _reject_overflow(a: Asm, primitive: Reg = edi, first: Reg = rax, second: Reg = rdx) -> None:
    a.mov(ebx, primitive)
    a.mov(r8, first)
    a.mov(r9, second)
    a.mov(state.argument_count, 2)
    a.jmp(rejection(Failure.OVERFLOW, 1))


@routine(returns=rax, collects=True, moves_stack=True)
def _ask_about_site(a: Asm, value: Reg = rax) -> None:
    a.imul_by(rdx, qword[rsp + (len(VARIABLES) + 1) * WORD], integer(1))  # the return address in compiled code
    a.jmp(ask, Hook.AT_SITE, value, rdx)


@slow_path
def slow_primitive(a: Asm) -> None:
    a.jmp(_with_variables_saved, _call_primitive)


@slow_path
def slow_site(a: Asm) -> None:
    """An unbound name, or an operator that does not take evaluated arguments."""
    a.jmp(_with_variables_saved, _ask_about_site)


@slow_path
def slow_loop(a: Asm) -> None:
    a.jmp(_with_variables_saved, safe_point)


@slow_path
def _overflowed(a: Asm) -> None:
    a.jmp(_with_variables_saved, _reject_overflow)


def _on_floats(a: Asm, operate: Callable[[Xmm, Xmm], None], on_integers: Routine) -> None:
    with a.cold(is_integer(rax) & is_integer(rdx)):
        a.jmp(on_integers)
    a.jump_if(~are_numbers.holds(rax, rdx), slow_primitive)
    operate(xmm0, xmm1)
    a.jmp(box_float)


@fast_slow_path
def slow_add(a: Asm) -> None:
    a.sub(rax, rdx)  # the template adds before it checks
    _on_floats(a, a.addsd, _overflowed)


@fast_slow_path
def slow_subtract(a: Asm) -> None:
    a.add(rax, rdx)
    _on_floats(a, a.subsd, _overflowed)


@fast_slow_path
def slow_multiply(a: Asm) -> None:
    _on_floats(a, a.mulsd, _overflowed)


@fast_slow_path
def slow_divide(a: Asm) -> None:
    _on_floats(a, a.divsd, slow_primitive)


def return_boolean(a: Asm, condition: Flag) -> None:
    condition.prepare(a)
    a.load(eax, FALSE)
    with a.if_(Flag(condition.code)):
        a.load(eax, TRUE)
    a.ret()


@fast_slow_path
def slow_compare(a: Asm) -> None:
    a.jump_if(~are_numbers.holds(rax, rdx), slow_primitive)
    a.shr(edi, MASK_BITS)
    a.jmp(compare_floats, Builtin(rdi).variant)


@routine(returns=rax, clobbers=(), fast=True)
def compare_floats(a: Asm, accepted: Reg = edi) -> None:
    """xmm0 with xmm1."""
    a.ucomisd(xmm0, xmm1)
    with a.block() as known:
        for outcome, condition in ((0, PARITY), (EQUAL_TO, ZERO), (LESS_THAN, CARRY)):
            a.mov(eax, outcome)
            a.jump_if(condition, known)
        a.mov(eax, GREATER_THAN)
    a.and_(eax, accepted)
    a.xor(eax, NIL)  # the caller only tests it
    a.ret()


@routine(returns=rax, clobbers=(*SCRATCH, rbx))
def slow_same(a: Asm, left: Reg = rax, right: Reg = rdx, details: Reg = edi) -> None:
    a.shr(details, MASK_BITS)
    return_boolean(a, same.holds(left, right, Builtin(rdi).variant))


@routine(returns=rdx, clobbers=(*SCRATCH, rbx), fast=True)
def new_closure(a: Asm, function: Reg = rax, size: Reg = ecx) -> None:
    """The caller fills in the captures."""
    fresh = Closure.untagged(HEAP_NEXT)
    a.mov(fresh.type.dword, Type.CLOSURE)
    a.mov(fresh.extent, size)
    a.mov(fresh.function, function)
    a.mov(rax, Function(function).entry)
    a.mov(fresh.entry, rax)
    a.lea(rdx, fresh.tagged)
    claim(a, size.qword)
    a.ret()


@routine(returns=(rbx, *VARIABLES), context=VARIABLES)
def collect_rest(a: Asm, closure: Reg = rbx, count: Reg = ecx, required: Reg = edx) -> None:
    """Make the arguments after the required ones into one more, a list."""
    items, reversed_required = rsi, rdi
    a.call(gather, count, into=items)
    a.load(reversed_required, NIL)
    with a.while_(counts_down(required)):
        a.call(cons, Pair(items).first, reversed_required, into=reversed_required)
        a.mov(items, Pair(items).rest)
    a.call(singleton, items)
    a.call(reverse_onto, reversed_required, rax)
    a.jmp(spread, rax)
