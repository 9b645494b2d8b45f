"""When to collect, and from which roots.

A minor collection moves what is live in the nursery to the end of the old space. A full one moves both into the
other half, frees code and symbols that nothing reaches, and gives the emptied half back to the kernel.
"""

from asmgen.builder import Asm
from asmgen.conditions import above, counts_down, equal, negative, zero
from asmgen.operands import Reg, eax, ebx, ecx, edx, esi, qword, r13, r14, rax, rbx, rdi, rdx, rsi, rsp
from asmgen.routine import routine
from runtime.heap.allocate import OVERDRAFT, set_trap
from runtime.heap.spaces import grow, shrink
from runtime.heap.stacks import check_stack, note_top, return_on
from runtime.heap.trace import CODE_IN_USE, CONDEMNED, STACK_BYTES, TRACING, drain, visit, visit_fields, visit_range
from runtime.kernel import call_kernel
from runtime.layout.memory import BUILTINS, CELLS, GRANULE_BITS, LARGEST_OBJECT, PAGE, UNITS
from runtime.layout.objects import WORD, Array, Builtin, Entry, Generator, Object, Pair, Stack, Table
from runtime.layout.registers import HEAP_NEXT
from runtime.layout.state import state
from runtime.layout.tags import FORWARDED, NIL, UNSET, is_callable, is_reference
from syscalls.constants import CLOCK_MONOTONIC
from syscalls.numbers import Syscall

NURSERY_SIZE = 512 << 10
LEAST_CREDIT = 256 << 10
ALLOCATION_DISCOUNT_BITS = 8  # dying young costs credit too, so that memory returns even if nothing is promoted
STRESS_CHARGE = LEAST_CREDIT // 64
BUILTIN_COUNT = 504  # at most


@routine(returns=rsi)
def nursery_size(a: Asm, stack_bytes: Reg = STACK_BYTES) -> None:
    """It grows with the stacks that each collection must scan, or deep recursion would take quadratic time."""
    a.lea(rsi, stack_bytes + stack_bytes + NURSERY_SIZE)
    a.ret()


@routine(returns=rsi)
def stressed_nursery_size(a: Asm, stack_bytes: Reg = STACK_BYTES) -> None:
    """No room at all while stacks are small, and a full collection every so often."""
    a.sub(state.credit, STRESS_CHARGE)
    a.load(rsi, 0)
    a.move_if(above(stack_bytes, PAGE), rsi, stack_bytes)
    a.ret()


@routine()
def open_nursery(a: Asm, stack_bytes: Reg = STACK_BYTES) -> None:
    a.call(nursery_size, stack_bytes)
    a.mov(rdi, state.nursery)
    a.mov(HEAP_NEXT, rdi)
    a.lea(rax, rdi + rsi)
    a.mov(state.heap_limit, rax)
    a.and_(state.trap, 0)
    a.and_(state.remembered, 0)
    a.inc(state.collections)
    a.add(rsi, 2 * OVERDRAFT)
    a.call(shrink, rdi, rsi)
    a.jmp(grow, rdi, rsi)


@routine(returns=rax)
def _microseconds(a: Asm) -> None:
    a.push(0)
    a.push(0)
    call_kernel(a, Syscall.clock_gettime, CLOCK_MONOTONIC, rsp)
    a.pop(rsi)
    a.pop(rax)
    a.cdq()
    a.load(ecx, 1000)
    a.div(ecx)
    a.imul_by(esi, esi, 1_000_000)
    a.add(eax, esi)
    a.ret()


@routine(returns=(rdi, STACK_BYTES), context=(*TRACING, STACK_BYTES))
def _visit_remembered(a: Asm, top: Reg = rdi) -> None:
    entries, place = r13, r14
    a.mov(entries, state.remembered)
    with a.while_(~zero(entries)):
        a.mov(place, Pair(entries).rest)
        with a.if_(is_callable(place)):
            a.call(visit_fields, Generator(place).start, top)
            a.mov(place, Generator(place).stack)
            a.call(visit_fields, Stack(place).start, top)
        with a.else_():
            a.call(visit, place, top)
        a.mov(entries, Pair(entries).first)
    a.ret()


