"""Rules that do the work of one, two or three instructions with less.

A rule is given the instructions and what is live after them. It yields sequences that do the same.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from asmgen.instructions import EFFECTS
from asmgen.operands import Address, Label, Mem, Operand, Reg, as_address, rdi, registers_in, rsi, rsp
from asmgen.shrink.editing import Step, Steps
from asmgen.shrink.encodings import STRING_SUFFIXES
from asmgen.shrink.usage import CARRY, FLAGS, OVERFLOW, high_half, implicit_reads, is_dead, plain_use

Options = Iterator[Steps]

_MOVES = ("mov", "movzx", "movsx", "movsxd", "lea")
_LOGIC = ("and", "or", "xor")
_UPDATES = ("add", "sub", "inc", "dec", "neg", *_LOGIC)


def _mentions(operand: Operand, register: Reg) -> bool:
    return any(each.number == register.number for each in registers_in(operand))


def _fills(step: Step) -> Reg | None:
    """The register that an instruction sets whole, if it does nothing else to it."""
    match step:
        case (mnemonic, Reg(size=4 | 8) as target, *_) if mnemonic in (*_MOVES, "pop", "imul "):
            return target
    return None


def unread(step: Step, live: int) -> Options:
    match step:
        case ("mov", Reg() as target, source) if target == source and (
            target.size != 4 or not live & high_half(target)
        ):
            yield ()
        case (mnemonic, Reg(), *_) if mnemonic in (*_MOVES, *_UPDATES, "cmp", "test"):
            if not live & plain_use(*step).changes:
                yield ()


def narrowed(step: Step, live: int) -> Options:
    """The low half of these results depends on low halves alone, and needs no prefix."""
    match step:
        case (mnemonic, Reg(size=8) as target, *sources) if not live & high_half(target):
            if mnemonic in ("mov", "lea", "not") or (mnemonic in (*_UPDATES, "imul") and not live & FLAGS):
                halves = (source.dword if isinstance(source, Reg | Mem) else source for source in sources)
                yield ((mnemonic, target.dword, *halves),)


def filled_in_place(first: Step, second: Step, live: int) -> Options:
    """A result that is only moved on is made where it is wanted."""
    match second:
        case ("mov", target, Reg() as source) if (made := _fills(first)) and made.number == source.number:
            if not is_dead(source, live) or _mentions(target, source) or _mentions(target, rsp):
                return
            if isinstance(target, Reg) and target.size >= made.size:
                yield ((first[0], replace(target, size=made.size), *first[2:]),)
            elif isinstance(target, Mem) and target.size == made.size and first[0] in ("mov", "pop"):
                yield ((first[0], target, *first[2:]),)
                if first[0] == "mov" and target.size == 8:
                    yield ("push", first[2]), ("pop", target)


def read_in_place(first: Step, second: Step, live: int) -> Options:
    """A value that is moved only to be read once is read where it is."""
    match first:
        case ("mov", Reg(size=4 | 8) as copy, source) if is_dead(copy, live) or _fills(second) == copy:
            pass
        case _:
            return
    mnemonic, *operands = second
    if mnemonic.startswith(("bt", "sh", "sa", "ro")) or any(_mentions(each, copy) for each in implicit_reads(mnemonic)):
        return  # a bit's index reaches further in memory than in a register
    if mnemonic == "test" and operands[0] == operands[1] and isinstance(source, Mem):
        mnemonic, operands = "cmp", [operands[0], 0]
    forwarded = [
        operand if role == "w" and isinstance(operand, Reg) else _forwarded(operand, role, copy, source)
        for role, operand in zip(EFFECTS[mnemonic].operands, operands, strict=True)
    ]
    if None not in forwarded and not (mnemonic == "pop" or _mentions(source, rsp)):
        yield ((mnemonic, *(operand for operand in forwarded if operand is not None)),)


def _forwarded(operand: Operand, role: str, copy: Reg, source: Operand) -> Operand | None:
    if not _mentions(operand, copy):
        return operand
    if isinstance(operand, Reg):
        if role != "r" or operand.size > copy.size:
            return None
        if isinstance(source, Reg | Mem):
            return replace(source, size=operand.size)
        return source if operand.size == copy.size and _is_small(source) else None
    if not isinstance(source, Reg) or copy.size != 8:
        return None
    address = operand.address if isinstance(operand, Mem) else operand
    assert isinstance(address, Address)
    base, index = (source if each == copy else each for each in (address.base, address.index))
    address = replace(address, base=base, index=index)
    return replace(operand, address=address) if isinstance(operand, Mem) else address


def _is_small(constant: Operand) -> bool:
    """The same whether it is extended by its sign or by zeros."""
    return isinstance(constant, Label) or (isinstance(constant, int) and 0 <= constant < 1 << 31)


def already_there(first: Step, second: Step, live: int) -> Options:
    match first, second:
        case ("mov", target, Reg(size=8) as source), ("mov", Reg(size=8) as again, same) if same == target:
            yield (first,) if again == source else (first, ("mov", again, source))
        case ("mov", Reg(size=8) as target, source), ("mov", Reg(size=8) as again, same) if same == source:
            if not _mentions(source, target):
                yield first, ("mov", again, target)


def summed(first: Step, second: Step, live: int) -> Options:
    match first, second:
        case ("mov", Reg(size=4 | 8) as target, Reg() as source), (mnemonic, same, *more) if same == target:
            term: Reg | int
            match mnemonic, more:
                case "inc" | "dec", []:
                    term = 1 if mnemonic == "inc" else -1
                case "add", [int() | Reg() as added] if not _mentions(added, target):
                    term = added
                case "sub", [int() as taken]:
                    term = -taken
                case _:
                    return
            if not live & FLAGS:
                yield (("lea", target, source + term),)


def updated_in_memory(first: Step, second: Step, third: Step, live: int) -> Options:
    match first, second, third:
        case ("mov", Reg() as copy, Mem() as place), (mnemonic, target, *sources), ("mov", back, source):
            free = is_dead(copy, live) and not any(_mentions(operand, copy) for operand in (place, *sources))
            if (back, source, target) == (place, copy, copy) and mnemonic in _UPDATES and free:
                yield ((mnemonic, place, *sources),)


def tested_already(first: Step, second: Step, live: int) -> Options:
    match first, second:
        case (mnemonic, Reg() as result, *_), ("test", left, right) if left == right == result:
            if mnemonic in _LOGIC or (mnemonic in _UPDATES and not live & (CARRY | OVERFLOW)):
                yield (first,)


def stepped(first: Step, second: Step, live: int) -> Options:
    """The direction flag is taken to be clear."""
    match first:
        case ("mov", Reg(0, size), Mem(address)) if address == as_address(rsi) and size in STRING_SUFFIXES:
            string, pointer = "lods", rsi
        case ("mov", Mem(address), Reg(0, size)) if address == as_address(rdi) and size in STRING_SUFFIXES:
            string, pointer = "stos", rdi
        case _:
            return
    if second in (("add", pointer, size), ("inc", pointer) if size == 1 else None) and not live & FLAGS:
        yield ((string + STRING_SUFFIXES[size],),)


def swapped(first: Step, second: Step, third: Step, live: int) -> Options:
    match first, second, third:
        case ("push", Reg() as left), ("mov", target, Reg() as right), ("pop", last) if (target, last) == (left, right):
            yield (("xchg", left, right),)


def around_stack(first: Step, second: Step, third: Step, live: int) -> Options:
    match first, second, third:
        case ("pop", Reg() as saved), ("push", same), ("mov", Reg(size=8) as target, source):
            if saved == same == source and is_dead(saved, live):
                yield ("pop", target), ("push", target)
        case ("push", Reg() | int() as source), (mnemonic, *operands), ("pop", Reg() as target) if mnemonic in _MOVES:
            if not any(_mentions(operand, rsp) for operand in (source, *operands)):
                if not isinstance(source, Reg) or not (isinstance(operands[0], Reg) and _mentions(operands[0], source)):
                    yield second, ("mov", target, source)
                if not any(_mentions(operand, target) for operand in operands):
                    yield ("mov", target, source), second


RULES: dict[int, tuple[Callable[..., Options], ...]] = {
    1: (unread, narrowed),
    2: (filled_in_place, read_in_place, already_there, summed, tested_already, stepped),
    3: (updated_in_memory, swapped, around_stack),
}
