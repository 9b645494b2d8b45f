"""Symbols, texts and bytes, sixteen bytes at a time. Reading a little past an object is always safe."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, ZERO, Flag, above, below, equal, greater
from asmgen.elf import PAGE
from asmgen.operands import Reg, al, byte, eax, ebx, ecx, edx, oword, rax, rcx, rdi, rdx, rsi, xmm0, xmm1
from asmgen.routine import routine
from runtime.heap.allocate import allocate, zeroed
from runtime.kernel import OUT_OF_MEMORY, die
from runtime.layout.memory import LARGEST_OBJECT
from runtime.layout.objects import WORD, Blob, DataFlag
from runtime.layout.tags import Type

VECTOR_BYTES = 16
LAST_CODE_POINT = 0x10FFFF
SURROGATES_BITS, SURROGATES = 11, 0xD800


@routine(fast=True)
def copy_loosely(a: Asm, target: Reg = rdi, source: Reg = rsi, length: Reg = ecx) -> None:
    """May write up to VECTOR_BYTES more. A string instruction is slow to start."""
    with a.if_(above(length, VECTOR_BYTES)):
        a.rep_movsb()
        a.ret()
    a.movups(xmm0, oword[source])
    a.movups(oword[target], xmm0)
    a.ret()


@routine(returns=rax)
def new_blob(a: Asm, kind: Reg = al, source: Reg = rsi, length: Reg = edx) -> None:
    """A frozen copy of `length` bytes."""
    fresh = Blob(rax)
    a.lea(ecx, length + Blob.size + WORD)
    a.and_(ecx, -WORD)
    a.call(allocate, kind, ecx)
    a.mov(fresh.flags, DataFlag.FROZEN)
    a.mov(fresh.length.qword, length.qword)
    a.call(copy_loosely, fresh.contents.address, source, length)
    a.mov(fresh.contents.qword.at(length), 0)
    a.ret()


@routine(returns=rax)
def new_bytes(a: Asm, length: Reg = rsi) -> None:
    """Mutable zeros."""
    a.jump_if(~below(length, LARGEST_OBJECT - PAGE), die, OUT_OF_MEMORY)
    a.lea(ecx, length + Blob.size + WORD)
    a.and_(ecx, -WORD)
    a.call(zeroed, Type.BYTES, ecx)
    a.mov(Blob(rax).length, length.dword)
    a.ret()


@routine(returns=rax)
def retyped(a: Asm, kind: Reg = al, blob: Reg = rdx) -> None:
    a.jmp(new_blob, kind, Blob(blob).contents.address, Blob(blob).length)


@routine(returns=eax, flag=CARRY, fast=True)
def differ(a: Asm, left: Reg = rsi, right: Reg = rdi, length: Reg = ecx) -> None:
    """Whether two runs of bytes differ, and the first offset where they do."""
    offset = eax
    a.load(offset, 0)
    with a.do_while(below(offset, length)):
        a.movups(xmm0, oword[left + offset])
        a.movups(xmm1, oword[right + offset])
        a.pcmpeqb(xmm0, xmm1)
        a.pmovmskb(edx, xmm0)
        a.inc(edx)  # the lowest clear bit becomes the lowest set one: bit 16 if all matched
        a.bsf(edx, edx)
        a.add(offset, edx)
        with a.if_(below(edx, VECTOR_BYTES)):
            a.cmp(offset, length)
            a.ret()
    a.ret()


@routine(flag=CARRY)
def is_malformed(a: Asm, text: Reg = rax) -> None:
    """Whether a fresh text is not UTF-8. Notes if it is all ASCII. The zero after it ends a cut character."""
    cursor, end, code = rsi, rdi, edx
    a.lea(cursor, Blob(text).contents.address)
    a.mov(end.dword, Blob(text).length)
    a.add(end, cursor)
    a.mov(Blob(text).flags, DataFlag.FROZEN | DataFlag.LITERAL | DataFlag.ASCII)
    with a.block() as malformed, a.loop():
        with a.do_while(ZERO):
            a.movups(xmm0, oword[cursor])
            a.pmovmskb(ecx, xmm0)
            a.bts(ecx, VECTOR_BYTES)
            a.bsf(ecx, ecx)
            a.add(cursor, rcx)
            a.return_if(~below(cursor, end))
            a.cmp(ecx, VECTOR_BYTES)
        a.and_(Blob(text).flags, ~DataFlag.ASCII & 0xFF)

        # Each continuation byte moves the lead's next length bit to the top of what has been gathered.
        top = ecx
        a.movzx(code, byte[cursor])
        a.load(top, 6)
        a.jump_if(below(code.byte, 0xC2), malformed)
        a.and_(code, 0x7F)
        with a.while_(Flag("b", lambda a: a.btr(code, top))):
            a.inc(cursor)
            a.jump_if(greater(byte[cursor], -0x41) | above(top, 16), malformed)
            a.shl(code, 6)
            a.xor(code.byte, byte[cursor])
            a.xor(code.byte, 0x80)
            a.add(top, 5)
        a.inc(cursor)
        a.jump_if(above(code, LAST_CODE_POINT), malformed)
        a.mov(ebx, code)
        a.shr(ebx, SURROGATES_BITS)
        a.jump_if(equal(ebx, SURROGATES >> SURROGATES_BITS), malformed)
        a.sub(top, 5)  # overlong if it would have fitted in one byte fewer
        a.shr(code, top.byte)
        a.jump_if(ZERO, malformed)
    a.stc()
    a.ret()
