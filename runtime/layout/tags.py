"""How a word says what it is.

    nnnnnnnn 00000000   an integer, n << 8: `test al, al` checks it, and `jo` finds 56-bit overflow
    ........ xxxxx000   another immediate, or (from 0x30) the low byte of an object's header
    aaaaaaaa aaaaa001   a pair, which has no header
    aaaaaaaa aaaaa010   something to call with evaluated arguments, through its entry field
    aaaaaaaa aaaaa100   any other object

The collector follows a word only if it has a tag and lies in the heap, so small raw numbers and return addresses
may sit among values.
"""

from enum import IntEnum

from asmgen.conditions import Flag, any_bits, equal, zero
from asmgen.operands import Place

INTEGER_SHIFT = 8
PAIR_TAG, CALLABLE_TAG, OBJECT_TAG = 1, 2, 4
ANY_TAG = PAIR_TAG | CALLABLE_TAG | OBJECT_TAG

NIL = 0x08
FALSE = 0x108  # shares nil's low byte, so that one compare tests falsehood
TRUE = 0x10
UNSET = 0x18  # a variable with no value yet, or a deleted key
POSITION = 0x20  # low byte of the word that may follow a pair
FORWARDED = 0x28
MARK = -8  # on the stack, above the datum of a marker


class Type(IntEnum):
    """A multiple of 8. For an object, it is the first byte of the header."""

    INTEGER = 0
    NIL = NIL
    BOOLEAN = TRUE
    PAIR = 0x20

    CLOSURE = 0x30
    BUILTIN = 0x38
    CONTINUATION = 0x40
    GENERATOR = 0x48
    VECTOR = 0x50
    TABLE = 0x58

    SPECIAL = 0x60  # from here on, OBJECT_TAG
    MACRO = 0x68
    FEXPR = 0x70
    ARRAY = 0x78
    NODE = 0x80
    FUNCTION = 0x88
    THUNK = 0x90
    STACK = 0x98

    FLOAT = 0xA0  # from here on, no references inside
    SYMBOL = 0xA8
    TEXT = 0xB0
    BYTES = 0xB8


def integer(number: int) -> int:
    return number << INTEGER_SHIFT


def is_reference(value: Place) -> Flag:
    return any_bits(value, ANY_TAG)


def is_integer(value: Place) -> Flag:
    return zero(value.byte)


def is_pair(value: Place) -> Flag:
    return any_bits(value, PAIR_TAG)


def is_callable(value: Place) -> Flag:
    return any_bits(value, CALLABLE_TAG)


def is_object(value: Place) -> Flag:
    return any_bits(value, OBJECT_TAG)


def is_falsy(value: Place) -> Flag:
    return equal(value.byte, NIL)


def is_unset(value: Place) -> Flag:
    return equal(value.byte, UNSET)
