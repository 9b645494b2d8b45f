"""Builds with modules added or parts left out. docs/extending.md is the manual."""

import importlib.util
import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from asmgen.errors import BuildError, Origin
from asmgen.operands import rax
from asmgen.routine import Routine
from runtime.prelude.assemble import defined_names
from runtime.prelude.source import Form, read_forms
from runtime.primitives.declarations import MODULES
from runtime.primitives.exports import Export, Modules, Primitive, Value, prelude_name

STAND_INS = Path(__file__).parent / "without"
PARTS = sorted(path.stem for path in STAND_INS.glob("*.ln"))

_NAME = r"(?![+-]?[0-9])[^\s()\[\]{}\";'`,.][^\s()\[\]{}\";]*"
_USAGE = {Primitive: re.compile(rf"\({_NAME}( .*)?\)"), Value: re.compile(_NAME)}


@dataclass(frozen=True)
class Variant:
    modules: Modules
    lisp: Sequence[Path] = ()  # more of the prelude
    stand_ins: Sequence[Form] = ()  # definitions that take the place of the prelude's

    def overriding(self, forms: Sequence[Form]) -> list[Form]:
        """A stand-in can call what it replaces as `usual-NAME`. If none does, the packer drops it."""
        replaced = defined_names(self.stand_ins)

        def set_aside(form: Form) -> Form:
            match form:
                case ["set", str(name), *value] if name in replaced:
                    return ["set", f"usual-{name}", *value]
            return form

        return [*map(set_aside, forms), *self.stand_ins]


PLAIN = Variant(MODULES)


def _without(variant: Variant, part: str) -> Variant:
    stand_ins = read_forms(STAND_INS / f"{part}.ln")
    replaced = defined_names(stand_ins)

    def kept(module: str, export: Export) -> Export:
        if isinstance(export, Primitive) and prelude_name(module, export) in replaced:
            return replace(export, routine=None)
        return export

    modules = {module: [kept(module, each) for each in exports] for module, exports in variant.modules.items()}
    return replace(variant, modules=modules, stand_ins=[*variant.stand_ins, *stand_ins])


def _run_file(path: Path) -> ModuleType:
    name = f"extension.{path.stem}"  # as the size report shows it
    loader = SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_loader(name, loader)
    assert spec
    sys.modules[name] = extension = importlib.util.module_from_spec(spec)
    loader.exec_module(extension)
    return extension


def _mistake(module: object, exports: object, taken: Modules) -> str | None:
    if not isinstance(module, str) or not re.fullmatch(_NAME, module):
        return f"{module!r} cannot be the name of a module"
    if module in taken:
        return f"there is already a module {module}"
    if not isinstance(exports, list | tuple) or not exports or not all(type(each) in _USAGE for each in exports):
        return f"module {module} must be a list of one or more Primitive or Value"
    for export in exports:
        if not _USAGE[type(export)].fullmatch(export.usage):
            return f"{export.usage!r} is not a usage: a Primitive has (name parameter ...), and a Value its name"
        routine = export.routine if isinstance(export, Primitive) else None
        if routine and not (isinstance(routine, Routine) and routine.contract.returns == (rax,)):
            return f"the routine of {export.name} must be declared with @primitive"
    name, count = Counter(export.name for export in exports).most_common(1)[0]
    return f"module {module} exports {name} twice" if count > 1 else None


def _extended(variant: Variant, path: Path) -> Variant:
    extension, origin = _run_file(path), Origin(str(path), 1)
    added = getattr(extension, "MODULES", None)
    if not isinstance(added, Mapping) or not added:
        raise BuildError("an extension must set MODULES, a dict from each module's name to its exports", origin)
    for module, exports in added.items():
        if mistake := _mistake(module, exports, variant.modules):
            raise BuildError(mistake, origin)
    lisp = [path.parent / extension.LISP] if hasattr(extension, "LISP") else []
    return replace(variant, modules={**variant.modules, **added}, lisp=[*variant.lisp, *lisp])


def variant_of(extensions: Iterable[Path], left_out: Iterable[str]) -> Variant:
    variant = PLAIN
    for part in sorted(set(left_out)):
        variant = _without(variant, part)
    for path in extensions:
        variant = _extended(variant, path)
    return variant
