"""Routines and data: the units that the linker places or drops."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from asmgen.conditions import Flag
from asmgen.errors import BuildError, Origin, caller
from asmgen.instructions import Instructions
from asmgen.items import Call
from asmgen.operands import Address, Label, Mem, Operand, Reg

Body = Callable[..., None]
Registers = Reg | tuple[Reg, ...]


def as_tuple(registers: Registers) -> tuple[Reg, ...]:
    return registers if isinstance(registers, tuple) else (registers,)


@dataclass(frozen=True)
class Contract:
    """What a routine promises beyond its signature. See `routine`."""

    returns: tuple[Reg, ...]
    flag: Flag | None
    context: tuple[Reg, ...]
    clobbers: tuple[Reg, ...] | None
    preserves: tuple[Reg, ...]
    collects: bool
    never_returns: bool
    moves_stack: bool
    fast: bool
    abstract: bool


class Routine(Label):
    def __init__(self, body: Body, contract: Contract) -> None:
        super().__init__(body.__name__)
        self.body = body
        self.contract = contract
        self.module = body.__module__
        self.origin = Origin(body.__code__.co_filename, body.__code__.co_firstlineno)
        defaults = (parameter.default for parameter in inspect.signature(body).parameters.values())
        self.parameters = tuple(default for default in defaults if isinstance(default, Reg))

    def invoke(
        self,
        a: Instructions,
        arguments: tuple[Operand, ...],
        into: Registers | None = None,
        tail: bool = False,
        via: Reg | Mem | None = None,
    ) -> None:
        """Append a call. Arguments left out are taken to be in place."""
        if len(arguments) > len(self.parameters):
            raise BuildError(f"{self} takes {len(self.parameters)} arguments, not {len(arguments)}")
        sources = (*arguments, *self.parameters[len(arguments) :])
        moves = (*zip(self.parameters, sources, strict=True), *((kept, kept) for kept in self.contract.context))
        returns = self.contract.returns
        results = tuple(zip(returns if into is None else as_tuple(into), returns, strict=False))
        a.items.append(Call(self, moves, results, tail, via, caller(), a.depth))

    def holds(self, *arguments: Operand, into: Registers | None = None) -> Flag:
        """Call this routine and test the flag that it answers in."""
        if not self.contract.flag:
            raise BuildError(f"{self} answers in no flag")
        return Flag(self.contract.flag.code, lambda a: self.invoke(a, arguments, into))


def routine(
    *,
    returns: Registers = (),
    flag: Flag | None = None,
    context: tuple[Reg, ...] = (),
    clobbers: tuple[Reg, ...] | None = None,
    preserves: tuple[Reg, ...] = (),
    collects: bool = False,
    never_returns: bool = False,
    moves_stack: bool = False,
    fast: bool = False,
    abstract: bool = False,
) -> Callable[[Body], Routine]:
    """Declare a routine. The registers that its parameters default to are where it takes them.

    returns, flag   where it answers
    context         further inputs, always passed in place
    clobbers        all that it may change besides; worked out when left out, checked when given
    preserves       registers that it saves and restores, if it changes them
    collects        a collector may run, which moves objects and reads every word on the stack
    moves_stack     it sets rsp or reads its return address, so the stack is not checked or added to
    fast            prefer quick instructions to short ones
    abstract        only a contract: for indirect calls, or for a routine that is bound at link time
    """
    contract = Contract(
        as_tuple(returns), flag, context, clobbers, preserves, collects, never_returns, moves_stack, fast, abstract
    )
    return lambda body: Routine(body, contract)


@dataclass(frozen=True)
class Word:
    """An address in data, stored in `size` bytes. It must fit."""

    value: Address
    size: int


class Data(Label):
    """Constant bytes. `parts` is called once, when the linker reaches the label."""

    def __init__(self, name: str, module: str, parts: Callable[[], Iterable[bytes | Word]]) -> None:
        super().__init__(name)
        self.module = module
        self.parts = parts


def data(parts: Callable[[], Iterable[bytes | Word]]) -> Data:
    return Data(parts.__name__, parts.__module__, parts)
