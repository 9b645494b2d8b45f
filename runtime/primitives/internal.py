"""Primitives that only the prelude can name. They trust their arguments."""

from asmgen.builder import Asm
from asmgen.operands import Reg, dword, eax, qword, r8, r9, r10, rax
from runtime.compiler.cells import cell_of, set_global
from runtime.compiler.support import return_boolean
from runtime.compiler.units import new_top_level_closure
from runtime.heap.allocate import filled, store
from runtime.layout.objects import Blob, Wrapper
from runtime.layout.registers import ARGUMENTS, HEAP_NEXT
from runtime.layout.tags import INTEGER_SHIFT, NIL
from runtime.primitives.checking import primitive
from runtime.values.blobs import is_malformed, new_blob
from runtime.values.lists import cons_at, position_of


def _untag(a: Asm, *integers: Reg) -> None:
    for register in integers:
        a.sar(register, INTEGER_SHIFT)


@primitive
def set_field(a: Asm) -> None:
    _untag(a, r9)
    a.mov(rax, r10)
    a.call(store, r8 + r9, rax)
    a.ret()


@primitive
def set_raw(a: Asm) -> None:
    _untag(a, r9, r10)
    a.mov(dword[r8 + r9], r10.dword)
    a.load(eax, NIL)
    a.ret()


@primitive
def slice_blob(a: Asm) -> None:
    blob, start, end, kind = ARGUMENTS[:4]
    _untag(a, start, end)
    a.shr(kind, INTEGER_SHIFT - 3)
    a.sub(end, start)
    a.jmp(new_blob, kind.byte, Blob(blob).contents[start].address, end.dword)


@primitive
def is_unicode(a: Asm) -> None:
    return_boolean(a, ~is_malformed.holds(r8))


@primitive
def wrap(a: Asm) -> None:
    a.shr(r8, INTEGER_SHIFT - 3)
    a.jmp(filled, r8.byte, Wrapper.size, r9)


@primitive
def find_cell(a: Asm) -> None:
    a.jmp(cell_of, r8, r9)


@primitive
def assign_cell(a: Asm) -> None:
    a.call(set_global, r8, r9)
    a.mov(rax, r9)
    a.ret()


@primitive
def make_function(a: Asm) -> None:
    a.shr(r9, INTEGER_SHIFT - 3)
    a.jmp(new_top_level_closure, r8, r9.byte, r10)


@primitive
def placed_pair(a: Asm) -> None:
    a.jmp(cons_at, r8, r9, r10)


@primitive
def find_position(a: Asm) -> None:
    a.and_(qword[HEAP_NEXT], 0)  # so that a pair just made seems to have none
    a.jmp(position_of, r8)
