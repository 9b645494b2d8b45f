"""The three operations: embed, inspect and extract."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from . import data as data_files
from . import elf, installation
from . import oci as oci_image
from .bundle import Bundle, modules_in
from .errors import EmbedError, concerning
from .files import Output, is_present, read_file, replace_all
from .reader import starts_with_table
from .segment import Contents, module_file, pack, unpack

StrPath: TypeAlias = str | os.PathLike[str]


def _load(path: Path) -> elf.Executable:
    if not is_present(path):
        advice = "; run build.py first" if path == installation.RUNTIME else ""
        raise EmbedError(f"{path}: No such file or directory{advice}")
    return elf.split(read_file(path), path)


def _runtime_for(target: Path, chosen: StrPath | None) -> bytes:
    existing = _load(target) if is_present(target) else None  # so a stranger is refused even if a runtime is chosen
    if chosen is not None:
        return _load(Path(chosen)).runtime
    return (existing or _load(installation.RUNTIME)).runtime


def _search_path(program: Path | None, include: Iterable[StrPath]) -> list[Path]:
    folders = [Path(folder) for folder in include]
    for folder in folders:
        if not os.path.isdir(folder):
            raise EmbedError(f"{folder}: not a folder")
    return [program.parent if program else Path(), *folders, installation.LIBRARY]


def _image(path: Path, executable: Output, tag: str | None) -> Output:
    if os.path.realpath(path) == os.path.realpath(executable.path):
        raise EmbedError(f"{path}: the image and the executable cannot be the same file")
    if is_present(path):
        oci_image.check_replaceable(path)
    return Output(path, oci_image.archive(executable.path.name, executable.content, tag))


def embed(
    executable: StrPath,
    program: StrPath | None = None,
    *,
    include: Iterable[StrPath] = (),
    modules: Iterable[str] = (),
    library: bool = False,
    data: Mapping[str, StrPath] | Iterable[tuple[str, StrPath]] = (),
    runtime: StrPath | None = None,
    oci: StrPath | None = None,
    tag: str | None = None,
) -> Contents:
    """Create `executable`, or replace what it holds. Nothing is written unless every check passes.

    program: the source to run, or a ready-made segment. Without one, the result is an interpreter.
    include: folders to search for modules, after the program's own and before the library.
    modules: modules to carry though nothing imports them, such as "json" or "kernel/stat".
    library: whether to carry the whole library.
    data:    the files and folders to carry, by name.
    runtime: the lone executable to build on, in place of the target's own or the packaged one.
    oci:     where to write an image archive as well; `tag` is the image's name.
    """
    target, source = Path(executable), None if program is None else Path(program)
    names = [tuple(name.split("/")) for name in modules]
    names += modules_in(installation.LIBRARY) if library else []
    entries = [(name, Path(path)) for name, path in (data.items() if isinstance(data, Mapping) else data)]
    if not (source or names or entries):
        raise EmbedError("nothing to embed: give a program, modules or data")

    base = _runtime_for(target, runtime)
    bundle = Bundle(_search_path(source, include), base)
    code = read_file(source) if source else b""
    if code.startswith(b"\x7fELF"):
        raise EmbedError(f"{source}: an executable, not Lisp source")
    if source and starts_with_table(code):
        if names or entries:
            raise EmbedError(f"{source}: a ready-made segment is embedded unchanged, so nothing can be added to it")
        segment, contents = code, unpack(code, source)
        bundle.check_complete(contents, source)
    else:
        if source:
            bundle.add_program(source, code)
        for name in names:
            bundle.add_module(name)
        contents = bundle.contents
        contents.files = data_files.gather(entries, [Path(path) for path in (target, oci) if path])
        segment = pack(contents)

    result = Output(target, elf.join(base, segment), executable=True)
    replace_all([result] if oci is None else [_image(Path(oci), result, tag), result])
    return contents


def inspect(executable: StrPath) -> Contents:
    """What `executable` holds, with every checksum verified."""
    return measure(executable)[0]


def measure(executable: StrPath) -> tuple[Contents, int, int]:
    """The contents, and the sizes of the runtime and of all that follows it."""
    parts = _load(Path(executable))
    if parts.segment is None:
        raise EmbedError(f"{executable}: damaged segment: the file is cut short")
    return unpack(parts.segment, executable), len(parts.runtime), parts.size - len(parts.runtime)


def extract(executable: StrPath, folder: StrPath) -> list[Path]:
    """Write what `executable` holds into program/, modules/ and data/ under a new or empty folder."""
    contents, root = inspect(executable), Path(folder)
    items = [(f"program/{contents.program.name}", contents.program.code)] if contents.program else []
    items += [(f"modules/{module_file(name)}", source.code) for name, source in contents.modules.items()]
    items += [(f"data/{name}", content) for name, content in contents.files.items()]
    for name, _ in items:
        if not data_files.is_contained(name):
            raise EmbedError(f"{executable}: the name {name.partition('/')[2]!r} is not a plain relative path")
    with concerning(root):
        root.mkdir(parents=True, exist_ok=True)
        if any(root.iterdir()):
            raise EmbedError(f"{root}: the folder is not empty")
    for name, content in items:
        with concerning(path := root / name):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
    return [root / name for name, _ in items]
