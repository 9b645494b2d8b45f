"""What `Packer` packs, the machine code unpacks."""

import random
import struct
import zlib

import pytest

from asmgen.conditions import below
from asmgen.elf import Zeroed
from asmgen.operands import eax, ebx, edx, r12, r13, word
from asmgen.routine import Data
from runtime.hooks import packed_prelude
from runtime.layout.memory import UNPACKER
from runtime.packing import model
from runtime.packing.compress import Packer
from runtime.packing.model import Start
from runtime.packing.unpack import Workspace, unpack
from syscalls.numbers import Syscall
from tests.asmgen.machine import entry_of, linked, output_of, write_and_exit

OUTPUT = UNPACKER + Workspace.size
FIRST_PLACE = 0x01020304
TOKENS = [*range(model.SHORT_SYMBOLS), *range(model.FIRST_LONG_SYMBOL, model.FIRST_LONG_SYMBOL + model.LONG_SYMBOLS)]
NAMES = b" ".join(call.name.encode() for call in Syscall)
STREAMS = {
    "one byte": (Start.NUMBER, b"\xff"),
    "every byte": (Start.NUMBER, bytes(range(256)) * 3),
    "every token": (Start.TOKEN, TOKENS * 3),
    "random tokens": (Start.TOKEN, random.Random(1).choices(TOKENS[:20], k=5000)),
    "names": (Start.LETTER, NAMES),
    "noise": (Start.LETTER, random.Random(2).randbytes(5000)),
    "runs long enough for the sums to wrap": (Start.NUMBER, b"\xff" * 10_000 + bytes(3000)),
    "surprises after runs": (Start.NUMBER, b"".join(bytes([value]) * 140 for value in random.Random(3).randbytes(20))),
}


def packed(start, symbols):
    packer, place = Packer(), FIRST_PLACE
    for symbol in symbols:
        place = packer.put(symbol, place, start)
    return packer.packed()


def unpacked(stream, start, count, folder):
    def body(a):
        index, place = r12.dword, r13.dword
        a.load(index, 0)
        a.load(place, FIRST_PLACE)
        with a.do_while(below(index, count)):
            a.load(ebx, start)
            a.load(edx, place)
            a.call(unpack, into=(eax, place))
            a.mov(word[index * 2 + OUTPUT], eax.word)
            a.inc(index)
        write_and_exit(a, OUTPUT, 2 * count)

    image = linked(entry_of(body), bindings={packed_prelude: Data("packed", __name__, lambda: [stream])})
    symbols = struct.unpack(f"<{count}H", output_of(image, folder, Zeroed(UNPACKER, Workspace.size + 2 * count)))
    return [symbol if start is Start.TOKEN else symbol & 255 for symbol in symbols]


@pytest.mark.parametrize("name", STREAMS)
def test_round_trip(name, tmp_path):
    start, symbols = STREAMS[name]
    assert unpacked(packed(start, symbols), start, len(symbols), tmp_path) == list(symbols)


def test_names_pack_to_about_what_deflate_gives():
    assert len(packed(Start.LETTER, NAMES)) < 1.1 * len(zlib.compress(NAMES, 9))


def test_the_curve_is_a_rising_circle_of_possible_chances():
    curve = model.logistic_curve()
    lowest = curve.index(min(curve))
    assert curve[lowest:] + curve[:lowest] == sorted(curve)
    assert abs(lowest - 128) < 10
    assert min(curve) > 0 and max(curve) < model.CERTAIN
