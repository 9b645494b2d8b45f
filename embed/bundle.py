"""Check sources, and gather the modules that they import."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from . import built_in
from .errors import EmbedError
from .files import read_file
from .forms import ModuleName, Symbol, write_module_name
from .imports import Import, imports
from .reader import compact, read
from .segment import Contents, Source, module_file


def _imports_of(code: bytes, place: object) -> list[Import]:
    return list(imports((form for form, _ in read(code, place)), place))


def _is_module_name(name: ModuleName) -> bool:
    """Whether each part is both a symbol and the name of a file."""
    try:
        return all(
            [form for form, _ in read(b" " + os.fsencode(part), part)] == [Symbol(part)] and not {"/", "\0"} & set(part)
            for part in name
        )
    except EmbedError:
        return False


def modules_in(folder: Path) -> Iterator[ModuleName]:
    return (path.relative_to(folder).with_suffix("").parts for path in sorted(folder.rglob("*.ln")))


class Bundle:
    """A program and modules, with everything they import. `folders` are searched in order."""

    def __init__(self, folders: Sequence[Path], runtime: bytes) -> None:
        self.contents = Contents()
        self._folders = folders
        self._runtime = runtime
        self._program: Path | None = None
        self._built_in = set(built_in.STANDARD)

    def add_program(self, path: Path, code: bytes) -> None:
        wanted = _imports_of(code, path)
        self._program = path
        self.contents.program = Source(path.name, compact(code))
        self._follow((f"{path}:{item.line}", item) for item in wanted)

    def add_module(self, name: ModuleName) -> None:
        self._follow([("--module", Import(name, 0, in_template=False))])

    def check_complete(self, contents: Contents, place: Path) -> None:
        """Check the sources of a ready-made segment, which must carry all that they import."""
        for source in filter(None, [contents.program, *contents.modules.values()]):
            for item in _imports_of(source.code, f"{place}: {source.name}"):
                if not (item.in_template or item.module in contents.modules or self._is_built_in(item.module)):
                    missing = f"no module {write_module_name(item.module)} in the segment"
                    raise EmbedError(f"{place}: {source.name}:{item.line}: import-error: {missing}")

    def _follow(self, wanted: Iterable[tuple[str, Import]]) -> None:
        pending = deque(wanted)
        while pending:
            place, item = pending.popleft()
            name = item.module
            if name in self._built_in or name in self.contents.modules:
                continue
            if found := self._find(name):
                folder, relative = found
                code = read_file(path := folder / relative)
                pending += [(f"{path}:{inner.line}", inner) for inner in _imports_of(code, path)]
                self.contents.modules[name] = Source(relative, compact(code))
            elif not item.in_template and not self._is_built_in(name):
                raise EmbedError(f"{place}: import-error: {self._why_missing(name)}")

    def _find(self, name: ModuleName) -> tuple[Path, str] | None:
        if not _is_module_name(name):
            return None
        for folder in self._folders:
            for relative in module_file(name), module_file((name[0], *name)):  # the second is upstream's layout
                # A program called json.ln that imports `json` does not mean itself.
                if os.path.isfile(path := folder / relative) and not (self._program and path.samefile(self._program)):
                    return folder, relative
        return None

    def _is_built_in(self, name: ModuleName) -> bool:
        if name not in self._built_in and _is_module_name(name) and built_in.is_extension(self._runtime, name):
            self._built_in.add(name)
        return name in self._built_in

    def _why_missing(self, name: ModuleName) -> str:
        if not _is_module_name(name):
            return f"{write_module_name(name)} cannot be the name of a module"
        return (
            f"no module {write_module_name(name)}: {module_file(name)} is not in {', '.join(map(str, self._folders))}"
        )
