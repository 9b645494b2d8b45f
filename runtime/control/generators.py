"""Generators. Each has its own stack, so a switch costs the same at any depth.

Resuming is a call that ends in a jump, and `yield` is a jump that ends in a return, so the processor sees calls and
returns in pairs and predicts them.
"""

from asmgen.builder import Asm
from asmgen.conditions import above, equal, zero
from asmgen.operands import Reg, eax, ecx, edx, qword, r8, r9, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.arguments import Failure, reject_if, wrong_count
from runtime.control.continuations import optional_argument
from runtime.heap.allocate import allocate, store, zeroed
from runtime.heap.stacks import SMALLEST_STACK, enter_stack, leave_stack, note_top, touch
from runtime.hooks import entry_with_none, entry_with_two
from runtime.layout.objects import WORD, Applicable, Generator, Stack
from runtime.layout.registers import HEAP_NEXT, VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import NIL, Type, is_callable


@routine(returns=rax)
def new_generator(a: Asm, thunk: Reg = r8, function: Reg = r9) -> None:
    """The thunk must not return. The function is only for printing."""
    stack, size = rsi, SMALLEST_STACK
    a.call(allocate, Type.STACK, size, into=stack)
    a.mov(Stack(stack).top, size - 2 * WORD)
    a.mov(qword[HEAP_NEXT - WORD], thunk)
    a.mov(qword[HEAP_NEXT - 2 * WORD], _begin)
    a.call(zeroed, Type.GENERATOR, Generator.size)
    fresh = Generator(rax)
    a.mov(fresh.entry.dword, generator_entry)
    a.mov(fresh.inner, rax)
    a.mov(fresh.stack, stack)
    a.mov(fresh.function, function)
    a.ret()


@routine(never_returns=True, collects=True, moves_stack=True)
def _begin(a: Asm) -> None:
    a.pop(rbx)
    a.call(entry_with_none, rbx, 0, via=Applicable(rbx).entry)
    a.ud2()


@routine(abstract=True, returns=rax, collects=True)
def _after_switch(a: Asm, value: Reg = rax) -> None:
    """Code that is waiting for a value."""


@routine(returns=rax, collects=True, moves_stack=True, fast=True)
def _switch(a: Asm, generator: Reg = rbx, value: Reg = rax, by_return: Reg = edx) -> None:
    leave_stack(a)
    a.mov(state.running, generator)
    a.mov(rdi, Generator(generator).stack)
    enter_stack(a, rdi)
    a.return_if(~zero(by_return))
    a.pop(rcx)
    a.jmp(_after_switch, value, via=rcx)


@routine(returns=rax, context=VARIABLES, collects=True, moves_stack=True, fast=True)
def generator_entry(a: Asm, generator: Reg = rbx, count: Reg = ecx) -> None:
    a.jump_if(~zero(Generator(generator).resumer), wrong_count, count)  # the prelude looks at the state first
    optional_argument(a, count)
    a.mov(rdx, state.running)
    a.mov(Generator(generator).resumer, rdx)
    touch(a, generator)
    a.jmp(_switch, Generator(generator).inner, rax, 0)


@routine(returns=rax, collects=True, moves_stack=True, fast=True)
def leave_generator(a: Asm, generator: Reg = rsi, value: Reg = rax, new_state: Reg = rdx) -> None:
    """Give a value to whoever resumed a generator that is running."""
    a.mov(rbx, Generator(generator).resumer)
    a.mov(Generator(generator).resumer, new_state)
    a.jmp(_switch, rbx, value, 1)


@routine(returns=rax, context=VARIABLES, collects=True, moves_stack=True, fast=True)
def yield_value(a: Asm, primitive: Reg = rbx, count: Reg = ecx) -> None:
    a.mov(rsi, state.running)
    a.jump_if(~is_callable(Generator(rsi).resumer), wrong_count, count)  # the prelude tells the two apart
    optional_argument(a, count)
    a.mov(Generator(rsi).inner, rsi)
    a.jmp(leave_generator, rsi, rax, 0)


@routine(returns=rax, context=VARIABLES, collects=True, moves_stack=True)
def suspend(a: Asm, primitive: Reg = rbx, count: Reg = ecx, generator: Reg = r8, value: Reg = r9) -> None:
    a.mov(rax, state.running)
    a.load(rsi, rax)
    with a.while_(~equal(rsi, generator)):
        a.mov(rsi, Generator(rsi).resumer)
        reject_if(a, ~is_callable(rsi), Failure.CONTROL, 0)
    a.call(store, Generator(generator).inner.address, rax)
    a.load(eax, NIL)
    a.move_if(above(count, 1), rax, value)
    a.jmp(leave_generator, generator, rax, 0)


@routine(returns=rax, collects=True, moves_stack=True)
def finish_generator(a: Asm, callee: Reg = r8, value: Reg = r9) -> None:
    """End the running generator, and make a call in place of the one that resumed it."""
    a.call(note_top)
    a.mov(rax, state.running)
    a.mov(rdi, Generator(rax).resumer)
    a.mov(Generator(rax).resumer, NIL)
    a.mov(state.running, rdi)
    a.mov(rdi, Generator(rdi).stack)
    enter_stack(a, rdi)
    a.jmp(entry_with_two, callee, 1, value, 0, via=Applicable(rbx).entry)
