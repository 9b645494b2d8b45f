"""Globals. A module is a table from names to cells, which never move, so that code can hold their addresses."""

from asmgen.builder import Asm
from asmgen.conditions import Condition, any_bits, below, equal, zero
from asmgen.operands import Mem, Reg, byte, eax, qword, rax, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.heap.allocate import store
from runtime.heap.collect import request_reset
from runtime.heap.spaces import grow
from runtime.layout.memory import CELLS
from runtime.layout.objects import PAIR_SIZE, CellFlag, Entry, Object, Pair
from runtime.layout.state import state
from runtime.layout.tags import NIL, UNSET, Type, is_object, is_reference
from runtime.values.tables import insert, is_bad_key


def cell_flags(cell: Reg) -> Mem:
    return Pair(cell).rest.byte.at(1)  # the low bits of an integer


def is_syntax(value: Reg) -> Condition:
    return is_object(value) & below(Object(value).type, Type.ARRAY)


@routine(returns=rax)
def cell_of(a: Asm, module: Reg = rsi, name: Reg = rax) -> None:
    """Makes one if need be: unset, or nil for a variable of the prelude."""
    cell = rdx
    a.call(is_bad_key, module, name)
    with a.if_(zero(rcx)):
        a.mov(cell.dword, state.cells_end)
        a.add(state.cells_end, PAIR_SIZE)
        a.call(grow, CELLS, cell + (PAIR_SIZE - CELLS))
        a.mov(byte[cell], UNSET)
        with a.if_(equal(module, state.prelude)):
            a.mov(byte[cell], NIL)
        a.inc(cell.dword)
        a.call(insert, module, name, cell, rdi)
        a.mov(eax, cell.dword)
        a.ret()
    a.mov(rax, Entry(rcx).value)
    a.ret()


@routine(clobbers=(rdi,), fast=True)
def set_global(a: Asm, cell: Reg = rdi, value: Reg = rax) -> None:
    flags = cell_flags(cell)
    with a.cold(any_bits(flags, CellFlag.CALLED | CellFlag.ASSUMED)):
        with a.if_(~equal(Pair(cell).first, value) & (any_bits(flags, CellFlag.ASSUMED) | is_syntax(value))):
            a.mov(flags, CellFlag.VOLATILE)
            a.call(request_reset, into=())
    a.sub(cell.dword, Pair.tag)
    a.jump_if(is_reference(value), store, cell, value)
    a.mov(qword[cell], value)
    a.ret()
