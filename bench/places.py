"""Where the benchmarks find their files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "bench" / "programs"
PROBES = ROOT / "bench" / "probes"
EXAMPLES = ROOT / "examples"
LIBRARY = ROOT / "lib"
BINARY = ROOT / "build" / "lone"
CHART = ROOT / "docs" / "speed.svg"
