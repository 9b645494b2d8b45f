"""What a built-in module can export. A usage line gives the name, the counts and the types that are checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import takewhile

from asmgen.routine import Routine
from runtime.primitives.checking import ACCEPTS_BITS, CHECKED_ARGUMENTS, Accepts

# What a parameter of this name must be. Any other name takes anything, or is checked by the routine.
PARAMETERS = {
    Accepts.FUNCTION: "function",
    Accepts.INTEGER: "integer index offset start end size status by",
    Accepts.NUMBER: "number divisor",
    Accepts.LIST: "list",
    Accepts.TEXT: "text",
    Accepts.BYTES: "bytes",
    Accepts.DATA: "data path",
    Accepts.VECTOR: "vector",
    Accepts.TABLE: "table",
    Accepts.GENERATOR: "generator",
    Accepts.TAG: "tag",
}
_ACCEPTS = {name: accepts for accepts, names in PARAMETERS.items() for name in names.split()}
MANY = 7  # this bit of `counts` stands for all larger counts too
EXPANDED = 1  # the `accepts` of a special form that the prelude expands


class Calling(Enum):
    """How a call reaches its routine."""

    CHECKED = auto()
    FOLDED = auto()  # checked, with two arguments; the prelude folds any other count
    DIRECT = auto()  # the routine is the entry, and checks for itself
    SPECIAL = auto()  # the compiler hands it the operands


@dataclass(frozen=True)
class Primitive:
    """Without a routine, it is the prelude's definition of the same name. `new` is for what upstream lacks."""

    usage: str
    summary: str = ""
    routine: Routine | None = None
    variant: int = 0
    call: Calling = Calling.CHECKED
    new: bool = False

    @property
    def _words(self) -> list[str]:
        """A bracketed list counts as one operand."""
        return re.sub(r"\((?:[^()]|\([^()]*\))*\)", "form", self.usage[1:-1]).split()

    @property
    def name(self) -> str:
        return self._words[0]

    @property
    def counts(self) -> int:
        if self.call in (Calling.DIRECT, Calling.FOLDED):
            return 0 if self.call is Calling.DIRECT else 1 << 2
        parameters = self._words[1:]
        required = list(takewhile(lambda word: word[0] not in "[.", parameters))
        repeats = parameters[-1:] == ["..."]
        least, most = max(len(required) - repeats, 0), MANY if repeats else len(parameters)
        return sum(1 << count for count in range(least, most + 1))

    @property
    def accepts(self) -> int:
        if self.call is Calling.SPECIAL:
            return 0 if self.routine else EXPANDED
        names = [word.strip("[]") for word in self._words[1:] if word != "..."]
        if self.call is Calling.FOLDED:
            names = names[-1:] * 2
        checked = names[: len(CHECKED_ARGUMENTS)]
        return sum(_ACCEPTS.get(name, Accepts.ANYTHING) << index * ACCEPTS_BITS for index, name in enumerate(checked))


@dataclass(frozen=True)
class Value:
    """An export that is not a function. The prelude's function of the same name computes it at the first import."""

    usage: str
    summary: str
    new: bool = False

    @property
    def name(self) -> str:
        return self.usage


Export = Primitive | Value
Modules = Mapping[str, Sequence[Export]]
UNQUALIFIED = ("lone", "math", "list", "")


def prelude_name(module: str, export: Export) -> str:
    """What the prelude calls an export. The module with no name holds what only the prelude can use."""
    return export.name if module in UNQUALIFIED else f"{module}.{export.name}"
