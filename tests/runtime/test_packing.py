"""What `compress` packs, the machine code unpacks."""

import random
import zlib

import pytest

from asmgen import elf
from asmgen.conditions import below
from asmgen.linker import link
from asmgen.liveness import members
from asmgen.operands import al, byte, eax, edi, edx, esi, r12, r15, rbp
from asmgen.program import Program
from asmgen.routine import Data, routine
from runtime.hooks import packed_prelude
from runtime.layout.memory import UNPACKER
from runtime.packing import model
from runtime.packing.compress import compress
from runtime.packing.unpack import WORKSPACE_SIZE, unpack_byte
from syscalls.numbers import Syscall
from tests import harness

BASE = 0x400000
OUTPUT = UNPACKER + WORKSPACE_SIZE


def unpacking_program(packed, size):
    """An executable that writes the first `size` bytes of what was packed."""

    @routine(never_returns=True)
    def start(a):
        a.load(r12, 0)
        with a.while_(below(r12, size)):
            a.call(unpack_byte)
            a.mov(byte[r12 + OUTPUT], al)
            a.inc(r12)
        for register, value in {eax: Syscall.write, edi: 1, esi: OUTPUT, edx: size}.items():
            a.load(register, value)
        a.syscall()
        a.load(eax, Syscall.exit)
        a.load(edi, 0)
        a.syscall()
        a.ud2()

    return Program(start, bindings={packed_prelude: Data("packed", __name__, lambda: [packed])})


def executable(packed, size):
    image = link(unpacking_program(packed, size), BASE + elf.HEADERS_SIZE)
    return elf.executable(image, elf.Zeroed(UNPACKER, WORKSPACE_SIZE + size))


NAMES = b"\0".join(call.name.encode() for call in Syscall)
NOISE = random.Random(1).randbytes(model.FARTHEST_COPY)
STREAMS = {
    "empty": b"",
    "one byte": b"\xff",
    "every byte": bytes(range(256)) * 3,
    "zeros": bytes(2000),
    "names": NAMES,
    "noise, then copies from as far as can be and farther": NOISE + NOISE[:100] + NOISE[99:200],
    "surprises after runs": b"".join(bytes([value]) * 140 for value in random.Random(2).randbytes(20)),
}


@pytest.mark.parametrize("name", STREAMS)
def test_round_trip(name, tmp_path):
    stream = STREAMS[name]
    binary = tmp_path / "unpack"
    binary.write_bytes(executable(compress(stream), len(stream)))
    binary.chmod(0o755)
    assert harness.run(binary) == (0, harness.to_text(stream), "")


def test_names_pack_smaller_than_deflate():
    assert len(compress(NAMES)) < len(zlib.compress(NAMES, 9))


def test_the_curve_is_a_rising_circle_of_possible_chances():
    curve = model.logistic_curve()
    lowest = curve.index(min(curve))
    assert curve[lowest:] + curve[:lowest] == sorted(curve)
    assert abs(lowest - 128) < 10
    assert min(curve) > 0 and max(curve) < model.CERTAIN


def test_the_unpacker_leaves_the_pinned_registers_alone():
    changed = members(unpacking_program(b"", 1).changes[unpack_byte])
    assert not {rbp, r15} & set(changed)


def test_a_stream_too_long_for_the_workspace_is_refused():
    with pytest.raises(ValueError, match="more than the unpacker's"):
        compress(bytes(model.LARGEST_STREAM + 1))
