"""The segment: a table literal that describes the raw data after it. docs/embedding.md gives the format."""

import zlib
from dataclasses import dataclass, field

from .errors import EmbedError
from .forms import Form, Group, ModuleName, Symbol, elements, module_name, write_module_name, write_text
from .reader import read

VERSION = 1


@dataclass(frozen=True)
class Source:
    name: str  # the file that error messages name
    code: bytes


@dataclass
class Contents:
    """What an executable holds. Without a program, it is an interpreter that carries these modules."""

    program: Source | None = None
    modules: dict[ModuleName, Source] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    version: int | None = VERSION  # None for upstream's format, or no segment


def module_file(name: ModuleName) -> str:
    return "/".join(name) + ".ln"


def pack(contents: Contents) -> bytes:
    """A segment of the current version. Equal contents give equal bytes."""
    data: list[bytes] = []
    offset = 0

    def entry(item: bytes, *more: str) -> str:
        nonlocal offset
        numbers = f"{offset} {len(item)} {zlib.adler32(item)}"
        data.append(item)
        offset += len(item)
        return f"({' '.join([numbers, *more])})"

    def source_entry(source: Source) -> str:
        return entry(source.code, write_text(source.name))

    # `run` is first, so that damage which ends the table early fails a checksum, and does not just drop the program.
    table = []
    if contents.program:
        table += ["run", source_entry(contents.program)]
    if modules := sorted(contents.modules.items()):
        table += ["modules {", *(f"{write_module_name(name)} {source_entry(source)}" for name, source in modules), "}"]
    if files := sorted(contents.files.items()):
        table += ["files {", *(f"{write_text(name)} {entry(item)}" for name, item in files), "}"]
    text = " ".join([*table, f"version {VERSION}"])
    return b"".join([b"{", text.encode("utf-8", "surrogateescape"), b"}", *data])


class _Damage(Exception):
    pass


def _pairs(table: Form | None, what: str) -> list[tuple[Form, Form]]:
    if table is None:
        return []
    if not isinstance(table, Group) or table.bracket != "{":
        raise _Damage(f"{what} is not a table")
    return list(zip(table.items[::2], table.items[1::2], strict=True))


def _range(data: bytes, offset: int, size: int, what: str) -> bytes:
    if not 0 <= offset <= offset + size <= len(data):
        raise _Damage(f"{what} lies outside the data")
    return data[offset : offset + size]


def _checked(entry: Form, data: bytes, what: str) -> bytes:
    match elements(entry):
        case [int(offset), int(size), int(checksum), *_]:
            if zlib.adler32(item := _range(data, offset, size, what)) != checksum:
                raise _Damage(f"{what} fails its checksum")
            return item
    raise _Damage(f"the entry of {what} is malformed")


def _source(entry: Form, data: bytes, what: str) -> Source:
    match elements(entry):
        case [_, _, _, str(name)]:
            return Source(name, _checked(entry, data, name))
    raise _Damage(f"the entry of {what} is malformed")


def _modules(table: Form | None) -> dict[ModuleName, Form]:
    entries = {}
    for key, entry in _pairs(table, "modules"):
        if not isinstance(key, Group) or (name := module_name(key)) is None:
            raise _Damage("a module's name is not a list of symbols")
        entries[name] = entry
    return entries


def _unpack_current(table: dict[str, Form], data: bytes) -> Contents:
    if unknown := table.keys() - {"version", "run", "modules", "files"}:
        raise _Damage(f"unknown key {min(unknown)}")
    contents = Contents(_source(table["run"], data, "run") if "run" in table else None)
    for name, entry in _modules(table.get("modules")).items():
        contents.modules[name] = _source(entry, data, write_module_name(name))
    for key, entry in _pairs(table.get("files"), "files"):
        if not isinstance(key, str):
            raise _Damage("a file's name is not a text")
        contents.files[key] = _checked(entry, data, key)
    return contents


def _unpack_upstream(table: dict[str, Form], data: bytes) -> Contents:
    contents = Contents(version=None)
    match table.get("run"):
        case Group(bracket="(", items=[int(offset)], tail=int(size)):
            contents.program = Source("run.ln", _range(data, offset, size, "run"))
        case None:
            pass
        case _:
            raise _Damage("run is not (offset . size)")
    for name, code in _modules(table.get("modules")).items():
        if not isinstance(code, str | bytes):
            raise _Damage(f"the source of {write_module_name(name)} is neither text nor bytes")
        contents.modules[name] = Source(module_file(name), code.encode() if isinstance(code, str) else code)
    return contents


def unpack(segment: bytes, place: object) -> Contents:
    """Read a segment of either format, and check all of it."""
    if not segment:
        return Contents(version=None)
    try:
        first, end = next(read(segment, "table"), (0, 0))
        table = {key.name: value for key, value in _pairs(first, "its start") if isinstance(key, Symbol)}
        version = table.get("version")
        if version is None:
            return _unpack_upstream(table, segment[end:])
        if not isinstance(version, int) or version < 1:
            raise _Damage("the version is not a positive integer")
        if version == VERSION:
            return _unpack_current(table, segment[end:])
    except (_Damage, EmbedError) as damage:
        raise EmbedError(f"{place}: damaged segment: {damage}") from None
    raise EmbedError(f"{place}: the segment has version {version}; this lone-embed reads up to version {VERSION}")
