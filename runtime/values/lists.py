"""Walking lists."""

from collections.abc import Iterator
from contextlib import contextmanager

from asmgen.builder import Asm
from asmgen.conditions import ZERO, equal
from asmgen.operands import Label, Reg, al, eax, ecx, qword, rax, rdx, rsi
from asmgen.routine import routine
from runtime.heap.allocate import cons
from runtime.layout.objects import WORD, Pair
from runtime.layout.registers import HEAP_NEXT
from runtime.layout.tags import NIL, PAIR_TAG, POSITION, is_pair


@contextmanager
def each_of(a: Asm, items: Reg, item: Reg) -> Iterator[Label]:
    """A loop over a list. In its body `items` is already the rest."""
    with a.while_(is_pair(items)) as done:
        a.mov(item, Pair(items).first)
        a.mov(items, Pair(items).rest)
        yield done


@routine(returns=ecx, flag=ZERO)
def is_proper(a: Asm, items: Reg = rdx) -> None:
    """Also gives the length."""
    a.load(ecx, 0)
    with a.while_(is_pair(items)):
        a.inc(ecx)
        a.mov(items, Pair(items).rest)
    a.cmp(items, NIL)
    a.ret()


@routine(flag=~ZERO)
def is_member(a: Asm, item: Reg = rax, items: Reg = rdx) -> None:
    with a.while_(is_pair(items)) as found:
        a.jump_if(equal(Pair(items).first, item), found)
        a.mov(items, Pair(items).rest)
    a.test(items.byte, PAIR_TAG)
    a.ret()


@routine(returns=rax)
def singleton(a: Asm, item: Reg = rax) -> None:
    a.jmp(cons, item, NIL)


@routine(returns=rax)
def reverse_onto(a: Asm, items: Reg = rsi, tail: Reg = rdx) -> None:
    with each_of(a, items, rax):
        a.call(cons, rax, tail, into=tail)
    a.load(rax, tail)
    a.ret()


@routine(returns=rax)
def position_of(a: Asm, pair: Reg = rax) -> None:
    """The integer in the word after a pair, or 0."""
    a.mov(rax, Pair(pair).position)
    a.xor(al, POSITION)
    with a.if_(~ZERO):
        a.load(eax, 0)
    a.ret()


@routine(returns=rax)
def cons_at(a: Asm, first: Reg = rax, rest: Reg = rdx, position: Reg = rsi) -> None:
    a.call(cons, first, rest)
    a.or_(position, POSITION)
    a.mov(qword[HEAP_NEXT], position)
    a.add(HEAP_NEXT, WORD)
    a.ret()
