"""The entry that checks a primitive's arguments against its row, and then runs it."""

from collections.abc import Iterator
from enum import IntEnum, auto

from asmgen.builder import Asm
from asmgen.conditions import ZERO, below, bit, equal, zero
from asmgen.operands import Mem, Reg, dword, eax, ecx, edi, edx, esi, qword, rax, rbx, rcx, rsp
from asmgen.routine import data, routine
from runtime.arguments import FAILURE_BITS, REJECTABLE, Failure, reject, reject_if
from runtime.compiler.resolve import accepts_count
from runtime.hooks import entry
from runtime.layout.objects import WORD, Builtin
from runtime.layout.registers import ARGUMENTS, VARIABLES
from runtime.layout.state import state
from runtime.layout.tags import Type
from runtime.values.equality import type_of


class Accepts(IntEnum):
    ANYTHING = 0
    FUNCTION = auto()
    INTEGER = auto()
    NUMBER = auto()
    LIST = auto()
    TEXT = auto()
    BYTES = auto()
    DATA = auto()
    VECTOR = auto()
    TABLE = auto()
    GENERATOR = auto()
    TAG = auto()


ACCEPTS_BITS = 4
CHECKED_ARGUMENTS = ARGUMENTS[:4]
_MASK_SIZE = 3
_TYPES: dict[Accepts, list[Type]] = {
    Accepts.FUNCTION: [kind for kind in Type if Type.CLOSURE <= kind < Type.SPECIAL],
    Accepts.INTEGER: [Type.INTEGER],
    Accepts.NUMBER: [Type.INTEGER, Type.FLOAT],
    Accepts.LIST: [Type.NIL, Type.PAIR],
    Accepts.TEXT: [Type.TEXT],
    Accepts.BYTES: [Type.BYTES],
    Accepts.DATA: [Type.SYMBOL, Type.TEXT, Type.BYTES],
    Accepts.VECTOR: [Type.VECTOR],
    Accepts.TABLE: [Type.TABLE],
    Accepts.GENERATOR: [Type.GENERATOR],
    Accepts.TAG: [kind for kind in Type if kind != Type.NIL],
}

# A routine that a row names. It gets the primitive in rbx and the number of arguments in ecx.
primitive = routine(returns=rax, context=(rcx, *REJECTABLE), collects=True)


@data
def _accepted_types() -> Iterator[bytes]:
    for accepts in sorted(_TYPES):
        yield sum(1 << kind // WORD for kind in _TYPES[accepts]).to_bytes(_MASK_SIZE, "little")


def variant_of(builtin: Reg) -> Mem:
    return Builtin(builtin).variant.byte


@routine(returns=rax, context=VARIABLES, collects=True, fast=True)
def check_and_run(a: Asm, builtin: Reg = rbx, count: Reg = ecx) -> None:
    row, wanted, index, accepts = Builtin(builtin), esi, edi, edx
    a.mov(state.argument_count, count)
    reject_if(a, ~accepts_count(a, row, count), Failure.ARITY, 0)
    a.movzx(wanted, row.accepts)
    with a.if_(~zero(wanted)):
        for register in reversed(CHECKED_ARGUMENTS):
            a.push(register)
        a.load(index, 0)
        with a.while_(~zero(wanted) & below(index, state.argument_count)):
            a.mov(accepts, wanted)
            a.and_(accepts, (1 << ACCEPTS_BITS) - 1)
            with a.if_(~ZERO):
                a.call(type_of, qword[rsp + index * WORD])
                a.shr(ecx, 3)
                a.mov(eax, dword[_accepted_types + accepts + accepts * (_MASK_SIZE - 1) - _MASK_SIZE])
                with a.cold(~bit(eax, ecx)):
                    a.add(rsp, len(CHECKED_ARGUMENTS) * WORD)
                    a.shl(index, FAILURE_BITS)
                    a.inc(index)
                    with a.if_(equal(accepts, Accepts.FUNCTION)):
                        a.add(index, Failure.UNCALLABLE - Failure.TYPE)
                    a.jmp(reject, index)
            a.inc(index)
            a.shr(wanted, ACCEPTS_BITS)
        a.add(rsp, len(CHECKED_ARGUMENTS) * WORD)
        a.mov(count, state.argument_count)
    a.jmp(entry, builtin, count, via=row.routine)
