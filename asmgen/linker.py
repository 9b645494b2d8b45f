"""Give every instruction and datum an address, with each jump as short as it can be."""

from dataclasses import dataclass

from asmgen.contracts import check
from asmgen.encoder import encode
from asmgen.errors import BuildError
from asmgen.items import Code, Instruction
from asmgen.lowering import lower
from asmgen.operands import Label
from asmgen.program import Program
from asmgen.routine import Data, Routine, Word

SHORT_JUMP = 2


@dataclass(frozen=True)
class Line:
    address: int
    code: bytes
    instruction: Instruction | None = None


@dataclass(frozen=True)
class Placed:
    """A routine or a piece of data in the image."""

    name: str
    module: str
    address: int
    lines: list[Line]
    is_code: bool

    @property
    def size(self) -> int:
        return sum(len(line.code) for line in self.lines)


@dataclass(frozen=True)
class Image:
    base: int
    entry: int
    units: list[Placed]
    addresses: dict[Label, int]

    @property
    def contents(self) -> bytes:
        return b"".join(line.code for unit in self.units for line in unit.lines)


def link(program: Program, base: int) -> Image:
    check(program)
    routines = sorted(program.bodies, key=lambda routine: (routine.module, routine.origin.line, routine.name))
    code = {routine: lower(program, routine) for routine in routines}
    data = dict(sorted(program.data.items(), key=lambda entry: (entry[0].module, entry[0].name)))
    return _place(program, code, data, base)


def _place(program: Program, code: dict[Routine, list[Code]], data: dict[Data, list[bytes | Word]], base: int) -> Image:
    stream: list[Code] = [item for routine, items in code.items() for item in (routine, *items)]
    addresses: dict[Label, int] = {}

    def resolve(label: Label) -> int:
        return addresses[program.bound(label)]

    # Jumps start short and only grow, so this ends.
    jumps = {
        index: item
        for index, item in enumerate(stream)
        if isinstance(item, Instruction) and item.target and item.mnemonic != "call"
    }
    sizes = [
        SHORT_JUMP if index in jumps else len(encode(item)) if isinstance(item, Instruction) else 0
        for index, item in enumerate(stream)
    ]
    while True:
        starts = [base]
        for item, size in zip(stream, sizes, strict=True):
            if isinstance(item, Label):
                addresses[item] = starts[-1]
            starts.append(starts[-1] + size)
        too_far = [
            index
            for index, jump in jumps.items()
            if jump.target and sizes[index] == SHORT_JUMP and not -128 <= resolve(jump.target) - starts[index + 1] < 128
        ]
        if not too_far:
            break
        for index in too_far:
            sizes[index] = len(encode(jumps[index]))

    end = starts[-1]
    for datum, parts in data.items():
        addresses[datum] = end
        end += sum(part.size if isinstance(part, Word) else len(part) for part in parts)

    units: list[Placed] = []
    for item, start, size in zip(stream, starts, sizes, strict=False):
        if isinstance(item, Routine):
            units.append(Placed(item.name, item.module, start, [], is_code=True))
        elif isinstance(item, Instruction):
            encoded = encode(item, start, resolve)
            if len(encoded) != size:
                raise BuildError(f"this took {len(encoded)} bytes where {size} were planned", item.origin)
            units[-1].lines.append(Line(start, encoded, item))
    for datum, parts in data.items():
        contents = b"".join(
            (part.value.offset + (resolve(part.value.label) if part.value.label else 0)).to_bytes(part.size, "little")
            if isinstance(part, Word)
            else part
            for part in parts
        )
        units.append(Placed(datum.name, datum.module, addresses[datum], [Line(addresses[datum], contents)], False))
    return Image(base, resolve(program.entry), units, addresses)
