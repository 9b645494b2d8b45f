"""Tables: entries in insertion order, chained from buckets that share their array.

A deleted entry keeps its place, with the key UNSET, until the table is rebuilt. The language says when that
happens (`capacity`); the array is sized apart from it (`mask`), so that small tables stay small.
"""

from asmgen.builder import Asm
from asmgen.conditions import CARRY, above, below, counts_down, equal, zero
from asmgen.operands import Reg, bl, dword, eax, ecx, edx, r8, r9, rax, rbx, rcx, rdi, rdx, rsi
from asmgen.routine import routine
from runtime.arguments import REJECTABLE, Failure, reject_if
from runtime.heap.allocate import store, zeroed
from runtime.kernel import OUT_OF_MEMORY, die
from runtime.layout.memory import LARGEST_OBJECT
from runtime.layout.objects import WORD, Array, Entry, Table
from runtime.layout.registers import VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import NIL, Type, is_reference, is_unset
from runtime.values.blobs import retyped
from runtime.values.equality import Sameness, is_unhashable, same, stir
from runtime.values.vectors import LEAST_ROOM, access_entry

FIRST_CAPACITY = 32
FULL_TENTHS = 7
FIRST_ENTRY = Array.items.offset


@routine(returns=rax)
def _new_entries(a: Asm, mask: Reg = ecx) -> None:
    a.jump_if(~below(mask, LARGEST_OBJECT // Entry.size), die, OUT_OF_MEMORY)
    a.imul_by(ecx, mask, Entry.size)
    a.add(ecx, FIRST_ENTRY + Entry.size)
    a.jmp(zeroed, Type.ARRAY, ecx)


@routine(returns=rax)
def new_table(a: Asm) -> None:
    fresh = Table(rax)
    a.call(_new_entries, LEAST_ROOM - 1, into=rsi)
    a.call(zeroed, Type.TABLE, Table.size)
    a.mov(fresh.entry.dword, table_entry)
    a.mov(fresh.items, rsi)
    a.mov(fresh.mask.byte, LEAST_ROOM - 1)
    a.mov(fresh.capacity.byte, FIRST_CAPACITY)
    a.ret()


def _find_bucket(a: Asm, table: Reg, hash: Reg) -> None:
    """Leaves the array's start in rdx and the bucket's address in rdi. The bits above the mask choose a rotation."""
    a.mov(edx, Table(table).mask.dword)
    a.mov(rcx, hash)
    a.or_(rcx, rdx)
    stir(a, rcx)
    a.add(ecx, hash.dword)
    a.and_(ecx, edx)
    a.mov(rdx, Table(table).items)
    a.sub(rdx, Array.tag)
    a.lea(ecx, rcx + rcx * (Entry.size // WORD - 1))
    a.lea(rdi, Entry(rdx + rcx * WORD + FIRST_ENTRY).bucket.address)


@routine(returns=(rcx, rdi), flag=CARRY, fast=True)
def is_bad_key(a: Asm, table: Reg = rsi, key: Reg = rax) -> None:
    """Otherwise gives the key's entry and the address of the link to it, or 0 and the link that ends its chain."""
    found, link, start = rcx, rdi, rdx
    with a.saved(key):
        a.call(is_unhashable, key)
        with a.if_(~CARRY):
            _find_bucket(a, table, rax)
            a.clc()
        with a.else_():
            a.mov(link, table)
            a.mov(found, table)
            a.mov(start, table)
    a.return_if(CARRY)
    with a.loop():
        a.mov(found.dword, dword[link])
        a.return_if(zero(found.dword))
        a.add(found, start)
        a.return_if(equal(key, Entry(found).key))
        with a.if_(is_reference(key) & same.holds(key, Entry(found).key, Sameness.EQUAL)):
            a.clc()
            a.ret()
        a.lea(link, Entry(found).link.address)


@routine()
def _append(a: Asm, table: Reg = rsi, key: Reg = rax, value: Reg = rdx, link: Reg = rdi) -> None:
    """There is room, and `link` ends the key's chain."""
    a.imul_by(ecx, Table(table).used.dword, Entry.size)
    a.inc(Table(table).used.dword)
    a.add(ecx, FIRST_ENTRY)
    a.mov(dword[link], ecx)
    a.mov(rdi, Table(table).items)
    a.lea(rdi, Entry(Array(rdi).start + rcx).key.address)
    a.call(store, rdi, key)
    a.add(rdi, Entry.value.offset)
    a.jmp(store, rdi, value)


@routine()
def _rehash(a: Asm, table: Reg = rsi, mask: Reg = ecx, keep_deleted: Reg = bl) -> None:
    old, left = r8, r9.dword
    a.mov(old, Table(table).items)
    a.add(old, FIRST_ENTRY - Array.tag)
    a.mov(left, Table(table).used.dword)
    a.and_(Table(table).used.dword, 0)
    a.mov(Table(table).mask.dword, mask)
    a.call(_new_entries, mask)
    a.call(store, Table(table).items.address, rax)
    with a.while_(counts_down(left)), a.block() as next_entry:
        a.add(old, Entry.size)
        entry = Entry(old - Entry.size)
        with a.if_(is_unset(entry.key)):
            a.jump_if(zero(keep_deleted), next_entry)
            a.lea(rdi, entry.link.address)  # in no chain
        with a.else_():
            a.call(is_bad_key, table, entry.key)
        a.call(_append, table, entry.key, entry.value, rdi)
    a.ret()


@routine()
def insert(a: Asm, table: Reg = rsi, key: Reg = rax, value: Reg = rdx, link: Reg = rdi) -> None:
    """Add a key that `is_bad_key` did not find."""
    t = Table(table)
    a.inc(t.count.dword)
    a.imul_by(rcx, t.count, 10)
    a.imul_by(rbx, t.capacity, FULL_TENTHS)
    with a.block() as moved:
        with a.block() as rebuilt:
            with a.if_(above(rcx, rbx)):
                a.shl(t.capacity.dword, 1)
            with a.else_():
                a.mov(ecx, t.used.dword)
                a.jump_if(below(ecx, t.capacity.dword), rebuilt)
            a.inc(t.version.dword)
            a.mov(ecx, t.used.dword)
            with a.if_(~below(ecx, t.count.dword)):
                a.call(_rehash, table, t.mask.dword, 0)
                a.jmp(moved)
        a.mov(ecx, t.mask.dword)
        a.jump_if(~below(ecx, t.used.dword), _append, table, key, value, link)
        a.call(_rehash, table, rcx + rcx + 1, 1)
    a.call(is_bad_key, table, key)
    a.jmp(_append, table, key, value, link)


@routine(returns=rax, context=REJECTABLE, collects=True, fast=True)
def table_access(a: Asm, table: Reg = rsi, key: Reg = rax, value: Reg = rdx, count: Reg = ecx) -> None:
    """`get` if there are two arguments, counting the table, and `set` if there are three."""
    found = rcx
    with a.if_(equal(count, 2)):
        reject_if(a, is_bad_key.holds(table, key), Failure.TYPE, 1)
        a.mov(eax, NIL)
        with a.if_(~zero(found)):
            a.mov(rax, Entry(found).value)
        a.ret()
    reject_if(a, is_bad_key.holds(table, key), Failure.TYPE, 1)
    with a.if_(zero(found)):
        a.call(insert, table, key, value, rdi)
        a.mov(rax, value)
        a.ret()
    a.mov(rax, value)
    a.jmp(store, Entry(found).value.address, rax)


@routine(returns=rax, context=VARIABLES, collects=True, fast=True)
def table_entry(a: Asm, table: Reg = rbx, count: Reg = ecx) -> None:
    access_entry(a, table_access)


@routine(returns=rax)
def intern(a: Asm, name: Reg = rax) -> None:
    """The symbol that a text names. The text need not be UTF-8."""
    symbol = rdx
    a.mov(rsi, state.symbols)
    a.call(is_bad_key, rsi, name)
    with a.if_(zero(rcx)):
        a.call(retyped, Type.SYMBOL, name, into=symbol)
        a.call(insert, rsi, name, symbol, rdi)
        a.load(rax, symbol)
        a.ret()
    a.mov(rax, Entry(rcx).value)
    a.ret()
