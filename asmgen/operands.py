"""Registers, labels, addresses and memory. `qword[rsi + rcx * 8 + 16]` reads as it does in a manual."""

from __future__ import annotations

from dataclasses import dataclass, replace

from asmgen.errors import BuildError

_LEGACY = ("ax", "cx", "dx", "bx", "sp", "bp", "si", "di")


@dataclass(frozen=True)
class Reg:
    """A general register at one width. ah, bh, ch and dh cannot be written: Keystone dies on some uses of them."""

    number: int
    size: int = 8

    @property
    def byte(self) -> Reg:
        return type(self)(self.number, 1)

    @property
    def word(self) -> Reg:
        return type(self)(self.number, 2)

    @property
    def dword(self) -> Reg:
        return type(self)(self.number, 4)

    @property
    def qword(self) -> Reg:
        return type(self)(self.number, 8)

    def __str__(self) -> str:
        if self.number >= 8:
            return f"r{self.number}" + {1: "b", 2: "w", 4: "d", 8: ""}[self.size]
        name = _LEGACY[self.number]
        return {1: name.removesuffix("x") + "l", 2: name, 4: "e" + name, 8: "r" + name}[self.size]

    def __add__(self, other: Term) -> Address:
        return Address(self.qword) + other

    def __sub__(self, offset: int) -> Address:
        return self + -offset

    def __mul__(self, scale: int) -> Address:
        return Address(index=self.qword, scale=scale)


@dataclass(frozen=True)
class Xmm:
    number: int

    def __str__(self) -> str:
        return f"xmm{self.number}"


class Label:
    """A place in code or data, whose address the linker chooses."""

    def __init__(self, name: str = "") -> None:
        self.name = name

    def __add__(self, other: Term) -> Address:
        return Address(label=self) + other

    def __sub__(self, offset: int) -> Address:
        return self + -offset

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Address:
    """base + index * scale + label + offset. With no register it is a constant, and serves as an immediate."""

    base: Reg | None = None
    index: Reg | None = None
    scale: int = 1
    offset: int = 0
    label: Label | None = None
    whole: bool = False  # a tagged reference to a whole record, which a collector can follow

    @property
    def registers(self) -> tuple[Reg, ...]:
        return tuple(register for register in (self.base, self.index) if register)

    def __add__(self, term: Term) -> Address:
        other = as_address(term)
        bases = [register for register in (self.base, other.base) if register]
        scaled = [(part.index, part.scale) for part in (self, other) if part.index]
        scaled += [(register, 1) for register in bases[1:]]
        if len(scaled) > 1 or (self.label and other.label):
            raise BuildError("an address has at most a base, an index and a label")
        index, scale = scaled[0] if scaled else (None, 1)
        return Address(bases[0] if bases else None, index, scale, self.offset + other.offset, self.label or other.label)

    def __sub__(self, offset: int) -> Address:
        return self + -offset


Term = Reg | Label | Address | int


def as_address(term: Term) -> Address:
    match term:
        case Address():
            return term
        case Reg():
            return Address(term.qword)
        case Label():
            return Address(label=term)
        case _:
            return Address(offset=int(term))


@dataclass(frozen=True)
class Mem:
    address: Address
    size: int

    @property
    def byte(self) -> Mem:
        return replace(self, size=1)

    @property
    def word(self) -> Mem:
        return replace(self, size=2)

    @property
    def dword(self) -> Mem:
        return replace(self, size=4)

    @property
    def qword(self) -> Mem:
        return replace(self, size=8)

    def at(self, displacement: Term) -> Mem:
        return Mem(self.address + displacement, self.size)

    def __getitem__(self, index: Reg | int) -> Mem:
        """An element of the array that starts here."""
        return self.at(index * self.size)


@dataclass(frozen=True)
class Width:
    size: int

    def __getitem__(self, term: Term) -> Mem:
        return Mem(as_address(term), self.size)


Place = Reg | Mem
Operand = Reg | Xmm | Mem | Address | Label | int


def registers_in(operand: Operand) -> tuple[Reg, ...]:
    match operand:
        case Reg():
            return (operand,)
        case Mem():
            return operand.address.registers
        case Address():
            return operand.registers
        case _:
            return ()


def label_in(operand: Operand) -> Label | None:
    match operand:
        case Label():
            return operand
        case Mem():
            return operand.address.label
        case Address():
            return operand.label
        case _:
            return None


byte, word, dword, qword, oword = (Width(size) for size in (1, 2, 4, 8, 16))

REGISTERS = tuple(Reg(number) for number in range(16))
rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15 = REGISTERS
eax, ecx, edx, ebx, esp, ebp, esi, edi = (register.dword for register in REGISTERS[:8])
al, cl, dl, bl = (register.byte for register in REGISTERS[:4])
xmm0, xmm1, xmm2 = (Xmm(number) for number in range(3))
