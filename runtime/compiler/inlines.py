"""The primitives that compile inline. Operands are in rax and rdx; the middle one of three is in rsi.

A template leaves for its slow path with the operands intact, or in a state that the slow path undoes.
"""

from collections.abc import Iterator

from asmgen.builder import Asm
from asmgen.conditions import Flag, any_bits, below, equal
from asmgen.operands import Mem, Reg, al, bl, cl, dword, eax, ebx, ecx, edi, qword, rax, rcx, rdi, rdx, rsi
from asmgen.records import Field, Record
from asmgen.routine import Word, data
from asmgen.templates import NUMBER, pieces
from runtime.compiler.arithmetic import ARITHMETIC
from runtime.compiler.support import (
    slow_primitive,
    slow_same,
)
from runtime.compiler.templates import (
    BODIES,
    CONS,
    JUMP,
    JUMP_IF_EQUAL,
    JUMP_IF_UNEQUAL,
    NO_TEMPLATE,
    Inline,
    call_helper,
    leave_if,
    template,
)
from runtime.control.continuations import find_stack_end
from runtime.hooks import Hook, builtin_address
from runtime.layout.memory import IMAGE
from runtime.layout.objects import WORD, Blob, Object, Pair, Vector
from runtime.layout.state import State, state
from runtime.layout.tags import (
    CALLABLE_TAG,
    INTEGER_SHIFT,
    NIL,
    OBJECT_TAG,
    PAIR_TAG,
    Type,
    integer,
    is_callable,
    is_integer,
    is_object,
    is_pair,
)
from runtime.values.equality import type_of


class InlineRow(Record):
    arity = Field(1)
    code = Field(1)
    with_number = Field(1)
    jump = Field(1)
    slow = Field(2)


@template
def SAME(a: Asm) -> None:
    """One compare settles it when the second operand is an immediate or a symbol."""
    leave_if(a, any_bits(rdx, PAIR_TAG | CALLABLE_TAG))
    a.lea(rcx, state.like_a_symbol.address + OBJECT_TAG)
    a.move_if(is_object(rdx), rcx, rdx)
    leave_if(a, ~equal(Object(rcx).type, Type.SYMBOL))
    a.cmp(rax, rdx)


def _test(condition: Flag, jump: int = JUMP_IF_EQUAL) -> Inline:
    return Inline(1, template(condition.prepare), jump=jump)


def _type_test(wanted: Type) -> Inline:
    def code(a: Asm) -> None:
        call_helper(a, type_of)
        a.cmp(cl, wanted)

    return Inline(1, template(code), jump=JUMP_IF_EQUAL)


@template
def IS_LIST(a: Asm) -> None:
    a.set_if(equal(rax, NIL), cl)
    a.or_(cl, al)
    a.test(cl, PAIR_TAG)


def _half_of_pair(half: Mem) -> Inline:
    def code(a: Asm) -> None:
        leave_if(a, ~is_pair(rax))
        a.mov(rax, half)

    return Inline(1, template(code), slow_primitive)


@template
def VECTOR_COUNT(a: Asm) -> None:
    leave_if(a, ~is_callable(rax))
    leave_if(a, ~equal(Vector(rax).type, Type.VECTOR))
    a.imul_by(rax, Vector(rax).count, integer(1))


@template
def DATA_SIZE(a: Asm) -> None:
    leave_if(a, ~is_object(rax))
    leave_if(a, below(Object(rax).type, Type.SYMBOL))
    a.mov(eax, Blob(rax).length)
    a.shl(rax, INTEGER_SHIFT)


@template
def READ_ANY_BYTE(a: Asm) -> None:
    a.sar(rdx, INTEGER_SHIFT)
    a.movzx(eax, Blob(rax).contents[rdx])
    a.shl(eax, INTEGER_SHIFT)


def _find_byte(a: Asm, offset: Reg, right_type: Flag) -> None:
    leave_if(a, ~is_object(rax))
    leave_if(a, ~right_type)
    a.mov(rcx, offset)
    a.ror(rcx, INTEGER_SHIFT)
    a.mov(edi, Blob(rax).length)
    leave_if(a, ~below(rcx, rdi))


