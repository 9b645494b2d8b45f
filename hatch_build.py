"""Fills the wheel: builds the executable, and lays out the commands and the library.

bin/lone        the executable itself, which finds the library at ../share/lone
share/lone/     the library
lone_embed/     embed/, with its own copy of both, since Python cannot tell where an installer put them
"""

import platform
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "lone_embed"
TAG = "py3-none-manylinux_2_17_x86_64.musllinux_1_1_x86_64"  # the executable needs no C library at all


def require_supported_platform() -> None:
    here = platform.system(), platform.machine()
    if here != ("Linux", "x86_64"):
        raise SystemExit(f"lone runs only on Linux on x86-64, and this is {here[0]} on {here[1]}.")


def build_executable(root: Path, folder: Path) -> Path:
    # In this process, which has the build's requirements; by path, as `build` is also a package on PyPI.
    sys.path.insert(0, str(root))
    try:
        status = runpy.run_path(str(root / "build.py"))["main"](["--out", str(folder)])
    finally:
        sys.path.remove(str(root))
    if status:
        raise SystemExit(f"build.py failed with status {status}")
    return folder / "lone"


class WheelContents(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        require_supported_platform()
        root = Path(self.root)
        self.scratch = tempfile.TemporaryDirectory()
        executable = str(build_executable(root, Path(self.scratch.name)))

        build_data.update(pure_python=False, tag=TAG)
        build_data["shared_scripts"][executable] = "lone"
        build_data["force_include"][executable] = f"{PACKAGE}/lone"
        # File by file: hatchling drops a whole folder of shared data when selection is bypassed.
        for path in sorted((root / "lib").rglob("*.ln")):
            build_data["shared_data"][str(path)] = f"share/lone/{path.relative_to(root / 'lib')}"
            build_data["force_include"][str(path)] = f"{PACKAGE}/{path.relative_to(root)}"
        for path in [*sorted((root / "embed").glob("*.py")), root / "embed" / "py.typed"]:
            build_data["force_include"][str(path)] = f"{PACKAGE}/{path.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
