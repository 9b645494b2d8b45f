"""Check a program, shrink it, and give every instruction and datum an address."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from asmgen.call_table import CallTable
from asmgen.contracts import check
from asmgen.encoder import Resolver, encode
from asmgen.errors import BuildError
from asmgen.items import Code, Instruction
from asmgen.layout import offsets
from asmgen.operands import Label
from asmgen.program import Program
from asmgen.routine import Data, Routine, Word
from asmgen.shrink.passes import ALL, Pass, shrink

SHARED = "(shared)"  # the module of code that the linker took from several routines


@dataclass(frozen=True)
class Line:
    address: int
    code: bytes
    instruction: Instruction | None = None


@dataclass(frozen=True)
class Placed:
    """A piece of data in the image, or a stretch of one routine's code. Further stretches are `name.1` and so on."""

    name: str
    owner: Label
    lines: list[Line]

    @property
    def module(self) -> str:
        return self.owner.module if isinstance(self.owner, Routine | Data) else SHARED

    @property
    def is_code(self) -> bool:
        return not isinstance(self.owner, Data)

    @property
    def address(self) -> int:
        return self.lines[0].address

    @property
    def size(self) -> int:
        return sum(len(line.code) for line in self.lines)


@dataclass(frozen=True)
class Image:
    base: int
    entry: int
    units: list[Placed]
    addresses: dict[Label, int]  # a routine that was inlined has none
    routines: list[Routine]

    @property
    def contents(self) -> bytes:
        return b"".join(line.code for unit in self.units for line in unit.lines)


def link(program: Program, base: int, table: CallTable | None = None, passes: Pass = ALL) -> Image:
    """`passes=NONE` links the program as it was written."""
    check(program)
    data = dict(sorted(program.data.items(), key=lambda entry: (entry[0].module, entry[0].name)))
    if table and table.offsets not in data:
        raise BuildError("nothing fills the call table", program.entry.origin)
    stream, slotted = shrink(program, passes, table)
    if table:
        data[table.offsets] = table.contents(slotted)

    starts = [base + offset for offset in offsets(stream)]
    addresses = {item: start for item, start in zip(stream, starts, strict=False) if isinstance(item, Label)}
    end = starts[-1]
    for datum, parts in data.items():
        addresses[datum] = end
        end += sum(part.size if isinstance(part, Word) else len(part) for part in parts)

    def resolve(label: Label) -> int:
        if program.bound(label) not in addresses:
            raise BuildError(f"the label {label.name or '(unnamed)'} is used but placed nowhere")
        return addresses[program.bound(label)]

    units = list(_code_units(list(_lines(stream, starts, resolve)), addresses))
    for datum, parts in data.items():
        contents = b"".join(_word(part, datum, resolve) if isinstance(part, Word) else part for part in parts)
        units.append(Placed(datum.name, datum, [Line(addresses[datum], contents)]))
    return Image(base, resolve(program.entry), units, addresses, list(program.bodies))


def _lines(stream: list[Code], starts: list[int], resolve: Resolver) -> Iterator[Line]:
    for item, start, end in zip(stream, starts, starts[1:], strict=False):
        if isinstance(item, Instruction):
            encoded = encode(item, start, resolve)
            if len(encoded) != end - start:
                raise BuildError(f"this took {len(encoded)} bytes where {end - start} were planned", item.origin)
            yield Line(start, encoded, item)


def _code_units(lines: list[Line], addresses: dict[Label, int]) -> Iterator[Placed]:
    """A routine's own name goes to the stretch that it is entered at, if one starts there."""

    def owner_of(line: Line) -> Label:
        assert line.instruction and line.instruction.owner
        return line.instruction.owner

    stretches: list[list[Line]] = []
    for owner, group in groupby(lines, owner_of):
        stretches.append([])
        for line in group:
            if stretches[-1] and line.address == addresses.get(owner):
                stretches.append([])
            stretches[-1].append(line)
    numbers: Counter[str] = Counter()
    for stretch in stretches:
        owner = owner_of(stretch[0])
        name = owner.name
        if not isinstance(owner, Routine) or stretch[0].address != addresses.get(owner):
            numbers[name] += 1
            name += f".{numbers[name]}"
        yield Placed(name, owner, stretch)


def _word(word: Word, datum: Data, resolve: Resolver) -> bytes:
    value = word.value.offset + (resolve(word.value.label) if word.value.label else 0)
    if not 0 <= value < 1 << 8 * word.size:
        raise BuildError(f"{value:#x} does not fit in {word.size} bytes of {datum}")
    return value.to_bytes(word.size, "little")
