"""Lisp data in Python. Texts are `str`, bytes are `bytes`, and numbers are numbers."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True)
class Symbol:
    name: str  # bytes that are not UTF-8 are lone surrogates, as in file names


@dataclass(eq=False, repr=False)
class Group:
    """A list, vector or table literal."""

    bracket: str
    line: int
    items: list["Form"] = field(default_factory=list)
    tail: "Form | None" = None  # what follows the dot of a list


Form: TypeAlias = Symbol | Group | str | bytes | int | float
ModuleName: TypeAlias = tuple[str, ...]


def elements(form: Form | None) -> list[Form] | None:
    """The elements of a proper list, or None for anything else."""
    return form.items if isinstance(form, Group) and form.bracket == "(" and form.tail is None else None


def module_name(form: Form) -> ModuleName | None:
    """The name that `m` or `(m sub)` spells, or None."""
    parts = [form] if isinstance(form, Symbol) else elements(form) or []
    names = tuple(part.name for part in parts if isinstance(part, Symbol))
    return names if names and len(names) == len(parts) else None


def write_module_name(name: ModuleName) -> str:
    return f"({' '.join(name)})"


def write_text(text: str) -> str:
    """A text literal. Bytes that are not UTF-8 cannot stand in one, and become U+FFFD."""
    text = text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda match: f"\\u{{{ord(match[0]):x}}}", text) + '"'
