"""What is known of a call's operator at compile time."""

from asmgen.builder import Asm
from asmgen.conditions import ZERO, Condition, above, any_bits, below, equal, negative
from asmgen.operands import Reg, al, cl, eax, ecx, r8, r9, rax, rbx, rcx, rdx
from asmgen.routine import routine
from runtime.compiler.cells import cell_flags
from runtime.compiler.inlines import INLINES, InlineRow, inline_rows, inlined_address
from runtime.compiler.nodes import Application, Kind, Reference, Use, finds_variable, is_kind, uses
from runtime.hooks import FIRST_PRIMITIVE
from runtime.layout.objects import Builtin, CellFlag, Pair, has_type
from runtime.layout.registers import ARGUMENTS
from runtime.layout.state import state
from runtime.layout.tags import Type


@routine(returns=(rax, rdx))
def callee_of(a: Asm, call: Reg = rbx) -> None:
    """The operator, or the builtin that it is assumed to name; and a sample of what it holds, if that is known."""
    operator, sample, cell = rax, rdx, rcx
    a.mov(operator, Application(call).parts)
    a.mov(operator, Pair(operator).first)
    a.load(sample, operator)
    a.return_if(~is_kind(operator, Kind.REFERENCE))
    with a.if_(finds_variable.holds(Reference(operator).name, state.scope)):
        with a.if_(uses(rcx, Use.PROCEDURE)):
            a.load(sample, FIRST_PRIMITIVE)
        a.ret()
    a.mov(cell.dword, Reference(operator).cell.dword)
    a.mov(sample, Pair(cell).first)
    with a.if_(has_type(sample, Type.BUILTIN) & ~any_bits(cell_flags(cell), CellFlag.VOLATILE)):
        a.or_(cell_flags(cell), CellFlag.ASSUMED)
        a.load(operator, sample)
    a.ret()


PRIMITIVE, ROW = r8, r9


@routine(returns=(PRIMITIVE, ROW), flag=ZERO)
def is_inlined(a: Asm, call: Reg = rbx) -> None:
    count = ecx
    a.call(callee_of, call)
    a.mov(PRIMITIVE, rax)
    a.sub(rax, FIRST_PRIMITIVE)
    a.ror(rax, Builtin.size.bit_length() - 1)  # anything but a builtin becomes huge
    a.imul_by(ROW.dword, eax, InlineRow.size)
    a.add(ROW.dword, inline_rows)
    a.return_if(above(rax, len(INLINES) - 1))
    a.mov(count, Application(call).count.dword)
    a.mov(al, InlineRow(ROW).arity)
    with a.if_(equal(PRIMITIVE.dword, inlined_address("-")) & equal(count, 1)):
        a.mov(al, 1)
    with a.if_(negative(al)):
        a.sub(count, 2)
        a.return_if(above(count, len(ARGUMENTS) - 2))
        a.mov(al, cl)
    a.cmp(al, cl)
    a.ret()


def is_among(first: str, last: str) -> Condition:
    return ~below(PRIMITIVE.dword, inlined_address(first)) & ~above(PRIMITIVE.dword, inlined_address(last))


def load_operands(a: Asm, call: Reg, operands: Reg) -> None:
    a.mov(operands, Application(call).parts)
    a.mov(operands, Pair(operands).rest)
