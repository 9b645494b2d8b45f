"""Stacks are heap objects, and grow by moving. No word on one points into it, so moving is copying.

| header | top |  slack  |   free   | innermost frame ... outermost frame |
                         ^ limit    ^ rsp
"""

from asmgen.builder import Asm
from asmgen.conditions import Flag, above, below, equal
from asmgen.operands import Reg, dword, eax, ecx, edx, esi, qword, rax, rbx, rcx, rdi, rsi, rsp
from asmgen.routine import routine
from runtime.heap.allocate import allocate, remember
from runtime.hooks import Hook, ask
from runtime.layout.memory import LARGEST_STACK, STACK_SLACK
from runtime.layout.objects import WORD, Generator, Stack
from runtime.layout.registers import UNPINNED
from runtime.layout.state import state
from runtime.layout.tags import MARK, Type

SMALLEST_STACK = STACK_SLACK + 256
ROOM_TO_REPORT = 256 << 10  # past LARGEST_STACK, for the handlers of a stack-overflow


def at_stack_limit() -> Flag:
    """It also holds while the collector's trap is set."""
    return below(rsp, state.stack_limit)


def touch(a: Asm, generator: Reg) -> None:
    """The write barrier for a generator and all of its stack."""
    a.mov(ecx, state.collections)
    with a.cold(~equal(Generator(generator).remembered_at.dword, ecx)):
        a.mov(Generator(generator).remembered_at.dword, ecx)
        a.call(remember, generator)


def leave_stack(a: Asm) -> None:
    a.mov(rdi, state.running)
    touch(a, rdi)
    a.mov(rdi, state.stack)
    a.lea(rcx, rsp + Stack.tag)
    a.sub(rcx, rdi)
    a.mov(Stack(rdi).top, rcx)


def enter_stack(a: Asm, stack: Reg) -> None:
    a.mov(state.stack, stack)
    a.mov(rcx, Stack(stack).top)
    a.lea(rsp, Stack(stack).start + rcx)
    a.add(stack, STACK_SLACK)
    a.or_(stack, state.trap)
    a.mov(state.stack_limit, stack)


@routine(moves_stack=True)
def note_top(a: Asm) -> None:
    """Record the caller's stack, so that `return_on` returns from the caller."""
    a.pop(rsi)
    leave_stack(a)
    a.push(rsi)
    a.ret()


@routine(moves_stack=True)
def return_on(a: Asm, stack: Reg = rdi) -> None:
    enter_stack(a, stack)
    a.ret()


@routine(returns=rdi)
def copy_stack(a: Asm, old: Reg = rbx, new: Reg = rdi, size: Reg = edx) -> None:
    """Both are untagged. Gives the end of the new one."""
    source, target = Stack.untagged(old), Stack.untagged(new)
    a.mov(target.type.dword, Type.STACK)
    a.mov(target.extent, size)
    a.mov(esi, source.top.dword)
    a.mov(ecx, source.extent)
    a.sub(ecx, esi)
    a.sub(size, ecx)
    a.mov(target.top, size.qword)
    a.add(rsi, old)
    a.add(new, size.qword)
    a.rep_movsb()
    a.ret()


@routine(moves_stack=True)
def _move_stack(a: Asm, size: Reg = edx) -> None:
    a.call(note_top)
    a.call(allocate, Type.STACK, size)
    a.mov(rbx, state.stack)
    a.sub(rbx, Stack.tag)
    a.call(copy_stack, rbx, Stack(rax).start, size, into=())
    a.mov(rdi, state.running)
    a.mov(Generator(rdi).stack, rax)
    a.jmp(return_on, rax)


@routine(never_returns=True, collects=True, moves_stack=True)
def _overflow(a: Asm, size: Reg = edx) -> None:
    """Nothing above the innermost marker will run again. Native frames there may hold junk, so keep only addresses."""
    a.add(size, ROOM_TO_REPORT)
    a.call(_move_stack, size)
    a.mov(rdi, state.stack)
    a.mov(ecx, Stack(rdi).extent)
    a.lea(rdi, Stack(rdi).start + rcx)
    a.load(rsi, rsp)
    with a.while_(below(rsi, rdi) & ~equal(qword[rsi], MARK)):
        a.and_(dword[rsi + 4], 0)
        a.add(rsi, WORD)
    a.call(ask, Hook.STACK_OVERFLOW, 0, 0)
    a.ud2()


@routine(preserves=UNPINNED)
def reserve_stack(a: Asm, needed: Reg = ecx) -> None:
    """Make room for `needed` bytes and the slack."""
    size = edx
    with a.loop():
        a.mov(rdi, state.stack)
        a.lea(rax, rdi + needed + STACK_SLACK)
        a.return_if(~below(rsp, rax))
        a.mov(size, Stack(rdi).extent)
        a.load(eax, LARGEST_STACK)
        a.jump_if(~below(size, eax), _overflow, size)
        a.add(size, size)
        a.move_if(above(size, eax), size, eax)
        a.call(_move_stack, size)


@routine(preserves=(rcx,), clobbers=())
def check_stack(a: Asm) -> None:
    """For routines that recurse. It does not collect."""
    with a.if_(at_stack_limit()):
        a.call(reserve_stack, 0)
    a.ret()
