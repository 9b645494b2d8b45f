"""The primitives that compile inline. Operands are in rax and rdx; the middle one of three is in rsi.

A template leaves for its slow path with the operands intact, or in a state that the slow path undoes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from asmgen.builder import Asm
from asmgen.conditions import OVERFLOW, SIGN, ZERO, Flag, above, any_bits, below, equal, greater, less, negative
from asmgen.operands import Mem, Reg, al, bl, cl, dl, dword, eax, ebx, ecx, edi, qword, rax, rcx, rdi, rdx, rsi
from asmgen.records import Field, Record
from asmgen.routine import Routine, Word, data
from asmgen.templates import NUMBER, TARGET, pieces
from runtime.compiler.support import (
    slow_add,
    slow_compare,
    slow_divide,
    slow_multiply,
    slow_primitive,
    slow_same,
    slow_subtract,
)
from runtime.compiler.templates import (
    BODIES,
    CONS,
    JUMP,
    JUMP_IF_EQUAL,
    JUMP_IF_UNEQUAL,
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

FOLDS = 0x80  # in an arity: further operands are taken one at a time
NO_TEMPLATE = 0


@dataclass(frozen=True)
class Inline:
    arity: int
    code: int
    slow: Routine | None = None
    with_number: int = NO_TEMPLATE  # when the second operand is a small integer
    jump: int = NO_TEMPLATE  # makes it a predicate: taken if it holds


class InlineRow(Record):
    arity = Field(1)
    code = Field(1)
    with_number = Field(1)
    jump = Field(1)
    slow = Field(2)


def _leave_unless_integers(a: Asm) -> None:
    a.mov(ecx, eax)
    a.or_(cl, dl)
    leave_if(a, ~ZERO)


def _leave_unless_integer(a: Asm) -> None:
    leave_if(a, ~is_integer(rax))


def _additive(mnemonic: str, slow: Routine) -> Inline:
    def on_register(a: Asm) -> None:
        a.mov(ecx, eax)
        a.append(mnemonic, rax, rdx)
        leave_if(a, OVERFLOW)
        a.or_(cl, dl)
        leave_if(a, ~ZERO)

    def on_number(a: Asm) -> None:
        a.append(mnemonic, rax, NUMBER)
        leave_if(a, OVERFLOW)
        _leave_unless_integer(a)

    return Inline(2 | FOLDS, template(on_register), slow, template(on_number))


@template
def MULTIPLY(a: Asm) -> None:
    _leave_unless_integers(a)
    a.mov(rcx, rdx)
    a.sar(rcx, INTEGER_SHIFT)
    a.imul(rcx, rax)
    leave_if(a, OVERFLOW)
    a.mov(rax, rcx)


def _divide(a: Asm, by_negatives: bool = True) -> None:
    """Leaves the divisor in rcx. The prelude handles 0 and -1."""
    _leave_unless_integers(a)
    if by_negatives:
        a.lea(rcx, rdx + integer(1))
        leave_if(a, ~above(rcx, integer(1)))
    else:
        leave_if(a, ~greater(rdx, 0))
    a.mov(rcx, rdx)
    a.cqo()
    a.idiv(rcx)


@template
def DIVIDE(a: Asm) -> None:
    _divide(a)
    a.shl(rax, INTEGER_SHIFT)


@template
def REMAINDER(a: Asm) -> None:
    _divide(a)
    a.mov(rax, rdx)


@template
def MODULO(a: Asm) -> None:
    _divide(a, by_negatives=False)
    a.lea(rax, rdx + rcx)
    a.move_if(~negative(rdx), rax, rdx)


@template
def DIVIDE_BY_RECIPROCAL(a: Asm) -> None:
    """The reciprocal is in rdx, and has NUMBER more bits than a word. Leaves the quotient there, and the dividend in rsi."""
    _leave_unless_integer(a)
    a.mov(rsi, rax)
    a.imul_wide(rdx)
    a.mov(ecx, NUMBER)
    a.sar(rdx, cl)
    a.bt(rsi, 63)
    a.adc(rdx, 0)


@template
def QUOTIENT(a: Asm) -> None:
    a.mov(rax, rdx)
    a.shl(rax, INTEGER_SHIFT)


def _what_is_left(a: Asm) -> None:
    a.imul_by(rdx, rdx, NUMBER)
    a.mov(rax, rsi)
    a.sub(rax, rdx)


@template
def WRAPPED(a: Asm) -> None:
    _what_is_left(a)
    a.lea(rdx, rax + NUMBER)
    a.move_if(SIGN, rax, rdx)


def _choosing(replaces: Callable[[Reg, Reg], Flag]) -> Inline:
    def code(a: Asm) -> None:
        _leave_unless_integers(a)
        a.move_if(replaces(rdx, rax), rax, rdx)

    return Inline(2 | FOLDS, template(code), slow_primitive)


@template
def MAGNITUDE(a: Asm) -> None:
    _leave_unless_integer(a)
    a.mov(rcx, rax)
    a.neg(rcx)
    leave_if(a, OVERFLOW)
    a.move_if(~SIGN, rax, rcx)


@template
def SHIFT(a: Asm) -> None:
    """Left and then right, one of them by nothing."""
    left, right, shifted = ecx, ebx, rsi
    a.mov(rcx, rdx)
    a.sar(rcx, INTEGER_SHIFT)
    a.mov(right, left)
    a.sar(right, 31)
    a.lea(rsi, rdx + integer(63))
    a.or_(rsi.byte, al)
    a.ror(rsi, INTEGER_SHIFT)
    leave_if(a, above(rsi, 2 * 63))
    a.and_(right, left)
    a.sub(left, right)
    a.mov(shifted, rax)
    a.shl(shifted, cl)
    a.mov(rdi, shifted)
    a.sar(rdi, cl)
    leave_if(a, ~equal(rdi, rax))
    a.sub(left, left)
    a.sub(left, right)
    a.mov(rax, shifted)
    a.sar(rax, cl)
    a.and_(rax, -integer(1))


def _bitwise(mnemonic: str) -> Inline:
    def code(a: Asm) -> None:
        _leave_unless_integers(a)
        a.append(mnemonic, rax, rdx)

    return Inline(2 | FOLDS, template(code), slow_primitive)


@template
def COMPARE(a: Asm) -> None:
    _leave_unless_integers(a)
    a.cmp(rax, rdx)


@template
def COMPARE_WITH_NUMBER(a: Asm) -> None:
    _leave_unless_integer(a)
    a.cmp(rax, NUMBER)


@template
def COMPARE_WITH_ZERO(a: Asm) -> None:
    _leave_unless_integer(a)
    a.test(rax, rax)


JUMPS = {code: template(lambda a, code=code: Flag(code).jump(a, TARGET)) for code in ("l", "le", "g", "ge")}  # type: ignore[misc]
JUMPS["e"] = JUMP_IF_EQUAL


def _comparison(code: str) -> Inline:
    return Inline(2 | FOLDS, COMPARE, slow_compare, COMPARE_WITH_NUMBER, JUMPS[code])


def _sign_test(code: str) -> Inline:
    return Inline(1, COMPARE_WITH_ZERO, slow_primitive, jump=JUMPS[code])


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
    "*": Inline(2 | FOLDS, MULTIPLY, slow_multiply),
    "-": _additive("sub", slow_subtract),
    "+": _additive("add", slow_add),
    "/": Inline(2, DIVIDE, slow_divide, QUOTIENT),
    "remainder": Inline(2, REMAINDER, slow_primitive, template(_what_is_left)),
    "modulo": Inline(2, MODULO, slow_primitive, WRAPPED),
    "bit-and": _bitwise("and"),
    "bit-or": _bitwise("or"),
    "bit-xor": _bitwise("xor"),
    "shift": Inline(2, SHIFT, slow_primitive),
    "abs": Inline(1, MAGNITUDE, slow_primitive),
    "min": _choosing(less),
    "max": _choosing(greater),
    "<": _comparison("l"),
    "<=": _comparison("le"),
    ">": _comparison("g"),
    ">=": _comparison("ge"),
    "=": _comparison("e"),
    "zero?": _sign_test("e"),
    "positive?": _sign_test("g"),
    "negative?": _sign_test("l"),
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
