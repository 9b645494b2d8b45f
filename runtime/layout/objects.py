"""The layout of every object. Sizes are multiples of 8, and at least 16 to hold a forwarding address."""

from enum import IntFlag

from asmgen.conditions import Condition, above, equal
from asmgen.operands import Reg
from asmgen.records import Field, Record
from runtime.layout.tags import CALLABLE_TAG, OBJECT_TAG, PAIR_TAG, Type, is_callable, is_object


class Pair(Record, tag=PAIR_TAG):
    """Also a box, and a global cell, whose `rest` holds its CellFlag as an integer."""

    first = Field()
    rest = Field()
    # Only if its low byte is POSITION: an integer that is the file and line, or minus the operator's home cell.
    position = Field(count=0)


class CellFlag(IntFlag):
    CALLED = 1  # code was compiled with this name as an operator
    ASSUMED = 2  # and with its value built in
    VOLATILE = 4  # that proved wrong once, so primitives held here are called like any function
    NEW = 8  # an export that the import of a whole module does not let replace a binding
    WARNED = 16


class Header(Record):
    type = Field(1)
    flags = Field(1)
    kind = Field(1)  # these two are for the compiler's nodes
    option = Field(1)
    extent = Field(4)  # in bytes, the header included


class Object(Header, tag=OBJECT_TAG):
    pass


class Applicable(Header, tag=CALLABLE_TAG):
    entry = Field()


class Closure(Applicable):
    function = Field()
    captures = Field(count=0)


class Builtin(Record, tag=CALLABLE_TAG):
    """A primitive, a special form (seen through OBJECT_TAG) or a function of the prelude. It never moves."""

    type = Field(1)
    counts = Field(1)  # bit n: takes n arguments; bit 7 stands for all the larger counts
    accepts = Field(2)  # a Kind in each four bits, from the first argument up
    variant = Field(4)  # tells apart the primitives that share a routine
    entry = Field()
    closure = Field()  # its definition in the prelude, once that is loaded
    routine = Field()


class Continuation(Applicable):
    frames = Field(count=0)


class Generator(Applicable):
    resumer = Field()  # a generator while this one runs, 0 while it waits, nil once it has finished
    inner = Field()  # where calling it carries on: itself, or a generator that was running inside it
    stack = Field()
    function = Field()
    remembered_at = Field()  # the count of collections when it was last given to the write barrier


class Vector(Applicable):
    items = Field()
    count = Field()


class Table(Vector):
    used = Field()  # entries, deleted ones included
    mask = Field()  # one less than the entries that `items` has room for
    capacity = Field()  # as the language defines it: decides when a change invalidates `each`
    version = Field()


class Entry(Record):
    """Links are offsets into the array, so their low bits are zero and the collector passes over them."""

    key = Field()
    value = Field()
    link = Field(4)  # the next entry with the same hash
    bucket = Field(4)  # the first entry whose hash is this one's index


class Wrapper(Object):
    """A macro, or a function that gets its operands unevaluated."""

    function = Field()


class Array(Object):
    items = Field(count=0)


class Function(Object):
    """What the closures of one `lambda` share. `flags` is 1 if the last parameter collects the rest.

    A THUNK is a body that the prelude runs for a special form or at the top level. It makes no scope.
    """

    entry = Field()
    tree = Field()  # from being resolved until being emitted: (parameters . scope)
    form = Field()
    module = Field()
    position = Field()
    parameter_count = Field()
    captured = Field()  # the variables that its closures hold, in order
    name = Field()


class Stack(Object):
    """Frames fill it from the end."""

    top = Field()  # the offset of the innermost word, while it is not running


class Float(Object):
    bits = Field()


class DataFlag(IntFlag):
    FROZEN = 1
    LITERAL = 2  # identical to any other with the same contents, if short
    ASCII = 4


class Blob(Object):
    """A symbol, text or bytes. At least one zero follows the contents, up to the end of a word."""

    length = Field(4)
    hash = Field(4)  # 0 until it is needed
    contents = Field(1, count=0)


WORD = 8
PAIR_SIZE = 2 * WORD


def has_type(value: Reg, wanted: Type) -> Condition:
    if wanted < Type.SPECIAL:
        return is_callable(value) & equal(Applicable(value).type, wanted)
    return is_object(value) & equal(Object(value).type, wanted)


def is_blob(value: Reg) -> Condition:
    return is_object(value) & above(Object(value).type, Type.FLOAT)
