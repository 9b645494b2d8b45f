"""From the kernel's entry to the prelude's `on-main`."""

from asmgen.builder import Asm
from asmgen.call_table import CallTable
from asmgen.operands import ebp, rax, rsp
from asmgen.routine import routine
from runtime.compiler.patch import index_templates
from runtime.control.generators import new_generator
from runtime.heap.collect import LEAST_CREDIT, open_nursery
from runtime.heap.stacks import return_on
from runtime.hooks import Hook, builtin_address
from runtime.kernel import call_kernel
from runtime.layout.memory import CELLS, IMAGE, NURSERY_BIT, STATE, UNPACKER
from runtime.layout.objects import Generator
from runtime.layout.registers import HEAP_NEXT
from runtime.layout.state import State, state
from runtime.layout.tags import TRUE, Type
from runtime.packing.unpack import Workspace
from runtime.prelude.loader import compile_first_definitions
from runtime.values.blobs import new_bytes
from runtime.values.tables import new_table
from syscalls.constants import MADV_POPULATE_WRITE
from syscalls.numbers import Syscall

CALL_TABLE = CallTable(state.call_slots, State.call_slots.count, IMAGE)
FIRST_OUTPUT_SIZE = 256
FIRST_HEAP_USE = 288 << 10  # a little less than the first stage of the prelude takes


@routine(never_returns=True, moves_stack=True, collects=True)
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
    a.call(index_templates)
    a.call(open_nursery, 0)
    # One call costs less than a fault for each page. An old kernel refuses it, and the faults happen after all.
    call_kernel(a, Syscall.madvise, UNPACKER, Workspace.size, MADV_POPULATE_WRITE)
    call_kernel(a, Syscall.madvise, HEAP_NEXT, FIRST_HEAP_USE)
    for table in (state.symbols, state.prelude):
        a.call(new_table)
        a.mov(table, rax)
    a.call(new_bytes, FIRST_OUTPUT_SIZE)
    a.mov(state.output, rax)
    compile_first_definitions(a)
    a.call(new_generator, builtin_address(Hook.MAIN), 0)
    a.mov(Generator(rax).resumer.byte, TRUE)
    a.mov(state.running, rax)
    a.jmp(return_on, Generator(rax).stack)
