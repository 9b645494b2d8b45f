"""Module `linux`. System calls are real, made through the C library."""

import ctypes
import os
import re
import struct
from functools import cache
from pathlib import Path

from tests.oracle.declare import BUILT_IN, Reject, export, is_anything, is_data, is_integer, primitive, require
from tests.oracle.values import Bytes, Pair, Signal, Text, Vector, elements, make_list, make_table, symbol

HEADER = Path("/usr/include/x86_64-linux-gnu/asm/unistd_64.h")
LIBC = ctypes.CDLL(None, use_errno=True)
LIBC.syscall.restype = ctypes.c_long

AUXILIARY_KEYS = {
    2: "executable-file-descriptor",
    3: "program-header-table-address",
    4: "program-header-table-entry-size",
    5: "program-header-table-entry-count",
    6: "page-size",
    7: "interpreter-base-address",
    8: "flags",
    9: "entry-point",
    10: "not-ELF",
    11: "user-id",
    12: "effective-user-id",
    13: "group-id",
    14: "effective-group-id",
    15: "platform",
    16: "hardware-capabilities",
    17: "clock-tick",
    23: "secure",
    24: "base-platform",
    25: "random",
    26: "hardware-capabilities-2",
    27: "restartable-sequences-supported-feature-size",
    28: "restartable-sequences-allocation-alignment",
    31: "executable-file-name",
    33: "vDSO",
    51: "minimum-signal-delivery-stack-size",
}

export("linux", "segment", None, new=True)


@cache
def numbers():
    return {name: int(number) for name, number in re.findall(rb"#define __NR_(\w+) (\d+)", HEADER.read_bytes())}


def text_or_bytes(data):
    try:
        return Text(data.decode().encode())
    except UnicodeError:
        return Bytes(bytearray(data), frozen=True)


def auxiliary_entries():
    for key, value in struct.iter_unpack("QQ", Path("/proc/self/auxv").read_bytes()):
        name = AUXILIARY_KEYS.get(key)
        if name in ("platform", "base-platform", "executable-file-name"):
            yield symbol(name.encode()), Text(ctypes.string_at(value))
        elif name:
            yield symbol(name.encode()), Bytes(bytearray(ctypes.string_at(value, 16))) if name == "random" else value


def module_values(arguments):
    """The module's names, with those that describe this process."""
    process = {
        b"arguments": Vector([text_or_bytes(os.fsencode(argument)) for argument in arguments]),
        b"argument-count": len(arguments),
        b"environment": make_table(map(text_or_bytes, entry) for entry in os.environb.items()),
        b"system-call-table": make_table((symbol(name), number) for name, number in numbers().items()),
        b"auxiliary-vector": make_table(auxiliary_entries()),
    }
    return BUILT_IN["linux"] | {symbol(name): value for name, value in process.items()}


def word(value, buffers):
    """What the kernel gets for a value. `buffers` keeps the memory that it points to."""
    if value is None or type(value) in (bool, int):
        return int(value or 0)
    if is_data(value):
        return ctypes.addressof(buffers.setdefault(value, ctypes.create_string_buffer(bytes(value.data))))
    if type(value) is Vector:
        words = (ctypes.c_long * (len(value.items) + 1))(*[word(item, buffers) for item in value.items])
        return ctypes.addressof(buffers.setdefault(value, words))
    if type(value) is Pair and is_data(value.first) and is_integer(value.rest):
        if not 0 <= value.rest <= len(value.first.data):
            raise ValueError("index-error")
        return word(value.first, buffers) + value.rest
    raise ValueError("type-error")


@primitive("linux", "system-call", is_anything, rest=is_anything)
def system_call(which, *arguments):
    require(
        is_integer(which) or (is_data(which) and type(which) is not Bytes and which.data in numbers()), "type-error", 0
    )
    words, buffers = [which if is_integer(which) else numbers()[which.data], *[0] * 6], {}
    for position, argument in enumerate(arguments[:6], 1):
        try:
            words[position] = word(argument, buffers)
        except ValueError as error:
            raise Reject(str(error), position) from None
    if arguments[6:]:
        raise Signal("arity-error", make_list(arguments[6:]), lambda again: system_call(*elements(again)))
    result = LIBC.syscall(*map(ctypes.c_long, words))
    for value, buffer in buffers.items():
        if type(value) is Bytes:
            value.data[:] = buffer.raw[:-1]
    return -ctypes.get_errno() if result == -1 else result
