"""The annotated listing and the size report."""

import linecache
from collections import Counter, defaultdict
from pathlib import Path

from asmgen.encoder import text_of
from asmgen.linker import SHARED, Image
from asmgen.operands import Label
from asmgen.routine import Routine


def listing(image: Image) -> str:
    """Address, bytes and instruction, indented by block, beside the Python line that asked for it."""
    rows = []
    for unit in image.units:
        rows.append(f"\n{unit.module}.{unit.name}:")
        shown = None
        for line in unit.lines:
            if not (instruction := line.instruction):
                rows += [
                    f"{line.address + at:08x}  {line.code[at : at + 32].hex()}" for at in range(0, len(line.code), 32)
                ]
                continue
            text = "  " * instruction.depth + text_of(instruction, lambda label: image.addresses.get(label, 0))
            if instruction.callee and not instruction.target:
                text += f" <{instruction.callee}>"
            file, number = instruction.origin
            source = f"{Path(file).name}:{number}  {linecache.getline(file, number).strip()}"
            rows.append(f"{line.address:08x}  {line.code.hex():22} {text:48} {source * (source != shown)}".rstrip())
            shown = source
    return "\n".join(rows).lstrip() + "\n"


def size_report(image: Image) -> str:
    """Bytes by module, then by routine, largest first.

    A byte counts for the routine that it was written in, wherever it lies. So a routine's figure is not what
    removing it would save: it leaves out what the routine shares and another keeps.
    """
    sizes: dict[str, Counter[str]] = defaultdict(Counter)
    for routine in image.routines:
        sizes[routine.module][_title(routine, image)] = 0
    for unit in image.units:
        sizes[unit.module][_title(unit.owner, image)] += unit.size
    order = sorted(sizes, key=lambda module: (-sizes[module].total(), module))
    rows = [f"{sizes[module].total():6}  {module}" for module in order]
    rows.append("\nCode that routines share counts once: for the one that keeps it, or under " + SHARED + ".")
    for module in order:
        rows.append(f"\n{sizes[module].total():6}  {module}")
        rows += [f"{size:10}  {title}" for title, size in sizes[module].most_common()]
    return "\n".join(rows) + "\n"


def _title(owner: Label, image: Image) -> str:
    return owner.name + " (inlined)" * (isinstance(owner, Routine) and owner not in image.addresses)
