"""The arithmetic that is neither inlined nor written in Lisp."""

from collections.abc import Callable

from asmgen.builder import Asm
from asmgen.conditions import OVERFLOW, SIGN, any_bits, below, equal, negative, zero
from asmgen.operands import Reg, al, cl, eax, r8, r9, rax, rbx, rcx, rdx, xmm0
from asmgen.routine import Routine, routine
from runtime.arguments import Failure, reject_if
from runtime.layout.objects import Float
from runtime.layout.state import state
from runtime.layout.tags import INTEGER_SHIFT, integer, is_integer
from runtime.primitives.checking import primitive, variant_of
from runtime.values.numbers import are_numbers, box_float

WORD_BITS = 64
X87_INCOMPLETE = 0x400  # in the status word: a remainder needs another step


def _unbox_argument(a: Asm) -> None:
    a.call(are_numbers, r8, r8)


@primitive
def shift(a: Asm) -> None:
    number, distance = r8, rcx
    a.mov(rax, number)
    a.mov(distance, r9)
    a.neg(distance)
    a.move_if(SIGN, distance, r9)
    a.shr(distance, INTEGER_SHIFT)
    with a.if_(~below(distance, WORD_BITS)):
        a.mov(cl, WORD_BITS - 1)
    with a.if_(negative(r9)):
        a.sar(rax, cl)
        a.mov(al, 0)
        a.ret()
    a.shl(rax, cl)
    a.load(rdx, rax)
    a.sar(rdx, cl)
    reject_if(a, ~equal(rdx, number), Failure.OVERFLOW, 1)
    a.ret()


@primitive
def to_float(a: Asm) -> None:
    """Or its square root, by the variant."""
    a.mov(state.has_floats.byte, 1)
    _unbox_argument(a)
    with a.if_(~zero(variant_of(rbx))):
        a.sqrtsd(xmm0, xmm0)
    a.jmp(box_float)


@primitive
def to_integer(a: Asm) -> None:
    """Truncates, or rounds, by the variant. What does not fit converts to a number that overflows."""
    a.mov(rax, r8)
    a.return_if(is_integer(rax))
    a.movq(xmm0, Float(rax).bits)
    a.cvttsd2si(rax, xmm0)
    with a.if_(~zero(variant_of(rbx))):
        a.cvtsd2si(rax, xmm0)
    a.imul_by(rax, rax, integer(1))
    reject_if(a, OVERFLOW, Failure.OVERFLOW, 0)
    a.ret()


def _on_x87(name: str, steps: Callable[[Asm], None]) -> Routine:
    """A function of a float's own box, which the result overwrites."""

    def body(a: Asm) -> None:
        a.call(_load_x87, r8)
        steps(a)
        a.fstp(Float(rax).bits)
        a.ret()

    body.__name__ = name
    return primitive(body)


@routine(returns=rax)
def _load_x87(a: Asm, number: Reg = r8) -> None:
    """Also gives a fresh copy."""
    a.call(are_numbers, number, number)
    a.call(box_float)
    a.fld(Float(rax).bits)
    a.ret()


@routine(preserves=(rax,))
def _reduce_x87(a: Asm) -> None:
    """Replace the top two by the remainder of the second over the first."""
    a.x87("fxch")
    with a.do_while(any_bits(eax, X87_INCOMPLETE)):
        a.x87("fprem")
        a.fnstsw(eax.word)
    a.x87("fstp st(1)")
    a.ret()


def _periodic(mnemonic: str) -> Callable[[Asm], None]:
    def steps(a: Asm) -> None:
        a.x87("fldpi", "fadd st(0), st(0)")  # the instruction alone gives up on large angles
        a.call(_reduce_x87)
        a.x87(mnemonic)

    return steps


def _remainder(a: Asm) -> None:
    a.call(_load_x87, r9)
    a.call(_reduce_x87)


def _exponential(a: Asm) -> None:
    a.x87("fldl2e", "fmulp", "fld1", "fld st(1)", "fprem", "f2xm1", "faddp", "fscale", "fstp st(1)")


sine = _on_x87("sine", _periodic("fsin"))
cosine = _on_x87("cosine", _periodic("fcos"))
arctangent = _on_x87("arctangent", lambda a: a.x87("fld1", "fpatan"))
logarithm = _on_x87("logarithm", lambda a: a.x87("fldln2", "fxch", "fyl2x"))
exponential = _on_x87("exponential", _exponential)
float_remainder = _on_x87("float_remainder", _remainder)
