"""Layouts declared once: `Pair(rax).first` is the memory operand, `Pair.first.offset` the number."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Self, overload

from asmgen.operands import Address, Mem, Term, as_address


class Field:
    """`count` items of `size` bytes after the field before. A count of 0 is an open-ended tail."""

    def __init__(self, size: int = 8, count: int = 1) -> None:
        self.size = size
        self.count = count
        self.offset = 0

    @overload
    def __get__(self, record: None, owner: type) -> Field: ...
    @overload
    def __get__(self, record: Record, owner: type) -> Mem: ...
    def __get__(self, record: Record | None, owner: type) -> Field | Mem:
        return self if record is None else Mem(record.start + self.offset, self.size)


class Record:
    """A record seen through a reference that is `tag` bytes past its start. A subclass appends fields."""

    tag: ClassVar[int] = 0
    size: ClassVar[int] = 0
    fields: ClassVar[dict[str, Field]] = {}

    def __init_subclass__(cls, tag: int | None = None) -> None:
        if tag is not None:
            cls.tag = tag
        own = {name: field for name, field in vars(cls).items() if isinstance(field, Field)}
        for field in own.values():
            field.offset = cls.size + -cls.size % field.size
            cls.size = field.offset + field.size * field.count
        cls.fields = cls.fields | own

    def __init__(self, reference: Term) -> None:
        self.start = as_address(reference) - self.tag

    @classmethod
    def untagged(cls, start: Term) -> Self:
        return cls(as_address(start) + cls.tag)

    @property
    def tagged(self) -> Address:
        return replace(self.start + self.tag, whole=True)
