"""Floats, for the slow paths of arithmetic."""

from asmgen.builder import Asm
from asmgen.conditions import ZERO
from asmgen.operands import Label, Reg, Xmm, ecx, rax, rcx, rdx, xmm0, xmm1
from asmgen.routine import routine
from runtime.heap.allocate import claim
from runtime.layout.objects import Float, has_type
from runtime.layout.registers import HEAP_NEXT
from runtime.layout.tags import INTEGER_SHIFT, Type, is_integer


@routine(returns=rax, fast=True)
def box_float(a: Asm) -> None:
    """From xmm0."""
    fresh = Float.untagged(HEAP_NEXT)
    a.mov(rax, Float.size << 32 | Type.FLOAT)
    a.mov(fresh.type.qword, rax)
    a.movq(fresh.bits, xmm0)
    a.lea(rax, fresh.tagged)
    claim(a, Float.size)
    a.ret()


def _unbox(a: Asm, target: Xmm, number: Reg, otherwise: Label) -> None:
    with a.block() as done:
        with a.cold(~has_type(number, Type.FLOAT)):
            a.jump_if(~is_integer(number), otherwise)
            a.mov(rcx, number)
            a.sar(rcx, INTEGER_SHIFT)
            a.xorps(target, target)  # or the conversion waits for the register's last use
            a.cvtsi2sd(target, rcx)
            a.jmp(done)
        a.movq(target, Float(number).bits)


@routine(flag=ZERO, clobbers=(rcx,), fast=True)
def are_numbers(a: Asm, left: Reg = rax, right: Reg = rdx) -> None:
    """If so, they are in xmm0 and xmm1."""
    with a.block() as not_numbers:
        _unbox(a, xmm0, left, not_numbers)
        _unbox(a, xmm1, right, not_numbers)
        a.xor(ecx, ecx)
    a.ret()
