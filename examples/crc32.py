"""A native extension: the CRC-32 of zlib, gzip and PNG. Build it with `python build.py --extend examples/crc32.py`."""

from collections.abc import Iterator

from asmgen.builder import Asm
from asmgen.conditions import above, below, counts_down
from asmgen.operands import byte, dword, eax, ecx, edx, r8, r9, rax, rsi
from asmgen.routine import data
from runtime.arguments import Failure, reject_if
from runtime.layout.objects import Blob
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT
from runtime.primitives.checking import primitive
from runtime.primitives.exports import Primitive

POLYNOMIAL = 0xEDB88320


@data
def remainders() -> Iterator[bytes]:
    """Of each byte. Python works them out when lone is built."""
    for remainder in range(256):
        for _ in range(8):
            remainder = remainder >> 1 ^ POLYNOMIAL * (remainder & 1)
        yield remainder.to_bytes(4, "little")


@primitive
def crc32(a: Asm) -> None:
    blob, earlier = r8, r9
    crc, cursor, left, index = eax, rsi, ecx, edx
    with a.if_(below(state.argument_count, 2)):
        a.load(earlier, 0)
    a.mov(rax, earlier)
    a.shr(rax, INTEGER_SHIFT)
    a.load(index, 0xFFFFFFFF)
    reject_if(a, above(rax, index.qword), Failure.RANGE, 1)
    a.not_(crc)
    a.lea(cursor, Blob(blob).contents.address)
    a.mov(left, Blob(blob).length)
    with a.while_(counts_down(left)):
        a.xor(crc.byte, byte[cursor])
        a.inc(cursor)
        a.movzx(index, crc.byte)
        a.shr(crc, 8)
        a.xor(crc, dword[remainders + index.qword * 4])
    a.not_(crc)
    a.shl(rax, INTEGER_SHIFT)
    a.ret()


MODULES = {
    "checksum": [
        Primitive("(crc32 data [integer])", "The CRC-32 of the data, carried on from that of earlier data.", crc32),
    ],
}
