"""Primitives on bytes, texts and symbols."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, OVERFLOW, ZERO, above, any_bits, below, counts_down, equal, greater, negative, zero
from asmgen.operands import (
    Reg,
    al,
    cl,
    eax,
    ebx,
    ecx,
    edi,
    edx,
    oword,
    qword,
    r8,
    r9,
    r10,
    r11,
    rax,
    rbx,
    rcx,
    rdi,
    rdx,
    rsi,
    xmm0,
    xmm2,
)
from asmgen.routine import routine
from runtime.arguments import FAILURE_BITS, Failure, reject, reject_if
from runtime.layout.objects import WORD, Blob, Builtin, DataFlag, is_blob
from runtime.layout.registers import ARGUMENTS
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, NIL, Type, integer, is_integer
from runtime.primitives.checking import primitive, variant_of
from runtime.values.blobs import VECTOR_BYTES, differ, is_malformed, new_blob, new_bytes
from runtime.values.tables import intern

SIZE_MASK, SIGNED, BIG_ENDIAN = 0x38, 1, 2  # a field's variant; its size is given as the bits that a word has over it


@routine(returns=(rsi, rdx, rdi), flag=CARRY)
def _is_bad_span(a: Asm, blob: Reg = rax, start: Reg = rsi, end: Reg = rdx, index: Reg = edi) -> None:
    """Check the optional arguments at `index` and after it. Gives their address and length, or else a complaint."""
    limit, given = rcx, ebx
    a.mov(limit.dword, Blob(blob).length)
    a.shl(limit, INTEGER_SHIFT)
    a.mov(given, state.argument_count)
    a.sub(given, index)
    with a.if_(ZERO):
        a.load(start, 0)
    a.move_if(below(given, 2), end, limit)
    a.shl(index, FAILURE_BITS)
    with a.block() as bad:
        a.inc(index)
        a.jump_if(~is_integer(start), bad)
        a.inc(index)
        a.jump_if(above(start, limit), bad)
        a.add(index, (1 << FAILURE_BITS) - 1)
        a.jump_if(~is_integer(end), bad)
        a.inc(index)
        a.jump_if(above(end, limit) | below(end, start), bad)
        a.sub(end, start)
        a.shr(end, INTEGER_SHIFT)
        a.shr(start, INTEGER_SHIFT)  # clears the carry
        a.lea(start, Blob(blob).contents[start].address)
        a.ret()
    a.stc()
    a.ret()


def _take_span(a: Asm, index: int) -> None:
    """Leaves the address in rsi and the length in edx."""
    a.jump_if(_is_bad_span.holds(*ARGUMENTS[index - 1 : index + 2], index), reject, edi)


@primitive
def text_from_bytes(a: Asm) -> None:
    _take_span(a, 1)
    a.call(new_blob, Type.TEXT, rsi, edx)
    reject_if(a, is_malformed.holds(rax), Failure.UNICODE, 0)
    a.ret()


@primitive
def make_bytes(a: Asm) -> None:
    reject_if(a, ~greater(r8, 0), Failure.RANGE, 0)
    a.shr(r8, INTEGER_SHIFT)
    a.jmp(new_bytes, r8)


@routine(returns=rdi, flag=CARRY)
def _is_out_of_bounds(a: Asm, blob: Reg = r8, offset: Reg = r9, length: Reg = edx) -> None:
    """Otherwise gives the address."""
    a.mov(rdi, offset)
    a.shr(rdi, INTEGER_SHIFT)
    a.lea(rax, rdi + length)
    a.lea(rdi, Blob(blob).contents[rdi].address)
    a.mov(ecx, Blob(blob).length)
    a.cmp(rcx, rax)
    a.ret()


def _claim_target(a: Asm) -> None:
    """Leaves in rdi where to write edx bytes."""
    reject_if(a, any_bits(Blob(r8).flags, DataFlag.FROZEN), Failure.FROZEN, 0)
    reject_if(a, _is_out_of_bounds.holds(r8, r9, edx), Failure.INDEX, 1)


@primitive
def copy_bytes(a: Asm) -> None:
    source, target, length = rsi, rdi, rdx
    _take_span(a, 3)
    _claim_target(a)
    a.mov(rax, target)
    a.sub(rax, source)
    with a.if_(below(rax, length)):
        # Copying upward would overwrite what is still to be read.
        a.call(new_blob, Type.BYTES, source, length.dword)
        a.lea(source, Blob(rax).contents.address)
    a.mov(ecx, length.dword)
    a.rep_movsb()
    a.shl(length, INTEGER_SHIFT)
    a.lea(rax, r9 + length)
    a.ret()


@primitive
def find_bytes(a: Asm) -> None:
    haystack, needle, cursor, last, length = r8, r9, rsi, r10, r11.dword
    with a.if_(is_integer(needle)):
        reject_if(a, above(needle, integer(0xFF)), Failure.RANGE, 1)
    with a.else_():
        reject_if(a, ~is_blob(needle), Failure.TYPE, 1)
    a.jump_if(_is_bad_span.holds(haystack, r10, r11, 2), reject, edi)
    a.lea(last, cursor + rdx)
    a.mov(eax, needle.dword)
    a.shr(eax, INTEGER_SHIFT)
    a.load(length, 1)
    with a.if_(~is_integer(needle)):
        a.mov(length, Blob(needle).length)
        a.movzx(eax, Blob(needle).contents)
    a.sub(last, length.qword)
    a.imul_by(eax, eax, 0x01010101)
    a.movd(xmm2, eax)
    a.pshufd(xmm2, xmm2, 0)
    with a.block() as absent:
        with a.block() as found:
            a.jump_if(zero(length), found)
            with a.loop():
                a.movups(xmm0, oword[cursor])
                a.pcmpeqb(xmm0, xmm2)
                a.pmovmskb(eax, xmm0)
                with a.if_(zero(eax)):
                    a.add(cursor, VECTOR_BYTES)
                    a.jump_if(above(cursor, last), absent)
                with a.else_():
                    a.bsf(eax, eax)
                    a.add(cursor, rax)
                    a.jump_if(above(cursor, last), absent)
                    a.jump_if(equal(length, 1) | ~differ.holds(cursor, Blob(needle).contents.address, length), found)
                    a.inc(cursor)
        a.sub(cursor, haystack)
        a.lea(eax, cursor - (Blob.contents.offset - Blob.tag))
        a.shl(rax, INTEGER_SHIFT)
        a.ret()
    a.load(eax, NIL)
    a.ret()


@primitive
def compare_bytes(a: Asm) -> None:
    left, right = Blob(r8), Blob(r9)
    a.mov(ecx, left.length)
    a.mov(ebx, right.length)
    a.mov(edx, ecx)
    a.move_if(above(ecx, ebx), ecx, ebx)
    with a.if_(differ.holds(left.contents.address, right.contents.address, ecx)):
        a.movzx(edx, left.contents[rax])
        a.movzx(ebx, right.contents[rax])
    a.load(eax, 0)
    a.set_if(above(edx, ebx), al)
    a.sbb(rax, 0)
    a.shl(rax, INTEGER_SHIFT)
    a.ret()


@routine(returns=(rcx, rdx))
def _field_size(a: Asm, builtin: Reg = rbx) -> None:
    """Gives the bits that a word has over the field, and its size in bytes."""
    a.mov(ecx, Builtin(builtin).variant)
    a.and_(ecx, SIZE_MASK)
    a.load(edx, 8 * WORD)
    a.sub(edx, ecx)
    a.shr(edx, 3)
    a.ret()


@routine(returns=rax)
def _extended(a: Asm, high_bits: Reg = rax, spare: Reg = cl, builtin: Reg = rbx) -> None:
    with a.if_(any_bits(variant_of(builtin), SIGNED)):
        a.sar(high_bits, spare)
        a.ret()
    a.shr(high_bits, spare)
    a.ret()


@primitive
def read_field(a: Asm) -> None:
    a.call(_field_size, rbx)
    reject_if(a, _is_out_of_bounds.holds(r8, r9, edx), Failure.INDEX, 1)
    a.mov(rax, qword[rdi])
    with a.if_(any_bits(variant_of(rbx), BIG_ENDIAN)):
        a.bswap(rax)
    with a.else_():
        a.shl(rax, cl)
    a.call(_extended, rax, cl, rbx)
    a.imul_by(rax, rax, integer(1))
    reject_if(a, OVERFLOW | (negative(rax) & ~any_bits(variant_of(rbx), SIGNED)), Failure.OVERFLOW, 1)
    a.ret()


@primitive
def write_field(a: Asm) -> None:
    value, high_bits = r10, rsi
    reject_if(a, negative(r9), Failure.INDEX, 1)
    a.call(_field_size, rbx)
    a.mov(high_bits, value)
    a.sar(high_bits, INTEGER_SHIFT)
    a.shl(high_bits, cl)
    a.call(_extended, high_bits, cl, rbx)
    a.shl(rax, INTEGER_SHIFT)
    reject_if(a, ~equal(rax, value) | (negative(rax) & ~any_bits(variant_of(rbx), SIGNED)), Failure.RANGE, 2)
    _claim_target(a)
    a.load(rax, high_bits)
    with a.if_(any_bits(variant_of(rbx), BIG_ENDIAN)):
        a.bswap(rax)
    with a.else_():
        a.shr(rax, cl)
    with a.while_(counts_down(edx)):
        a.stosb()
        a.shr(rax, 8)
    a.mov(rax, value)
    a.ret()


@primitive
def to_symbol(a: Asm) -> None:
    a.jmp(intern, r8)
