"""`system-call`."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, below, counts_down, equal, zero
from asmgen.operands import Reg, eax, ecx, edi, edx, esi, qword, r8, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.arguments import FAILURE_BITS, Failure, call_with_list, gather, reject, reject_if
from runtime.heap.stacks import check_stack
from runtime.hooks import Hook, ask
from runtime.kernel import KERNEL_ARGUMENTS
from runtime.layout.objects import WORD, Array, Blob, Entry, Pair, Vector, has_type, is_blob
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, TRUE, Type, integer, is_falsy, is_integer, is_pair, is_reference
from runtime.primitives.checking import primitive, variant_of
from runtime.values.blobs import new_bytes
from runtime.values.tables import intern, is_bad_key

_WORDS = state.scratch.qword  # the number, then the arguments


@routine(returns=(rax, rdx), flag=CARRY)
def _is_unpassable(a: Asm, value: Reg = rax) -> None:
    """Gives the word that the kernel is to get, or else the Failure."""
    offset, failure = rcx, edx
    a.load(failure, Failure.TYPE)
    with a.if_(~is_reference(value)):
        with a.if_(equal(value.byte, TRUE)):
            a.load(eax, integer(1))
        with a.if_(is_falsy(value)):
            a.load(eax, 0)
        a.sar(value, INTEGER_SHIFT)  # clears the carry
        a.ret()
    with a.block() as unpassable:
        with a.if_(has_type(value, Type.VECTOR)):
            items, index, words = rsi, ecx, rdi
            a.call(check_stack)
            a.mov(items, Vector(value).items)
            a.mov(index, Vector(value).count.dword)
            a.call(new_bytes, index * WORD + WORD, into=words)
            with a.while_(counts_down(index)):
                a.return_if(_is_unpassable.holds(Array(items).items[index]))
                a.mov(Blob(words).contents.qword[index], rax)
            a.load(value, words)
        a.load(offset, 0)
        with a.if_(is_pair(value)):
            a.mov(offset, Pair(value).rest)
            a.mov(value, Pair(value).first)
        a.jump_if(~is_blob(value) | ~is_integer(offset), unpassable)
        a.load(failure, Failure.INDEX)
        a.shr(offset, INTEGER_SHIFT)
        a.mov(esi, Blob(value).length)
        a.cmp(rsi, offset)
        a.lea(value, Blob(value).contents[offset].address)
        a.ret()
    a.stc()
    a.ret()


@primitive
def system_call(a: Asm) -> None:
    """It flushes the output first, unless its variant is set."""
    arguments, index, number = rsi, edi, rax
    a.call(gather, ecx, into=arguments)
    with a.cold(zero(variant_of(rbx)) & ~zero(state.output_length)):
        a.call(ask, Hook.FLUSH, 0, 0, into=())
        a.jmp(call_with_list, rbx, arguments)
    a.mov(number, r8)
    with a.if_(~is_integer(number)):
        with a.if_(has_type(number, Type.TEXT)):
            a.call(intern, number)
        reject_if(a, is_bad_key.holds(state.system_calls, number, into=(rcx,)) | zero(rcx), Failure.TYPE, 0)
        a.mov(number, Entry(rcx).value)
    a.load(index, 0)
    with a.do_while(below(index, 1 + len(KERNEL_ARGUMENTS))):
        with a.cold(_is_unpassable.holds(rax)):
            a.shl(index, FAILURE_BITS)
            a.jmp(reject, index + rdx)
        a.mov(_WORDS[index], rax)
        a.inc(index)
        a.load(eax, 0)
        with a.if_(below(index, state.argument_count)):
            a.mov(arguments, Pair(arguments).rest)
            a.mov(rax, Pair(arguments).first)
    reject_if(a, below(index, state.argument_count), Failure.ARITY, 0)
    a.lea(rax, _WORDS.address)
    for position, register in enumerate(KERNEL_ARGUMENTS, 1):
        a.mov(register, qword[rax][position])
    a.mov(rax, qword[rax])
    a.syscall()
    a.shl(rax, INTEGER_SHIFT)
    a.ret()
