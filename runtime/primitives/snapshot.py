"""Saving the whole state, and resuming it in a new process. Every address is fixed, so nothing is relocated.

The saved state is a run of (address, size, bytes) records. lib/snapshot.ln ends it with zeros and wraps it in an
executable that maps it at SNAPSHOT, beside a copy of this runtime, so the format has no other reader.
"""

from asmgen.builder import Asm
from asmgen.conditions import below, negative, zero
from asmgen.operands import Reg, eax, ebp, ebx, edx, r8, rax, rbx, rcx, rdi, rdx, rsi, rsp
from asmgen.routine import routine
from runtime.compiler.units import seal_code
from runtime.heap.collect import BUILTIN_COUNT, collect, open_nursery, request_full_collection
from runtime.heap.spaces import grow
from runtime.heap.stacks import note_top, return_on
from runtime.kernel import call_kernel
from runtime.layout.memory import BUILTINS, CELLS, CODE, GRANULE_BITS, SNAPSHOT, STATE, UNITS, UNPACKER
from runtime.layout.objects import WORD, Builtin
from runtime.layout.state import State, state
from runtime.layout.tags import INTEGER_SHIFT, TRUE, integer
from runtime.prelude.loader import LOADER_END
from syscalls.numbers import Syscall

_END_OF_STATE = State.mapped.offset  # `grow` fills that in again


@routine(never_returns=True, moves_stack=True)
def _resume(a: Asm) -> None:
    """The entry point of a snapshot. The State comes first, since calls go through it."""
    address, size = rdi, rcx
    a.load(ebp, STATE + State.tag)
    a.mov(rsi, SNAPSHOT)
    with a.loop() as restored:
        a.lodsq()
        a.mov(address, rax)
        a.lodsq()
        a.mov(size, rax)
        a.jump_if(zero(address), restored)
        with a.if_(~below(address, CELLS)):
            a.call(grow, address, size)
        a.rep_movsb()
    a.mov(state.process_stack, rsp)
    a.call(seal_code)
    a.call(open_nursery, 0)
    a.load(eax, TRUE)
    a.jmp(return_on, state.stack)


@routine(returns=rbx)
def _write_all(a: Asm, start: Reg = rsi, size: Reg = rdx, descriptor: Reg = r8, result: Reg = rbx) -> None:
    """A negative errno replaces the result."""
    with a.while_(~zero(size) & ~negative(result)):
        call_kernel(a, Syscall.write, descriptor)
        a.move_if(negative(rax), result, rax)
        a.add(start, rax)
        a.sub(size, rax)
    a.ret()


@routine(returns=rbx, context=(r8, rbx))
def _write_record(a: Asm, start: Reg = rsi, size: Reg = rdx) -> None:
    a.push(size)
    a.push(start)
    a.mov(rsi, rsp)
    a.call(_write_all, rsi, 2 * WORD, r8, rbx)
    a.pop(start)
    a.pop(size)
    a.jmp(_write_all, start, size, r8, rbx)


@routine(returns=rax, collects=True, moves_stack=True)
def save_state(a: Asm, descriptor: Reg = r8) -> None:
    """Gives the entry point or a negative errno, and true when resumed."""
    a.call(request_full_collection, into=())
    a.call(collect)
    a.call(note_top)
    a.shr(descriptor, INTEGER_SHIFT)
    a.load(ebx, _resume)
    a.call(_write_record, STATE, _END_OF_STATE)
    a.call(_write_record, BUILTINS, BUILTIN_COUNT * Builtin.size)
    a.call(_write_record, UNPACKER, LOADER_END - UNPACKER)
    for space, scale in ((UNITS, WORD), (CODE, 1 << GRANULE_BITS)):
        a.imul_by(edx, state.granules, scale)
        a.call(_write_record, space, rdx)
    a.mov(edx, state.cells_end)
    a.call(_write_record, CELLS, rdx - CELLS)
    a.mov(rsi, state.old)
    a.mov(rdx, state.old_top)
    a.sub(rdx, rsi)
    a.call(_write_record, rsi, rdx)
    a.imul_by(rax, rbx, integer(1))
    a.ret()
