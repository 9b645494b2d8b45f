"""Slots beside a pinned register, through which the busiest routines are called in 3 bytes and not 5.

The linker chooses the routines. The file holds a 16-bit offset for each, which the entry routine expands.
"""

from asmgen.builder import Asm
from asmgen.conditions import ZERO
from asmgen.errors import BuildError
from asmgen.operands import Label, Mem, eax, ecx, esi, rdi
from asmgen.routine import Data, Word

OFFSET_SIZE = 2


class CallTable:
    """`count` adjacent quadwords from `slots` on, for routines in the 64 KB that begin at `image_start`."""

    def __init__(self, slots: Mem, count: int, image_start: int) -> None:
        self.slots = [slots.qword[index] for index in range(count)]
        self.image_start = image_start
        self.offsets = Data("call_table", __name__, lambda: self.contents([]))
        if not self.slots or not all(-128 <= slot.address.offset < 128 for slot in self.slots):
            raise BuildError("a call table needs slots that a one-byte displacement reaches")
        if image_start % (1 << 8 * OFFSET_SIZE):
            raise BuildError("a call table needs an image that starts at a multiple of 64 KB")

    def contents(self, routines: list[Label]) -> list[bytes | Word]:
        unused = bytes(OFFSET_SIZE * (len(self.slots) - len(routines)))
        return [*(Word(routine - self.image_start, OFFSET_SIZE) for routine in routines), unused]

    def fill(self, a: Asm) -> None:
        """For the entry routine, before its first call. Changes rax, rcx, rsi and rdi."""
        a.load(esi, self.offsets)
        a.lea(rdi, self.slots[0].address)
        a.load(ecx, len(self.slots))
        a.load(eax, self.image_start)
        with a.do_while(~ZERO):
            a.lodsw()  # leaves the upper half of the address
            a.stosq()
            a.dec(ecx)
