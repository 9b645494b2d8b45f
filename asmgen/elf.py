"""The executable: headers, then the image, and no sections, since `strip` would cut a file that has them.

    LOAD R+X    the file          GNU_STACK R+W    no executable stack
    LOAD R+W    zeroed memory     NULL, NULL       spare, for embedding

The twin for debuggers has the same bytes at the same addresses, and sections and symbols after them.
"""

import io
import struct
from dataclasses import dataclass

from elftools.elf.constants import P_FLAGS, SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.enums import (
    ENUM_E_MACHINE,
    ENUM_E_TYPE,
    ENUM_P_TYPE_BASE,
    ENUM_SH_TYPE_BASE,
    ENUM_ST_INFO_BIND,
    ENUM_ST_INFO_TYPE,
)

from asmgen.errors import BuildError
from asmgen.linker import Image

FILE_HEADER = struct.Struct("<16sHHIQQQIHHHHHH")
PROGRAM_HEADER = struct.Struct("<IIQQQQQQ")
SECTION_HEADER = struct.Struct("<IIQQQQIIQQ")
SYMBOL = struct.Struct("<IBBHQQ")
IDENTITY = b"\x7fELF\x02\x01\x01"  # 64 bits, little-endian, version 1
PAGE = 4096
PROGRAM_HEADERS = 5
HEADERS_SIZE = FILE_HEADER.size + PROGRAM_HEADERS * PROGRAM_HEADER.size


@dataclass(frozen=True)
class Zeroed:
    """Writable memory that takes no room in the file."""

    address: int
    size: int


def executable(image: Image, zeroed: Zeroed, symbols: bool = False) -> bytes:
    """`image` must be linked HEADERS_SIZE bytes into a page."""
    contents = image.contents
    start, size = image.base - HEADERS_SIZE, HEADERS_SIZE + len(contents)
    read, write, execute = P_FLAGS.PF_R, P_FLAGS.PF_W, P_FLAGS.PF_X
    load, stack = ENUM_P_TYPE_BASE["PT_LOAD"], ENUM_P_TYPE_BASE["PT_GNU_STACK"]
    segments = [
        PROGRAM_HEADER.pack(load, read | execute, 0, start, start, size, size, PAGE),
        PROGRAM_HEADER.pack(load, read | write, 0, zeroed.address, zeroed.address, 0, zeroed.size, PAGE),
        PROGRAM_HEADER.pack(stack, read | write, 0, 0, 0, 0, 0, 0),
    ]
    tables, sections = _sections(image, size) if symbols else (b"", [])
    header = FILE_HEADER.pack(
        *(IDENTITY, ENUM_E_TYPE["ET_EXEC"], ENUM_E_MACHINE["EM_X86_64"], 1, image.entry),
        *(FILE_HEADER.size, size + len(tables) if symbols else 0, 0, FILE_HEADER.size),
        *(PROGRAM_HEADER.size, PROGRAM_HEADERS, SECTION_HEADER.size, len(sections), max(len(sections) - 1, 0)),
    )
    file = (header + b"".join(segments)).ljust(HEADERS_SIZE, b"\0") + contents + tables + b"".join(sections)
    _verify(file)
    return file


def _sections(image: Image, offset: int) -> tuple[bytes, list[bytes]]:
    strings = bytearray(1)

    def string(text: str) -> int:
        strings.extend(text.encode() + b"\0")
        return len(strings) - len(text.encode()) - 1

    table = bytes(SYMBOL.size)
    for unit in image.units:
        info = ENUM_ST_INFO_BIND["STB_GLOBAL"] << 4 | ENUM_ST_INFO_TYPE["STT_FUNC" if unit.is_code else "STT_OBJECT"]
        table += SYMBOL.pack(string(unit.name), info, 0, 1, unit.address, unit.size)
    text, symtab, strtab = map(string, (".text", ".symtab", ".strtab"))
    kind, runnable = ENUM_SH_TYPE_BASE, SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_EXECINSTR
    return table + bytes(strings), [
        bytes(SECTION_HEADER.size),
        SECTION_HEADER.pack(
            text, kind["SHT_PROGBITS"], runnable, image.base, HEADERS_SIZE, offset - HEADERS_SIZE, 0, 0, 1, 0
        ),
        SECTION_HEADER.pack(symtab, kind["SHT_SYMTAB"], 0, 0, offset, len(table), 3, 1, 1, SYMBOL.size),
        SECTION_HEADER.pack(strtab, kind["SHT_STRTAB"], 0, 0, offset + len(table), len(strings), 0, 0, 1, 0),
    ]


def _verify(file: bytes) -> None:
    """Read the result back with pyelftools."""
    parsed = ELFFile(io.BytesIO(file))
    loads = [segment.header for segment in parsed.iter_segments() if segment["p_type"] == "PT_LOAD"]
    code, zeroed = loads
    if any(load.p_flags & P_FLAGS.PF_W and load.p_flags & P_FLAGS.PF_X for load in loads):
        raise BuildError("a segment is both writable and executable")
    if not code.p_vaddr <= parsed["e_entry"] < code.p_vaddr + code.p_filesz:
        raise BuildError("the entry point lies outside the code")
    if code.p_vaddr % PAGE or zeroed.p_vaddr % PAGE or code.p_vaddr + code.p_memsz > zeroed.p_vaddr:
        raise BuildError("the segments overlap or are not aligned to pages")
