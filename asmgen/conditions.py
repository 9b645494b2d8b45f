"""Conditions as objects: combine them with ~, & and |, and a block emits the compares and branches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from asmgen.instructions import Instructions
from asmgen.items import negated
from asmgen.operands import Label, Operand, Place, Reg


class Condition(ABC):
    @abstractmethod
    def jump(self, a: Instructions, target: Label) -> None:
        """Go to `target` if this holds; else fall through."""

    @abstractmethod
    def __invert__(self) -> Condition: ...

    def __and__(self, other: Condition) -> Condition:
        return Both(self, other)

    def __or__(self, other: Condition) -> Condition:
        return Either(self, other)


@dataclass(frozen=True)
class Flag(Condition):
    """A condition code, after whatever sets the flags."""

    code: str
    prepare: Callable[[Instructions], None] = lambda a: None

    def jump(self, a: Instructions, target: Label) -> None:
        self.prepare(a)
        a.append("j" + self.code, target)

    def __invert__(self) -> Flag:
        return Flag(negated(self.code), self.prepare)


@dataclass(frozen=True)
class Both(Condition):
    first: Condition
    second: Condition

    def jump(self, a: Instructions, target: Label) -> None:
        failed = Label()
        (~self.first).jump(a, failed)
        self.second.jump(a, target)
        a.items.append(failed)

    def __invert__(self) -> Condition:
        return ~self.first | ~self.second


@dataclass(frozen=True)
class Either(Condition):
    first: Condition
    second: Condition

    def jump(self, a: Instructions, target: Label) -> None:
        self.first.jump(a, target)
        self.second.jump(a, target)

    def __invert__(self) -> Condition:
        return ~self.first & ~self.second


# The flags as the last instruction left them.
ZERO, CARRY, OVERFLOW, SIGN, PARITY = (Flag(code) for code in ("e", "b", "o", "s", "p"))
ABOVE, LESS, GREATER = (Flag(code) for code in ("a", "l", "g"))


def _comparison(code: str) -> Callable[[Place, Operand], Flag]:
    def compare(left: Place, right: Operand) -> Flag:
        if isinstance(left, Reg) and right == 0:
            return Flag(code, lambda a: a.test(left, left))
        return Flag(code, lambda a: a.cmp(left, right))

    return compare


equal, below, above, less, greater = (_comparison(code) for code in ("e", "b", "a", "l", "g"))


def zero(place: Place) -> Flag:
    return equal(place, 0)


def negative(place: Place) -> Flag:
    return less(place, 0)


def any_bits(place: Place, mask: Operand) -> Flag:
    narrow = place.byte if isinstance(mask, int) and 0 <= mask < 256 else place
    return Flag("ne", lambda a: a.test(narrow, mask))


def bit(place: Place, index: Reg | int) -> Flag:
    return Flag("b", lambda a: a.bt(place, index))


def counts_down(counter: Place) -> Flag:
    """Take one from `counter`; holds unless it went below zero."""
    return Flag("ns", lambda a: a.dec(counter))
