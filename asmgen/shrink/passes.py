"""The passes, in the order that they run."""

from enum import Flag, auto

from asmgen.call_table import CallTable
from asmgen.items import Code, Instruction
from asmgen.layout import least_size
from asmgen.lowering import lower
from asmgen.operands import Label
from asmgen.program import Program
from asmgen.shrink.hops import hop
from asmgen.shrink.inlining import inline_single_calls
from asmgen.shrink.jumps import thread_jumps
from asmgen.shrink.limits import Limits
from asmgen.shrink.ordering import order
from asmgen.shrink.outlining import outline
from asmgen.shrink.peepholes import rewrite
from asmgen.shrink.saves import choose_restores
from asmgen.shrink.slots import SLOT_CALL, Slots, call_through_slots, choose_slots, jump_through_slots, may_use_slot
from asmgen.shrink.tails import merge_nearby_tails, merge_tails


class Pass(Flag):
    SAVES = auto()
    INLINING = auto()
    PEEPHOLES = auto()
    JUMPS = auto()
    TAILS = auto()
    OUTLINING = auto()
    SLOTS = auto()
    ORDERING = auto()
    HOPS = auto()


NONE = Pass(0)
ALL = ~NONE

ROUNDS = 2  # a pass makes work for itself and for others, and little after this


def shrink(program: Program, passes: Pass, table: CallTable | None) -> tuple[list[Code], list[Label]]:
    """The program's code as one stream, and the routines that the table is to hold."""
    limits = Limits(program)
    if Pass.SAVES in passes:
        choose_restores(program, limits)
    routines = sorted(program.bodies, key=lambda routine: (routine.module, routine.origin.line, routine.name))
    bodies = {routine: lower(program, routine) for routine in routines}
    if Pass.INLINING in passes:
        bodies = inline_single_calls(bodies, limits)
    if Pass.PEEPHOLES in passes:
        bodies = rewrite(program, limits, bodies)
    stream: list[Code] = [item for routine, body in bodies.items() for item in (routine, *body)]

    slots: Slots = {}

    def size(item: Instruction) -> int:
        by_slot = item.mnemonic == "call" and item.target in slots and may_use_slot(item, limits)
        return SLOT_CALL if by_slot else least_size(item)

    for _ in range(ROUNDS):
        if Pass.JUMPS in passes:
            stream = thread_jumps(stream, limits)
        if Pass.TAILS in passes:
            stream = merge_tails(stream, limits)
        if Pass.SLOTS in passes and table:
            slots = choose_slots(stream, limits, table)
        if Pass.OUTLINING in passes:
            stream = outline(stream, limits, size)
    if Pass.JUMPS in passes:
        stream = thread_jumps(stream, limits)
    if Pass.SLOTS in passes and table:
        slots = choose_slots(stream, limits, table)
    limits.roots.update(slots)
    stream = call_through_slots(stream, limits, slots)
    if Pass.ORDERING in passes:
        stream = order(stream, limits)
    for _ in range(ROUNDS):
        if Pass.TAILS in passes:
            stream = merge_nearby_tails(stream, limits)
        if Pass.HOPS in passes:
            stream = hop(stream, limits)
    return jump_through_slots(stream, limits, slots), list(slots)
