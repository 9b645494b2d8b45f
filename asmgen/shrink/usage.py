"""Liveness as the machine sees it: by parts of registers, and flag by flag.

The notation counts a write to `al` as setting rax, and `inc` as setting every flag. A rewrite cannot.
A set of parts is an int: a bit for each register's low byte, for the rest of its low half, and for its high half.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from asmgen.flow import never_returns, successors
from asmgen.instructions import EFFECTS
from asmgen.items import CONDITION_CODES, Code
from asmgen.liveness import EVERY_REGISTER, mask, solve
from asmgen.operands import REGISTERS, Label, Operand, Reg, r8, r9, r10, rax, rdi, rdx, registers_in, rsi
from asmgen.program import Program
from asmgen.routine import Routine
from asmgen.shrink.limits import Limits

LOW_BYTE, LOW_REST, HIGH_HALF = (1 << len(REGISTERS) * part for part in range(3))
CARRY, OVERFLOW, RESULT_FLAGS = (1 << 3 * len(REGISTERS) + bit for bit in range(3))  # the last: zero, sign, parity
FLAGS = CARRY | OVERFLOW | RESULT_FLAGS
EVERYTHING = -1

_TESTED = (OVERFLOW, CARRY, RESULT_FLAGS, CARRY | RESULT_FLAGS, RESULT_FLAGS, RESULT_FLAGS) + (
    OVERFLOW | RESULT_FLAGS,
) * 2
FLAGS_TESTED = {
    prefix + code: _TESTED[index // 2] for index, code in enumerate(CONDITION_CODES) for prefix in ("j", "set", "cmov")
}
_SURELY_SET = {
    **dict.fromkeys(("add", "sub", "adc", "sbb", "and", "or", "xor", "cmp", "test", "neg", "ucomisd"), FLAGS),
    **dict.fromkeys(("inc", "dec"), OVERFLOW | RESULT_FLAGS),
    **dict.fromkeys(("imul", "imul ", "imul  ", "mul"), CARRY | OVERFLOW),
    **dict.fromkeys(("bt", "bts", "btr", "stc", "clc"), CARRY),
}
_SYSTEM_CALL_ARGUMENTS = (rdi, rsi, rdx, r10, r8, r9)
_WRITES_ONLY = {"lodsb": rax.byte, "lodsw": rax.word}
_MAY_NOT_WRITE = ("bsf", "bsr")


def whole(registers: int) -> int:
    """Every part of a set of registers."""
    return registers * (LOW_BYTE | LOW_REST | HIGH_HALF)


def parts(register: Reg) -> int:
    """What reading a register looks at."""
    return (LOW_BYTE | LOW_REST * (register.size > 1) | HIGH_HALF * (register.size > 4)) << register.number


def everything_in(register: Reg) -> int:
    return parts(register.qword)


def high_half(register: Reg) -> int:
    return HIGH_HALF << register.number


def is_dead(register: Reg, live: int) -> bool:
    return not live & everything_in(register)


class Use(NamedTuple):
    reads: int
    sets: int  # surely
    changes: int  # maybe


def implicit_reads(mnemonic: str) -> tuple[Reg, ...]:
    return (*EFFECTS[mnemonic].reads, *_SYSTEM_CALL_ARGUMENTS * (mnemonic == "syscall"))


@cache
def plain_use(mnemonic: str, *operands: Operand) -> Use:
    effects = EFFECTS[mnemonic]
    read = list(implicit_reads(mnemonic))
    written = [_WRITES_ONLY.get(mnemonic, each) if each == rax else each for each in effects.writes]
    if mnemonic in ("mul", "imul  ", "div", "idiv") and getattr(operands[0], "size", 0) < 4:
        read += written
    clears = mnemonic in ("xor", "sbb") and operands[0] == operands[1]
    for role, operand in zip(effects.operands, operands, strict=True):
        if isinstance(operand, Reg) and role != "r":
            written.append(operand)
        if not (isinstance(operand, Reg) and (role == "w" or clears)) or mnemonic in _MAY_NOT_WRITE:
            read += registers_in(operand)
    if mnemonic == "lea" and written[0].size == 4:
        read = [register.dword for register in read]
    reads = FLAGS_TESTED.get(mnemonic, FLAGS * (effects.flags in ("r", "m")))
    sets = _SURELY_SET.get(mnemonic, 0)
    if mnemonic in ("shl", "shr", "sar") and isinstance(operands[1], int) and operands[1] % 32:
        sets = FLAGS
    changes = FLAGS * (effects.flags in ("w", "m"))
    for register in read:
        reads |= parts(register)
    for register in written:
        sets |= everything_in(register) if register.size >= 4 else parts(register.byte)
        changes |= everything_in(register)
    return Use(reads, sets, changes)


class Usage:
    """For the code of one routine. `needs` holds what other routines are known to read."""

    def __init__(self, program: Program, limits: Limits, routine: Routine, needs: dict[Label | None, int]) -> None:
        self.program, self.needs = program, needs
        self.always = whole(program.pinned)
        contract = routine.contract
        free = program.clobbers(routine) & (program.changes[routine] if routine in limits.roots else EVERY_REGISTER)
        self.at_return = whole(EVERY_REGISTER & ~free | mask(contract.returns)) | FLAGS * bool(contract.flag)

    def of(self, item: Code) -> Use:
        if isinstance(item, Label):
            return Use(0, 0, 0)
        if item.mnemonic == "ret":
            return Use(self.at_return, 0, 0)
        use = plain_use(item.mnemonic, *item.operands)
        if not isinstance(callee := item.callee, Routine):
            return use
        given = whole(mask((*callee.parameters, *callee.contract.context)))
        reads = use.reads | given & self.needs.get(item.target, given)
        if never_returns(callee):
            return Use(reads, 0, 0)
        changes = whole(self.program.clobbers(callee)) | FLAGS
        return Use(reads, changes, changes) if item.mnemonic == "call" else Use(reads | self._kept(callee), 0, 0)

    def _kept(self, callee: Routine) -> int:
        """What a tail jump must hand back untouched."""
        return self.at_return & ~FLAGS & ~whole(self.program.clobbers(callee))

    def live(self, code: Sequence[Code]) -> tuple[list[int], list[int]]:
        """What is live before each item, and after it."""
        uses = [self.of(item) for item in code]
        before, after = solve(successors(code), [(use.reads, use.sets) for use in uses])
        return [live | self.always for live in before], [live | self.always for live in after]
