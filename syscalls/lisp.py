"""Write the declarations as Lisp modules."""

import ctypes
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from . import structs
from .errno import Errno
from .topics import CONSTANTS, TOPICS, Topic, topic_of

FOLDER = Path(__file__).resolve().parent.parent / "lib" / "kernel"
NOTICE = "; Generated from syscalls/ by `python -m syscalls`. Do not edit."

# The suffix of `read-` and `write-` in the module `bytes`, for each type of integer field.
WIDTHS: dict[type, str] = {
    getattr(structs, name): name for name in ("u8", "u16", "u32", "u64", "s16", "s32", "s64", "u16be", "u32be")
}


def filled(form: str, indent: str = "") -> str:
    return textwrap.fill(form, 116, subsequent_indent=indent + "  ", break_on_hyphens=False)


def module(summary: str, imports: str, definitions: Mapping[str, object]) -> str:
    # One `begin`, so that loading compiles one form and not one for each name.
    body = "".join(f"\n  (set {name} {value})" for name, value in definitions.items())
    exports = filled(f"(export {' '.join(definitions)})")
    return f"; {summary}.\n{NOTICE}\n(import {imports})\n{exports}\n(begin{body})\n"


def structure_definitions(structure: type[ctypes.Structure]) -> Iterator[tuple[str, object]]:
    yield f"sizeof-{structure.__name__}", ctypes.sizeof(structure)
    for field, kind, *_ in structure._fields_:
        if field.startswith("_"):
            continue
        name, offset = f"{structure.__name__}.{field}", getattr(structure, field).offset
        if width := WIDTHS.get(kind):
            yield name, f"(field {offset} read-{width} write-{width})"
        else:
            yield name, offset
            yield f"sizeof-{name}", ctypes.sizeof(kind)


def name_table(numbers: Mapping[str, int]) -> str:
    return filled("{" + " ".join(f"{number} {name}" for name, number in numbers.items()) + "}", "  ")


def topic_module(topic: Topic) -> str:
    numbers = {name: value for name, value in CONSTANTS.items() if topic_of(name) is topic}
    definitions: dict[str, object] = dict(numbers)
    for structure in topic.structures:
        definitions.update(structure_definitions(structure))
    if topic.name == "signal":
        definitions["signal-names"] = name_table(numbers)
    imports = "(lone begin set)" + (" (bytes) ((kernel field) field)" if topic.structures else "")
    return module(topic.summary, imports, definitions)


def errno_module() -> str:
    numbers = {error.name: error.value for error in Errno}
    definitions = {**numbers, "errno-names": name_table(numbers)}
    return module("Error numbers, and `errno-names` from number to symbol", "(lone begin set)", definitions)


def modules() -> dict[Path, str]:
    """The text of every generated file."""
    texts = {topic.name: topic_module(topic) for topic in TOPICS} | {"errno": errno_module()}
    return {FOLDER / f"{name}.ln": text for name, text in texts.items()}
