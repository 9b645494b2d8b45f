"""Other ways to write one instruction, given what is live after it."""

from collections.abc import Iterator

from asmgen.operands import REGISTERS, Address, Mem, Reg, as_address, eax, qword, rax, rdi, rsi, rsp
from asmgen.shrink.editing import Step, Steps
from asmgen.shrink.usage import CARRY, FLAGS, everything_in, high_half, is_dead, parts

Options = Iterator[Steps]

TOP = qword[rsp]
_BYTES = range(-128, 128)
STRING_SUFFIXES = {1: "b", 4: "d", 8: "q"}


def of(step: Step, live: int) -> Options:
    match step:
        case ("mov", Reg() as target, int() as number):
            yield from _constants(target, number, live)
        case ("mov", Reg() as target, Reg() as source) if rsp.number != target.number:
            yield from _copies(target, source, live)
        case ("mov", target, source):
            yield from _accesses(target, source, live)
        case ("lea", Reg() as target, Address() as address):
            yield from _addresses(target, address, live)
        case ("add" | "sub" as mnemonic, Reg() | Mem() as target, int() as number):
            yield from _sums(target, number if mnemonic == "add" else -number, live)
        case ("and" | "or" | "xor" | "test" as mnemonic, Reg() | Mem() as target, int() as bits):
            yield from _masks(mnemonic, target, bits, live)
        case ("cmp", Reg() as left, 0):
            yield (("test", left, left),)
        case ("xor" | "sub" as mnemonic, Reg(size=8) as target, source) if source == target:
            yield ((mnemonic, target.dword, target.dword),)
        case ("movzx", Reg(size=4 | 8) as target, source):
            yield (("movzx", target.dword, source),)
            if getattr(source, "size", 0) == 1 and _only_low_byte(target, live):
                yield (("mov", target.byte, source),)
        case ("movsxd", target, source) if (target, source) == (rax, eax):
            yield (("cdqe",),)


def _only_low_byte(register: Reg, live: int) -> bool:
    return not live & everything_in(register) & ~parts(register.byte)


def _spare(live: int) -> list[Reg]:
    return [register for register in REGISTERS if is_dead(register, live)][:1]


def _constants(target: Reg, number: int, live: int) -> Options:
    if target.size < 4:
        return
    if number == 0 and not live & FLAGS:
        yield (("xor", target.dword, target.dword),)
    if _only_low_byte(target, live):
        yield (("mov", target.byte, number & 0xFF),)
    if number >= 0 or target.size == 8 or not live & high_half(target):
        yield ("push", number), ("pop", target.qword)
    if 0 <= number < 1 << 32:
        yield (("mov", target.dword, number),)


def _copies(target: Reg, source: Reg, live: int) -> Options:
    if target.size == 8 and not live & high_half(target):
        target, source = target.dword, source.dword
        yield (("mov", target, source),)
    if target.size == 8:
        yield ("push", source), ("pop", target)
    if is_dead(source, live) and rax.number in (target.number, source.number) and target.number != source.number:
        if target.size >= 4:
            yield (("xchg", target, source),)
        elif target.size == 1 and _only_low_byte(target, live):
            yield (("xchg", target.dword, source.dword),)


def _accesses(target: object, source: object, live: int) -> Options:
    match target, source:
        case Mem(size=4 | 8) as place, 0 | -1 if not live & FLAGS:
            yield (("or" if source else "and", place, source),)
        case Reg() as register, Mem(address) if address == TOP.address:
            if register.size == 8 or (register.size == 4 and not live & high_half(register)):
                yield ("pop", register.qword), ("push", register.qword)
        case Mem() as place, Reg() as register if place == TOP:
            yield from ((("pop", spare), ("push", register)) for spare in _spare(live | everything_in(register)))
        case Reg(0, 1 | 4 | 8 as size), Mem(address) if address == as_address(rsi) and is_dead(rsi, live):
            yield (("lods" + STRING_SUFFIXES[size],),)
        case Mem(address), Reg(0, 1 | 4 | 8 as size) if address == as_address(rdi) and is_dead(rdi, live):
            yield (("stos" + STRING_SUFFIXES[size],),)
    match target, source:
        case Mem(size=8) as place, int() as number if number in _BYTES and rsp not in place.address.registers:
            yield ("push", number), ("pop", place)


def _addresses(target: Reg, address: Address, live: int) -> Options:
    match address:
        case Address(Reg() as base, None, _, 0, None) if base != target:
            copy = ("mov", target, Reg(base.number, target.size))
            yield from ((copy,), *of(copy, live))
        case Address(base, None, _, offset, None) if base == target.qword and not live & FLAGS:
            yield from _sums(target, offset, live)
        case Address(Reg() as base, Reg() as index, 1, 0, None) if target.qword in (base, index) and not live & FLAGS:
            yield (("add", target, Reg((index if base == target.qword else base).number, target.size)),)
        case Address(None, None):
            yield (("mov", target.dword, address),)


def _sums(target: Reg | Mem, number: int, live: int) -> Options:
    if abs(number) == 1 and not live & CARRY:
        yield (("inc" if number > 0 else "dec", target),)
    if not live & FLAGS:
        yield from ((("add", target, number),), (("sub", target, -number),))
        if target == rsp and number in (8, 16, 24):
            yield from ((("pop", spare),) * (number // 8) for spare in _spare(live))


def _masks(mnemonic: str, target: Reg | Mem, bits: int, live: int) -> Options:
    """A write to a 32-bit register clears its high half, which a write to a byte would not."""
    if mnemonic in ("and", "test") and isinstance(target, Reg) and target.size == 8 and 0 <= bits < 1 << 31:
        yield ((mnemonic, target.dword, bits),)
    if mnemonic == "test":
        if 0 <= bits < 128:
            yield ((mnemonic, target.byte, bits),)
    elif not live & FLAGS:
        if mnemonic == "and" and bits == 0xFF and isinstance(target, Reg) and target.size >= 4:
            yield (("movzx", target.dword, target.byte),)
        touched = ~bits if mnemonic == "and" else bits
        if 0 <= touched < 256 and (isinstance(target, Mem) or target.size == 8 or not live & high_half(target)):
            yield ((mnemonic, target.byte, bits & 0xFF),)
