"""Primitives on lists, vectors and tables."""

from asmgen.builder import Asm
from asmgen.conditions import equal, zero
from asmgen.operands import dword, eax, ecx, r8, r9, r10, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.arguments import Failure, call_with_list, gather, reject_if
from runtime.compiler.support import return_boolean
from runtime.heap.allocate import cons
from runtime.heap.collect import safe_point
from runtime.heap.stacks import at_stack_limit
from runtime.hooks import entry_with_three, entry_with_two
from runtime.layout.objects import Applicable, Entry, Table
from runtime.layout.tags import NIL, UNSET
from runtime.primitives.checking import primitive
from runtime.values.equality import is_unhashable
from runtime.values.lists import each_of, is_proper, reverse_onto
from runtime.values.tables import is_bad_key, table_access
from runtime.values.vectors import append_element, new_vector, vector_access


@primitive
def apply(a: Asm) -> None:
    reject_if(a, ~is_proper.holds(r9), Failure.TYPE, 1)
    a.jmp(call_with_list, r8, r9)


@primitive
def make_vector(a: Asm) -> None:
    items, vector = rdx, rsi
    a.call(gather, ecx, into=items)
    a.call(new_vector, ecx, into=vector)
    with each_of(a, items, rax):
        a.call(append_element, vector, rax)
    a.load(rax, vector)
    a.ret()


@primitive
def access_vector(a: Asm) -> None:
    a.jmp(vector_access, r8, r9, r10, ecx)


@primitive
def access_table(a: Asm) -> None:
    a.jmp(table_access, r8, r9, r10, ecx)


@primitive
def has_key(a: Asm) -> None:
    reject_if(a, is_bad_key.holds(r8, r9), Failure.TYPE, 1)
    return_boolean(a, ~zero(rcx))


@primitive
def delete_key(a: Asm) -> None:
    found, link = rcx, rdi
    reject_if(a, is_bad_key.holds(r8, r9), Failure.TYPE, 1)
    with a.if_(~zero(found)):
        a.mov(eax, Entry(found).link)
        a.mov(dword[link], eax)
        a.mov(Entry(found).key, UNSET)
        a.and_(Entry(found).value, 0)
        a.dec(Table(r8).count.dword)
    a.load(eax, NIL)
    a.ret()


@primitive
def is_key(a: Asm) -> None:
    return_boolean(a, ~is_unhashable.holds(r8))


def _be_safe_point(a: Asm) -> None:
    """The function may be a primitive, which neither collects nor checks the stack."""
    with a.cold(at_stack_limit()):
        a.call(safe_point)


# These two keep all their progress on the stack during a call, so that each resumption of a continuation has its own.
@routine(returns=rax, context=(rbx, r8, r9, r10), collects=True, fast=True)
def reduce_list(a: Asm) -> None:
    function, total, items = r8, r9, r10
    with each_of(a, items, rax):
        _be_safe_point(a)
        a.call(entry_with_two, function, 2, total, rax, via=Applicable(rbx).entry, into=total)
    with a.cold(~equal(items, NIL)):
        a.jmp(entry_with_three, rbx, 3, function, total, items, via=Applicable(rbx).entry)  # which rejects the tail
    a.mov(rax, total)
    a.ret()


@routine(returns=rax, context=(rbx, r8, r9), collects=True, fast=True)
def map_list(a: Asm) -> None:
    function, items, done = r8, r9, rdx
    a.load(done, NIL)
    with each_of(a, items, rax):
        _be_safe_point(a)
        a.call(entry_with_two, function, 1, rax, 0, via=Applicable(rbx).entry)
        a.call(cons, rax, done, into=done)
    with a.cold(~equal(items, NIL)):
        a.call(entry_with_two, rbx, 2, function, items, via=Applicable(rbx).entry, into=items)
    a.jmp(reverse_onto, done, items)
