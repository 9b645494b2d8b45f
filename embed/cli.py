"""The command `lone-embed`."""

import argparse
import os
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .api import embed, extract, measure
from .data import default_name
from .errors import EmbedError
from .installation import version

USAGE = """%(prog)s EXECUTABLE [FILE] [options]
       %(prog)s --list EXECUTABLE
       %(prog)s --extract EXECUTABLE FOLDER"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lone-embed",
        usage=USAGE,
        description="Make one self-contained executable from a Lisp program and the modules that it imports.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("executable", metavar="EXECUTABLE", help="created if it does not exist; otherwise its program is replaced")
    add("file", metavar="FILE", nargs="?", help="the program, or a ready-made segment; with none, makes an interpreter")
    add("-I", "--include", metavar="FOLDER", action="append", default=[], help="search FOLDER for modules too")
    add(
        "-m",
        "--module",
        metavar="NAME",
        action="append",
        default=[],
        help="carry a module, such as json or kernel/stat",
    )
    add("--library", action="store_true", help="carry the whole library")
    add(
        "-d", "--data", metavar="[NAME=]PATH", action="append", default=[], help="carry a data file or a folder of them"
    )
    add("--runtime", metavar="LONE", help="build on this lone executable")
    add("--oci", metavar="ARCHIVE", help="also write an OCI image that holds only the executable")
    add("--tag", metavar="NAME[:TAG]", help="the image's name (default: the executable's, with the tag latest)")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="show what EXECUTABLE holds, with sizes")
    action.add_argument("--extract", action="store_true", help="write what EXECUTABLE holds into a new FOLDER")
    add("--version", action="version", version=f"%(prog)s {version()}")
    return parser


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    carries = options.module or options.library or options.data
    builds = carries or options.include or options.runtime or options.oci or options.tag
    if options.list and (builds or options.file):
        parser.error("--list takes only EXECUTABLE")
    if options.extract and (builds or not options.file):
        parser.error("--extract takes EXECUTABLE and FOLDER")
    if not (options.list or options.file or carries):
        parser.error("give FILE, or --module or --library for an interpreter")
    if options.tag and not options.oci:
        parser.error("--tag needs --oci")
    if "" in (options.executable, options.file, options.runtime, options.oci, *options.include, *options.data):
        parser.error("a path is empty")
    return options


def _data_entry(argument: str) -> tuple[str, Path]:
    name, equals, path = argument.partition("=")
    if equals and path and not os.path.lexists(argument):
        return name, Path(path)
    return default_name(Path(argument)), Path(argument)


def _listing(executable: str) -> Iterator[str]:
    contents, runtime_size, added_size = measure(executable)
    rows = [(len(contents.program.code), "program", contents.program.name)] if contents.program else []
    rows += [(len(source.code), "module", "/".join(name)) for name, source in contents.modules.items()]
    rows += [(len(content), "data", name) for name, content in contents.files.items()]
    if added_size:
        layout = f"version {contents.version}" if contents.version else "upstream's format"
        rows.append((added_size - sum(size for size, _, _ in rows), "table", layout))
    for size, kind, name in (runtime_size, "runtime", ""), *rows, (runtime_size + added_size, "total", ""):
        yield f"{size:>10}  {kind:<8} {name if name.isprintable() else ascii(name)}".rstrip()


def _print(lines: Iterable[str]) -> None:
    data = "".join(f"{line}\n" for line in lines).encode()
    try:
        with open(1, "wb", closefd=False) as output:
            output.write(data)
    except OSError as error:
        raise EmbedError(f"standard output: {error.strerror}") from error


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        if options.list:
            _print(_listing(options.executable))
        elif options.extract:
            extract(options.executable, options.file)
        else:
            embed(
                options.executable,
                options.file,
                include=options.include,
                modules=options.module,
                library=options.library,
                data=map(_data_entry, options.data),
                runtime=options.runtime,
                oci=options.oci,
                tag=options.tag,
            )
    except (EmbedError, MemoryError) as error:
        print(f"lone-embed: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0
