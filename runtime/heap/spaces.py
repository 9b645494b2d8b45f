"""Spaces that grow and shrink in place, a chunk at a time."""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, below, negative, zero
from asmgen.operands import Reg, dl, eax, esi, r8, rax, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.kernel import OUT_OF_MEMORY, call_kernel, die
from runtime.layout.memory import CHUNK_BITS, LOWEST_SPACE_BIT, PAGE
from runtime.layout.state import state
from syscalls.constants import MADV_HUGEPAGE, MAP_ANONYMOUS, MAP_FIXED_NOREPLACE, MAP_PRIVATE, PROT_READ, PROT_WRITE
from syscalls.numbers import Syscall

HUGE_PAGE = 2 << 20
LARGE_SPACE = 8 * HUGE_PAGE  # from here on it grows by huge pages, since faults would cost more than the copying


@routine(returns=(rdi, rsi, rdx), flag=CARRY)
def _remeasure(a: Asm, space: Reg = rdi, size: Reg = rsi, shrinking: Reg = dl) -> None:
    """Record a new size, if it lies in the right direction. Gives the lower end and the bytes to the upper one.

    A size is rounded up with a page to spare, so that reading or allocating a little past it is safe.
    """
    recorded = state.mapped[rcx].at(-4 * LOWEST_SPACE_BIT)
    a.bsf(rcx, space)
    with a.if_(~zero(size)):
        a.add(size, PAGE + (1 << CHUNK_BITS))
    with a.if_(~below(size, LARGE_SPACE)):
        a.add(size, HUGE_PAGE - 1)
        a.and_(size, -HUGE_PAGE)
    a.shr(size, CHUNK_BITS)
    a.mov(eax, recorded)
    a.mov(r8.dword, esi)
    with a.if_(~zero(shrinking)):
        a.xchg(eax, esi)
    with a.if_(below(eax, esi)):
        a.mov(recorded, r8.dword)
        a.sub(esi, eax)
        a.shl(rax, CHUNK_BITS)
        a.shl(rsi, CHUNK_BITS)
        a.add(space, rax)
        a.stc()
    a.ret()


@routine()
def grow(a: Asm, space: Reg = rdi, size: Reg = rsi) -> None:
    """Make sure that a space has `size` bytes."""
    start, length = rdi, rsi
    a.return_if(~_remeasure.holds(space, size, 0))
    with a.saved(start, length):
        a.lea(rdx, length + PAGE)
        a.sub(start, PAGE)
        call_kernel(a, Syscall.mremap, start, PAGE, rdx, 0)
    # An empty space has no last page to extend.
    with a.if_(negative(rax)):
        flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE
        call_kernel(a, Syscall.mmap, start, length, PROT_READ | PROT_WRITE, flags, -1, 0)
        a.jump_if(negative(rax), die, OUT_OF_MEMORY)
    with a.if_(~below(length, HUGE_PAGE)):
        call_kernel(a, Syscall.madvise, start, length, MADV_HUGEPAGE)
    a.ret()


@routine()
def shrink(a: Asm, space: Reg = rdi, size: Reg = rsi) -> None:
    """Give back what lies past `size` bytes."""
    with a.if_(_remeasure.holds(space, size, 1)):
        call_kernel(a, Syscall.munmap)
    a.ret()
