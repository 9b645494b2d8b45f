"""Modules `text` and `bytes`."""

import sys
from functools import partial

from tests.oracle.containers import span
from tests.oracle.declare import Reject, is_anything, is_bytes, is_data, is_integer, is_text, primitive, require
from tests.oracle.values import LARGEST, SMALLEST, Bytes, Text, symbol

text_module, bytes_module = partial(primitive, "text"), partial(primitive, "bytes")
BOUNDS = [is_anything, is_anything]  # `span` checks them, in the specified order

text_module("concatenate", rest=is_text)(lambda *texts: join(None, *texts))
text_module("to-symbol", is_text)(lambda text: symbol(text.data))
text_module("code-point-count", is_text)(lambda text: len(text.data.decode()))
text_module("code-unit-count", is_text)(lambda text: len(text.data))


@text_module("join", optional=[lambda separator: separator is None or is_text(separator)], rest=is_text)
def join(separator=None, *texts):
    return Text((separator.data if separator else b"").join([text.data for text in texts]))


@text_module("code-point-at", is_text, is_integer)
def code_point_at(text, index):
    characters = text.data.decode()
    require(0 <= index < len(characters), "index-error", 1)
    return ord(characters[index])


@text_module("from-code-point", is_integer)
def from_code_point(point):
    require(0 <= point <= 0x10FFFF and not 0xD800 <= point <= 0xDFFF, "invalid-unicode", 0)
    return Text(chr(point).encode())


@text_module("slice", is_text, is_integer, optional=[is_anything], shows_surplus=True)
def text_slice(text, *bounds):
    characters = text.data.decode()
    return Text(characters[span(len(characters), 1, bounds)].encode())


@text_module("from-bytes", is_data, optional=BOUNDS, new=True)
def from_bytes(source, *bounds):
    try:
        return Text(source.data[span(len(source.data), 1, bounds)].decode().encode())
    except UnicodeError:
        raise Reject("invalid-unicode", 0) from None


bytes_module("zero?", is_bytes)(lambda block: not any(block.data))
bytes_module("size", is_data, new=True)(lambda block: len(block.data))
bytes_module("compare", is_data, is_data, new=True)(lambda a, b: (a.data > b.data) - (a.data < b.data))


@bytes_module("new", is_integer)
def new(size):
    require(size > 0, "range-error", 0)
    return Bytes(bytearray(size))


@bytes_module("copy", is_bytes, is_integer, is_data, optional=BOUNDS, new=True)
def copy(target, at, source, *bounds):
    part = source.data[span(len(source.data), 3, bounds)]
    require(not target.frozen, "frozen-error", 0)
    require(0 <= at <= len(target.data) - len(part), "index-error", 1)
    target.data[at : at + len(part)] = part
    return at + len(part)


@bytes_module("find", is_data, lambda needle: is_data(needle) or is_integer(needle), optional=BOUNDS, new=True)
def find(haystack, needle, *bounds):
    require(is_data(needle) or 0 <= needle <= 255, "range-error", 1)
    within = span(len(haystack.data), 2, bounds)
    found = haystack.data.find(needle.data if is_data(needle) else needle, within.start, within.stop)
    return None if found < 0 else found


def read_field(size, order, signed, block, offset):
    require(0 <= offset <= len(block.data) - size, "index-error", 1)
    value = int.from_bytes(block.data[offset : offset + size], order, signed=signed)
    require(SMALLEST <= value <= LARGEST, "integer-overflow", 1)
    return value


def write_field(size, order, signed, block, offset, value):
    require(offset >= 0, "index-error", 1)
    try:
        field = value.to_bytes(size, order, signed=signed)
    except OverflowError:
        raise Reject("range-error", 2) from None
    require(not block.frozen, "frozen-error", 0)
    require(offset + size <= len(block.data), "index-error", 1)
    block.data[offset : offset + size] = field
    return value


for letter in "us":
    for size in (1, 2, 4, 8):
        for suffix, order in {"": sys.byteorder, "le": "little", "be": "big"}.items():
            if size > 1 or not suffix:
                name, layout = f"{letter}{8 * size}{suffix}", (size, order, letter == "s")
                bytes_module(f"read-{name}", is_bytes, is_integer)(partial(read_field, *layout))
                bytes_module(f"write-{name}", is_bytes, is_integer, is_integer)(partial(write_field, *layout))
