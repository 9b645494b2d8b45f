"""A machine with modules: `import`, `export` and whole programs."""

import os
import sys
from functools import partial
from pathlib import Path

from tests.oracle import arithmetic, containers, forms, linux, strings  # noqa: F401  (they declare the built-in names)
from tests.oracle.core import evaluate_all
from tests.oracle.declare import BUILT_IN, NEW_NAMES, is_symbol, special_form, well_formed
from tests.oracle.machine import Exit, Machine
from tests.oracle.reader import Reader
from tests.oracle.scopes import Module
from tests.oracle.values import Pair, Signal, elements, symbol

EVERYWHERE = "every module"  # no Lisp name can reach this key of BUILT_IN
BUILT_IN[EVERYWHERE] |= {symbol(b"nil"): None, symbol(b"true"): True, symbol(b"false"): False}

sys.setrecursionlimit(100_000)


class Interpreter(Machine):
    def __init__(self, write, write_error, strict=False, folders=(), arguments=("lone",)):
        super().__init__(write, write_error, strict)
        self.folders, self.arguments = folders, arguments
        self.modules = {}

    def run_program(self, source, name, prelude=b""):
        """Give the exit status."""
        module = Module(BUILT_IN[EVERYWHERE])
        try:
            self.run_source(prelude, name, module)
            self.run_source(source, name, module)
        except Exit as end:
            return end.args[0]
        return 0

    def run_source(self, source, name, module):
        self.run(partial(evaluate_all, self, Reader(source, name), module))

    def module(self, parts):
        if parts in self.modules:
            return self.modules[parts]
        if len(parts) == 1 and parts[0] in BUILT_IN:
            values = linux.module_values(self.arguments) if parts == ("linux",) else BUILT_IN[parts[0]]
            module = self.modules[parts] = Module(values)
            module.exports = list(values)
        elif path := self.search(parts):
            module = self.modules[parts] = Module(BUILT_IN[EVERYWHERE])
            module.loading = True
            self.run_source(path.read_bytes(), str(path), module)
            module.loading = False
        return self.modules.get(parts)

    def search(self, parts):
        if any(part in (".", "..") or "/" in part or "\0" in part for part in parts):
            return None
        relative = "/".join(parts) + ".ln"
        paths = (Path(folder, inner, relative) for folder in self.folders for inner in ("", parts[0]))
        return next((path for path in paths if path.is_file() and os.access(path, os.R_OK)), None)


@special_form("export", module=EVERYWHERE)
def export(machine, scope, *names):
    for name in names:
        well_formed(is_symbol(name), name)
    scope.module.exports += names


@special_form("import", 1, module=EVERYWHERE)
def import_(machine, scope, *clauses):
    prefixed = False
    for clause in clauses:
        if clause in (symbol(b"prefixed"), symbol(b"unprefixed")):
            prefixed = clause is symbol(b"prefixed")
        else:
            well_formed(type(clause) is Pair, clause)
            import_clause(machine, scope, prefixed, *elements(clause, "syntax-error"))


def import_clause(machine, scope, prefixed, title, *names):
    path = elements(title, "syntax-error") if type(title) is Pair else [title]
    well_formed(all(map(is_symbol, [*path, *names])), title)
    parts = tuple(os.fsdecode(part.data) for part in path)
    if not (module := machine.module(parts)):
        raise Signal("import-error", title)
    for name in names or module.exports:
        if name not in module.exports or (module.loading and name not in module.cells):
            raise Signal("import-error", name)
        local = symbol(b".".join(part.data for part in [*path, name])) if prefixed else name
        if names or ("/".join(parts), name) not in NEW_NAMES or not scope.find(local):
            scope.bind(local, module.cells.get(name, [None])[0])


def run(source, **options):
    """Run a program as standard input would be run. Gives its status, standard output and standard error."""
    output, errors = bytearray(), bytearray()
    status = Interpreter(output.extend, errors.extend, **options).run_program(source, "<stdin>")
    return status, bytes(output), bytes(errors)
