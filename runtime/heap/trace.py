"""Cheney's copying, shared by both kinds of collection."""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, above, any_bits, below, equal, zero
from asmgen.operands import (
    Reg,
    al,
    byte,
    eax,
    ecx,
    edx,
    oword,
    qword,
    r8,
    r9,
    r10,
    r12,
    rax,
    rbx,
    rcx,
    rdi,
    rdx,
    rsi,
    xmm0,
)
from asmgen.routine import routine
from runtime.heap.stacks import SMALLEST_STACK, copy_stack
from runtime.hooks import uncompiled
from runtime.layout.memory import CODE, GRANULE_BITS, UNITS
from runtime.layout.objects import PAIR_SIZE, WORD, Closure, Function, Header, Pair, Stack
from runtime.layout.state import state
from runtime.layout.tags import ANY_TAG, FORWARDED, POSITION, Type, is_pair, is_reference

CONDEMNED = r8  # the address bits of the spaces being emptied
CODE_IN_USE = r9  # bytes of code whose units are traced: none in a minor collection
STACK_BYTES = r12  # scanned so far
TRACING = (CONDEMNED, CODE_IN_USE)


@routine(returns=(rax, rdi), fast=True)
def _evacuate(a: Asm, value: Reg = rax, top: Reg = rdi) -> None:
    start = rbx
    old = Header(start)
    a.mov(start, value)
    a.and_(start, -WORD)
    with a.if_(equal(old.type, FORWARDED)):
        a.mov(value, qword[start + WORD])
        a.ret()
    a.and_(value.dword, ANY_TAG)
    a.add(value, top)
    with a.block() as copied:
        with a.cold(~is_pair(value)):
            a.mov(edx, old.extent)
            with a.if_(equal(old.type, Type.STACK)):
                # A stack that is mostly empty shrinks.
                a.mov(ecx, edx)
                a.sub(ecx, Stack.untagged(start).top.dword)
                a.lea(ecx, rcx + rcx + SMALLEST_STACK)
                a.move_if(below(ecx, edx), edx, ecx)
                a.call(copy_stack, start, top, edx)
                a.jmp(copied)
            a.load(ecx, 0)
            with a.do_while(below(ecx, edx)):
                a.movups(xmm0, oword[start + rcx])
                a.movups(oword[top + rcx], xmm0)
                a.add(ecx, 16)
            a.add(top, rdx)
            a.jmp(copied)
        a.movups(xmm0, oword[start])
        a.movups(oword[top], xmm0)
        a.add(top, PAIR_SIZE)
        with a.cold(equal(Pair.untagged(start).position.byte, POSITION)):
            a.mov(rcx, Pair.untagged(start).position)
            a.mov(qword[top], rcx)
            a.add(top, WORD)
    a.mov(old.type, FORWARDED)
    a.mov(qword[start + WORD], value)
    a.ret()


@routine(returns=(rsi, rdi), context=TRACING, fast=True)
def visit(a: Asm, slot: Reg = rsi, top: Reg = rdi) -> None:
    """Update one word and step past it. Whatever looks like an address in code keeps that code's unit."""
    a.mov(rax, qword[slot])
    a.add(slot, WORD)
    with a.if_(is_reference(rax) & any_bits(rax, CONDEMNED)):
        a.call(_evacuate, rax, top)
        a.mov(qword[slot - WORD], rax)
        a.ret()
    a.sub(rax, CODE)
    with a.cold(below(rax, CODE_IN_USE)):
        a.shr(eax, GRANULE_BITS)
        a.mov(rax, qword[rax * WORD + UNITS])
        with a.if_(is_reference(rax)):
            a.call(_evacuate, rax, top)
    a.ret()


@routine(returns=(rsi, rdi), context=TRACING)
def visit_range(a: Asm, slot: Reg = rsi, end: Reg = r10, top: Reg = rdi) -> None:
    with a.while_(below(slot, end)):
        a.call(visit, slot, top)
    a.ret()


@routine(returns=(rsi, rdi, STACK_BYTES), context=(*TRACING, STACK_BYTES))
def visit_fields(a: Asm, start: Reg = rsi, top: Reg = rdi) -> None:
    """Update an object, given untagged, and step past it."""
    end, kind = r10, al
    a.mov(kind, Header(start).type)
    a.mov(end.dword, Header(start).extent)
    a.add(end, start)
    with a.if_(above(kind, Type.STACK)):
        a.mov(start, end)
        a.ret()
    with a.if_(ZERO):
        a.add(start, Stack.untagged(start).top)
        a.add(STACK_BYTES, end)
        a.sub(STACK_BYTES, start)
    with a.if_(~zero(state.reset)), a.block() as kept:
        with a.if_(~equal(kind, Type.CLOSURE)):
            a.jump_if(~equal(kind, Type.FUNCTION), kept)
            a.and_(Function.untagged(start).tree, 0)
        a.mov(Closure.untagged(start).entry.dword, uncompiled)
    a.jmp(visit_range, start, end, top)


@routine(returns=(rsi, rdi, STACK_BYTES), context=(*TRACING, STACK_BYTES), fast=True)
def drain(a: Asm, scan: Reg = rsi, top: Reg = rdi) -> None:
    """Visit all that has been copied. What has no header is a word of a pair."""
    with a.while_(below(scan, top)):
        with a.if_(is_reference(byte[scan]) | below(byte[scan], Type.CLOSURE)):
            a.call(visit, scan, top)
        with a.else_():
            a.call(visit_fields, scan, top)
    a.ret()
