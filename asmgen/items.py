"""What a routine's body is made of, before and after calls are lowered."""

from dataclasses import dataclass, field
from functools import cached_property

from asmgen.errors import Origin, caller
from asmgen.operands import Label, Mem, Operand, Reg, label_in

# In the processor's order, so that flipping the lowest bit of an index negates the condition.
CONDITION_CODES = ("o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g")
CONDITIONAL_JUMPS = frozenset("j" + code for code in CONDITION_CODES)

LOAD = "load"  # not an instruction: lowering picks the shortest way to fill a register


def negated(code: str) -> str:
    return CONDITION_CODES[CONDITION_CODES.index(code) ^ 1]


@dataclass(frozen=True)
class Instruction:
    """Equal when the machine cannot tell them apart."""

    mnemonic: str
    operands: tuple[Operand, ...] = ()
    origin: Origin = field(default_factory=caller, compare=False)
    depth: int = field(default=0, compare=False)  # of the enclosing blocks, for the listing
    callee: Label | None = None  # whose contract a lowered call or tail jump follows
    owner: Label | None = field(default=None, compare=False)  # the routine that it was written in

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return tuple(label for operand in self.operands if (label := label_in(operand)))

    @property
    def transfers(self) -> bool:
        return self.mnemonic in CONDITIONAL_JUMPS or self.mnemonic in ("jmp", "call")

    @cached_property
    def target(self) -> Label | None:
        """Where a direct jump or call goes."""
        return self.operands[0] if self.transfers and isinstance(self.operands[0], Label) else None

    @cached_property
    def jump_target(self) -> Label | None:
        return None if self.mnemonic == "call" else self.target


@dataclass(frozen=True, eq=False)
class Call:
    """A call or tail jump under a routine's contract, before arguments are moved and live registers saved."""

    callee: Label
    arguments: tuple[tuple[Reg, Operand], ...]
    results: tuple[tuple[Reg, Reg], ...]  # (where the caller wants it, where the callee leaves it)
    tail: bool
    via: Reg | Mem | None
    origin: Origin
    depth: int

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        operands = (self.via or self.callee, *(source for _, source in self.arguments))
        return tuple(label for operand in operands if (label := label_in(operand)))


Code = Instruction | Label
Item = Instruction | Call | Label
