"""Which registers hold something that will be read. A set of registers is an int, one bit each."""

from collections.abc import Iterable, Sequence

from asmgen.flow import successors
from asmgen.instructions import EFFECTS
from asmgen.items import Call, Instruction, Item
from asmgen.operands import REGISTERS, Reg, registers_in
from asmgen.routine import Contract, Routine

FLAGS = 1 << len(REGISTERS)
EVERY_REGISTER = FLAGS - 1


def mask(registers: Iterable[Reg]) -> int:
    return sum({1 << register.number for register in registers})


def members(registers: int) -> list[Reg]:
    return [register for register in REGISTERS if registers >> register.number & 1]


def names(registers: int) -> str:
    return ", ".join(map(str, members(registers)))


def reads_and_writes(item: Item, contract: Contract) -> tuple[int, int]:
    """A write to part of a register counts as setting it: the rest is for the author to ignore."""
    if isinstance(item, Call):
        sources = [source for _, source in item.arguments]
        reads = mask(register for source in sources for register in registers_in(source))
        if item.via:
            reads |= mask(registers_in(item.via)) & ~mask(target for target, _ in item.arguments)
        if item.tail and isinstance(item.callee, Routine) and not item.callee.contract.never_returns:
            reads |= mask(contract.returns) & ~mask(item.callee.contract.returns)
        return reads, mask(wanted for wanted, _ in item.results) | FLAGS
    if not isinstance(item, Instruction):
        return 0, 0
    if item.mnemonic == "ret":
        return mask(contract.returns) | (FLAGS if contract.flag else 0), 0

    effects = EFFECTS[item.mnemonic]
    reads, writes = mask(effects.reads), mask(effects.writes)
    clears = item.mnemonic in ("xor", "sbb") and item.operands[0] == item.operands[1]
    for role, operand in zip(effects.operands, item.operands, strict=True):
        if isinstance(operand, Reg) and role != "r":
            writes |= mask([operand])
        if not (isinstance(operand, Reg) and (role == "w" or clears)):
            reads |= mask(registers_in(operand))
    return reads | FLAGS * (effects.flags in ("r", "m")), writes | FLAGS * (effects.flags in ("w", "m"))


def live_sets(items: Sequence[Item], contract: Contract) -> tuple[list[int], list[int]]:
    """What is live before each item, and after it."""
    return solve(successors(items), [reads_and_writes(item, contract) for item in items])


def solve(following: Sequence[Sequence[int]], effects: Sequence[tuple[int, int]]) -> tuple[list[int], list[int]]:
    before, after = [0] * (len(effects) + 1), [0] * len(effects)
    changed = True
    while changed:
        changed = False
        for index in reversed(range(len(effects))):
            for successor in following[index]:
                after[index] |= before[successor]
            reads, writes = effects[index]
            live = reads | after[index] & ~writes
            changed |= live != before[index]
            before[index] = live
    return before, after
