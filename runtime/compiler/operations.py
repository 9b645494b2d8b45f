"""Inlined primitives, and tests fused with their branches."""

from asmgen.builder import Asm
from asmgen.conditions import SIGN, ZERO, above, any_bits, equal, negative, zero
from asmgen.operands import Reg, al, cl, eax, ecx, edi, edx, r8, r9, rax, rbx, rcx, rdx, rsi
from asmgen.routine import routine
from runtime.compiler.cells import cell_flags
from runtime.compiler.frame import (
    NO_PREFERENCE,
    drop_to,
    emit_first,
    emit_node,
    emit_second,
    emit_slow_call,
    emit_value,
    hold_all,
    is_simple,
)
from runtime.compiler.inlines import INLINES, InlineRow, inline_rows, inlined_address
from runtime.compiler.nodes import Application, Kind, Node, Reference, Sequence, Use, finds_variable, is_kind, uses
from runtime.compiler.patch import INVERT_BIT, UNLESS, emit, emit_jump, emit_plain, land
from runtime.compiler.templates import JUMP, JUMP_IF_TRUTHY, KEEP_MIDDLE_OPERAND, REJOIN, SWITCH
from runtime.heap.allocate import cons
from runtime.heap.stacks import check_stack
from runtime.hooks import FIRST_PRIMITIVE
from runtime.layout.memory import IMAGE
from runtime.layout.objects import Builtin, CellFlag, Pair, has_type
from runtime.layout.registers import ARGUMENTS
from runtime.layout.state import state
from runtime.layout.tags import UNSET, Type, integer, is_integer, is_pair, is_unset
from runtime.values.lists import each_of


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


@routine(returns=edx, context=(PRIMITIVE, ROW))
def _operate(a: Asm, call: Reg = rbx, operand: Reg = rax, label: Reg = edx, depth: Reg = edi) -> None:
    """Apply the primitive to rax and an operand, or UNSET for none, having cut the frame back to `depth`."""
    row, number = InlineRow(ROW), rsi
    a.movsxd(number, operand.dword)
    a.load(ecx, row.with_number)
    with a.if_(zero(ecx) | ~is_integer(operand) | ~equal(number, operand)):
        a.mov(cl, row.code)
        with a.if_(~is_unset(operand)):
            a.call(emit_second, operand)
    a.call(drop_to, depth)
    a.call(emit, cl, number.dword)
    is_predicate = ~zero(row.jump)
    with a.if_(is_predicate):
        a.call(emit_jump, row.jump, label)

    a.load(edi, IMAGE)
    a.mov(edi.word, row.slow)
    a.return_if(zero(edi.word))
    a.call(emit_plain, SWITCH)
    with a.if_(~equal(cl, row.code)):
        a.call(emit_second, number)
    a.call(emit_slow_call, call, edi, PRIMITIVE.dword)
    with a.if_(is_predicate):
        a.call(emit_jump, JUMP_IF_TRUTHY, label)
    a.jmp(emit_plain, REJOIN)


@routine(returns=rax, flag=ZERO)
def _all_simple(a: Asm, nodes: Reg = rax) -> None:
    a.return_if(~is_pair(nodes))
    a.mov(rdx, Pair(nodes).rest)
    a.return_if(~is_simple.holds(Pair(nodes).first))
    a.return_if(~_all_simple.holds(rdx, into=rdx))
    a.call(cons, rax, rdx)
    a.xor(edx, edx)
    a.ret()


@routine(returns=edx, context=(PRIMITIVE, ROW))
def emit_inline(a: Asm, call: Reg = rbx, label: Reg = edx) -> None:
    """Every operand is evaluated before the first operation, which may signal."""
    operands, depth = rsi, edi
    a.mov(depth, state.depth)
    a.mov(operands, Application(call).parts)
    a.mov(operands, Pair(operands).rest)
    with a.if_(negative(InlineRow(ROW).arity) & equal(Application(call).count.byte, 1)):
        # Negation. Subtracting from zero would lose the sign of a float's zero.
        a.call(cons, integer(-1), operands, into=operands)
        a.sub(ROW.dword, InlineRow.size)
        a.sub(PRIMITIVE.dword, Builtin.size)
    with a.if_(_all_simple.holds(Pair(operands).rest)):
        a.xchg(rax, operands)
        a.call(emit_value, Pair(rax).first)
    with a.else_():
        a.call(hold_all, operands, NO_PREFERENCE)
        a.mov(operands, Pair(rax).rest)
        a.call(emit_first, Pair(rax).first)

    a.load(eax, UNSET)
    with each_of(a, operands, rax), a.if_(is_pair(operands)):
        with a.if_(negative(InlineRow(ROW).arity)):
            a.call(_operate, call, rax, label, state.depth)
        with a.else_():
            a.call(emit_second, rax)
            a.call(emit_plain, KEEP_MIDDLE_OPERAND)
    a.jmp(_operate, call, rax, label, depth)


@routine(returns=edx)
def branch(a: Asm, node: Reg = rbx, label: Reg = edx) -> None:
    """Jump to the label if the node is truthy, or with UNLESS if it is falsy."""
    a.call(check_stack)
    with a.if_(is_kind(node, Kind.LOGIC)):
        short_circuit = eax
        a.movzx(short_circuit, Node(node).option)
        a.shl(short_circuit, INVERT_BIT)
        a.mov(ecx, short_circuit)
        a.xor(ecx, label)
        with a.if_(~SIGN):
            a.call(branch, Sequence(node).first, label)
            a.jmp(branch, Sequence(node).second, label)
        a.call(branch, Sequence(node).first, short_circuit, into=short_circuit)
        a.call(branch, Sequence(node).second, label)
        a.call(land, short_circuit)
        a.ret()
    with a.if_(is_kind(node, Kind.CALL) & is_inlined.holds(node) & ~zero(InlineRow(ROW).jump)):
        a.jump_if(~equal(PRIMITIVE.dword, inlined_address("not")), emit_inline, node, label)
        a.mov(rax, Application(node).parts)
        a.mov(rax, Pair(rax).rest)
        a.xor(label, UNLESS)
        a.call(branch, Pair(rax).first, label)
        a.xor(label, UNLESS)
        a.ret()
    a.call(emit_value, node)
    a.jmp(emit_jump, JUMP_IF_TRUTHY, label)


@routine()
def emit_either(a: Asm, test: Reg = rbx, then: Reg = rax, otherwise: Reg = rsi, tail: Reg = edx) -> None:
    failed, done = ecx, edi
    a.call(branch, test, UNLESS, into=failed)
    a.call(emit_node, then, tail)
    a.call(emit_jump, JUMP, 0, into=done)
    a.call(land, failed)
    a.call(emit_node, otherwise, tail)
    a.jmp(land, done)
