"""Copying and patching templates into two buffers: `here`, and `elsewhere` for what seldom runs.

A label is the end of the last jump to it, and each such jump points at the one before until `land` resolves them.
Bit 31 of a label says that a conditional jump to it is turned round.
"""

from asmgen.builder import Asm
from asmgen.conditions import ABOVE, CARRY, ZERO, Flag, above, any_bits, below, counts_down, equal, negative, zero
from asmgen.operands import (
    Reg,
    al,
    byte,
    cl,
    dl,
    dword,
    eax,
    ebx,
    ecx,
    edx,
    esi,
    oword,
    rax,
    rbx,
    rcx,
    rdi,
    rdx,
    rsi,
    xmm0,
)
from asmgen.routine import routine
from asmgen.templates import LENGTH_BITS, LONGEST_PIECE, Patch
from runtime.compiler.inlines import template_pieces
from runtime.compiler.templates import BODIES, INTO_RAX, LOAD_REGISTER, SET_REGISTER
from runtime.layout.memory import IMAGE
from runtime.layout.state import state

INVERT_BIT = 31
UNLESS = 1 << INVERT_BIT
PATCH_MASK = 7


def is_writing() -> Flag:
    return ~zero(state.origin)


@routine()
def index_templates(a: Asm) -> None:
    a.load(esi, template_pieces)
    a.lea(rdi, state.templates.address)
    a.load(ecx, len(BODIES) - 1)
    with a.do_while(counts_down(ecx)):
        a.mov(eax, esi)
        a.stosd()
        with a.do_while(~negative(dl)):
            a.lodsb()
            a.mov(edx, eax)
            a.and_(eax, LONGEST_PIECE)
            a.add(esi, eax)
            a.mov(eax, edx)
            a.not_(eax)
            with a.if_(~any_bits(al, Patch.ROUTINE << LENGTH_BITS)):
                a.lodsw()
    a.ret()


@routine(preserves=(rbx, rcx, rsi, rdi))
def emit(a: Asm, number: Reg = al, operand: Reg = edx) -> None:
    """A piece is copied sixteen bytes at a time, so a buffer needs that much room after it."""
    piece, target, leader, patch = rsi, rdi, ebx, cl
    a.return_if(equal(number, LOAD_REGISTER + INTO_RAX) & equal(operand, state.in_rax))
    a.or_(state.in_rax, -1)
    with a.if_(equal(number, LOAD_REGISTER + INTO_RAX) | equal(number, SET_REGISTER)):
        a.mov(state.in_rax, operand)
    a.movzx(eax, number)
    a.mov(piece.dword, state.templates[rax])
    with a.do_while(~negative(leader.byte)), a.block() as patched:
        a.lodsb()
        a.mov(leader, eax)
        a.and_(eax, LONGEST_PIECE)
        a.lea(target, state.scratch.address)  # for a pass that only measures
        a.move_if(is_writing(), target.dword, state.here)
        a.movups(xmm0, oword[piece])
        a.movups(oword[target], xmm0)
        a.add(piece.dword, eax)
        a.add(target.dword, eax)
        a.add(state.here, eax)

        a.mov(ecx, leader)
        a.shr(ecx, LENGTH_BITS)
        a.and_(ecx, PATCH_MASK)
        a.jump_if(ZERO, patched)
        a.mov(eax, operand)
        with a.if_(below(patch, Patch.LOW_REGISTER)):
            a.rol(state.here.qword, 32)  # swaps it with `elsewhere`
            a.jmp(patched)
        with a.if_(below(patch, Patch.NUMBER)):
            with a.if_(equal(patch, Patch.MIDDLE_REGISTER)):
                a.shl(eax, 3)
            a.or_(byte[target - 1], al)
            a.jmp(patched)

        a.add(state.here, 4)
        with a.if_(above(patch, Patch.NUMBER)):
            a.cmp(patch, Patch.ELSEWHERE)
            a.move_if(ZERO, eax, state.elsewhere)
            with a.if_(ABOVE):
                a.load(eax, IMAGE)
                a.lodsw()
            a.btr(eax, INVERT_BIT)
            with a.if_(CARRY):
                a.xor(byte[target - 1], 1)
            a.sub(eax, state.here)
        a.stosd()
    a.ret()


@routine(preserves=(rdx,))
def emit_plain(a: Asm, number: Reg = al) -> None:
    a.call(emit, number, 0)
    a.ret()


@routine(returns=edx)
def emit_jump(a: Asm, number: Reg = al, label: Reg = edx) -> None:
    """Gives the label's new value."""
    a.call(emit, number, label)
    a.and_(label, UNLESS)
    a.or_(label, state.here)
    a.ret()


@routine()
def land_at(a: Asm, label: Reg = edx, address: Reg = ecx) -> None:
    a.or_(state.in_rax, -1)
    a.btr(label, INVERT_BIT)
    with a.while_(is_writing() & ~zero(label)):
        a.mov(eax, address)
        a.sub(eax, label)
        a.xchg(dword[label - 4], eax)
        a.add(label, eax)
    a.ret()


@routine()
def land(a: Asm, label: Reg = edx) -> None:
    a.jmp(land_at, label, state.here)
