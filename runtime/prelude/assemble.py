"""The prelude's source: every .ln file in this folder, and the definitions that are generated."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from runtime.compiler.inlines import INLINES
from runtime.compiler.templates import FOLDS
from runtime.prelude.source import Form, read_forms
from runtime.primitives.exports import Export, Modules, Value, prelude_name
from syscalls.numbers import Syscall

FOLDER = Path(__file__).parent


def defined_names(forms: Iterable[Form]) -> set[str]:
    return {str(form[1]) for form in forms if isinstance(form, list) and len(form) > 1}


def _define(name: str, value: Form, parameters: Sequence[Form] = ()) -> Form:
    return ["set", name, ["lambda", list(parameters), value]]


def _exports(module: str, exports: Sequence[Export]) -> Form:
    """Each name and then its value, as `add-built-ins` reads them. After nil come the names that are new."""
    items: list[Form] = []
    for is_new in (False, True):
        items += ["nil"] * is_new
        for export in exports:
            if export.new == is_new:
                items += [["quote", export.name], _listed_value(module, export)]
    return _define(f"exports-of-{module}", ["constants", *items])


def _listed_value(module: str, export: Export) -> Form:
    if export.name == "else":
        return "true"
    return ["constants", prelude_name(module, export)] if isinstance(export, Value) else prelude_name(module, export)


def _function_forms(modules: Modules, defined: set[str]) -> Iterator[Form]:
    """An inlined primitive that is passed as a value needs a body. Unless it has a slow case, that is a call of it."""
    for module, exports in modules.items():
        for export in exports:
            name = prelude_name(module, export)
            if name in INLINES and name not in defined and name[0] != "%":
                parameters: list[Form] = list("abc"[: INLINES[name].arity & ~FOLDS])
                yield _define(name, [name, *parameters], parameters)


def _system_call_names() -> Form:
    """By number, each followed by a space. A number with no call has an empty name."""
    names = {call.value: call.name for call in Syscall}
    return _define("system-call-names", "".join(names.get(n, "") + " " for n in range(max(names) + 1)).encode())


def prelude_forms(modules: Modules, version: str, more_files: Sequence[Path] = ()) -> list[Form]:
    public = {module: exports for module, exports in modules.items() if module}
    forms = [form for path in (*sorted(FOLDER.glob("*.ln")), *more_files) for form in read_forms(path)]
    directory: list[Form] = []
    for module in public:
        directory += [["quote", module], f"exports-of-{module}"]
    return [
        *forms,
        *(_exports(module, exports) for module, exports in public.items()),
        *_function_forms(modules, defined_names(forms)),
        _define("built-in-modules", ["constants", *directory]),
        _define("version", version.encode()),
        _system_call_names(),
    ]
