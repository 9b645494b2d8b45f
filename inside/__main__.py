"""Show the machine code that lone compiles for a Lisp function, or name that code for perf."""

import argparse
import os
import sys
from pathlib import Path

from inside import InsideError
from inside.listing import listing
from inside.tracing import Visitor, follow, look_into
from inside.twin import Twin
from inside.units import Unit, Units

DEFAULT_LONE = Path(__file__).resolve().parent.parent / "build" / "lone"


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m inside", description=__doc__)
    parser.add_argument("--lone", type=Path, default=DEFAULT_LONE, help="the build to use (default: build/lone)")
    parser.add_argument("--pid", type=int, help="look into this running process, and start none")
    commands = parser.add_subparsers(dest="command", required=True)
    # With no prefix for options of their own, they leave -e and --strict to lone.
    code = commands.add_parser("code", prefix_chars="\0", add_help=False, help="WHAT [ARG...]: disassemble")
    code.add_argument("what", metavar="WHAT", help="a function's name, FILE:LINE or FILE")
    perf_map = commands.add_parser("map", prefix_chars="\0", add_help=False, help="[ARG...]: write /tmp/perf-PID.map")
    for command in code, perf_map:
        command.add_argument("arguments", nargs=argparse.REMAINDER, metavar="ARG", help="for lone")
    options = parser.parse_args()
    if options.pid is not None and options.arguments:
        parser.error("--pid starts no program, so it takes no arguments for one")
    return options


def _visit_units(options: argparse.Namespace, visit: Visitor, output: int | None = None) -> tuple[int, int]:
    twin = Twin(options.lone)
    if options.pid is None:
        return follow(twin, options.arguments, visit, output)
    look_into(twin, options.pid, visit)
    return options.pid, 0


def _is_meant(unit: Unit, what: str) -> bool:
    places = [f"/{unit.place}", f"/{unit.place.file}"] if unit.place else []
    return unit.name == what or any(place.endswith(f"/{what}") for place in places)


def show_code(options: argparse.Namespace) -> int:
    listings: list[str] = []

    def visit(units: Units, unit: Unit) -> None:
        if _is_meant(unit, options.what):
            listings.append("\n".join(listing(units, unit)))

    _, status = _visit_units(options, visit, output=sys.stderr.fileno())
    if not listings:
        raise InsideError(f"nothing was compiled for {options.what}; a function is compiled at its first call")
    sys.stdout.buffer.write(os.fsencode("\n\n".join(listings) + "\n"))
    return status


def write_map(options: argparse.Namespace) -> int:
    rows: list[str] = []

    def visit(units: Units, unit: Unit) -> None:
        rows.append(f"{unit.address:x} {unit.size:x} {' '.join(unit.title.split())}\n")

    pid, status = _visit_units(options, visit)
    path = Path(f"/tmp/perf-{pid}.map")  # perf looks nowhere else
    path.unlink(missing_ok=True)
    with path.open("xb") as file:  # never through a link that someone else has left there
        file.write(os.fsencode("".join(rows)))
    print(f"wrote {path}", file=sys.stderr)
    return status


def main() -> int:
    options = _parse()
    try:
        return show_code(options) if options.command == "code" else write_map(options)
    except (InsideError, OSError) as error:
        print(f"inside: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
