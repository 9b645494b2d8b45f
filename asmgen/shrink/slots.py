"""Give the call table's slots to the routines that are called most."""

from collections import Counter
from dataclasses import replace

from asmgen.call_table import CallTable
from asmgen.items import Code, Instruction
from asmgen.layout import SHORT_JUMP, offsets
from asmgen.operands import Label, Mem
from asmgen.shrink.editing import Edits, instructions_in, is_goto, split_branch
from asmgen.shrink.limits import Limits

SLOT_CALL = 3
Slots = dict[Label, Mem]


def may_use_slot(item: Instruction, limits: Limits) -> bool:
    """What is fast is called directly, and so is what may look at its call."""
    return not limits.is_frozen(item) and item.target not in limits.hot


def choose_slots(stream: list[Code], limits: Limits, table: CallTable) -> Slots:
    uses: Counter[Label] = Counter()
    for _, item in instructions_in(stream):
        if item.target and item.callee and may_use_slot(item, limits):
            uses[item.target] += 4 if item.mnemonic == "call" else 1  # most jumps turn out short
    return {label: slot for (label, _), slot in zip(uses.most_common(), table.slots, strict=False)}


def call_through_slots(stream: list[Code], limits: Limits, slots: Slots) -> list[Code]:
    changed = list(stream)
    for index, item in instructions_in(stream):
        if item.mnemonic == "call" and item.target in slots and may_use_slot(item, limits):
            changed[index] = replace(item, operands=(slots[item.target],))
    return changed


def jump_through_slots(stream: list[Code], limits: Limits, slots: Slots) -> list[Code]:
    """Last of all, for the jumps that are still far."""
    starts, edits = offsets(stream), Edits(stream)
    for index, item in instructions_in(stream):
        is_far = starts[index + 1] - starts[index] > SHORT_JUMP
        if is_far and item.jump_target in slots and may_use_slot(item, limits):
            branch, jump, end = (item, item, None) if is_goto(item) else split_branch(item)
            jump = replace(jump, operands=(slots[item.jump_target],))
            edits.replace(range(index, index + 1), *([branch, jump, end] if end else [jump]))
    return edits.apply()
