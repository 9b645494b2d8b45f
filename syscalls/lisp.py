"""Write the declarations as Lisp modules."""

import ctypes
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


def module(summary: str, imports: str, operator: str, definitions: Mapping[str, object]) -> str:
    body = "".join(f"\n  {name} {value}" for name, value in definitions.items())
    return f"; {summary}.\n{NOTICE}\n(import ((kernel declare)){imports})\n({operator}{body})\n"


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


def topic_module(topic: Topic) -> str:
    definitions: dict[str, object] = {name: value for name, value in CONSTANTS.items() if topic_of(name) is topic}
    for structure in topic.structures:
        definitions.update(structure_definitions(structure))
    imports = " ((kernel field)) (bytes)" if topic.structures else ""
    return module(topic.summary, imports, f"enumerate {topic.names}" if topic.names else "declare", definitions)


def errno_module() -> str:
    return module("Error numbers", "", "enumerate errno-names", {error.name: error.value for error in Errno})


def modules() -> dict[Path, str]:
    """The text of every generated file."""
    texts = {topic.name: topic_module(topic) for topic in TOPICS} | {"errno": errno_module()}
    return {FOLDER / f"{name}.ln": text for name, text in texts.items()}
