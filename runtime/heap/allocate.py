"""Allocation and the write barrier.

Allocating never collects. When the nursery is full it is extended and a trap is set, and the next safe point (a
function's entry, or the end of a round of `while`) collects. So routines may hold any address while they allocate.
"""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, Flag, above, bit
from asmgen.operands import Place, Reg, al, eax, ecx, qword, rax, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.heap.spaces import grow
from runtime.layout.memory import NURSERY_BIT
from runtime.layout.objects import PAIR_SIZE, WORD, Applicable, Header, Pair
from runtime.layout.registers import HEAP_NEXT, UNPINNED
from runtime.layout.state import state
from runtime.layout.tags import CALLABLE_TAG, OBJECT_TAG, Type, is_reference

OVERDRAFT = 32 << 10


def is_young(value: Place) -> Flag:
    return bit(value, NURSERY_BIT)


@routine()
def set_trap(a: Asm) -> None:
    a.or_(state.trap, -1)
    a.or_(state.stack_limit, -1)
    a.ret()


@routine(preserves=UNPINNED)
def nursery_full(a: Asm) -> None:
    a.call(set_trap)
    a.lea(rsi, HEAP_NEXT + OVERDRAFT)
    a.mov(state.heap_limit, rsi)
    a.mov(rdi, state.nursery)
    a.sub(rsi, rdi)
    a.jmp(grow, rdi, rsi)


def heap_is_full() -> Flag:
    return above(HEAP_NEXT, state.heap_limit)


def claim(a: Asm, size: int | Reg) -> None:
    """Take `size` bytes at HEAP_NEXT. Up to a page of them may have been written already."""
    a.add(HEAP_NEXT, size)
    with a.cold(heap_is_full()):
        a.call(nursery_full)


@routine(returns=rax, fast=True)
def cons(a: Asm, first: Reg = rax, rest: Reg = rdx) -> None:
    fresh = Pair.untagged(HEAP_NEXT)
    a.mov(fresh.first, first)
    a.mov(fresh.rest, rest)
    a.lea(rax, fresh.tagged)
    claim(a, PAIR_SIZE)
    a.ret()


@routine(returns=rax, fast=True)
def allocate(a: Asm, kind: Reg = al, size: Reg = ecx) -> None:
    """An object with only its header set."""
    fresh = Header(HEAP_NEXT)
    a.movzx(eax, kind)
    a.mov(fresh.type.dword, eax)
    a.mov(fresh.extent, size)
    a.cmp(kind, Type.SPECIAL)
    a.lea(rax, Applicable.untagged(HEAP_NEXT).tagged)
    with a.if_(~CARRY):
        a.add(rax, OBJECT_TAG - CALLABLE_TAG)
    claim(a, size.qword)
    a.ret()


@routine(returns=rax)
def filled(a: Asm, kind: Reg = al, size: Reg = ecx, filling: Reg = rdx) -> None:
    """An object whose every field is `filling`."""
    a.call(allocate, kind, size)
    a.neg(size.qword)
    with a.while_(Flag("ne", lambda a: a.add(size.qword, WORD))):
        a.mov(qword[HEAP_NEXT + size.qword], filling)
    a.ret()


@routine(returns=rax)
def zeroed(a: Asm, kind: Reg = al, size: Reg = ecx) -> None:
    a.jmp(filled, kind, size, 0)


@routine(preserves=(rax, rdx))
def remember(a: Asm, place: Reg = rdi) -> None:
    """Have the next collection look at a slot or a generator, unless it is young itself."""
    with a.if_(~is_young(place)):
        # The link comes first: a raw address there could pass for the position of the pair before.
        a.call(cons, state.remembered, place)
        a.mov(state.remembered, rax)
    a.ret()


@routine(clobbers=())
def store(a: Asm, slot: Reg = rdi, value: Reg = rax) -> None:
    """Every store into an object that may be old comes here. A slot that holds a young value is remembered already."""
    with a.if_(is_reference(value) & is_young(value) & ~(is_reference(qword[slot]) & is_young(qword[slot]))):
        a.call(remember, slot)
    a.mov(qword[slot], value)
    a.ret()


@routine()
def prepend(a: Asm, slot: Reg = rdi, item: Reg = rax) -> None:
    """Put an item in front of the list in a slot."""
    a.call(cons, item, qword[slot])
    a.jmp(store, slot, rax)
