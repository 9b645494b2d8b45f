"""The language's values. Nil is None; booleans, integers and floats are Python's own."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

SMALLEST, LARGEST = -(1 << 55), (1 << 55) - 1
SHORT = 7  # equal texts and bytes literals up to this size are identical

record = dataclass(eq=False, slots=True)


class Signal(Exception):
    """Raised by Python code to signal in Lisp. `resume` takes a resumed value; without it that is the result."""

    def __init__(self, tag, value, resume=None):
        self.tag = symbol(tag.encode()) if type(tag) is str else tag
        self.value = value
        self.resume = resume


@record
class Symbol:
    data: bytes


symbol = cache(Symbol)


@record
class Text:
    data: bytes


@record
class Bytes:
    data: bytearray
    frozen: bool = False
    literal: bool = False


@record
class Pair:
    first: Any
    rest: Any
    place: str | None = None  # where the reader found it
    home: Any = None  # the module of the quasiquote that wrote its first element
    expansion: Any = None  # (macro, result), since a use of a macro is expanded once


@record
class Vector:
    items: list


@record
class Table:
    entries: list = field(default_factory=list)  # [key, value], or None where one was deleted
    index: dict = field(default_factory=dict)
    capacity: int = 32
    rebuilds: int = 0

    def get(self, key):
        position = self.index.get(fingerprint(key))
        return None if position is None else self.entries[position][1]

    def set(self, key, value):
        mark = fingerprint(key)
        if mark in self.index:
            self.entries[self.index[mark]][1] = value
            return value
        crowded = (len(self.index) + 1) * 10 > self.capacity * 7
        if crowded or len(self.entries) == self.capacity:
            self.capacity *= 2 if crowded else 1
            self.entries = self.items()
            self.index = {fingerprint(old): position for position, (old, _) in enumerate(self.entries)}
            self.rebuilds += 1
        self.index[mark] = len(self.entries)
        self.entries.append([key, value])
        return value

    def delete(self, key):
        position = self.index.pop(fingerprint(key), None)
        if position is not None:
            self.entries[position] = None

    def items(self):
        return [entry for entry in self.entries if entry]


@record
class Function:
    kind: str  # "lambda", "lambda!" or "macro"
    parameters: Any
    required: list
    collector: Symbol | None
    body: list
    scope: Any


@record
class Primitive:
    name: str
    call: Callable  # (machine, arguments)


@record
class SpecialForm:
    name: str
    run: Callable  # (machine, operands, scope)


@record
class Continuation:
    frames: list


@record
class Generator:
    function: Any
    arguments: list
    state: str = "new"
    frames: list = field(default_factory=list)


APPLICABLE = (Function, Primitive, SpecialForm, Continuation, Generator, Vector, Table)
DATA = (Text, Bytes, Symbol)


def is_truthy(value):
    return value is not None and value is not False


def is_applicable(value):
    return type(value) in APPLICABLE and not is_macro(value)


def is_macro(value):
    return type(value) is Function and value.kind == "macro"


def make_list(items, tail=None):
    for item in reversed(items):
        tail = Pair(item, tail)
    return tail


def split_list(value):
    """The elements, and whatever ends them."""
    items = []
    while type(value) is Pair:
        items.append(value.first)
        value = value.rest
    return items, value


def elements(value, tag="type-error"):
    items, tail = split_list(value)
    if tail is not None:
        raise Signal(tag, value)
    return items


def make_table(pairs):
    table = Table()
    for key, value in pairs:
        table.set(key, value)
    return table


def fresh_copy(value):
    """What a literal evaluates to."""
    if type(value) is Vector:
        return Vector([fresh_copy(item) for item in value.items])
    if type(value) is Table:
        return make_table((key, fresh_copy(item)) for key, item in value.items())
    return value


def fingerprint(key):
    """A Python key that is the same for `equal?` table keys, or None for a value that cannot be a key."""
    kind = type(key)
    if kind is Pair:
        items, tail = split_list(key)
        parts = tuple(fingerprint(part) for part in (*items, tail))
        return None if None in parts else parts
    if kind is Text or (kind is Bytes and key.frozen):
        return kind, bytes(key.data)
    if kind is float:
        return kind, struct.pack("d", key)
    return (kind, key) if key is None or kind in (bool, int, Symbol) else None


def identical(a, b):
    kind = type(a)
    if a is b or kind is not type(b):
        return a is b
    if kind is Text or (kind is Bytes and a.literal and b.literal):
        return len(a.data) <= SHORT and a.data == b.data
    return kind is int and a == b


def equivalent(a, b):
    if type(a) is type(b) is float:
        return fingerprint(a) == fingerprint(b)
    return identical(a, b) or (type(a) is type(b) and type(a) in (Text, Bytes) and a.data == b.data)


def equal(a, b):
    pending, seen = [(a, b)], set()
    while pending:
        a, b = pair = pending.pop()
        if equivalent(a, b):
            continue
        if type(a) is type(b) is Pair:
            pending += [(a.rest, b.rest), (a.first, b.first)]
        elif not (type(a) is type(b) is Vector and len(a.items) == len(b.items)):
            return False
        elif pair not in seen:
            seen.add(pair)
            pending += zip(a.items, b.items, strict=True)
    return True
