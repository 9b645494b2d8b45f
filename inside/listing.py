"""A unit's instructions, with names for addresses and with the lines of the source."""

import linecache
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from capstone import CS_ARCH_X86, CS_GRP_JUMP, CS_MODE_64, Cs
from capstone.x86 import X86_OP_IMM, X86_OP_MEM, X86_REG_RBP, X86_REG_RIP

from inside.units import Place, Site, Unit, Units
from runtime.compiler.units import PIECE_OVERRUN
from runtime.layout.state import State

Instruction = Any  # Capstone has no types
ENDINGS = ("jmp", "ret")
STATE_FIELDS = {field.offset - State.tag: f"state.{name}" for name, field in State.fields.items() if field.count}


def _end(instruction: Instruction) -> int:
    return int(instruction.address + instruction.size)


def _target(instruction: Instruction) -> int | None:
    is_direct = instruction.group(CS_GRP_JUMP) and instruction.operands[0].type == X86_OP_IMM
    return instruction.operands[0].imm if is_direct else None


def _reached(code: bytes, start: int, returns: list[int]) -> dict[int, Instruction]:
    """By following the jumps, since scraps of templates lie after each of the two buffers."""
    decoder = Cs(CS_ARCH_X86, CS_MODE_64)
    decoder.detail = True
    found: dict[int, Instruction] = {}
    pending: list[int | None] = [start, *returns]
    while pending:
        address = pending.pop()
        if address is not None and address not in found and 0 <= (offset := address - start) < len(code):
            found[address] = instruction = next(decoder.disasm(code[offset : offset + 16], address, 1))
            pending += [_target(instruction), None if instruction.mnemonic in ENDINGS else _end(instruction)]
    return dict(sorted(found.items()))


def _cold_start(instructions: Mapping[int, Instruction]) -> int | None:
    gaps = (after for before, after in pairwise(instructions) if after - _end(instructions[before]) >= PIECE_OVERRUN)
    return next(gaps, None)


def _owners(instructions: Mapping[int, Instruction], sites: Mapping[int, Site], cold: int | None) -> dict[int, Site]:
    """Only calls are recorded. An inlined operation is known by its jump to the call in its slow path."""

    def leads_to(address: int) -> Site | None:
        while (each := instructions.get(address)) and _end(each) not in sites and each.mnemonic not in ENDINGS:
            address = _end(each)
        return sites.get(_end(each)) if each else None

    found = {}
    for address, instruction in instructions.items():
        target = _target(instruction)
        if site := sites.get(_end(instruction)) or (cold and target and address < cold <= target and leads_to(target)):
            found[address] = site
    return found


def _places(instructions: Mapping[int, Instruction], owners: Mapping[int, Site]) -> dict[int, Place | None]:
    """Back as far as a jump, instructions work toward the next one that has an owner, and so share its line."""
    places, place = {}, None
    for address, instruction in reversed(list(instructions.items())):
        if address in owners:
            place = owners[address].place
        elif _target(instruction) or instruction.mnemonic in ENDINGS:
            place = None
        places[address] = place
    return places


def _names_in(instruction: Instruction, names: Mapping[int, str]) -> Iterator[str | None]:
    for operand in instruction.operands:
        if operand.type == X86_OP_IMM:
            yield names.get(operand.imm)
        elif operand.type == X86_OP_MEM and operand.mem.base == X86_REG_RBP:
            yield STATE_FIELDS.get(operand.mem.disp)
        elif operand.type == X86_OP_MEM:
            yield names.get(operand.mem.disp + _end(instruction) * (operand.mem.base == X86_REG_RIP))


def _source_row(place: Place) -> str:
    try:
        text = linecache.getline(place.file, place.line).strip()
    except (UnicodeDecodeError, SyntaxError):
        text = ""
    return f"{place}  {text}".rstrip()


def listing(units: Units, unit: Unit) -> Iterator[str]:
    sites, names = units.sites(unit), units.heap.twin.symbols | units.globals(unit)
    instructions = _reached(units.heap.read(unit.address, unit.size), unit.address, list(sites))
    cold = _cold_start(instructions)
    owners = _owners(instructions, sites, cold)
    places = _places(instructions, owners)

    yield f"{unit.title}: {sum(each.size for each in instructions.values())} bytes"
    shown = None
    for address, instruction in instructions.items():
        if address == cold:
            yield "slow paths:"
            shown = None
        if (place := places[address]) and place != shown:
            yield _source_row(shown := place)
        notes = [*filter(None, _names_in(instruction, names)), *([owners[address].form] if address in owners else [])]
        text = f"{instruction.mnemonic} {instruction.op_str}".replace(" ptr", "")
        yield f"  {address:x}  {instruction.bytes.hex():20} {text:38} {'; ' * bool(notes)}{'  '.join(notes)}".rstrip()
