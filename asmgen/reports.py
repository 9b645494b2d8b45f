"""The annotated listing and the size report."""

import linecache
from collections import defaultdict
from pathlib import Path

from asmgen.encoder import text_of
from asmgen.linker import Image, Placed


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
            file, number = instruction.origin
            source = f"{Path(file).name}:{number}  {linecache.getline(file, number).strip()}"
            rows.append(f"{line.address:08x}  {line.code.hex():22} {text:48} {source * (source != shown)}".rstrip())
            shown = source
    return "\n".join(rows).lstrip() + "\n"


def size_report(image: Image) -> str:
    """Bytes by module, then by routine, largest first."""
    modules: dict[str, list[Placed]] = defaultdict(list)
    for unit in image.units:
        modules[unit.module].append(unit)
    totals = {module: sum(unit.size for unit in units) for module, units in modules.items()}
    order = sorted(totals, key=lambda module: -totals[module])
    rows = [f"{totals[module]:6}  {module}" for module in order]
    for module in order:
        rows.append(f"\n{totals[module]:6}  {module}")
        rows += [f"{unit.size:10}  {unit.name}" for unit in sorted(modules[module], key=lambda unit: -unit.size)]
    return "\n".join(rows) + "\n"
