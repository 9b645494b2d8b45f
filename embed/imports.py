"""Find the modules that a source imports."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .errors import EmbedError
from .forms import Form, Group, ModuleName, Symbol, elements, module_name

MODES = (Symbol("prefixed"), Symbol("unprefixed"))
UNQUOTES = ("unquote", "unquote*")


class Import(NamedTuple):
    module: ModuleName
    line: int
    in_template: bool  # under a quasiquote, where it may be a macro's output or mere data


def _clauses(form: Group, in_template: bool, place: object) -> Iterator[Import]:
    for clause in form.items[1:]:
        if clause in MODES:
            continue
        parts = elements(clause)
        name = module_name(parts[0] if parts else clause)
        line = clause.line if isinstance(clause, Group) else form.line
        if in_template and name and name[0] in UNQUOTES:
            continue
        if name is not None:
            yield Import(name, line, in_template)
        elif not in_template:
            raise EmbedError(f"{place}:{line}: import-error: a clause must start with a module's name")


def imports(forms: Iterable[Form], place: object) -> Iterator[Import]:
    """The clauses of every `import`, at any depth, in order. Quoted forms and literals are data."""
    for top in forms:
        pending = [(top, False)]
        while pending:
            form, in_template = pending.pop()
            if not isinstance(form, Group) or form.bracket != "(":
                continue
            inner = form.items
            match form.items:
                case [Symbol("import"), *_]:
                    yield from _clauses(form, in_template, place)
                    continue
                case [Symbol("quote"), _] if not in_template:
                    continue
                case [Symbol("quasiquote"), _]:
                    in_template = True
                case [Symbol(mark), _] if mark in UNQUOTES:
                    in_template = False
                case [Symbol("lambda" | "lambda!" | "macro"), _, *body]:
                    inner = body
                case [Symbol("let"), Group(items=bindings), *body]:
                    inner = bindings + body
            pending += [(item, in_template) for item in reversed(inner)]