@routine()
def _forget_dead(a: Asm) -> None:
    """Drop the symbols and the units of code that were not copied."""
    table, entry = Table(rdx), Entry(rsi)
    a.mov(rdx, state.symbols)
    a.mov(ecx, table.used.dword)
    a.mov(rsi, table.items)
    a.add(rsi, Array.items.offset - Array.tag)
    with a.while_(counts_down(ecx)):
        a.mov(rax, entry.value)
        with a.if_(is_reference(rax) & ~equal(Object(rax).type, FORWARDED)):
            a.mov(entry.key, UNSET)
            a.and_(entry.value, 0)
            a.dec(table.count.dword)
        a.add(rsi, Entry.size)

    a.mov(ecx, state.granules)
    a.load(esi, UNITS)
    with a.while_(counts_down(ecx)):
        a.load(edx, 0)
        a.lodsq()
        with a.if_(is_reference(rax)):
            a.move_if(equal(Object(rax).type, FORWARDED), rdx, qword[Object(rax).start + WORD])
        a.mov(qword[rsi - WORD], rdx)
    a.and_(state.next_granule, 0)
    a.ret()


@routine()
def _copy_live(a: Asm) -> None:
    top, scan, space, young_bytes = rdi, rsi, r13, r14
    a.and_(qword[HEAP_NEXT], 0)  # so that the last pair seems to have no position
    a.mov(CONDEMNED, state.nursery)
    a.mov(young_bytes, HEAP_NEXT)
    a.sub(young_bytes, CONDEMNED)
    a.mov(space, state.old)
    a.mov(top, state.old_top)
    a.lea(rsi, top + young_bytes)
    a.sub(rsi, space)
    a.load(CODE_IN_USE, 0)
    a.load(STACK_BYTES, 0)

    with a.if_(negative(state.credit)):
        a.imul_by(top, CONDEMNED, 2 | 4)  # both halves
        a.xor(top, space)
        a.or_(CONDEMNED, space)
        a.mov(space, top)
        a.mov(CODE_IN_USE.dword, state.granules)
        a.shl(CODE_IN_USE.dword, GRANULE_BITS)
    full = ~zero(CODE_IN_USE.dword)  # some code has always been compiled by now
    a.call(grow, space, rsi)

    with a.saved(space, top):
        with a.if_(full):
            a.call(visit_range, BUILTINS, BUILTINS + BUILTIN_COUNT * Builtin.size, top)
            a.call(visit_range, CELLS, state.cells_end, top)
        with a.else_():
            a.call(_visit_remembered, top)
        a.call(visit_range, state.running.address, state.roots_end.address, top)
        a.mov(scan, qword[rsp])
        a.call(drain, scan, top)
        with a.if_(full):
            a.call(_forget_dead)
        a.call(visit, state.symbols.address, top, into=(rax, top))
        a.call(drain, scan, top)
        a.and_(qword[top], 0)
        a.mov(state.old_top, top)
        a.mov(rsi, top)
    copied = rsi
    a.sub(copied, top)

    with a.if_(full):
        # The old space may grow by three quarters before the next one, so the peak stays under three times live.
        a.lea(rax, copied + copied * 2 + 4 * LEAST_CREDIT)
        a.shr(rax, 2)
        a.mov(state.credit, rax)
        a.and_(state.reset, 0)
        a.call(shrink, space, copied)
        a.xchg(state.old, space)
        a.call(shrink, space, 0)
    with a.else_():
        a.shr(young_bytes, ALLOCATION_DISCOUNT_BITS)
        a.add(copied, young_bytes)
        a.sub(state.credit, copied)
    a.jmp(open_nursery, STACK_BYTES)


@routine(collects=True, moves_stack=True)
def collect(a: Asm) -> None:
    """Runs on the process's own stack, since the running one may move."""
    a.call(note_top)
    a.mov(rsp, state.process_stack)
    a.call(_microseconds, into=rbx)
    with a.if_(negative(state.credit)):
        # Both halves are about to be in use at once, so first empty the nursery and give it back.
        a.mov(state.credit, LARGEST_OBJECT - 1)
        a.call(_copy_live)
        a.call(shrink, state.nursery, WORD)
        a.or_(state.credit, -1)
    a.call(_copy_live)
    a.call(_microseconds)
    a.sub(eax, ebx)
    with a.if_(above(eax, state.longest_pause)):
        a.mov(state.longest_pause, eax)
    a.lea(eax, rax + rax + 1)
    a.bsr(eax, eax)
    a.inc(state.pauses[rax])
    a.jmp(return_on, state.stack)


@routine(collects=True)
def safe_point(a: Asm) -> None:
    """The stack limit was passed, or stands in for the trap."""
    a.call(check_stack)
    a.jump_if(~zero(state.trap.dword), collect)
    a.ret()


@routine(returns=rax)
def request_reset(a: Asm) -> None:
    """Have the next safe point send every function back to be compiled again."""
    a.inc(state.reset)
    a.jmp(request_full_collection)


@routine(returns=rax)
def request_full_collection(a: Asm) -> None:
    a.or_(state.credit, -1)
    a.load(eax, NIL)
    a.jmp(set_trap)
