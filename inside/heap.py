"""Lisp values in the memory of a stopped process, read by the runtime's own layouts."""

import os
import struct
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from asmgen.records import Field
from inside import InsideError
from inside.twin import Twin
from runtime.layout.memory import BUILTINS, STATE
from runtime.layout.objects import WORD, Array, Blob, Builtin, Entry, Float, Header, Pair, Table
from runtime.layout.state import State
from runtime.layout.tags import ANY_TAG, FALSE, INTEGER_SHIFT, NIL, PAIR_TAG, TRUE, UNSET, Type

MOST_ITEMS, MOST_DEPTH = 6, 3
IMMEDIATES = {NIL: "()", TRUE: "true", FALSE: "false"}


def untagged(word: int) -> int:
    """The integer that a word stands for."""
    return (word - (word >> 63 << 64)) >> INTEGER_SHIFT


class Heap:
    def __init__(self, memory: BinaryIO, twin: Twin) -> None:
        self._descriptor = memory.fileno()
        self.twin = twin
        if self.read(twin.address, len(twin.code)) != twin.code:
            raise InsideError(f"the process is not running the build whose twin is {twin.path}")

    def read(self, address: int, size: int) -> bytes:
        try:
            return os.pread(self._descriptor, size, address)
        except (OSError, OverflowError):
            raise InsideError(f"the process has nothing at {address:#x}: is it this checkout's build?") from None

    def word(self, address: int, size: int = WORD) -> int:
        return int.from_bytes(self.read(address, size), "little")

    def field(self, value: int, field: Field) -> int:
        return self.word((value & ~ANY_TAG) + field.offset, field.size)

    def state(self, field: Field) -> int:
        return self.field(STATE, field)

    def set_state(self, field: Field, number: int) -> None:
        os.pwrite(self._descriptor, number.to_bytes(field.size, "little"), STATE + field.offset)

    def type(self, value: int) -> int:
        if value & PAIR_TAG:
            return Type.PAIR
        return self.field(value, Header.type) if value & ANY_TAG else value & 0xFF

    def items(self, value: int) -> Iterator[int]:
        while value & PAIR_TAG:
            yield self.field(value, Pair.first)
            value = self.field(value, Pair.rest)

    def entries(self, table: int) -> dict[int, int]:
        start = (self.field(table, Table.items) & ~ANY_TAG) + Array.items.offset
        places = (start + index * Entry.size for index in range(self.field(table, Table.used)))
        found = {self.field(place, Entry.key): self.field(place, Entry.value) for place in places}
        found.pop(UNSET, None)
        return found

    def builtin_name(self, value: int) -> str | None:
        number = (value - BUILTINS) // Builtin.size
        return self.twin.builtins[number] if value & ANY_TAG and 0 <= number < len(self.twin.builtins) else None

    def spelling(self, blob: int) -> str:
        contents = self.read((blob & ~ANY_TAG) + Blob.contents.offset, self.field(blob, Blob.length))
        return os.fsdecode(contents)

    def prelude_variable(self, name: str) -> int:
        cells = self.entries(self.state(State.prelude))
        return next(self.field(cell, Pair.first) for key, cell in cells.items() if self.builtin_name(key) == name)

    def shown(self, value: int, depth: int = MOST_DEPTH) -> str:
        """On one line, and shortened."""
        if name := self.builtin_name(value) or IMMEDIATES.get(value):
            return name
        match kind := self.type(value):
            case Type.INTEGER:
                return str(untagged(value))
            case Type.FLOAT:
                return repr(struct.unpack("d", struct.pack("Q", self.field(value, Float.bits)))[0])
            case Type.SYMBOL:
                return self.spelling(value)
            case Type.TEXT | Type.BYTES:
                return repr(self.spelling(value)[:20])
            case Type.PAIR:
                items = list(islice(self.items(value), MOST_ITEMS + 1))
                parts = [self.shown(item, depth - 1) for item in items[: MOST_ITEMS if depth else 0]]
                return "(" + " ".join(parts + ["..."] * (len(parts) < len(items))) + ")"
        return f"#<{next((each.name.lower() for each in Type if each == kind), kind)}>"
