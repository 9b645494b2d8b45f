"""From the kernel's entry to the prelude's `on-main`."""

from collections.abc import Iterator

from asmgen.builder import Asm
from asmgen.call_table import CallTable
from asmgen.conditions import Flag, below, zero
from asmgen.operands import eax, ebp, edi, esi, rax, rdi, rsp
from asmgen.routine import Data, Routine, Word, routine
from runtime.compiler.patch import index_templates
from runtime.control.generators import new_generator
from runtime.heap.collect import LEAST_CREDIT, open_nursery
from runtime.heap.stacks import return_on
from runtime.hooks import Hook, builtin_address
from runtime.layout.memory import BUILTINS, CELLS, IMAGE, NURSERY_BIT, STATE
from runtime.layout.objects import Builtin, DataFlag, Generator
from runtime.layout.state import State, state
from runtime.layout.tags import TRUE, Type
from runtime.prelude.loader import run_lisp
from runtime.prelude.pack import Prelude
from runtime.primitives.checking import check_and_run
from runtime.primitives.exports import Calling
from runtime.values.blobs import new_bytes
from runtime.values.tables import new_table

CALL_TABLE = CallTable(state.call_slots, State.call_slots.count, IMAGE)
FIRST_OUTPUT_SIZE = 256


def _rows(prelude: Prelude) -> Data:
    def parts() -> Iterator[bytes | Word]:
        for row in prelude.rows.values():
            yield bytes([row.counts, *row.accepts.to_bytes(2, "little"), row.variant])
            yield Word((row.routine or run_lisp) - IMAGE, 2)

    return Data("primitive_rows", __name__, parts)


def _fill_builtins(a: Asm, prelude: Prelude) -> None:
    slot, rows = Builtin.untagged(rdi), esi

    def before(name: str) -> Flag:
        return below(edi, builtin_address(prelude.order.index(name)) - Builtin.tag)

    first_special = next(name for name, row in prelude.rows.items() if row.call is Calling.SPECIAL)
    first_private = prelude.order[prelude.order.index(prelude.symbols[-1]) + 1]
    a.load(edi, BUILTINS)
    a.load(rows, _rows(prelude))
    with a.do_while(below(edi, BUILTINS + len(prelude.order) * Builtin.size)):
        a.mov(slot.type, Type.BUILTIN)
        a.load(eax, run_lisp)
        with a.if_(~before(next(iter(prelude.rows))) & before(first_private)):
            with a.if_(before(prelude.symbols[0])):
                a.lodsd()
                a.mov(slot.counts.dword, eax)  # and `accepts` and `variant`
                a.load(eax, IMAGE)
                a.lodsw()
                a.mov(slot.routine.dword, eax)
                with a.if_(~before(first_special)):
                    a.mov(slot.type, Type.SPECIAL)
                with a.else_(), a.if_(~zero(slot.counts)):
                    a.load(eax, check_and_run)
            with a.else_():
                a.mov(slot.type.word, Type.SYMBOL | DataFlag.FROZEN << 8)
                a.load(eax, 0)  # its length
        a.mov(slot.entry.dword, eax)
        a.add(edi, Builtin.size)


def entry_point(prelude: Prelude) -> Routine:
    def start(a: Asm) -> None:
        a.load(ebp, STATE + State.tag)
        CALL_TABLE.fill(a)
        a.mov(state.process_stack, rsp)
        a.lea(rax, rsp + 1)  # the kernel places the stack at random
        a.mov(state.seed, rax)
        a.inc(state.nursery.byte.at(NURSERY_BIT // 8))
        for space in (state.old, state.old_top):
            a.mov(space.byte.at(NURSERY_BIT // 8), 2)
        a.mov(state.credit.dword, LEAST_CREDIT)
        a.mov(state.like_a_symbol.byte, Type.SYMBOL)
        a.mov(state.cells_end, CELLS)
        _fill_builtins(a, prelude)
        a.call(index_templates)
        a.call(open_nursery, 0)
        for table in (state.symbols, state.prelude):
            a.call(new_table)
            a.mov(table, rax)
        a.call(new_bytes, FIRST_OUTPUT_SIZE)
        a.mov(state.output, rax)
        a.call(new_generator, builtin_address(Hook.MAIN), 0)
        a.mov(Generator(rax).resumer.byte, TRUE)
        a.mov(state.running, rax)
        a.jmp(return_on, Generator(rax).stack)

    return routine(never_returns=True, moves_stack=True)(start)