@template
def READ_BYTE(a: Asm) -> None:
    _find_byte(a, rdx, equal(Object(rax).type, Type.BYTES))
    a.movzx(eax, Blob(rax).contents[rcx])
    a.shl(eax, INTEGER_SHIFT)


@template
def WRITE_BYTE(a: Asm) -> None:
    leave_if(a, any_bits(rdx, ~integer(0xFF)))
    _find_byte(a, rsi, equal(Object(rax).type.word, Type.BYTES))  # and no flags, so not frozen
    a.xchg(rax, rdx)
    a.mov(ebx, eax)
    a.shr(ebx, INTEGER_SHIFT)
    a.mov(Blob(rdx).contents[rcx], bl)


@template
def READ_FIELD(a: Asm) -> None:
    a.sar(rdx, INTEGER_SHIFT)
    a.mov(rax, qword[rax + rdx])


@template
def READ_RAW(a: Asm) -> None:
    a.sar(rdx, INTEGER_SHIFT)
    a.mov(eax, dword[rax + rdx])
    a.shl(rax, INTEGER_SHIFT)


@template
def TYPE(a: Asm) -> None:
    call_helper(a, type_of)
    a.imul_by(eax, ecx, integer(1) // WORD)


@template
def READ_STACK(a: Asm) -> None:
    find_stack_end(a, rdx)
    a.shr(rax, INTEGER_SHIFT - 3)
    a.sub(rdx, rax)
    a.mov(rax, qword[rdx])


_SAMENESS = Inline(2, SAME, slow_same, template(lambda a: a.cmp(rax, NUMBER)), JUMP_IF_EQUAL)

# By the prelude's names. These are the first primitives, in this order.
INLINES = {
    "construct": Inline(2, CONS),
    "not": Inline(1, NO_TEMPLATE, jump=JUMP),  # `branch` turns its test round
    **ARITHMETIC,
    "identical?": _SAMENESS,
    "equivalent?": _SAMENESS,
    "equal?": _SAMENESS,
    "nil?": _test(equal(rax, NIL)),
    "integer?": _test(is_integer(rax)),
    "list?": Inline(1, IS_LIST, jump=JUMP_IF_UNEQUAL),
    "symbol?": _type_test(Type.SYMBOL),
    "vector?": _type_test(Type.VECTOR),
    "first": _half_of_pair(Pair(rax).first),
    "rest": _half_of_pair(Pair(rax).rest),
    "vector.count": Inline(1, VECTOR_COUNT, slow_primitive),
    "bytes.size": Inline(1, DATA_SIZE, slow_primitive),
    "bytes.read-u8": Inline(2, READ_BYTE, slow_primitive),
    "bytes.write-u8": Inline(3, WRITE_BYTE, slow_primitive),
    "%pair?": _test(is_pair(rax), JUMP_IF_UNEQUAL),
    "%callable?": _test(is_callable(rax), JUMP_IF_UNEQUAL),
    "%byte": Inline(2, READ_ANY_BYTE),
    "%field": Inline(2, READ_FIELD),
    "%raw": Inline(2, READ_RAW),
    "%type": Inline(1, TYPE),
    "%address": Inline(1, template(lambda a: a.shl(rax, INTEGER_SHIFT))),
    "%stack": Inline(1, READ_STACK),
}


def inlined_address(name: str) -> int:
    return builtin_address(len(Hook) + list(INLINES).index(name))


@data
def inline_rows() -> Iterator[bytes | Word]:
    for inline in INLINES.values():
        yield bytes([inline.arity, inline.code, inline.with_number, inline.jump])
        yield Word(inline.slow - IMAGE, 2) if inline.slow else bytes(2)


@data
def template_pieces() -> Iterator[bytes | Word]:
    assert len(BODIES) <= State.templates.count
    for body in BODIES:
        yield from pieces(body, IMAGE)
