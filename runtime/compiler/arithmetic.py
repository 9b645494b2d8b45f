"""The inlined arithmetic on integers. Anything else leaves for a slow path."""

from collections.abc import Callable

from asmgen.builder import Asm
from asmgen.conditions import OVERFLOW, SIGN, ZERO, Flag, above, equal, greater, less, negative
from asmgen.operands import Reg, al, cl, dl, eax, ebx, ecx, rax, rcx, rdi, rdx, rsi
from asmgen.routine import Routine
from asmgen.templates import NUMBER, TARGET
from runtime.compiler.support import slow_add, slow_compare, slow_divide, slow_multiply, slow_primitive, slow_subtract
from runtime.compiler.templates import FOLDS, JUMP_IF_EQUAL, Inline, leave_if, template
from runtime.layout.tags import INTEGER_SHIFT, integer, is_integer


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
    """The reciprocal, in rdx, has NUMBER more bits than a word. Leaves the quotient there and the dividend in rsi."""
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
    a.append("imul", rdx, rdx, NUMBER)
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


# The emitter relies on this order, in `is_among` and for negation.
ARITHMETIC = {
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
}
