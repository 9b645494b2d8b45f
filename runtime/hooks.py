"""Upward calls: contracts that image.py binds, and the functions of the prelude that machine code calls."""

from enum import IntEnum, auto

from asmgen.builder import Asm
from asmgen.operands import Label, Reg, cl, ebx, ecx, r8, r9, r10, rax, rbx, rdx
from asmgen.routine import routine
from runtime.layout.memory import BUILTINS
from runtime.layout.objects import Applicable, Builtin
from runtime.layout.registers import VARIABLES

packed_prelude = Label("packed_prelude")
node_handlers = Label("node_handlers")


@routine(abstract=True, returns=rax, context=VARIABLES, collects=True)
def uncompiled(a: Asm, closure: Reg = rbx, count: Reg = ecx) -> None:
    """The entry of a closure until its first call."""


@routine(abstract=True, returns=rax, collects=True)
def entry_with_none(a: Asm, callee: Reg = rbx, count: Reg = ecx) -> None:
    """Any entry, given no arguments."""


@routine(abstract=True, returns=rax, collects=True)
def entry_with_two(a: Asm, callee: Reg = rbx, count: Reg = ecx, first: Reg = r8, second: Reg = r9) -> None:
    """Any entry, given at most two arguments."""


@routine(abstract=True, returns=rax, collects=True)
def entry_with_three(a: Asm, callee: Reg = rbx, count: Reg = ecx, x: Reg = r8, y: Reg = r9, z: Reg = r10) -> None:
    """Any entry, given three arguments."""


@routine(abstract=True, returns=rax, context=VARIABLES, collects=True)
def entry(a: Asm, callee: Reg = rbx, count: Reg = ecx) -> None:
    """Any entry."""


@routine(abstract=True, returns=rax, context=VARIABLES, collects=True)
def checked(a: Asm, primitive: Reg = rbx, count: Reg = ecx) -> None:
    """The entry of a primitive that has a row."""


class Hook(IntEnum):
    """The first builtins, in order. Those that `ask` calls take two arguments."""

    MAIN = 0
    RETRY = auto()
    AT_SITE = auto()
    EXPAND = auto()
    STACK_OVERFLOW = auto()
    WRITE = auto()
    FLUSH = auto()
    MALFORMED = auto()
    COPY_LITERAL = auto()
    RETURNING = auto()


def builtin_address(index: int) -> int:
    return BUILTINS + index * Builtin.size + Builtin.tag


FIRST_PRIMITIVE = builtin_address(len(Hook))


@routine(returns=rax, collects=True)
def ask(a: Asm, hook: Reg = cl, first: Reg = rax, second: Reg = rdx) -> None:
    """Call a function of the prelude."""
    a.movzx(ebx, hook)
    a.shl(ebx, Builtin.size.bit_length() - 1)
    a.add(ebx, builtin_address(0))
    a.jmp(entry_with_two, rbx, 2, first, second, via=Applicable(rbx).entry)
