"""Build lone: the executable, its twin with symbols, an annotated listing and a size report."""

import argparse
import os
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from asmgen import elf, reports
from asmgen.errors import BuildError
from runtime.image import MEMORY, builtin_names, link_runtime, prelude_of
from runtime.variants import PARTS, variant_of

ROOT = Path(__file__).resolve().parent
SIZE_LIMIT = 27_648


def write_whole(path: Path, contents: bytes, mode: int = 0o644) -> None:
    """A running copy of the old file is left undisturbed."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_bytes(contents)
    partial.chmod(mode)
    partial.replace(path)


def parts(listed: str) -> list[str]:
    for part in (names := listed.split(",")):
        if part not in PARTS:
            raise argparse.ArgumentTypeError(f"{part!r} is not one of {', '.join(PARTS)}")
    return names


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=ROOT / "build", metavar="DIR", help="default: build")
    add("--stress", action="store_true", help="build lone-stress, which collects all the time")
    add("--extend", type=Path, action="append", default=[], metavar="FILE.py", help="add this file's native modules")
    add("--without", type=parts, action="extend", default=[], metavar="PART,...", help=f"any of {', '.join(PARTS)}")
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    options = parse(argv)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    path = options.out / ("lone-stress" if options.stress else "lone")
    try:
        prelude = prelude_of(version, variant_of(options.extend, options.without))
        image = link_runtime(prelude, options.stress)
        executable = elf.executable(image, MEMORY)
        options.out.mkdir(parents=True, exist_ok=True)
        write_whole(path.with_suffix(".listing"), reports.listing(image).encode())
        write_whole(path.with_suffix(".sizes"), reports.size_report(image).encode())
        write_whole(path.with_suffix(".names"), "".join(f"{name}\n" for name in builtin_names(prelude)).encode())
        write_whole(path.with_suffix(".debug"), elf.executable(image, MEMORY, symbols=True), 0o755)
        write_whole(path, executable, 0o755)
    except (BuildError, OSError) as error:
        print(f"build.py: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 1
    print(f"{path}: {len(executable):,} bytes")
    # The files are written first, since the size report says where to look.
    if not (options.stress or options.extend) and (excess := len(executable) - SIZE_LIMIT) > 0:
        advice = f"{path.with_suffix('.sizes')} says where the bytes go"
        print(f"build.py: {path} is {excess:,} over the limit of {SIZE_LIMIT:,} bytes; {advice}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
