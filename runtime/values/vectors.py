"""Vectors: a count, and an array whose unused end is nil."""

from asmgen.builder import Asm
from asmgen.conditions import SIGN, above, below, equal
from asmgen.operands import Reg, eax, ecx, edx, r8, r9, rax, rbx, rdi, rdx, rsi
from asmgen.routine import Routine, routine
from runtime.arguments import REJECTABLE, Failure, reject_if
from runtime.heap.allocate import allocate, filled, store
from runtime.layout.memory import LARGEST_OBJECT
from runtime.layout.objects import WORD, Array, Vector
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, NIL, Type, is_integer

MOST_ELEMENTS = LARGEST_OBJECT // WORD // 2
LEAST_ROOM = 4


@routine(returns=rax)
def new_vector(a: Asm, room: Reg = ecx) -> None:
    items = rdx
    a.lea(ecx, room * WORD + Array.size + WORD)
    a.call(filled, Type.ARRAY, ecx, NIL, into=items)
    a.call(allocate, Type.VECTOR, Vector.size)
    a.mov(Vector(rax).entry, vector_entry)
    a.mov(Vector(rax).items, items)
    a.and_(Vector(rax).count, 0)
    a.ret()


@routine(returns=rax)
def put_element(a: Asm, vector: Reg = rsi, index: Reg = edx, value: Reg = rax) -> None:
    """Gives the value. The index is below MOST_ELEMENTS."""
    items = rdi
    a.mov(items, Vector(vector).items)
    with a.if_(~below(index, Vector(vector).count.dword)):
        a.lea(ecx, index + 1)
        a.mov(Vector(vector).count.dword, ecx)
        a.shl(ecx, 3)
        with a.cold(~below(ecx, Array(items).extent)), a.saved(value):
            a.add(ecx, Array(items).extent)
            a.call(filled, Type.ARRAY, ecx, NIL)
            a.call(store, Vector(vector).items.address, rax)
            a.mov(ecx, Array(items).extent)
            a.sub(ecx, Array.size)
            a.lea(rsi, Array(items).items.address)
            a.lea(rdi, Array(rax).items.address)
            a.rep_movsb()
            a.load(items, rax)
    a.jmp(store, Array(items).items[index].address, value)


@routine()
def append_element(a: Asm, vector: Reg = rsi, value: Reg = rax) -> None:
    a.jmp(put_element, vector, Vector(vector).count.dword, value)


@routine(returns=rax, context=REJECTABLE, collects=True)
def vector_access(a: Asm, vector: Reg = rax, index: Reg = rdx, value: Reg = rsi, count: Reg = ecx) -> None:
    """`get` if there are two arguments, counting the vector, and `set` if there are three."""
    reject_if(a, ~is_integer(index), Failure.TYPE, 1)
    a.sar(index, INTEGER_SHIFT)
    reject_if(a, SIGN, Failure.INDEX, 1)
    with a.if_(equal(count, 2)):
        with a.if_(below(index, Vector(vector).count)):
            a.mov(rax, Vector(vector).items)
            a.mov(rax, Array(rax).items[index])
            a.ret()
        a.load(eax, NIL)
        a.ret()
    reject_if(a, ~below(index, MOST_ELEMENTS), Failure.INDEX, 1)
    a.jmp(put_element, vector, index.dword, value)


def access_entry(a: Asm, access: Routine) -> None:
    """The entry of a collection: pass it as the first argument of its `get` or `set`."""
    a.mov(state.argument_count, ecx)
    a.dec(ecx)
    reject_if(a, above(ecx, 1), Failure.ARITY, 0)
    a.add(ecx, 2)
    a.jmp(access, rbx, r8, r9, ecx)


@routine(returns=rax, context=VARIABLES, collects=True, fast=True)
def vector_entry(a: Asm, vector: Reg = rbx, count: Reg = ecx) -> None:
    access_entry(a, vector_access)
