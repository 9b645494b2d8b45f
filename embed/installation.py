"""The runtime and the library that belong to this copy of the tool: inside the package, or in the checkout."""

import importlib.metadata
import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = None if (_PACKAGE / "lib").is_dir() else _PACKAGE.parent

RUNTIME = _CHECKOUT / "build" / "lone" if _CHECKOUT else _PACKAGE / "lone"
LIBRARY = (_CHECKOUT or _PACKAGE) / "lib"


def version() -> str:
    if _CHECKOUT:
        return str(tomllib.loads((_CHECKOUT / "pyproject.toml").read_text())["project"]["version"])
    return importlib.metadata.version("lone-lisp")
