"""Markers and continuations. The prelude builds `control`, `intercept` and `ensure` from these.

A marker is two words on the stack, found by scanning. Its depth counts words from the stack's end to its MARK.

    | ... | MARK | datum | return address of `call_marked` | ... |
"""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, above, equal, negative
from asmgen.operands import Reg, eax, ecx, edx, qword, r8, r9, r10, r11, rax, rbx, rcx, rdi, rdx, rsi, rsp
from asmgen.routine import routine
from runtime.arguments import wrong_count
from runtime.heap.allocate import allocate
from runtime.heap.stacks import reserve_stack
from runtime.hooks import entry_with_none, entry_with_two
from runtime.layout.objects import WORD, Applicable, Continuation, Stack
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, MARK, NIL, Type, integer, is_falsy, is_integer


@routine(returns=rax, collects=True)
def call_marked(a: Asm, datum: Reg = r8, thunk: Reg = r9) -> None:
    a.push(datum)
    a.push(MARK)
    a.call(entry_with_none, thunk, 0, via=Applicable(rbx).entry)
    a.pop(rcx)
    a.pop(rcx)
    a.ret()


def find_stack_end(a: Asm, end: Reg) -> None:
    a.mov(rcx, state.stack)
    a.mov(end.dword, Stack(rcx).extent)
    a.lea(end, Stack(rcx).start + end)


@routine(returns=rax, moves_stack=True)
def stack_depth(a: Asm) -> None:
    find_stack_end(a, rax)
    a.sub(rax, rsp)
    a.shl(rax, INTEGER_SHIFT - 3)
    a.ret()


@routine(returns=rax)
def next_marker(a: Asm, depth: Reg = r8) -> None:
    """The depth of the innermost marker that is less deep than `depth`, or than the top if that is nil; else 0."""
    end = rdx
    a.call(stack_depth)
    a.move_if(is_integer(depth), rax, depth)
    find_stack_end(a, end)
    a.sar(rax, INTEGER_SHIFT)
    a.neg(rax)
    with a.do_while(~equal(qword[end + rax * WORD], MARK)) as found:
        a.inc(rax)
        with a.if_(~negative(rax)):
            a.load(eax, 0)
            a.jmp(found)
    a.imul_by(rax, rax, integer(-1))
    a.ret()


@routine(returns=rax, collects=True, moves_stack=True)
def unwind(a: Asm, depth: Reg = r8, callee: Reg = r9, value: Reg = r10, capture: Reg = r11) -> None:
    """Drop the stack up to and including a marker, and call with `value` and, if asked, what was dropped."""
    new_top, count = rbx, edx
    find_stack_end(a, new_top)
    a.shr(depth, INTEGER_SHIFT - 3)
    a.sub(new_top, depth)
    a.add(new_top, 2 * WORD)
    a.load(count, 1)
    a.load(eax, 0)
    with a.if_(~is_falsy(capture)):
        a.lea(rcx, new_top + Continuation.size)
        a.sub(rcx, rsp)
        a.call(allocate, Type.CONTINUATION, ecx)
        a.mov(Continuation(rax).entry, _continuation_entry)
        a.sub(ecx, Continuation.size)
        a.lea(rdi, Continuation(rax).frames.address)
        a.load(rsi, rsp)
        a.rep_movsb()
        a.inc(count)
    a.mov(rsp, new_top)
    a.jmp(entry_with_two, callee, count, value, rax, via=Applicable(rbx).entry)


def optional_argument(a: Asm, count: Reg) -> None:
    """Leaves the argument or nil in rax, for an entry that takes at most one."""
    a.jump_if(above(count, 1), wrong_count, count)
    a.load(eax, NIL)
    a.move_if(ZERO, rax, r8)


@routine(returns=rax, context=VARIABLES, collects=True, moves_stack=True)
def _continuation_entry(a: Asm, continuation: Reg = rbx, count: Reg = ecx) -> None:
    optional_argument(a, count)
    a.mov(ecx, Continuation(continuation).extent)
    a.sub(ecx, Continuation.size)
    a.call(reserve_stack, ecx)
    a.sub(rsp, rcx)
    a.lea(rsi, Continuation(continuation).frames.address)
    a.mov(rdi, rsp)
    a.rep_movsb()
    a.ret()
