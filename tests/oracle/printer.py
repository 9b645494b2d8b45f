"""Values to their printed form."""

import re

from tests.oracle.values import (
    Bytes,
    Continuation,
    Function,
    Generator,
    Pair,
    Symbol,
    Table,
    Text,
    Vector,
    split_list,
)

ESCAPES = {b"\\": b"\\\\", b'"': b'\\"', b"\n": b"\\n", b"\t": b"\\t", b"\0": b"\\0"}
UNSAFE_IN_TEXT = re.compile(rb'[\x00-\x1f\x7f"\\]')
UNSAFE_IN_BYTES = re.compile(rb'[\x00-\x1f\x7f-\xff"\\]')
LAMBDA = "\U0001d6cc".encode()


def quoted(data, unsafe, escape):
    return b'"%s"' % unsafe.sub(lambda found: ESCAPES.get(found[0]) or escape % ord(found[0]), bytes(data))


def printed(value, within=()):
    """What `print` writes, less the line feed. `within` holds the enclosing vectors and tables, to cut cycles."""
    match value:
        case None:
            return b"()"
        case bool() | int() | float():
            return repr(value).lower().encode()
        case Symbol():
            return value.data
        case Text():
            return quoted(value.data, UNSAFE_IN_TEXT, b"\\u{%x}")
        case Bytes():
            return b"b" + quoted(value.data, UNSAFE_IN_BYTES, b"\\x%02x")
        case Pair():
            items, tail = split_list(value)
            parts = [printed(item, within) for item in items]
            return b"(%s)" % b" ".join(parts if tail is None else [*parts, b".", printed(tail, within)])
        case Vector() | Table() if value in within:
            return b"..."
        case Vector():
            return bracketed(b"[%s]", value.items, (*within, value))
        case Table():
            return bracketed(b"{%s}", [part for entry in value.items() for part in entry], (*within, value))
        case Function():
            return b"(%s %s)" % (LAMBDA, b"\n  ".join(printed(form) for form in (value.parameters, *value.body)))
        case Generator():
            return b"#<generator %s>" % printed(value.function, within)
        case Continuation():
            return b"#<continuation %d>" % len(value.frames)
    return b"#<primitive %s>" % value.name.encode()


def bracketed(brackets, items, within):
    return brackets % (b" %s " % b" ".join([printed(item, within) for item in items]) if items else b"")


def displayed(value):
    return bytes(value.data) if type(value) in (Text, Bytes) else printed(value)
