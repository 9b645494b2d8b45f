"""Code with holes, for a program that writes machine code as it runs.

A template is written like a routine, with these operands for what is known only then:

    REGISTER    one of r8-r15, by the low three bits of the patcher's operand
    NUMBER      the operand, as 32 bits of immediate or displacement
    TARGET      the operand, as the address that a jump or a memory access goes to
    ELSEWHERE   the next free address of the other of two buffers; `switch` changes buffer

It is stored as pieces: a byte that holds a length, a `Patch` and the LAST bit, then that much code. A hole must
end its instruction, and so its piece. A jump to a routine is followed by the routine's 16-bit offset from `base`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import IntEnum

from asmgen.builder import Asm
from asmgen.encoder import FAR, encode
from asmgen.errors import BuildError
from asmgen.flow import labels_used
from asmgen.items import Call, Instruction
from asmgen.operands import Address, Label, Mem, Reg, r8, r15
from asmgen.routine import Word


class _RegisterHole(Reg):
    """Assembled as r8, whose low bits are zero. It equals no real register."""


REGISTER = _RegisterHole(r8.number)
NUMBER, TARGET, ELSEWHERE = Label("NUMBER"), Label("TARGET"), Label("ELSEWHERE")
_SWITCH = "switch"

LENGTH_BITS = 4
LONGEST_PIECE = (1 << LENGTH_BITS) - 1
LAST = 0x80


class Patch(IntEnum):
    NONE = 0
    SWITCH = 1
    LOW_REGISTER = 2  # in bits 0-2 of the last byte
    MIDDLE_REGISTER = 3  # in bits 3-5
    NUMBER = 4  # this and the rest append four bytes
    TARGET = 5
    ELSEWHERE = 6
    ROUTINE = 7


def switch(a: Asm) -> None:
    a.items.append(Instruction(_SWITCH))


def _instructions(body: Callable[[Asm], None]) -> Iterator[Instruction]:
    a = Asm()
    body(a)
    for item in a.items:
        if isinstance(item, Call):
            if any(target != source for target, source in item.arguments):
                raise BuildError("a template's arguments must be in place", item.origin)
            item = Instruction("jmp" if item.tail else "call", (item.via or item.callee,), item.origin)
        if isinstance(item, Label):
            raise BuildError("a template has no labels of its own")
        yield item


def _check_addresses(instruction: Instruction) -> None:
    """The patcher would ignore both."""
    for operand in instruction.operands:
        address = operand.address if isinstance(operand, Mem) else operand
        if isinstance(address, Address):
            if any(isinstance(register, _RegisterHole) for register in address.registers):
                raise BuildError("REGISTER cannot be part of an address", instruction.origin)
            if address.label and address.offset:
                raise BuildError("nothing can be added to a hole", instruction.origin)


def _split(instruction: Instruction) -> tuple[bytes, Patch, Label | None]:
    """An instruction's code without its hole."""
    if instruction.mnemonic == _SWITCH:
        return b"", Patch.SWITCH, None
    _check_addresses(instruction)
    code = encode(instruction)
    if any(isinstance(operand, _RegisterHole) for operand in instruction.operands):
        operands = tuple(
            Reg(r15.number, operand.size) if isinstance(operand, _RegisterHole) else operand
            for operand in instruction.operands
        )
        other = encode(replace(instruction, operands=operands))
        if code[:-1] != other[:-1] or code[-1] ^ other[-1] not in (0o07, 0o70):
            raise BuildError("the register is not in the instruction's last byte", instruction.origin)
        return code, {0o07: Patch.LOW_REGISTER, 0o70: Patch.MIDDLE_REGISTER}[code[-1] ^ other[-1]], None
    if not (labels := labels_used(instruction)):
        return code, Patch.NONE, None
    if encode(instruction, resolve=lambda label: FAR + 0x01010101)[:-4] != code[:-4] or len(labels) > 1:
        raise BuildError("the hole is not the instruction's last four bytes", instruction.origin)
    holes = {NUMBER: Patch.NUMBER, TARGET: Patch.TARGET, ELSEWHERE: Patch.ELSEWHERE}
    return code[:-4], holes.get(labels[0], Patch.ROUTINE), labels[0]


def pieces(body: Callable[[Asm], None], base: int) -> Iterator[bytes | Word]:
    found: list[tuple[bytes, Patch, Label | None]] = []
    for instruction in _instructions(body):
        code, patch, label = _split(instruction)
        if found and found[-1][1] == Patch.NONE and len(found[-1][0] + code) <= LONGEST_PIECE:
            code = found.pop()[0] + code
        found.append((code, patch, label))
    for index, (code, patch, label) in enumerate(found, 1):
        yield bytes([len(code) | patch << LENGTH_BITS | LAST * (index == len(found))]) + code
        if label and patch == Patch.ROUTINE:
            yield Word(label - base, 2)
