"""Put a segment into a lone executable, and take it out.

The runtime's last two program headers are spare. They become a PT_LOAD that maps the segment, which follows the
runtime closely, and a PT_LONE by which the runtime finds it. Nothing else in the file changes.

LIEF writes the headers. It does not judge a file: it accepts a file that is cut short, and shrinks its segments to fit.
"""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .errors import EmbedError

PT_NULL, PT_LOAD, PT_LONE = 0, 1, 0x6C6F6E65
ET_EXEC, EM_X86_64 = 2, 62
PAGE_SIZE = 4096
RUNTIME_ADDRESS = 0x400000
SEGMENT_ADDRESS = 0x1000000
SEGMENT_LIMIT = 0x40000000 - SEGMENT_ADDRESS - PAGE_SIZE  # the runtime uses the addresses above
MARGIN = 16

MAGIC = b"\x7fELF\x02\x01\x01"  # 64 bits, little-endian, version 1
FILE_HEADER = struct.Struct("<7s9x HH 12x QQ 4x HHH 2x H 2x")
PROGRAM_HEADER = struct.Struct("<I 4x QQ 8x Q 16x")


class _ProgramHeader(NamedTuple):
    type: int
    offset: int
    address: int
    size: int


@dataclass(frozen=True)
class Executable:
    runtime: bytes  # the file as it was before anything was embedded
    segment: bytes | None  # None if the file has lost some of it
    size: int


def _header_offset(index: int) -> int:
    return FILE_HEADER.size + PROGRAM_HEADER.size * index


def _program_headers(image: bytes) -> list[_ProgramHeader] | None:
    """The program headers, if the file has the runtime's shape."""
    if len(image) < FILE_HEADER.size:
        return None
    magic, kind, machine, table, section_table, own_size, entry_size, count, sections = FILE_HEADER.unpack_from(image)
    if (magic, kind, machine, section_table, sections) != (MAGIC, ET_EXEC, EM_X86_64, 0, 0):
        return None
    if (table, own_size, entry_size) != (FILE_HEADER.size, FILE_HEADER.size, PROGRAM_HEADER.size):
        return None
    if count < 3 or _header_offset(count) > len(image):
        return None
    headers = [_ProgramHeader(*PROGRAM_HEADER.unpack_from(image, _header_offset(index))) for index in range(count)]
    code, *_, load, lone = headers
    if (code.type, code.offset, code.address) != (PT_LOAD, 0, RUNTIME_ADDRESS) or code.size < _header_offset(count):
        return None
    return headers if (load.type, lone.type) in ((PT_NULL, PT_NULL), (PT_LOAD, PT_LONE)) else None


def split(image: bytes, path: Path) -> Executable:
    """Part an executable into its runtime and its segment, or refuse it."""
    if not (headers := _program_headers(image)):
        raise EmbedError(f"{path}: not a lone executable")
    *own, _, lone = headers
    end = max(header.offset + header.size for header in own if header.size)
    if end > len(image):
        raise EmbedError(f"{path}: the executable is cut short")
    runtime = (
        image[: _header_offset(len(own))] + bytes(2 * PROGRAM_HEADER.size) + image[_header_offset(len(headers)) : end]
    )
    size = lone.size if lone.type == PT_LONE else 0
    segment = image[lone.offset : lone.offset + size]
    return Executable(runtime, segment if len(segment) == size else None, len(image))


def _segment_offset(runtime: bytes, size: int) -> int:
    """The runtime uses a segment in place if it starts at an odd multiple of MARGIN, and copies any other.

    It puts a header in the margin before the segment, and needs one of zeros after it. Neither may be in another page.
    """
    offset = len(runtime) + (MARGIN - len(runtime)) % (2 * MARGIN)
    return offset if -(offset + size) % PAGE_SIZE >= MARGIN else offset + 2 * MARGIN


def _pointing_at_segment(runtime: bytes, offset: int, size: int) -> bytes:
    """The runtime, with its spare headers set for a segment at that place in the file."""
    import lief  # slow, so not before it is needed

    lief.logging.disable()  # it complains of the missing sections
    if (binary := lief.ELF.parse(runtime)) is None:
        return b""
    *own, load, lone = binary.segments
    load.type = load.TYPE.LOAD
    for header, alignment in (load, PAGE_SIZE), (lone, 1):
        header.flags, header.alignment, header.file_offset = header.FLAGS.R, alignment, offset
        header.virtual_address = header.physical_address = SEGMENT_ADDRESS + offset % PAGE_SIZE
        header.physical_size = header.virtual_size = size
    image = bytearray(binary.write_to_bytes()[: len(runtime)])
    struct.pack_into("<I", image, _header_offset(len(own) + 1), PT_LONE)  # LIEF cannot assign an unknown type
    return bytes(image)


def join(runtime: bytes, segment: bytes) -> bytes:
    """The executable made of a runtime from `split` and a segment."""
    if len(segment) > SEGMENT_LIMIT:
        raise EmbedError(f"the segment would be {len(segment):,} bytes; the limit is {SEGMENT_LIMIT:,}")
    offset = _segment_offset(runtime, len(segment))
    head = _pointing_at_segment(runtime, offset, len(segment))  # LIEF would make several copies of the segment itself
    if not _program_headers(head) or split(head, Path("the runtime")).runtime != runtime:
        raise EmbedError("the runtime's headers are damaged")
    return head.ljust(offset, b"\0") + segment
