"""From the prelude's source to definitions in which every name is a builtin or a constant.

At the top level, `(set name (lambda ...))` defines a function, `(set NAME 1)` a constant, and `(set name)` a variable
that starts as nil. `(byte "a")` is 97, and `(constants 'a first 1)` is a list that is not built each time.
Only definitions that something reaches are kept.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from asmgen.errors import BuildError, Origin
from runtime.compiler.calls import CALLED_SPECIALLY
from runtime.compiler.inlines import INLINES
from runtime.hooks import Hook
from runtime.layout.tags import FALSE, TRUE
from runtime.prelude.constants import constants
from runtime.prelude.source import Form, Located
from runtime.primitives.exports import Modules, Primitive, prelude_name


@dataclass(frozen=True)
class Slot:
    """A builtin, by the prelude's name for it."""

    name: str


@dataclass(frozen=True)
class Immediate:
    word: int


Tree = int | str | bytes | Slot | Immediate | list["Tree"]
_IMMEDIATES: dict[str, Tree] = {"nil": [], "true": Immediate(TRUE), "false": Immediate(FALSE)}
HOOKS = ["on-" + hook.name.lower().replace("_", "-") for hook in Hook]
KNOWN_BY_NUMBER = [*HOOKS, *INLINES, *CALLED_SPECIALLY]  # to machine code, so they are the first builtins


def _leaves(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, list):
        for item in tree:
            yield from _leaves(item)
    else:
        yield tree


def _as_data(form: Form) -> Tree:
    return [_as_data(item) for item in form] if isinstance(form, list) else form


class Prelude:
    """Each of `definitions` is (parameters body ...)."""

    def __init__(self, modules: Modules, forms: Sequence[Form]) -> None:
        exports = {prelude_name(module, each): each for module, listed in modules.items() for each in listed}
        self.primitives = {name: each for name, each in exports.items() if isinstance(each, Primitive)}
        self._constants = constants()
        self._variables: list[str] = []
        self._sources: dict[str, list[Form]] = {}
        self._origins: dict[str, Origin | None] = {}
        for form in forms:
            self._declare(form)
        self.definitions = self._reached(KNOWN_BY_NUMBER.copy())

    def is_variable(self, name: str) -> bool:
        return name[0] == "#" or name in self._variables

    @contextmanager
    def blaming(self, name: str) -> Iterator[None]:
        """Refusals name this definition and its line."""
        try:
            yield
        except BuildError as error:
            raise BuildError(f"in the prelude's {name}: {error.reason}", self._origins[name]) from None

    def _declare(self, form: Form) -> None:
        origin = form.origin if isinstance(form, Located) else None
        match form:
            case ["set", str(name), *_] if name in self._sources or name in self._constants or name in self._variables:
                raise BuildError(f"the prelude defines {name} twice", origin)
            case ["set", str(name)]:
                self._variables.append(name)
            case ["set", str(name), int(number)]:
                self._constants[name] = number
            case ["set", str(name), ["lambda", *source]]:
                self._sources[name], self._origins[name] = source, origin
            case _:
                raise BuildError(f"not a definition: {form!r}", origin)

    def _reached(self, wanted: list[str]) -> dict[str, list[Tree]]:
        found: dict[str, list[Tree]] = {}
        for name in wanted:
            primitive = self.primitives.get(name)
            if name in found or self.is_variable(name) or name[0] == "%" or (primitive and primitive.routine):
                continue
            if name not in self._sources:
                raise BuildError(f"the prelude does not define {name}")
            with self.blaming(name):
                found[name] = self._function(self._sources[name], [])
            wanted += [leaf.name for leaf in _leaves(found[name]) if isinstance(leaf, Slot)]
        return found

    def _bind(self, name: Form, scope: list[str]) -> Slot:
        """Locals are known by their level, so that all functions share a few symbols and look alike to the packer."""
        if not isinstance(name, str) or name in self._sources or name in self.primitives or name in self._variables:
            raise BuildError(f"{name!r} cannot be a local name")
        if name not in scope:
            scope.append(name)
        return Slot(f"#{scope.index(name)}")

    def _function(self, source: list[Form], outer: list[str]) -> list[Tree]:
        if not source or not isinstance(source[0], list):
            raise BuildError("a lambda needs a list of parameters")
        scope, parameters, body = outer.copy(), source[0], source[1:]
        bound: list[Tree] = [
            [self._bind(each[0], scope)] if isinstance(each, list) and each else self._bind(each, scope)
            for each in parameters
        ]
        if len({*map(str, _leaves(bound))}) < len(bound):
            raise BuildError("a parameter is repeated")
        return [bound, *(self._resolve(form, scope) for form in body)]

    def _resolve(self, form: Form, scope: list[str]) -> Tree:
        match form:
            case ["quote", quoted]:
                return [Slot("quote"), _as_data(quoted)]
            case ["constants", *items]:
                resolved = [self._resolve(item, []) for item in items]
                return [Slot("quote"), [each[1] if each and isinstance(each, list) else each for each in resolved]]
            case ["byte", bytes(text)] if len(text) == 1:
                return text[0]
            case ["lambda", *source]:
                return [Slot("lambda"), *self._function(source, scope)]
            case ["let", list(pairs), *body] if len(pairs) % 2 == 0:
                scope = scope.copy()
                bindings: list[Tree] = []
                for name_form, value_form in zip(pairs[::2], pairs[1::2], strict=True):
                    if isinstance(value_form, list) and value_form[:1] == ["lambda"]:
                        self._bind(name_form, scope)
                    value = self._resolve(value_form, scope)
                    bindings += [self._bind(name_form, scope), value]
                return [Slot("let"), bindings, *(self._resolve(each, scope) for each in body)]
            case ["let", *_]:
                raise BuildError("a let needs a list of names, each with a value")
            case list():
                return [self._resolve(item, scope) for item in form]
            case str() if form in scope:
                return Slot(f"#{scope.index(form)}")
            case str() if form in self._sources or form in self.primitives or form in self._variables:
                return Slot(form)
            case str() if form in _IMMEDIATES:
                return _IMMEDIATES[form]
            case str() if form in self._constants:
                return int(self._constants[form])
            case str():
                raise BuildError(f"{form} is not defined")
        return form
