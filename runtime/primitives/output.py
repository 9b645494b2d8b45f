"""The output buffer, where `print` leaves its bytes and where texts are put together."""

from collections.abc import Iterator
from enum import IntEnum, auto

from asmgen.builder import Asm
from asmgen.conditions import SIGN, above, below, equal, negative, zero
from asmgen.operands import Reg, al, byte, eax, ecx, edi, edx, esi, r9, rax, rbx, rdi, rdx, rsi
from asmgen.routine import data, routine
from runtime.arguments import FAILURE_BITS, Failure, gather, reject, reject_list
from runtime.hooks import Hook, ask
from runtime.layout.objects import Blob, has_type, is_blob
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, NIL, Type, is_integer
from runtime.primitives.checking import primitive, variant_of
from runtime.values.blobs import VECTOR_BYTES, copy_loosely, is_malformed, new_blob, new_bytes
from runtime.values.lists import each_of, singleton

LONGEST_INTEGER = 24


class Writing(IntEnum):
    """The variants of `write_values`."""

    PUT = 0  # adds to whatever is being put together
    JOIN = auto()  # gives a text that need not be UTF-8
    TEXT = auto()
    DISPLAY = auto()
    PRINT = auto()


@routine(fast=True)
def _put_bytes(a: Asm, source: Reg = rsi, length: Reg = ecx) -> None:
    used, buffer = edx, rax
    a.mov(used, state.output_end)
    a.add(state.output_end, length)
    a.lea(rdi, used + length + VECTOR_BYTES)
    a.mov(buffer, state.output)
    with a.cold(above(edi, Blob(buffer).length)):
        a.lea(rbx, Blob(buffer).contents.address)
        a.call(new_bytes, rdi + rdi)
        a.mov(state.output, buffer)
        a.call(copy_loosely, Blob(buffer).contents.address, rbx, used)
    a.jmp(copy_loosely, Blob(buffer).contents[used].address, source, length)


@routine()
def _put_integer(a: Asm, number: Reg = rdi) -> None:
    digits, left = rsi, rbx
    a.lea(digits, state.scratch[LONGEST_INTEGER].address)
    a.load(ecx, 0)
    a.sar(number, INTEGER_SHIFT)
    a.mov(left, number)
    a.neg(left)
    a.move_if(SIGN, left, number)
    with a.do_while(~zero(left)):
        a.mov(rax, (1 << 64) // 10 + 1)  # exact enough for 56 bits
        a.mul(left)
        a.imul_by(eax, edx, -10)
        a.lea(eax, rax + left + ord("0"))
        a.mov(left, rdx)
        a.dec(digits)
        a.inc(ecx)
        a.mov(byte[digits], al)
    with a.if_(negative(number)):
        a.dec(digits)
        a.inc(ecx)
        a.mov(byte[digits], ord("-"))
    a.jmp(_put_bytes, digits, ecx)


@data
def _line_feed() -> Iterator[bytes]:
    yield b"\n"


@routine(returns=rax, collects=True)
def _write_list(a: Asm, builtin: Reg = rbx, values: Reg = r9) -> None:
    """Texts and bytes go in raw, unless they are being printed. The prelude writes all else but integers."""
    writing = variant_of(builtin)
    a.mov(eax, state.output_length)
    with a.if_(~zero(writing)):
        a.mov(state.output_end, eax)
    with each_of(a, values, rax):
        with a.if_(is_integer(rax)):
            a.call(_put_integer, rax)
        with a.else_():
            with a.if_(is_blob(rax) & below(writing, Writing.PRINT)):
                a.call(_put_bytes, Blob(rax).contents.address, Blob(rax).length)
            with a.else_():
                a.call(ask, Hook.WRITE, rax, 0, into=())
        with a.if_(equal(writing, Writing.PRINT)):
            a.call(_put_bytes, _line_feed, 1)

    end = edx
    a.load(eax, NIL)
    a.return_if(zero(writing))
    a.mov(end, state.output_end)
    with a.if_(above(writing, Writing.TEXT)):
        a.mov(state.output_length, end)
        a.jump_if(above(end, state.flush_above), ask, Hook.FLUSH, rax, rax)
        a.ret()
    a.mov(esi, state.output_length)
    a.sub(end, esi)
    a.add(rsi, state.output)
    a.call(new_blob, Type.TEXT, Blob(rsi).contents.address, end)
    a.return_if(below(writing, Writing.TEXT) | ~is_malformed.holds(rax))
    a.mov(Blob(rax).type, Type.BYTES)
    a.call(singleton, rax)
    a.jmp(reject_list, rbx, rax, Failure.UNICODE)


@primitive
def write_values(a: Asm) -> None:
    a.call(gather, ecx)
    a.jmp(_write_list, rbx, rax)


@primitive
def concatenate(a: Asm) -> None:
    texts, complaint = rdx, edi
    a.call(gather, ecx, into=rsi)
    a.load(texts, rsi)
    a.load(complaint, Failure.TYPE)
    with each_of(a, texts, rax):
        a.jump_if(~has_type(rax, Type.TEXT), reject, complaint)
        a.add(complaint, 1 << FAILURE_BITS)
    a.jmp(_write_list, rbx, rsi)
