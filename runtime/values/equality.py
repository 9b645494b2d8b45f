"""Types, the three equalities, and hashing."""

from enum import IntEnum

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, above, any_bits, below, counts_down, equal, zero
from asmgen.operands import Reg, bl, cl, eax, ebx, ecx, esi, rax, rbx, rcx, rdx
from asmgen.routine import routine
from runtime.heap.stacks import check_stack
from runtime.layout.objects import WORD, Array, Blob, DataFlag, Float, Header, Object, Pair, Vector
from runtime.layout.registers import SCRATCH
from runtime.layout.state import state
from runtime.layout.tags import (
    CALLABLE_TAG,
    FALSE,
    INTEGER_SHIFT,
    OBJECT_TAG,
    Type,
    is_callable,
    is_object,
    is_pair,
    is_reference,
)
from runtime.values.blobs import differ
from runtime.values.lists import each_of

LONGEST_SHARED_TEXT = 7


class Sameness(IntEnum):
    IDENTICAL = 0
    EQUIVALENT = 1
    EQUAL = 2


@routine(returns=ecx, fast=True)
def type_of(a: Asm, value: Reg = rax) -> None:
    with a.if_(any_bits(value, CALLABLE_TAG | OBJECT_TAG)):
        a.mov(rcx, value)
        a.and_(rcx, -WORD)
        a.movzx(ecx, Header(rcx).type)
        a.ret()
    a.movzx(ecx, value.byte)
    with a.if_(is_pair(value)):
        a.mov(cl, Type.PAIR)
    with a.cold(equal(value, FALSE)):
        a.mov(cl, Type.BOOLEAN)
    a.ret()


@routine(flag=ZERO, clobbers=SCRATCH, preserves=(rbx,))
def same(a: Asm, left: Reg = rax, right: Reg = rdx, sameness: Reg = esi) -> None:
    """A cycle through two distinct vectors ends in a stack-overflow."""
    with a.loop():
        a.return_if(equal(left, right))
        a.mov(ecx, left.dword)
        a.and_(ecx, right.dword)
        with a.if_(is_object(rcx)):
            a.mov(cl, Object(left).type)
            a.return_if(~equal(cl, Object(right).type))
            with a.if_(equal(cl, Type.FLOAT)):
                a.mov(left, Float(left).bits)
                a.cmp(left, Float(right).bits)
                a.ret()
            a.return_if(below(cl, Type.TEXT))
            a.mov(ecx, Blob(left).length)
            a.return_if(~equal(ecx, Blob(right).length))
            with a.if_(zero(sameness)):
                a.return_if(above(ecx, LONGEST_SHARED_TEXT))
                a.mov(bl, Blob(left).flags)
                a.and_(bl, Blob(right).flags)
                a.not_(ebx)
                a.return_if(any_bits(bl, DataFlag.LITERAL))
            a.call(differ, Blob(left).contents.address, Blob(right).contents.address, ecx)
            a.sbb(eax, eax)
            a.ret()

        a.return_if(~equal(sameness, Sameness.EQUAL))
        a.call(check_stack)
        with a.if_(~is_pair(rcx)):
            a.not_(ecx)
            a.return_if(is_callable(rcx))
            a.return_if(~equal(Vector(left).type, Type.VECTOR) | ~equal(Vector(right).type, Type.VECTOR))
            index = rbx
            a.mov(index, Vector(left).count)
            a.return_if(~equal(index, Vector(right).count))
            a.mov(left, Vector(left).items)
            a.mov(right, Vector(right).items)
            with a.while_(~zero(index.dword)):
                a.dec(index.dword)
                a.return_if(~same.holds(Array(left).items[index], Array(right).items[index], sameness))
            a.ret()
        a.return_if(~same.holds(Pair(left).first, Pair(right).first, sameness))
        a.mov(left, Pair(left).rest)
        a.mov(right, Pair(right).rest)


def stir(a: Asm, bits: Reg) -> None:
    a.imul(bits, state.seed)
    a.bswap(bits)


@routine(returns=rax, flag=CARRY, fast=True)
def is_unhashable(a: Asm, key: Reg = rax) -> None:
    """Otherwise gives the hash. An integer is its own, so that consecutive keys lie together."""
    with a.if_(~is_reference(key)):
        a.ror(key, INTEGER_SHIFT)
        a.clc()
        a.ret()
    with a.cold(~is_object(key)):
        with a.if_(is_pair(key)):
            a.jmp(_is_unhashable_list, key)
        a.stc()
        a.ret()
    with a.cold(~any_bits(Blob(key).flags, DataFlag.FROZEN) | below(Object(key).type, Type.SYMBOL)):
        a.cmp(Object(key).type, Type.FLOAT)
        a.mov(rax, Float(key).bits)
        with a.if_(~ZERO):
            a.stc()
        a.ret()
    blob = Blob(rdx)
    a.mov(rdx, key)
    a.mov(eax, blob.hash)
    with a.cold(zero(eax)):
        a.mov(ecx, blob.length)
        a.mov(eax, ecx)
        a.shr(ecx, 3)
        with a.do_while(counts_down(ecx)):
            a.add(rax, blob.contents.qword[rcx])
            stir(a, rax)
        stir(a, rax)
        a.mov(blob.hash, eax)
        a.and_(eax, eax)
    a.ret()


@routine(returns=rax, flag=CARRY)
def _is_unhashable_list(a: Asm, items: Reg = rax) -> None:
    rest, total = rdx, rcx
    a.call(check_stack)
    a.load(rest, items)
    a.load(total, 1)
    with each_of(a, rest, rax):
        a.return_if(is_unhashable.holds(rax))
        a.add(total, rax)
        stir(a, total)
    a.call(is_unhashable, rest)
    a.lea(rax, rax + total)
    a.ret()
