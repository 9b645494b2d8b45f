"""What a routine's body is made of, before and after calls are lowered."""

from dataclasses import dataclass, field

from asmgen.errors import Origin, caller
from asmgen.operands import Label, Mem, Operand, Reg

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

    @property
    def target(self) -> Label | None:
        """Where a direct jump or call goes."""
        direct = self.mnemonic in CONDITIONAL_JUMPS or self.mnemonic in ("jmp", "call")
        return self.operands[0] if direct and isinstance(self.operands[0], Label) else None

    @property
    def falls_through(self) -> bool:
        return self.mnemonic not in ("jmp", "ret", "ud2")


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


Code = Instruction | Label
Item = Instruction | Call | Label
