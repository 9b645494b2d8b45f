"""One instruction at a time through Keystone, decoded back with Capstone and compared.

Keystone is never trusted: it truncates numbers, drops index registers and changes radix in silence. It gets no
label and no option, and every number in hexadecimal.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import capstone
import keystone
from capstone import x86

from asmgen.errors import BuildError
from asmgen.items import Instruction
from asmgen.operands import Address, Label, Mem, Operand, Reg, Xmm, as_address, registers_in

Resolver = Callable[[Label], int]
Decoded = tuple[object, ...]

_assembler = keystone.Ks(keystone.KS_ARCH_X86, keystone.KS_MODE_64)
_decoder = capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_64)
_decoder.detail = True

_WIDTHS = {1: "byte", 2: "word", 4: "dword", 8: "qword", 16: "xmmword"}
_ALIASES = {"movabs": "mov", "sal": "shl"}
_COMMUTING = ("xchg", "test")
FAR = 0x10000000  # a distance that needs 32 bits


def _constant(address: Address, resolve: Resolver) -> int:
    return address.offset + (resolve(address.label) if address.label else 0)


def _is_memory(operand: Operand, mnemonic: str) -> bool:
    return isinstance(operand, Mem) or mnemonic == "lea"


def _describe(operand: Operand, mnemonic: str, resolve: Resolver, end: int) -> tuple[str, Decoded]:
    """An operand as Keystone is to read it, and as Capstone should give it back."""
    if isinstance(operand, Reg | Xmm):
        return str(operand), ("register", str(operand))
    address = operand.address if isinstance(operand, Mem) else as_address(operand)
    number = _constant(address, resolve)
    if not _is_memory(operand, mnemonic):
        return f"{number:#x}", ("immediate", number) if not address.registers else ("address",)
    base = str(address.base) if address.base else None
    index = str(address.index) if address.index else None
    if not address.registers:
        base, number = "rip", number - end
    terms = "+".join(filter(None, (base, index and f"{index}*{address.scale:#x}")))
    width = f"{_WIDTHS[operand.size]} ptr " if isinstance(operand, Mem) else ""
    return f"{width}[{terms}{number:+#x}]", ("memory", base, index, address.scale, number)


def _agrees(decoded: Any, operand: Any, wanted: Decoded) -> bool:
    name = decoded.reg_name
    if operand.type == x86.X86_OP_REG:
        return wanted == ("register", name(operand.reg))
    if operand.type == x86.X86_OP_MEM:
        memory = operand.mem
        base, index = (name(register) if register else None for register in (memory.base, memory.index))
        return wanted == ("memory", base, index, memory.scale, memory.disp)
    if wanted[0] != "immediate" or not isinstance(number := wanted[1], int):
        return False
    bits = 64 if decoded.mnemonic == "push" else 8 * decoded.operands[0].size
    return -(1 << bits - 1) <= number < 1 << bits and bool((number - operand.imm) % (1 << bits) == 0)


@cache
def _assemble(mnemonic: str, operands: tuple[tuple[str, Decoded], ...], address: int) -> bytes:
    text = f"{mnemonic} {', '.join(text for text, _ in operands)}".strip()
    try:
        code = _assembler.asm(text, address, True)[0] or b""
    except keystone.KsError as error:
        raise ValueError(f"Keystone refuses `{text}`: {error}") from None
    found = list(_decoder.disasm(code, address))
    if len(found) == 1 and found[0].size == len(code):
        decoded = found[0]
        orders = [operands, operands[::-1]] if mnemonic in _COMMUTING else [operands]
        same_operands = not operands or any(
            len(decoded.operands) == len(order)
            and all(_agrees(decoded, got, wanted) for got, (_, wanted) in zip(decoded.operands, order, strict=True))
            for order in orders
        )
        short_push = mnemonic == "push" and code[0] == 0x66
        same_mnemonic = _ALIASES.get(decoded.mnemonic, decoded.mnemonic) in (mnemonic, mnemonic.split(" st")[0])
        if same_mnemonic and same_operands and not short_push:
            return bytes(code)
    raise ValueError(f"`{text}` was encoded as `{'; '.join(f'{i.mnemonic} {i.op_str}' for i in found)}`")


def encode(instruction: Instruction, address: int = 0, resolve: Resolver = lambda label: FAR) -> bytes:
    """A jump is as short as its distance allows."""
    mnemonic = instruction.mnemonic.strip()

    def attempt(length: int) -> bytes:
        operands = tuple(_describe(operand, mnemonic, resolve, address + length) for operand in instruction.operands)
        return _assemble(mnemonic, operands, address if instruction.target else 0)

    try:
        code = attempt(0)
        from_its_end = any(_is_memory(each, mnemonic) and not registers_in(each) for each in instruction.operands)
        return attempt(len(code)) if from_its_end else code
    except ValueError as error:
        raise BuildError(str(error), instruction.origin) from None


@cache
def size_of(instruction: Instruction) -> int:
    """With every label far away."""
    return len(encode(instruction))


def text_of(instruction: Instruction, resolve: Resolver) -> str:
    """For people: named labels stay names."""

    def show(operand: Operand) -> str:
        if isinstance(operand, Label) and operand.name:
            return operand.name
        return _describe(operand, instruction.mnemonic, resolve, 0)[0].replace("rip+", "").replace("+0x0]", "]")

    return f"{instruction.mnemonic.strip()} {', '.join(map(show, instruction.operands))}".strip()
