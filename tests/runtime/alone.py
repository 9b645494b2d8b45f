"""Run routines of the runtime by themselves: with a heap, and junk in the registers, but no Lisp."""

import struct

from asmgen.elf import Zeroed
from asmgen.operands import ebp, qword, rax
from asmgen.routine import Data
from asmgen.shrink.passes import NONE
from runtime.heap.collect import open_nursery
from runtime.layout.memory import NURSERY_BIT, STATE
from runtime.layout.registers import PINNED, UNPINNED
from runtime.layout.state import State, state
from tests.asmgen.machine import entry_of, linked, output_of, write_and_exit

ANSWERS = STATE + 0x10000
JUNK = 0x5A5A5A5A5A5A5A5B
SEED = 0x7FFD12345679
PADDING = bytes(32)  # routines may read a little past their data


def constant(contents):
    return Data("constant", __name__, lambda: [contents + PADDING])


def spoil_registers(a):
    a.load(rax, JUNK)
    for register in UNPINNED[1:]:
        a.mov(register, rax)


def answers(folder, *cases):
    """Each case is given the builder, and leaves a word in rax."""

    def body(a):
        a.load(ebp, STATE + State.tag)
        a.load(rax, SEED)
        a.mov(state.seed, rax)
        a.bts(state.nursery, NURSERY_BIT)
        a.call(open_nursery, 0)
        for index, case in enumerate(cases):
            spoil_registers(a)
            case(a)
            a.mov(qword[ANSWERS][index], rax)
        write_and_exit(a, ANSWERS, 8 * len(cases))

    image = linked(entry_of(body), NONE, pinned=PINNED)
    return list(struct.unpack(f"<{len(cases)}q", output_of(image, folder, Zeroed(STATE, 0x20000))))


def truth(a, flag):
    """1 or 0 in rax."""
    a.set_if(flag, rax.byte)
    a.movzx(rax.dword, rax.byte)
